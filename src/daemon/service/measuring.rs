//! Lends a screen to one client, for its meter or its user's eye.

use bus::{BusError, Reply};
use control::{DisplayEvent, DisplayId, DisplayView, Measurement};
use optics::backlight::StepMap;
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use super::{PANEL, Service};
use crate::daemon::display_link::{Measurer, name};
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;

/// Why no pair of a step and a LUT can be shown.
pub(super) fn obstacle(view: DisplayView) -> Option<BusError> {
    let problem = view.lut_problem().or(view.light_problem()).map(BusError::from);
    problem.or((!view.is_on()).then(|| BusError::Unavailable("the screen is off".into())))
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn measurer(&mut self, id: &DisplayId, name: &OwnedUniqueName) -> Result<&mut Measurer, BusError> {
        let measurer = self.link(id)?.measurer.as_mut().filter(|measurer| measurer.name == *name);
        measurer
            .ok_or_else(|| BusError::NotAuthorized("the caller has not begun measuring, or has left the seat".into()))
    }

    pub(super) fn begin_measuring(&mut self, id: &DisplayId, client: OwnedUniqueName) -> Result<u32, BusError> {
        let max = self.max_step(id)?;
        self.lend_screen(id, client).map(|_| max.0)
    }

    pub(super) fn lend_screen(&mut self, id: &DisplayId, client: OwnedUniqueName) -> Result<&mut Measurer, BusError> {
        let step = self.view(id)?.level_step();
        if self.link(id)?.hdr_white().is_some() {
            return Err(BusError::Unavailable(format!("{} is in HDR mode, so switch that off first", name(id))));
        }
        if self.link(id)?.measurer.as_ref().is_some_and(|measurer| measurer.name != client) {
            return Err(BusError::Busy(format!("another program is measuring {}", name(id))));
        }
        let check = self.link(id)?.measurer.take().and_then(|measurer| measurer.check);
        check.into_iter().for_each(|check| self.end_check(*check));
        self.watch_client(&client);
        self.tell(id, DisplayEvent::Measure(Some(Measurement { step, gain: None })));
        Ok(self.link(id)?.measurer.insert(Measurer { name: client, waiting_for_sensor: None, eye: None, check: None }))
    }

    /// Replies with the step that is used for the one asked for, once the screen shows it.
    pub(super) fn measure(&mut self, id: &DisplayId, client: &OwnedUniqueName, asked: Measurement, reply: Reply<u32>) {
        let measurement = match self.check_measurement(id, client, asked) {
            Ok(step) => Measurement { step, ..asked },
            Err(error) => return drop(reply.send(Err(error))),
        };
        self.tell(id, DisplayEvent::Measure(Some(measurement)));
        if measurement.gain.is_none() {
            return self.reply_when_written(id, measurement.step.0, reply);
        }
        let outcome = move |view: DisplayView| match obstacle(view) {
            _ if view.measurement() != Some(measurement) => {
                Some(Err(BusError::Unavailable("measuring has ended, or a later call has taken its place".into())))
            }
            Some(error) => Some(Err(error)),
            None => view.shows_measurement().then_some(Ok(measurement.step.0)),
        };
        self.when_display(
            id,
            move |view| outcome(view).is_some(),
            move |service, id| {
                _ = reply.send(service.view(id).and_then(|view| outcome(view).unwrap_or(Ok(measurement.step.0))));
            },
        );
    }

    fn check_measurement(
        &mut self,
        id: &DisplayId,
        client: &OwnedUniqueName,
        asked: Measurement,
    ) -> Result<Steps, BusError> {
        if asked.gain.is_some() && self.link(id)?.traits.light.wears {
            let why = "matching by eye takes hundreds of quick writes, so it is for the built-in panel alone";
            return Err(BusError::Unavailable(why.into()));
        }
        self.measurer(id, client)?;
        let view = self.view(id)?;
        view.wear_problem().map_or(Ok(()), |problem| Err(BusError::LimitExceeded(problem.to_string())))?;
        asked.gain.and_then(|_| obstacle(view)).map_or(Ok(()), Err)?;
        Ok(StepMap::new(view.panel(), self.max_step(id)?).clamp(asked.step))
    }

    pub(super) fn read_backlight_sensor(&mut self, id: &DisplayId, name: &OwnedUniqueName, reply: Reply<f64>) {
        let has_sensor = id == PANEL && self.config.backlight.sensor.is_some();
        match self.measurer(id, name) {
            Ok(measurer) if has_sensor => {
                measurer.waiting_for_sensor = Some(reply);
                self.laptop.tell_sensor(SensorCommand::ReadBacklightLight);
            }
            outcome => _ = reply.send(outcome.map(|_| -1.0)),
        }
    }

    pub(super) fn on_backlight_light(&mut self, reading: Result<f64, String>) {
        match self.link(PANEL).ok().and_then(|link| link.measurer.as_mut()?.waiting_for_sensor.take()) {
            Some(reply) => _ = reply.send(reading.map_err(BusError::Unavailable)),
            None => self.steer(reading),
        }
    }

    pub(super) fn end_measuring(&mut self, id: &DisplayId, name: &OwnedUniqueName) -> Result<(), BusError> {
        self.measurer(id, name)?;
        self.dismiss_measurers(|measured, _| measured == id);
        Ok(())
    }

    /// Ends the measuring of each display that passes the test with its measurer.
    pub(super) fn dismiss_measurers(&mut self, ends: impl Fn(&DisplayId, &OwnedUniqueName) -> bool) {
        let mut checks = Vec::new();
        for (id, link) in &mut self.displays {
            let Some(measurer) = link.measurer.take_if(|measurer| ends(id, &measurer.name)) else { continue };
            self.queued.push_back(control::Event::Display(id.clone(), DisplayEvent::Measure(None)));
            if let Some(reply) = measurer.waiting_for_sensor {
                _ = reply.send(Err(BusError::Unavailable("measuring has ended".into())));
            }
            checks.extend(measurer.check);
        }
        checks.into_iter().for_each(|check| self.end_check(*check));
    }
}
