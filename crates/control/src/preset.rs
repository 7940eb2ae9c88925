//! Named sets of holds and settings, which are in force for a while and leave the person's own as they are.

use std::collections::{BTreeMap, BTreeSet};

use optics::modes::Tone;
use optics::units::{Kelvin, Nits};
use serde::{Deserialize, Serialize};

use crate::feature::Feature;
use crate::settings::{Dimming, Modes, check_temperature};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preset {
    pub holds: BTreeSet<Feature>,
    pub brightness: Option<Nits>,
    #[serde(flatten)]
    pub overrides: Overrides,
}

/// Modes that stand in for the chosen ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Overrides {
    pub dimming: Option<Dimming>,
    pub tone: Option<Tone>,
    pub temperature: Option<Kelvin>,
}

impl Overrides {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// With the other's modes where this has none.
    pub fn or(self, other: Self) -> Self {
        Self {
            dimming: self.dimming.or(other.dimming),
            tone: self.tone.or(other.tone),
            temperature: self.temperature.or(other.temperature),
        }
    }

    pub(crate) fn apply(self, modes: Modes) -> Modes {
        Modes {
            dimming: self.dimming.unwrap_or(modes.dimming),
            tone: self.tone.unwrap_or(modes.tone),
            temperature: self.temperature.unwrap_or(modes.temperature),
            room_white: modes.room_white && self.temperature.is_none(),
            ..modes
        }
    }

    pub fn features(self) -> impl Iterator<Item = Feature> {
        let Self { dimming, tone, temperature } = self;
        [dimming.map(|_| Feature::Dimming), tone.map(|_| Feature::Tone), temperature.map(|_| Feature::NightLight)]
            .into_iter()
            .flatten()
    }
}

impl Preset {
    /// What the built-in rules give a colour tool.
    pub const COLOUR_TOOL: &str = "colour-tool";
    /// Stands for no preset, where a name is expected.
    pub const OFF: &str = "off";
    /// Of the person's own.
    pub const MOST: usize = 32;
    const LONGEST_NAME: usize = 32;

    pub fn built_in() -> BTreeMap<String, Self> {
        use Feature::{AutoBrightness, Dimming, Glare, NightLight, Tone};
        let all: [(&str, &[Feature]); 4] = [
            ("photo", &Feature::HOLDABLE),
            ("film", &[AutoBrightness, NightLight, Glare]),
            ("presentation", &[AutoBrightness, Dimming, NightLight, Glare]),
            (Self::COLOUR_TOOL, &[Dimming, Tone, Glare]),
        ];
        let holding = |holds: &[Feature]| Self { holds: holds.iter().copied().collect(), ..Self::default() };
        all.into_iter().map(|(name, holds)| (name.into(), holding(holds))).collect()
    }

    /// A setting of its own wins over its hold on the same feature, and its level is not to follow the room.
    pub fn held(&self) -> impl Iterator<Item = Feature> {
        let holds = self.holds.iter().copied().filter(|&held| self.overrides.features().all(|set| set != held));
        holds.chain(self.brightness.map(|_| Feature::AutoBrightness))
    }

    /// The error says what is wrong, for a person.
    pub fn check(&self) -> Result<(), String> {
        if self.holds.contains(&Feature::Brightness) {
            return Err("the brightness cannot be held; hold auto-brightness".into());
        }
        if let Some(nits) = self.brightness.filter(|nits| !(0.0..=100_000.0).contains(&nits.0)) {
            return Err(format!("a preset's brightness must be from 0 to 100000 nits, not {}", nits.0));
        }
        self.overrides.temperature.map_or(Ok(()), check_temperature)
    }

    /// The name as it is kept: trimmed and in lower case.
    pub fn name(typed: &str) -> Result<String, String> {
        let name = typed.trim().to_lowercase();
        let is_allowed = |letter: char| letter.is_alphanumeric() || "-_ ".contains(letter);
        let is_name = name.starts_with(char::is_alphanumeric) && name.chars().all(is_allowed);
        if !is_name || name.chars().count() > Self::LONGEST_NAME {
            return Err(format!(
                "a preset's name has 1 to {} letters, digits, spaces, `-` or `_`, unlike {:?}",
                Self::LONGEST_NAME,
                String::from_iter(typed.chars().take(40))
            ));
        }
        Ok(name)
    }
}

/// The holds and presets that bear on one display, each by a number of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Holders {
    /// A level that is set now ends with the highest, which is the newest.
    pub numbers: BTreeSet<u32>,
    /// The level that one of them asks for.
    pub level: Option<(u32, Nits)>,
}
