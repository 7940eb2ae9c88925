//! How bright the person likes another display, given what it follows.

use std::ops::RangeInclusive;
use std::time::Duration;

use optics::units::{Lux, Nits};
use serde::{Deserialize, Serialize};

use crate::ambient::BrightnessCurve;

/// What another display follows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Lead {
    /// The panel's level.
    Panel(Nits),
    /// The room, while the panel is not lit or there is none.
    Room(Lux),
}

/// What the panel and the room tell the other displays.
#[derive(Clone, Copy)]
pub struct Guidance {
    pub lead: Option<Lead>,
    /// Whether a person has just chosen the panel's level.
    pub is_chosen: bool,
    /// What is left of the panel's fade.
    pub fade: Duration,
    pub shade: f64,
    pub room: Option<Lux>,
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
    pub fn level(&self, lead: Lead) -> Nits {
        match lead {
            Lead::Panel(level) => Nits((level.0 * self.offset).max(self.least.0)),
            Lead::Room(light) => self.curve.nits(light, Nits(f64::INFINITY)),
        }
    }

    /// Afterwards `level(lead)`, held to the range of whatever the person chose with, is `chosen`.
    pub fn learn(&mut self, lead: Lead, chosen: Nits, (min, max): (Nits, Nits)) {
        let panel = match lead {
            Lead::Room(light) => return self.curve.teach(light, chosen, max),
            Lead::Panel(level) => level.0.max(f64::MIN_POSITIVE),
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
