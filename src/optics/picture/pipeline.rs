//! The one way that a LUT is made: code, tone curve, white point, dimming gain, inverse panel response.

use serde::{Deserialize, Serialize};

use crate::optics::calibration::gsdf;
use crate::optics::lut::Lut;
use crate::optics::modes::Tone;
use crate::optics::panel::Panel;
use crate::optics::units::{Kelvin, Lux, Nits};
use crate::optics::white_point;

/// The codes between which the liquid crystal switches fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodeRange {
    pub low: u8,
    pub high: u8,
}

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

/// What the viewer should see, whatever is on screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    pub style: Style,
    pub white: Nits,
    pub room: Option<Lux>,
}

/// What the content on screen asks of the backlight and the LUT.
#[derive(Clone, Debug, PartialEq)]
pub struct Shaping {
    /// The backlight as a share of the user's level.
    pub scale: f64,
}

impl Default for Shaping {
    fn default() -> Self {
        Self { scale: 1.0 }
    }
}

/// The LUT that shows `look` on a backlight that really gives `backlight`.
///
/// That is `look.white * shaping.scale` rounded up to a whole step, so it can be above `look.white`.
pub fn build_lut(panel: &Panel, look: &Look, _shaping: &Shaping, backlight: Nits) -> Lut {
    let style = &look.style;
    let scale = backlight.0 / look.white.0;
    let glare = look.room.map_or(0.0, |room| room.reflected(panel.reflectance).0);
    let dicom = (style.tone == Tone::Gsdf)
        .then(|| gsdf::grey_scale(Nits(look.white.0 * panel.black + glare), Nits(look.white.0 + glare)));
    let calibrated = style.white_point.map_or([1.0; 3], |white| white_point::channel_gains(&panel.primaries, white));
    let night = white_point::shift_gains(&panel.primaries, style.temperature);
    Lut::from_levels(|code, channel| {
        let (input, response) = (code as f64 / 255.0, &panel.response[channel]);
        let light = match (&dicom, style.gamma) {
            (Some(scale), _) => scale[code],
            (None, Some(gamma)) => input.powf(gamma),
            (None, None) => response.light(input),
        };
        response.level(light * calibrated[channel] * night[channel] / scale)
    })
}
