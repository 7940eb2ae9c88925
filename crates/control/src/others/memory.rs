//! What is kept of another display from one run to the next.

use optics::units::{Lux, Nits, Steps};
use serde::{Deserialize, Serialize};

use super::events::{DisplayKind, OtherSetup};
use super::preference::{Lead, Preference};
use crate::choices::Choices;
use crate::settings::{Dimming, Modes};

/// What the display held when it was last read or written. Anything else there is someone else's doing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Known {
    pub step: Steps,
    pub level: Nits,
    /// What it was following at that level.
    pub lead: Option<Lead>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OtherMemory {
    pub identity: String,
    /// `auto_brightness` is whether it follows.
    pub modes: Modes,
    /// What it last took over from the panel, so that a later change there can be told from a choice here.
    pub inherited_modes: Modes,
    pub preference: Preference,
    pub known: Option<Known>,
}

impl OtherMemory {
    pub(super) fn new(setup: &OtherSetup, shared: &Choices) -> Self {
        let modes = inherited(shared, setup.kind);
        let (preference, known) = Default::default();
        Self { identity: setup.identity.clone(), modes, inherited_modes: modes, preference, known }
    }

    /// The latest word counts: a choice for this display lasts until the same mode is changed for all.
    pub(super) fn inherit(&mut self, shared: &Choices, kind: DisplayKind) {
        let before = std::mem::replace(&mut self.inherited_modes, inherited(shared, kind));
        self.modes = self.modes.after_edit(&before, &self.inherited_modes);
    }

    /// The error says what is wrong, for a person.
    pub fn check(&self) -> Result<(), String> {
        let is_sane = |number: f64| (0.0..=200_000.0).contains(&number);
        let known_is_sane = self.known.is_none_or(|Known { level, lead, .. }| match lead {
            Some(Lead::Panel(Nits(number)) | Lead::Room(Lux(number))) => is_sane(level.0) && is_sane(number),
            None => is_sane(level.0),
        });
        let Preference { offset, least, .. } = self.preference;
        if !known_is_sane || !is_sane(least.0) || !Preference::OFFSETS.contains(&offset) {
            return Err(format!("a level or the offset of display {:?} is out of range", self.identity));
        }
        self.modes.check().and(self.inherited_modes.check())
    }
}

fn inherited(shared: &Choices, kind: DisplayKind) -> Modes {
    Modes {
        auto_brightness: kind == DisplayKind::BuiltIn,
        dimming: Dimming::Off,
        fast_range: None,
        temperature: shared.temperature(),
        ..shared.modes
    }
}
