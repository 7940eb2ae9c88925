//! What is kept from one run to the next. The state file and recordings store it, so its names must not change.

use optics::units::{Nits, Steps};
use serde::{Deserialize, Serialize};

use crate::ambient::BrightnessCurve;
use crate::preference::Preference;
use crate::settings::Modes;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub modes: Modes,
    /// What the configuration said when `modes` was saved, so that a later edit can be told from a choice.
    pub configured_modes: Modes,
    /// The panel's.
    pub curve: BrightnessCurve,
    /// The panel's level, and the `max_brightness` that it was set under.
    pub level: Option<(Nits, Steps)>,
    /// What its backlight held when the daemon stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_at: Option<Steps>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub panel_uses_lut_alone: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub panel_before_holds: Vec<(u32, Nits)>,
    /// Its own modes and those that it inherited, if they differ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub panel_modes: Option<(Modes, Modes)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_displays: Vec<DisplayMemory>,
    /// The share of its range that the user last lit the keyboard to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keyboard_strength: Option<f64>,
    /// Whether the light sensor has been seen to respond.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_sensor_proven: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DisplayMemory {
    pub identity: String,
    /// Where it was last, which tells it from a twin.
    #[serde(default)]
    pub connector: String,
    pub modes: Modes,
    /// The shared modes as it last took them over, so that a later change there can be told from a choice here.
    pub inherited_modes: Modes,
    pub preference: Preference,
    /// `None` until it has a level to put back.
    pub known: Option<KeptLevel>,
    /// Whether it has no light to set, and the person has had its LUT dim it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub uses_lut_alone: bool,
    /// Each hold under which a level has been set, and the level to go back to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub before_holds: Vec<(u32, Nits)>,
    #[serde(default, skip_serializing_if = "Spent::is_nothing")]
    pub writes_spent: Spent,
}

/// What is missing from each stock of writes to a light that wears.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spent {
    pub automatic: f64,
    /// Those that callers asked for, over the last weeks and over the last minutes.
    pub asked: f64,
    pub asked_lately: f64,
}

impl Spent {
    fn is_nothing(&self) -> bool {
        *self == Self::default()
    }

    fn is_sane(self) -> bool {
        [self.automatic, self.asked, self.asked_lately].iter().all(|count| (0.0..=100_000.0).contains(count))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeptLevel {
    pub level: Nits,
    /// What the light was left at. If it is still there, nothing has happened to it since.
    pub step: Option<Steps>,
}

impl DisplayMemory {
    /// The error says what is wrong, for a person.
    pub fn check(&self) -> Result<(), String> {
        let is_sane = |nits: Nits| (0.0..=200_000.0).contains(&nits.0);
        let Preference { offset, least, .. } = self.preference;
        let levels_are_sane = self.known.is_none_or(|known| is_sane(known.level))
            && is_sane(least)
            && self.before_holds.iter().all(|&(_, level)| is_sane(level));
        if !levels_are_sane || !Preference::OFFSETS.contains(&offset) || !self.writes_spent.is_sane() {
            return Err(format!(
                "a level, the offset or a count of writes of display {:?} is out of range",
                self.identity
            ));
        }
        self.modes.check().and(self.inherited_modes.check())
    }
}
