//! Lends the screen to one client, for its meter or its user's eye.

use bus::{BusError, Reply};
use control::Event;
use optics::backlight::StepMap;
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use super::Service;
use crate::daemon::measurer::Measurer;
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;

pub(super) fn not_the_measurer() -> BusError {
    BusError::NotAuthorized("the caller has not begun measuring, or has left the seat".into())
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn measurer(&mut self, name: &OwnedUniqueName) -> Result<&mut Measurer, BusError> {
        let measurer = self.measurer.as_mut().filter(|measurer| measurer.name == *name);
        measurer.ok_or_else(not_the_measurer)
    }

    pub(super) fn begin_measuring(&mut self, name: OwnedUniqueName) -> Result<u32, BusError> {
        let max = self.backlight()?.device.max;
        if self.measurer.as_ref().is_some_and(|measurer| measurer.name != name) {
            return Err(BusError::Busy("another program is measuring the panel".into()));
        }
        self.watch_client(&name);
        self.dismiss_measurer();
        self.measurer = Some(Measurer { name, waiting_for_screen: None, waiting_for_sensor: None, eye: None });
        let present = self.controller.setup(self.now()).backlight.map(|backlight| backlight.value);
        self.feed(Event::Measure(present));
        Ok(max.0)
    }

    /// The step that will be used for the one asked for.
    fn next_measurement(&mut self, name: &OwnedUniqueName, step: Steps) -> Result<Steps, BusError> {
        self.measurer(name)?.interrupt("a later call has taken its place");
        Ok(StepMap::new(self.controller.panel(), self.backlight()?.device.max).clamp(step))
    }

    pub(super) fn measure_at(&mut self, name: &OwnedUniqueName, step: Steps) -> Result<u32, BusError> {
        let step = self.next_measurement(name, step)?;
        self.feed(Event::Measure(Some(step)));
        Ok(step.0)
    }

    pub(super) fn measure_through(&mut self, name: &OwnedUniqueName, step: Steps, gain: f64, reply: Reply<u32>) {
        let step = self.next_measurement(name, step);
        let step = step.and_then(|step| self.obstacle().map_or(Ok(step), |why| Err(BusError::Unavailable(why))));
        match (step, &mut self.measurer) {
            (Ok(step), Some(measurer)) => {
                measurer.waiting_for_screen = Some((step, reply));
                self.feed(Event::MeasureThrough { step, gain });
            }
            (outcome, _) => _ = reply.send(outcome.map(|step| step.0)),
        }
    }

    /// Why no pair of a step and a LUT can be shown.
    pub(super) fn obstacle(&self) -> Option<String> {
        let facts = self.controller.facts();
        let no_backlight =
            self.backlight.as_ref().map_or(Some("no backlight was found".into()), |it| it.problem.clone());
        facts.lut_problem.clone().or(no_backlight).or((!facts.lit()).then(|| "the screen is off".into()))
    }

    /// Answers a waiting `MeasureThrough`, if the screen has caught up or never will.
    pub(super) fn answer_measurer(&mut self) {
        if self.measurer.as_ref().is_none_or(|measurer| measurer.waiting_for_screen.is_none()) {
            return;
        }
        let (obstacle, is_shown) = (self.obstacle(), self.controller.shows_measurement());
        let Some(measurer) = &mut self.measurer else { return };
        if let Some(why) = obstacle {
            measurer.interrupt(&why);
        } else if let Some((step, reply)) = measurer.waiting_for_screen.take_if(|_| is_shown) {
            _ = reply.send(Ok(step.0));
        }
    }

    pub(super) fn read_backlight_sensor(&mut self, name: &OwnedUniqueName, reply: Reply<f64>) {
        let has_sensor = self.config.backlight.sensor.is_some();
        match self.measurer(name) {
            Ok(measurer) if has_sensor => {
                measurer.waiting_for_sensor = Some(reply);
                self.laptop.tell_sensor(SensorCommand::ReadBacklightLight);
            }
            outcome => _ = reply.send(outcome.map(|_| -1.0)),
        }
    }

    pub(super) fn on_backlight_light(&mut self, reading: Result<f64, String>) {
        match self.measurer.as_mut().and_then(|measurer| measurer.waiting_for_sensor.take()) {
            Some(reply) => _ = reply.send(reading.map_err(BusError::Unavailable)),
            None => self.steer(reading),
        }
    }

    pub(super) fn end_measuring(&mut self, name: &OwnedUniqueName) -> Result<(), BusError> {
        self.measurer(name)?;
        self.dismiss_measurer();
        self.feed(Event::Measure(None));
        Ok(())
    }

    pub(super) fn dismiss_measurer(&mut self) {
        let Some(mut measurer) = self.measurer.take() else { return };
        measurer.interrupt("measuring has ended");
        if let Some(reply) = measurer.waiting_for_sensor {
            _ = reply.send(Err(BusError::Unavailable("measuring has ended".into())));
        }
    }
}
