//! The code above which dimming loses light.

use super::cells::{LEAST_SLOPE, LOWEST_KNEE};
use crate::modes::DimmingLevel;

/// A code in 256ths, above which light is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Knee(pub u32);

impl Knee {
    pub const LOWEST: Self = Self(LOWEST_KNEE as u32 * 256);
    pub const NONE: Self = Self(255 * 256);

    pub(super) fn code(self) -> f64 {
        f64::from(self.0) / 256.0
    }

    /// The code, from 0 to 1, whose light is all that white is left with.
    pub fn ceiling(self) -> f64 {
        LEAST_SLOPE + (1.0 - LEAST_SLOPE) * self.code() / 255.0
    }

    pub fn of_level(knees: [Self; 3], level: DimmingLevel) -> Self {
        match level {
            DimmingLevel::Off => Self::NONE,
            DimmingLevel::Subtle => knees[0],
            DimmingLevel::Balanced => knees[1],
            DimmingLevel::Strong => knees[2],
        }
    }
}
