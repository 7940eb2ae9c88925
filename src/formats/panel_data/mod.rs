//! What files say about a panel.

mod argyll;
mod cgats;
pub mod edid;
mod file;
mod icc;
mod model;
mod profile;
pub mod quirks;
mod stored;
mod table;
pub mod vbt;

pub use file::{PanelFile, PanelFileError};
pub use model::{Hardware, Model, resolve};
pub use profile::Profile;
pub use stored::{Calibration, CalibrationError, ShapeSource};
pub use table::{LevelKind, Table};

/// A TOML error on one line.
fn toml_problem(text: &str, error: &toml::de::Error) -> String {
    let line = error.span().map_or(0, |span| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
    format!("line {}: {}", line + 1, error.message().chars().take(200).collect::<String>())
}
