//! The panel's model: where it comes from, measuring it, and holding it against drift.

mod closed_loop;
mod files;
mod measuring;

use super::Service;
use crate::bus::{BusError, CalibrationCall, Reply};
use crate::control::Event;
use crate::device::laptop::Laptop;
use crate::formats::description::Description;
use crate::formats::panel_data::{Calibration, Hardware, Model, edid, resolve};
use crate::optics::modes::NitsSource;

#[derive(Default)]
pub struct Calibrating {
    /// With the backlight sensor that was configured then.
    model: Option<(Model, Option<String>)>,
    stored: Option<Calibration>,
    storing: bool,
    /// What could not be used of the EDID, the quirks and the calibration.
    warnings: Vec<String>,
    closed_loop: closed_loop::ClosedLoop,
    measurer: Option<measuring::Measurer>,
}

impl Calibrating {
    pub fn problems(&self) -> impl Iterator<Item = (&'static str, Option<String>)> {
        let warnings = (!self.warnings.is_empty()).then(|| self.warnings.join("; "));
        [("calibration", warnings), ("backlight-sensor", self.closed_loop.problem())].into_iter()
    }

    fn identity(&self) -> &str {
        self.model.as_ref().map_or(edid::UNKNOWN_PANEL, |(model, _)| &model.identity)
    }
}

impl<L: Laptop + 'static> Service<L> {
    /// The event that brings the controller's model up to date, if it is not.
    pub(super) fn model_panel(&mut self) -> Option<Event> {
        let current = (self.read_model(), self.config.backlight.sensor.clone());
        if self.calibration.model.replace(current.clone()).as_ref() == Some(&current) {
            return None;
        }
        let (model, sensor) = current;
        self.calibration.closed_loop.restart(&model, sensor.is_some());
        self.pace_drift();
        let panel = model.panel;
        match panel.source {
            NitsSource::Assumed => {
                tracing::info!("the panel does not say how bright it is, so {:.0} nits is assumed", panel.max_nits.0)
            }
            source => tracing::info!("the panel gives {:.0} nits ({source})", panel.max_nits.0),
        }
        Some(Event::Panel(Box::new(panel)))
    }

    fn read_model(&mut self) -> Model {
        let inventory = &self.devices.inventory;
        let mut hardware = Hardware { config: Some(&self.config.panel), ..Hardware::default() };
        hardware.edid = inventory.panel.as_ref().map(|panel| &panel.edid[..]);
        if let Some(device) = &inventory.backlight {
            (hardware.backlight, hardware.kind, hardware.scale) = (&device.name, &device.kind, &device.scale);
            hardware.technology = device.technology;
        }
        let mut warnings = Vec::new();
        let quirks = self.places.config_file.iter().flat_map(|config| files::read_quirks(config));
        let quirks: Vec<_> = quirks.filter_map(|read| read.map_err(|e| warnings.push(format!("{e:#}"))).ok()).collect();
        let identity = edid::parse(hardware.edid.unwrap_or_default()).identity;
        let file = files::calibration_file(&self.places.state_dir, &identity);
        self.calibration.stored = files::read(&file).unwrap_or_else(|error| {
            warnings.push(format!("{} is ignored: {error}", file.display()));
            None
        });
        let mut model = resolve(&hardware, &quirks, self.calibration.stored.as_ref());
        warnings.append(&mut model.warnings);
        for warning in warnings.iter().filter(|warning| !self.calibration.warnings.contains(warning)) {
            tracing::warn!("{warning}");
        }
        self.calibration.warnings = warnings;
        model
    }

    /// Replies once the file is on the disk and in force.
    fn store(&mut self, text: &str, reply: Reply<()>) {
        let identity = self.calibration.identity().to_owned();
        let file = files::calibration_file(&self.places.state_dir, &identity);
        let calibration = match (!text.is_empty()).then(|| Calibration::parse(text)).transpose() {
            Ok(parsed) => parsed.map(|calibration| Calibration { panel: Some(identity), ..calibration }),
            Err(error) => return drop(reply.send(Err(BusError::InvalidValue(error.to_string())))),
        };
        if std::mem::replace(&mut self.calibration.storing, true) {
            return drop(reply.send(Err(BusError::Busy("another calibration is being stored".into()))));
        }
        let write = move || {
            files::replace(&file, calibration.as_ref())
                .map_err(|error| format!("cannot write {}: {error}", file.display()))
        };
        self.after(tokio::task::spawn_blocking(write), |service, outcome| {
            service.calibration.storing = false;
            let changed = service.model_panel();
            service.queued.extend(changed);
            service.drain();
            _ = reply.send(outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(BusError::Failed));
        });
    }

    pub(super) fn on_calibration(&mut self, call: CalibrationCall) {
        match call {
            CalibrationCall::Begin(name, reply) => _ = reply.send(self.begin_measuring(name)),
            CalibrationCall::MeasureAt(name, step, reply) => _ = reply.send(self.measure_at(&name, step)),
            CalibrationCall::End(name, reply) => _ = reply.send(self.end_measuring(&name)),
            CalibrationCall::MeasureThrough(name, step, gain, reply) => self.measure_through(&name, step, gain, reply),
            CalibrationCall::ReadSensor(name, reply) => self.read_backlight_sensor(&name, reply),
            CalibrationCall::Store(text, reply) => self.store(&text, reply),
            CalibrationCall::Export(reply) => {
                _ = reply.send(Ok(self.calibration.stored.as_ref().map(Calibration::to_text).unwrap_or_default()));
            }
            CalibrationCall::Describe(reply) => {
                let description = Description {
                    identity: self.calibration.identity().into(),
                    panel: self.controller.panel().clone(),
                    look: self.controller.current_look(self.now()),
                };
                _ = reply
                    .send(serde_json::to_string(&description).map_err(|error| BusError::Failed(error.to_string())));
            }
        }
    }
}
