//! The loop's dealings with the panel's model and its calibration.

use bus::{BusError, CalibrationCall, Reply};
use control::Event;
use formats::description::Description;
use formats::panel_data::{Calibration, Hardware};
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::picture::Appearance;

use super::Service;
use crate::daemon::other_link::gone;
use crate::daemon::panel_files;
use crate::daemon::panel_model::{PanelModel, hardware};
use crate::device::laptop::{Inventory, Laptop};

pub(super) fn describe(identity: &str, panel: Panel, appearance: Appearance) -> Result<String, BusError> {
    let description = Description { identity: identity.into(), panel, appearance };
    serde_json::to_string(&description).map_err(|error| BusError::Failed(error.to_string()))
}

impl<L: Laptop + 'static> Service<L> {
    /// The event that brings the controller's model up to date, if it is not.
    pub(super) fn model_panel(&mut self) -> Option<Event> {
        let config_file = self.places.config_file.as_deref();
        let Inventory { panel, backlight, .. } = &self.devices.inventory;
        let found = hardware(panel.as_ref().map(|panel| &panel.edid[..]), backlight.as_ref());
        let hardware = Hardware { config: Some(&self.config.panel), ..found };
        let model = self.panel_model.refresh(hardware, None, self.config.backlight.sensor.clone(), config_file)?;
        self.closed_loop.restart(&model, self.config.backlight.sensor.is_some());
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

    /// `None` is the panel.
    fn model_of(&mut self, connector: Option<&str>) -> Option<&mut PanelModel> {
        match connector {
            Some(connector) => self.others.get_mut(connector).map(|link| &mut link.model),
            None => Some(&mut self.panel_model),
        }
    }

    /// Replies once the file is on the disk and in force.
    pub(super) fn store(&mut self, connector: Option<String>, text: &str, reply: Reply<()>) {
        let Some(model) = self.model_of(connector.as_deref()) else {
            return drop(reply.send(Err(gone(&connector.unwrap_or_default()))));
        };
        let identity = model.identity().to_owned();
        let file = model.calibration_file(&identity);
        let calibration = match (!text.is_empty()).then(|| Calibration::parse(text)).transpose() {
            Ok(parsed) => parsed.map(|calibration| Calibration { panel: Some(identity), ..calibration }),
            Err(error) => return drop(reply.send(Err(BusError::InvalidValue(error.to_string())))),
        };
        if std::mem::replace(&mut model.is_storing, true) {
            return drop(reply.send(Err(BusError::Busy("another calibration is being stored".into()))));
        }
        let write = move || {
            panel_files::replace(&file, calibration.as_ref())
                .map_err(|error| format!("cannot write {}: {error}", file.display()))
        };
        self.after(tokio::task::spawn_blocking(write), move |service, outcome| {
            if let Some(model) = service.model_of(connector.as_deref()) {
                model.is_storing = false;
            }
            match &connector {
                Some(connector) => service.model_other(connector),
                None => {
                    let changed = service.model_panel();
                    service.queued.extend(changed);
                }
            }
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
            CalibrationCall::Store(text, reply) => self.store(None, &text, reply),
            CalibrationCall::Export(reply) => _ = reply.send(Ok(self.panel_model.export())),
            CalibrationCall::Describe(reply) => {
                let appearance = self.controller.current_appearance(self.now());
                _ = reply.send(describe(self.panel_model.identity(), self.controller.panel().clone(), appearance));
            }
        }
    }
}
