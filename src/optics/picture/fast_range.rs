//! Keeps the liquid crystal where it switches fast, by trading pixel values against the backlight.

use serde::{Deserialize, Serialize};

use super::Histogram;
use crate::optics::panel::Panel;

/// The codes between which the liquid crystal switches fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodeRange {
    pub low: u8,
    pub high: u8,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("expected two codes from 0 to 255, the lower first, such as 0-160")]
pub struct CodeRangeError;

impl std::str::FromStr for CodeRange {
    type Err = CodeRangeError;

    fn from_str(text: &str) -> Result<Self, CodeRangeError> {
        let (low, high) = text.split_once('-').or_else(|| text.split_once("..")).ok_or(CodeRangeError)?;
        match (low.trim().parse(), high.trim().parse()) {
            (Ok(low), Ok(high)) if low < high => Ok(Self { low, high }),
            _ => Err(CodeRangeError),
        }
    }
}

impl CodeRange {
    /// The backlight scale that moves the frame's brightest code to the top of the range or, if the range has no top,
    /// its darkest code to the bottom. `light` is the tone curve. The caller keeps the result within reach.
    pub(super) fn scale(self, histogram: &Histogram, panel: &Panel, light: impl Fn(f64) -> f64) -> f64 {
        let (reference, edge) = match self {
            Self { high: ..=254, .. } => (histogram.peak(), self.high),
            Self { low: 1.., .. } => (histogram.darkest, self.low),
            _ => return 0.0,
        };
        let at_edge = panel.response.iter().map(|response| response.light(f64::from(edge) / 255.0));
        // A range that holds no light cannot be reached by any backlight.
        light(f64::from(reference) / 255.0) / at_edge.fold(1.0, f64::min).max(1e-3)
    }
}
