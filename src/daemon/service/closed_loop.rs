//! Polls the sensor that watches the backlight, while there is light to watch.

use control::Event;
use control::drift::Drift;

use super::Service;
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;

impl<L: Laptop + 'static> Service<L> {
    /// Arranges the next reading, unless that is done or none is wanted.
    pub(super) fn pace_drift(&mut self) {
        let Some(interval) = self.closed_loop.drift.as_ref().map(Drift::interval) else { return };
        if self.is_dark() || std::mem::replace(&mut self.closed_loop.waiting, true) {
            return;
        }
        self.after(tokio::time::sleep(interval), |service, ()| {
            service.closed_loop.waiting = false;
            service.closed_loop.asked_at = service.steady_setting();
            if service.closed_loop.asked_at.is_some() {
                service.laptop.tell_sensor(SensorCommand::ReadBacklightLight);
            }
            service.pace_drift();
        });
    }

    pub(super) fn steer(&mut self, reading: Result<f64, String>) {
        let (now, setting) = (self.now(), self.steady_setting());
        let closed_loop = &mut self.closed_loop;
        let setting = closed_loop.asked_at.take().filter(|&asked| Some(asked) == setting);
        let Some((drift, setting)) = closed_loop.drift.as_mut().zip(setting) else { return };
        closed_loop.problem = reading.as_ref().err().cloned();
        self.queued.extend(drift.observe(now, setting, reading.unwrap_or(f64::NAN)).map(Event::Drift));
        self.drain();
    }

    fn is_dark(&self) -> bool {
        !self.controller.facts().lit()
    }

    /// The share of `max_brightness`, if nothing else decides the light. amdgpu's own dimming would pass for ageing.
    fn steady_setting(&self) -> Option<f64> {
        let dimmed = self.devices.inventory.hardware_dimming.is_some_and(|level| level > 0);
        if self.is_dark() || dimmed || self.measurer.is_some() {
            return None;
        }
        let backlight = self.backlight.as_ref()?;
        let step = backlight.hardware().read().filter(|step| step.0 > 0)?;
        Some(f64::from(step.0) / f64::from(backlight.device.max.0))
    }
}
