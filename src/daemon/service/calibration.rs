//! The loop's dealings with a display's calibration.

use bus::{BusError, CalibrationCall, Reply};
use control::{DisplayId, DisplayView, Measurement};
use formats::description::Description;
use formats::panel_data::Calibration;
use optics::units::Nits;

use super::Service;
use crate::daemon::panel_files;
use crate::device::laptop::Laptop;

fn describe(view: DisplayView) -> Result<String, BusError> {
    let (identity, panel) = (view.setup().identity.clone(), view.panel().clone());
    let description = Description { identity, panel, appearance: view.appearance() };
    serde_json::to_string(&description).map_err(|error| BusError::Failed(error.to_string()))
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_calibration(&mut self, id: &DisplayId, call: CalibrationCall) {
        match call {
            CalibrationCall::Begin(name, reply) => {
                self.when_read(id, |service, id| _ = reply.send(service.begin_measuring(id, name)));
            }
            CalibrationCall::MeasureAt(name, step, reply) => {
                self.measure(id, &name, Measurement { step, gain: None }, reply)
            }
            CalibrationCall::MeasureThrough(name, step, gain, reply) => {
                self.measure(id, &name, Measurement { step, gain: Some(gain) }, reply);
            }
            CalibrationCall::End(name, reply) => _ = reply.send(self.end_measuring(id, &name)),
            CalibrationCall::ReadSensor(name, reply) => self.read_backlight_sensor(id, &name, reply),
            CalibrationCall::Store(text, reply) => self.store(id, &text, reply),
            CalibrationCall::StateWhite(nits, setting, reply) => match self.with_stated_white(id, nits, setting) {
                Ok(text) => self.store(id, &text, reply),
                Err(error) => _ = reply.send(Err(error)),
            },
            CalibrationCall::Export(reply) => _ = reply.send(self.link(id).map(|link| link.model.export())),
            CalibrationCall::Describe(reply) => _ = reply.send(self.view(id).and_then(describe)),
        }
    }

    fn with_stated_white(&mut self, id: &DisplayId, nits: Nits, setting: f64) -> Result<String, BusError> {
        if setting != 1.0 && self.view(id)?.is_lightless() {
            return Err(BusError::InvalidValue("this screen has no light to set, so give its light as it is".into()));
        }
        let stored = self.link(id)?.model.stored.clone().unwrap_or_default();
        if !stored.measured.is_empty() {
            let why = "this panel has been measured, which is better; `nitsctl calibrate reset` discards that";
            return Err(BusError::Unavailable(why.into()));
        }
        let calibration = Calibration { stated: Some((setting, nits.0)), ..stored };
        calibration.check().map_err(|error| BusError::InvalidValue(error.to_string()))?;
        Ok(calibration.to_text())
    }

    /// Replies once the file is on the disk and in force.
    pub(super) fn store(&mut self, id: &DisplayId, text: &str, reply: Reply<()>) {
        let write = match self.begin_storing(id, text) {
            Ok(write) => tokio::task::spawn_blocking(write),
            Err(error) => return drop(reply.send(Err(error))),
        };
        let id = id.clone();
        self.after(write, move |service, outcome| {
            if let Ok(link) = service.link(&id) {
                link.model.is_storing = false;
            }
            service.refresh_model(&id);
            _ = reply.send(outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(BusError::Failed));
        });
    }

    fn begin_storing(
        &mut self,
        id: &DisplayId,
        text: &str,
    ) -> Result<impl FnOnce() -> Result<(), String> + use<L>, BusError> {
        let link = self.link(id)?;
        let parsed = (!text.is_empty()).then(|| Calibration::parse(text)).transpose();
        let parsed = parsed.map_err(|error| BusError::InvalidValue(error.to_string()))?;
        let calibration = parsed.map(|calibration| Calibration { panel: Some(link.identity.clone()), ..calibration });
        if std::mem::replace(&mut link.model.is_storing, true) {
            return Err(BusError::Busy("another calibration is being stored".into()));
        }
        let file = link.model.calibration_file(&link.identity);
        Ok(move || {
            panel_files::replace(&file, calibration.as_ref())
                .map_err(|error| format!("cannot write {}: {error}", file.display()))
        })
    }
}
