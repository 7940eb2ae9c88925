//! What is known about a panel: how bright it gets and how it answers each input level.

use serde::{Deserialize, Serialize};

use super::curve::Curve;
use super::knowledge::CurveKnowledge;
use super::modes::{NitsSource, Technology};
use super::units::Nits;

/// One channel's light above black, from 0 to 1, against its input level, from 0 to 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Response {
    Gamma(f64),
    Measured(Curve),
}

impl Response {
    pub fn light(&self, level: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => level.clamp(0.0, 1.0).powf(*gamma),
            Self::Measured(curve) => curve.at(level),
        }
    }

    /// The input level that gives this light.
    pub fn level(&self, light: f64) -> f64 {
        match self {
            Self::Gamma(gamma) => light.clamp(0.0, 1.0).powf(gamma.recip()),
            Self::Measured(curve) => curve.inverse(light),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub technology: Technology,
    pub source: NitsSource,
    /// Full-screen white at full backlight.
    pub max_nits: Nits,
    /// The share of `max_nits` against the share of `max_brightness`. `None` is a straight line through zero.
    pub backlight: Option<Curve>,
    #[serde(default)]
    pub knowledge: CurveKnowledge,
    /// Whether the setting 0 is known to leave it lit, as a monitor's does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lit_at_zero: bool,
    /// Red, green and blue.
    pub response: [Response; 3],
    /// The CIE XYZ of red, green and blue at full drive. Their Y values are the shares of white, and add up to 1.
    pub primaries: [[f64; 3]; 3],
    /// Black as a share of white.
    pub black: f64,
    /// The share of the room's light that the glass sends back.
    pub reflectance: f64,
}

pub const SRGB_PRIMARIES: [[f64; 3]; 3] =
    [[0.4124, 0.2126, 0.0193], [0.3576, 0.7152, 0.1192], [0.1805, 0.0722, 0.9505]];

/// An ordinary laptop LCD: 300 nits, gamma 2.2, 1000:1, sRGB.
impl Default for Panel {
    fn default() -> Self {
        Self {
            technology: Technology::Lcd,
            source: NitsSource::Assumed,
            max_nits: Nits(300.0),
            backlight: None,
            knowledge: CurveKnowledge::default(),
            is_lit_at_zero: false,
            response: std::array::from_fn(|_| Response::Gamma(2.2)),
            primaries: SRGB_PRIMARIES,
            black: 0.001,
            reflectance: 0.015,
        }
    }
}

impl Panel {
    /// White at this share of `max_brightness`.
    pub fn nits_at(&self, setting: f64) -> Nits {
        let share = self.backlight.as_ref().map_or(setting, |curve| curve.at(setting));
        Nits(self.max_nits.0 * share)
    }

    /// The share of `max_brightness` that gives this white, as near as the range allows.
    pub fn setting_for(&self, white: Nits) -> f64 {
        let share = white.0 / self.max_nits.0;
        let setting = self.backlight.as_ref().map_or(share, |curve| curve.inverse(share));
        setting.clamp(0.0, 1.0)
    }

    /// The luminance of a pixel driven at these levels, as a share of white, black included.
    pub fn luminance(&self, levels: [f64; 3]) -> f64 {
        let above_black: f64 =
            (0..3).map(|channel| self.primaries[channel][1] * self.response[channel].light(levels[channel])).sum();
        self.black + (1.0 - self.black) * above_black
    }
}
