//! The panel's model, kept current with the hardware, the quirks and the stored calibration.

use std::path::{Path, PathBuf};

use super::panel_files;
use crate::device::laptop::Inventory;
use crate::formats::config::Config;
use crate::formats::panel_data::{Calibration, Hardware, Model, edid, resolve};

pub struct PanelModel {
    calibration_dir: PathBuf,
    /// With the backlight sensor that was configured then.
    model: Option<(Model, Option<String>)>,
    pub stored: Option<Calibration>,
    pub is_storing: bool,
    /// What could not be used of the EDID, the quirks and the calibration.
    warnings: Vec<String>,
}

impl PanelModel {
    pub fn new(state_dir: &Path) -> Self {
        let calibration_dir = state_dir.join("calibration");
        Self { calibration_dir, model: None, stored: None, is_storing: false, warnings: Vec::new() }
    }

    pub fn problem(&self) -> Option<String> {
        (!self.warnings.is_empty()).then(|| self.warnings.join("; "))
    }

    pub fn identity(&self) -> &str {
        self.model.as_ref().map_or(edid::UNKNOWN_PANEL, |(model, _)| &model.identity)
    }

    pub fn calibration_file(&self, identity: &str) -> PathBuf {
        self.calibration_dir.join(format!("{identity}.toml"))
    }

    /// Reads the files again. Returns the model if it, or the sensor that watches it, has changed.
    pub fn refresh(&mut self, inventory: &Inventory, config: &Config, config_file: Option<&Path>) -> Option<Model> {
        let current = (self.read(inventory, config, config_file), config.backlight.sensor.clone());
        (self.model.replace(current.clone()).as_ref() != Some(&current)).then_some(current.0)
    }

    fn read(&mut self, inventory: &Inventory, config: &Config, config_file: Option<&Path>) -> Model {
        let mut hardware = Hardware { config: Some(&config.panel), ..Hardware::default() };
        hardware.edid = inventory.panel.as_ref().map(|panel| &panel.edid[..]);
        if let Some(device) = &inventory.backlight {
            (hardware.backlight, hardware.kind, hardware.scale) = (&device.name, &device.kind, &device.scale);
            (hardware.max_brightness, hardware.vbt_minimum) = (device.max.0, device.vbt_minimum);
            hardware.technology = device.technology;
        }
        let mut warnings = Vec::new();
        let quirks = config_file.into_iter().flat_map(panel_files::read_quirks);
        let quirks: Vec<_> = quirks.filter_map(|read| read.map_err(|e| warnings.push(format!("{e:#}"))).ok()).collect();
        let file = self.calibration_file(&edid::parse(hardware.edid.unwrap_or_default()).identity);
        self.stored = panel_files::read(&file).unwrap_or_else(|error| {
            warnings.push(format!("{} is ignored: {error}", file.display()));
            None
        });
        let mut model = resolve(&hardware, &quirks, self.stored.as_ref());
        warnings.append(&mut model.warnings);
        for warning in warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            tracing::warn!("{warning}");
        }
        self.warnings = warnings;
        model
    }
}
