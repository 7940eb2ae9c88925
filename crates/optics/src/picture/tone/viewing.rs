//! What the eye sees of the panel in a lit room.

use crate::units::Lux;

/// Black and white as the panel gives them, and what the glass adds to both.
#[derive(Clone, Copy, Debug)]
pub(super) struct Viewing {
    pub black: f64,
    pub white: f64,
    pub reflectance: f64,
}

impl Viewing {
    /// The luminance that reaches the eye for a light from 0 to 1.
    pub fn seen(self, light: f64, room: Lux) -> f64 {
        self.black + (self.white - self.black) * light + room.reflected(self.reflectance).0
    }

    pub fn light(self, seen: f64, room: Lux) -> f64 {
        ((seen - self.seen(0.0, room)) / (self.white - self.black)).clamp(0.0, 1.0)
    }
}
