//! How bright the person likes a display, given what it follows.

use std::ops::RangeInclusive;

use optics::units::{Lux, Nits};
use serde::{Deserialize, Serialize};

use crate::ambient::BrightnessCurve;

/// What a display follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reference {
    /// The panel's level.
    Panel(Nits),
    /// The room: for the panel, and for the others while that is not lit.
    Room(Lux),
}

impl Reference {
    /// Whether this one calls for more light, if the two are of one kind.
    pub fn exceeds(self, other: Self) -> Option<bool> {
        match (self, other) {
            (Self::Panel(this), Self::Panel(other)) => Some(this > other),
            (Self::Room(this), Self::Room(other)) => Some(this > other),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Preference {
    /// Its level over the panel's.
    pub offset: f64,
    /// The darkest that it goes beside the panel.
    pub least: Nits,
    /// For following the room.
    pub curve: BrightnessCurve,
}

impl Default for Preference {
    fn default() -> Self {
        Self { offset: 1.0, least: Nits(0.0), curve: BrightnessCurve::default() }
    }
}

impl Preference {
    pub const OFFSETS: RangeInclusive<f64> = 0.001..=1000.0;

    /// Not yet held to the display's range.
    pub fn level(&self, reference: Reference) -> Nits {
        match reference {
            Reference::Panel(level) => Nits((level.0 * self.offset).max(self.least.0)),
            Reference::Room(light) => self.curve.nits(light, Nits(f64::INFINITY)),
        }
    }

    /// Afterwards `level(reference)`, held to the range of whatever the person chose with, is `chosen`.
    pub fn learn(&mut self, reference: Reference, chosen: Nits, (min, max): (Nits, Nits)) {
        let panel = match reference {
            Reference::Room(light) => return self.curve.teach(light, chosen, max),
            Reference::Panel(level) => level.0.max(f64::MIN_POSITIVE),
        };
        let by_offset = Nits(panel * self.offset);
        // Beside a panel that is darker than it can go, their ratio would make it glare by day.
        if by_offset < self.least.within(min, max) && chosen >= by_offset {
            self.least = if chosen > min { chosen } else { Nits(0.0) };
        } else if chosen < max || by_offset < max {
            self.offset = (chosen.0 / panel).clamp(*Self::OFFSETS.start(), *Self::OFFSETS.end());
            self.least = Nits(self.least.0.min(chosen.0));
        }
    }
}
