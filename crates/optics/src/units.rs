//! Quantities that must not be mixed up.

use serde::{Deserialize, Serialize};

/// Luminance, in candela per square metre.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Nits(pub f64);

/// Illuminance: the room light that falls on the panel.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Lux(pub f64);

/// A raw backlight value, as sysfs counts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Steps(pub u32);

/// A correlated colour temperature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Kelvin(pub u32);

impl Nits {
    /// A scale on which equal differences look equal: logarithmic, with a toe for the darkest levels.
    pub fn lightness(self) -> f64 {
        (self.0 + Self::TOE).ln()
    }

    pub fn from_lightness(lightness: f64) -> Self {
        Self((lightness.exp() - Self::TOE).max(0.0))
    }

    /// Like `clamp`, but total: no bounds from a device or a file can make it panic.
    pub fn within(self, min: Self, max: Self) -> Self {
        Self(self.0.max(min.0).min(max.0))
    }

    const TOE: f64 = 2.0;
}

impl Lux {
    /// The luminance of a matte surface that reflects this share of the light.
    pub fn reflected(self, reflectance: f64) -> Nits {
        Nits(self.0 * reflectance / std::f64::consts::PI)
    }
}

impl Kelvin {
    /// The white of an untouched panel.
    pub const NEUTRAL: Self = Self(6500);
    pub const RANGE: std::ops::RangeInclusive<u32> = 1700..=25000;

    /// A million over the temperature: equal differences in it look equal.
    pub fn mireds(self) -> f64 {
        1e6 / f64::from(self.0.max(1))
    }

    pub fn from_mireds(mireds: f64) -> Self {
        Self((1e6 / mireds).round() as u32)
    }
}
