//! What files say about a panel.

pub mod edid;
mod model;
pub mod quirks;
mod stored;

pub use model::{Hardware, Model, resolve};
pub use stored::{Calibration, CalibrationError};

/// A TOML error on one line.
fn toml_problem(text: &str, error: &toml::de::Error) -> String {
    let line = error.span().map_or(0, |span| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
    format!("line {}: {}", line + 1, error.message().chars().take(200).collect::<String>())
}
