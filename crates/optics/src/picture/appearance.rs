//! What the user asks of the picture.

use serde::{Deserialize, Serialize};

use super::fast_range::CodeRange;
use crate::modes::Tone;
use crate::panel::Panel;
use crate::units::{Kelvin, Lux, Nits};
use crate::white_point;

/// The user's choices about the picture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Style {
    pub tone: Tone,
    /// How far `ambient` lifts the shadows, from 0 to 2; 1 is normal.
    pub strength: f64,
    /// The light that the content was made for, if it says.
    pub content_room: Option<Lux>,
    /// A power law to follow in place of the panel's own response.
    pub gamma: Option<f64>,
    /// A white point to reach in place of the panel's own.
    pub white_point: Option<Kelvin>,
    /// Night light.
    pub temperature: Kelvin,
    pub fast_range: Option<CodeRange>,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            tone: Tone::Ambient,
            strength: 1.0,
            content_room: None,
            gamma: None,
            white_point: None,
            temperature: Kelvin::NEUTRAL,
            fast_range: None,
        }
    }
}

impl Style {
    /// The share of each channel's light that the white point and night light leave.
    pub(super) fn gains(&self, panel: &Panel) -> [f64; 3] {
        let calibrated = self.white_point.map_or([1.0; 3], |white| white_point::channel_gains(&panel.primaries, white));
        let night = white_point::shift_gains(&panel.primaries, self.temperature);
        // A cool white point and a warm night light must not darken all three.
        white_point::normalised(std::array::from_fn(|channel| calibrated[channel] * night[channel]))
    }
}

/// What the viewer should see, whatever is on screen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Appearance {
    pub style: Style,
    pub white: Nits,
    pub room: Option<Lux>,
}
