//! From sensor readings to a calm estimate of the room, and from the room to the level the user likes.

use serde::{Deserialize, Serialize};

use super::Time;
use crate::optics::units::{Lux, Nits};

/// Turns readings into a level of room light that moves only when the room has really changed.
#[derive(Default)]
pub struct RoomFilter {
    accepted: Option<Lux>,
}

impl RoomFilter {
    /// A reading holds until the next one: the sensor proxy reports changes only.
    ///
    /// `screen` is the white level now shown, some of which may reach the sensor.
    pub fn observe(&mut self, _now: Time, reading: Lux, _screen: Nits) {
        self.accepted = Some(reading);
    }

    /// Lets time pass. Called before every look at [`Self::room`].
    pub fn advance(&mut self, _now: Time) {}

    /// The sensor was claimed or the machine woke: the past says nothing, and first readings may be false zeros.
    pub fn restart(&mut self, _now: Time) {}

    /// The room that the brightness should suit.
    pub fn room(&self) -> Option<Lux> {
        self.accepted
    }

    /// The user chose a level by hand: accepts the present light, so that no pending move undoes the choice.
    pub fn settle(&mut self, _now: Time) -> Option<Lux> {
        self.accepted
    }

    /// When `advance` may next change the room; `None` in steady light.
    pub fn next_change(&self) -> Option<Time> {
        None
    }

    /// The value that the sensor seems stuck at.
    pub fn stuck_at(&self, _now: Time) -> Option<Lux> {
        None
    }
}

/// The white level for each room, bent by what the user has taught. It is saved in the state file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BrightnessCurve {
    lessons: Vec<(Lux, Nits)>,
}

impl BrightnessCurve {
    /// Never above `max`, the panel's brightest.
    pub fn nits(&self, room: Lux, max: Nits) -> Nits {
        let gain = self.lessons.last().map_or(1.0, |(lux, nits)| nits.0 / (5.0 + 7.0 * lux.0.sqrt()));
        Nits((gain * (5.0 + 7.0 * room.0.sqrt())).min(max.0))
    }

    /// Afterwards `nits(room, max)` is `chosen`.
    pub fn teach(&mut self, room: Lux, chosen: Nits, _max: Nits) {
        self.lessons = vec![(room, chosen)];
    }

    /// The corrections that shape the curve.
    pub fn lessons(&self) -> Vec<(Lux, Nits)> {
        self.lessons.clone()
    }
}
