//! Polls the sensor that watches the backlight, while there is light to watch.

use control::DisplayEvent;
use control::drift::Drift;

use super::{PANEL, Service};
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;

impl<L: Laptop + 'static> Service<L> {
    /// Arranges the next reading, unless that is done or none is wanted.
    pub(super) fn pace_drift(&mut self) {
        let Some(interval) = self.closed_loop.drift.as_ref().map(Drift::interval) else { return };
        if !self.panel().is_on() || std::mem::replace(&mut self.closed_loop.waiting, true) {
            return;
        }
        self.after(tokio::time::sleep(interval), |service, ()| {
            service.closed_loop.waiting = false;
            service.closed_loop.asked_at = service.steady_setting();
            if service.closed_loop.asked_at.is_some() {
                service.laptop.tell_sensor(SensorCommand::ReadBacklightLight);
            }
        });
    }

    pub(super) fn steer(&mut self, reading: Result<f64, String>) {
        let (now, setting) = (self.now(), self.steady_setting());
        let closed_loop = &mut self.closed_loop;
        let setting = closed_loop.asked_at.take().filter(|&asked| Some(asked) == setting);
        let Some((drift, setting)) = closed_loop.drift.as_mut().zip(setting) else { return };
        closed_loop.problem = reading.as_ref().err().cloned();
        if let Some(gain) = drift.observe(now, setting, reading.unwrap_or(f64::NAN)) {
            self.tell(PANEL, DisplayEvent::Drift(gain));
        }
    }

    /// The share of `max_brightness`, if nothing else decides the light. amdgpu's own dimming would pass for ageing.
    fn steady_setting(&self) -> Option<f64> {
        let dimmed = self.devices.inventory.hardware_dimming.is_some_and(|level| level > 0);
        let view = self.panel();
        let is_steady =
            view.is_on() && !dimmed && !view.facts().is_hdr && view.measurement().is_none() && !view.is_writing();
        let step = view.step().filter(|step| is_steady && step.0 > 0)?;
        Some(f64::from(step.0) / f64::from(view.max_step().ok()?.0))
    }
}
