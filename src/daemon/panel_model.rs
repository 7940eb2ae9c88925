//! A display's model, kept current with the hardware, the quirks and the stored calibration.

use std::path::{Path, PathBuf};

use control::Problem;
use formats::panel_data::{Calibration, Hardware, Model, resolve};
use optics::panel::Panel;

use super::panel_files;
use super::state::Places;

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

    pub fn problem(&self) -> Option<Problem> {
        (!self.warnings.is_empty()).then(|| Problem::PanelData { why: self.warnings.join("; ") })
    }

    pub fn is_calibrated(&self) -> bool {
        self.stored.is_some()
    }

    pub fn calibration_file(&self, identity: &str) -> PathBuf {
        self.calibration_dir.join(format!("{identity}.toml"))
    }

    pub fn get(&self) -> Option<&Model> {
        self.model.as_ref().map(|(model, _)| model)
    }

    pub fn panel(&self) -> Panel {
        self.get().map(|model| model.panel.clone()).unwrap_or_default()
    }

    /// The stored calibration's text, which is empty if there is none.
    pub fn export(&self) -> String {
        self.stored.as_ref().map(Calibration::to_text).unwrap_or_default()
    }

    /// Reads the files again. Returns the model if it, or the `sensor` that watches it, has changed.
    pub fn refresh(
        &mut self,
        hardware: Hardware,
        identity: &str,
        sensor: Option<String>,
        places: &Places,
    ) -> Option<Model> {
        let current = (self.read(hardware, identity.into(), places), sensor);
        (self.model.replace(current.clone()).as_ref() != Some(&current)).then_some(current.0)
    }

    fn read(&mut self, hardware: Hardware, identity: String, places: &Places) -> Model {
        let mut warnings = Vec::new();
        let quirks = panel_files::read_quirks(places).into_iter();
        let quirks: Vec<_> = quirks.filter_map(|read| read.map_err(|e| warnings.push(format!("{e:#}"))).ok()).collect();
        let file = self.calibration_file(&identity);
        self.stored = panel_files::read(&file).unwrap_or_else(|error| {
            warnings.push(format!("{} is ignored: {error}", file.display()));
            None
        });
        let mut model = resolve(&hardware, &quirks, self.stored.as_ref());
        warnings.append(&mut model.warnings);
        self.warnings = warnings;
        Model { identity, ..model }
    }
}
