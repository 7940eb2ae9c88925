//! What files say about a panel.

mod argyll;
mod cgats;
mod checked;
mod driver;
pub mod edid;
mod file;
mod hardware;
mod icc;
mod model;
mod profile;
pub mod quirks;
mod stored;
mod table;
pub mod vbt;
#[cfg(test)]
mod vbt_samples;

pub use checked::Checked;
pub use file::PanelFile;
pub use hardware::Hardware;
pub use model::{Model, resolve};
pub use profile::Profile;
pub use stored::{Calibration, CalibrationError};
pub use table::{LevelKind, Table};
