//! The panel's model: where it comes from, measuring it, and holding it against drift.

use zbus::names::OwnedUniqueName;

use super::Service;
use crate::bus::{BusError, CalibrationCall, Reply};
use crate::control::Event;
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;
use crate::formats::panel_data::edid;
use crate::optics::backlight::Ladder;
use crate::optics::modes::NitsSource;
use crate::optics::panel::Panel;
use crate::optics::units::Steps;

#[derive(Default)]
pub struct Calibrating {
    model: Option<Panel>,
    /// The client that has the screen for its meter.
    measurer: Option<OwnedUniqueName>,
    waiting_for_sensor: Option<Reply<f64>>,
}

impl<L: Laptop + 'static> Service<L> {
    /// The event that brings the controller's model up to date, if it is not.
    pub(super) fn model_panel(&mut self) -> Option<Event> {
        let edid = edid::parse(self.devices.inventory.panel.as_ref().map_or(&[], |panel| &panel.edid));
        let mut panel = edid.panel();
        self.config.panel.apply(&mut panel);
        if self.calibration.model.replace(panel.clone()).as_ref() == Some(&panel) {
            return None;
        }
        match panel.source {
            NitsSource::Assumed => {
                tracing::info!("the panel does not say how bright it is, so {:.0} nits is assumed", panel.max_nits.0)
            }
            source => tracing::info!("the panel gives {:.0} nits ({source})", panel.max_nits.0),
        }
        Some(Event::Panel(Box::new(panel)))
    }

    pub(super) fn on_calibration(&mut self, call: CalibrationCall) {
        match call {
            CalibrationCall::Begin(name, reply) => _ = reply.send(self.begin_measuring(name)),
            CalibrationCall::MeasureAt(name, step, reply) => _ = reply.send(self.measure_at(&name, step)),
            CalibrationCall::End(name, reply) => _ = reply.send(self.end_measuring(&name)),
            CalibrationCall::ReadSensor(name, reply) => match self.check_measurer(&name) {
                Ok(()) if self.config.backlight.sensor.is_some() => {
                    self.calibration.waiting_for_sensor = Some(reply);
                    self.laptop.tell_sensor(SensorCommand::ReadBacklightLight);
                }
                outcome => _ = reply.send(outcome.map(|()| -1.0)),
            },
            CalibrationCall::Store(_, reply) => _ = reply.send(Err(BusError::Failed("not built yet".into()))),
            CalibrationCall::Export(reply) => _ = reply.send(Ok(String::new())),
            CalibrationCall::Describe(reply) => {
                let (panel, look) = (self.controller.panel(), self.controller.current_look(self.now()));
                let description =
                    serde_json::json!({"panel": panel, "style": look.style, "white": look.white, "room": look.room});
                _ = reply.send(Ok(description.to_string()));
            }
        }
    }

    fn check_measurer(&self, name: &OwnedUniqueName) -> Result<(), BusError> {
        let is_measurer = self.calibration.measurer.as_ref() == Some(name);
        is_measurer.then_some(()).ok_or_else(|| BusError::NotAuthorized("the caller has not begun measuring".into()))
    }

    fn begin_measuring(&mut self, name: OwnedUniqueName) -> Result<u32, BusError> {
        let max = self.backlight()?.max;
        if self.calibration.measurer.as_ref().is_some_and(|measurer| *measurer != name) {
            return Err(BusError::Busy("another program is measuring the panel".into()));
        }
        self.watch_client(&name);
        self.calibration.measurer = Some(name);
        let present = self.controller.setup(self.now()).backlight.map(|backlight| backlight.value);
        self.feed(Event::Measure(present));
        Ok(max.0)
    }

    fn measure_at(&mut self, name: &OwnedUniqueName, step: Steps) -> Result<u32, BusError> {
        self.check_measurer(name)?;
        let ladder = Ladder::new(self.controller.panel(), self.backlight()?.max);
        let step = step.clamp(ladder.lowest(), ladder.highest());
        self.feed(Event::Measure(Some(step)));
        Ok(step.0)
    }

    pub(super) fn end_measuring(&mut self, name: &OwnedUniqueName) -> Result<(), BusError> {
        self.check_measurer(name)?;
        self.calibration.measurer = None;
        self.feed(Event::Measure(None));
        Ok(())
    }

    pub(super) fn on_backlight_light(&mut self, reading: Result<f64, String>) {
        if let Some(reply) = self.calibration.waiting_for_sensor.take() {
            _ = reply.send(reading.map_err(BusError::Unavailable));
        }
    }
}
