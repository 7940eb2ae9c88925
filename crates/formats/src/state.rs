//! The state file: the learned curve, the chosen modes and the last level, and the same for each other display.

use std::collections::BTreeMap;

use control::night::{Kind, Timetable};
use control::{DisplayMemory, Memory, Preset};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

pub const SIZE_LIMIT: usize = 256 * 1024;
const VERSION: u32 = 1;

/// A JSON object with its format version.
#[derive(Serialize, Deserialize)]
pub(super) struct File<T> {
    pub version: u32,
    #[serde(flatten)]
    pub contents: T,
}

impl<T: DeserializeOwned> File<T> {
    pub fn read(bytes: &[u8], known: u32) -> Result<T, StateError> {
        let text = super::text::decode(bytes);
        let File { version: found, contents: IgnoredAny } = serde_json::from_str(&text)?;
        if found != known {
            return Err(StateError::Version { found, known });
        }
        Ok(serde_json::from_str::<Self>(&text)?.contents)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StateError {
    #[error("it has format version {found}, and this release reads {known}")]
    Version { found: u32, known: u32 },
    #[error(transparent)]
    Syntax(#[from] serde_json::Error),
    #[error("{0}")]
    Value(String),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    #[serde(flatten)]
    pub memory: Memory,
    /// Apart from the controller's memory, which recordings carry, as it may say where the user lives.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schedule: Option<ChosenTimetable>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kept_temperature: Option<KeptTemperature>,
    /// What night light went by before its schedule was switched off.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_schedule: Option<Kind>,
    /// The person's own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub presets: BTreeMap<String, Preset>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<ChosenPreset>,
}

/// The chosen temperature stands against this schedule's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeptTemperature {
    pub against: Timetable,
    /// In Unix time.
    pub until: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChosenPreset {
    pub name: String,
    /// From the same count as the holds' cookies.
    pub number: u32,
    /// The user who was at the seat. It does not bind the next one.
    pub seat: Option<u32>,
    /// In Unix time.
    pub ends_at: Option<i64>,
}

impl From<Memory> for State {
    fn from(memory: Memory) -> Self {
        Self { memory, ..Self::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChosenTimetable {
    pub chosen: Timetable,
    /// What the configuration said then, so that a later edit can be told from a choice.
    pub configured: Timetable,
}

pub fn parse(bytes: &[u8]) -> Result<State, StateError> {
    let state: State = File::read(bytes, VERSION)?;
    let State { memory, schedule, presets, .. } = &state;
    presets.iter().try_for_each(|(name, preset)| Preset::name(name).and(preset.check())).map_err(StateError::Value)?;
    schedule.iter().try_for_each(|it| it.chosen.schedules().map(drop)).map_err(StateError::Value)?;
    memory.modes.check().map_err(StateError::Value)?;
    memory
        .panel_modes
        .iter()
        .try_for_each(|(own, inherited)| own.check().and(inherited.check()))
        .map_err(StateError::Value)?;
    memory.other_displays.iter().try_for_each(DisplayMemory::check).map_err(StateError::Value)?;
    if let Some(strength) = memory.keyboard_strength.filter(|strength| !(0.0..=1.0).contains(strength)) {
        return Err(StateError::Value(format!("{strength} is no share of the keyboard light's range")));
    }
    let mut levels = memory.level.iter().map(|it| it.0).chain(memory.panel_before_holds.iter().map(|it| it.1));
    if let Some(nits) = levels.find(|nits| !(0.0..=100_000.0).contains(&nits.0)) {
        return Err(StateError::Value(format!("{} nits is no level", nits.0)));
    }
    Ok(state)
}

pub fn to_bytes(state: &State) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec_pretty(&File { version: VERSION, contents: state })
}

#[cfg(test)]
mod tests {
    use super::*;
    use optics::units::{Lux, Nits, Steps};

    fn taught() -> State {
        let mut memory = Memory { level: Some((Nits(123.4), Steps(255))), ..Memory::default() };
        memory.curve.teach(Lux(40.0), Nits(77.7), Nits(400.0));
        let chosen = Timetable { latitude: Some(38.7), longitude: Some(-9.1), ..Timetable::default() };
        let schedule = Some(ChosenTimetable { chosen, configured: Timetable::default() });
        let preset = Some(ChosenPreset { name: "film".into(), number: 3, seat: Some(1000), ends_at: Some(1 << 31) });
        let kept_temperature = Some(KeptTemperature { against: Timetable::default(), until: 1 << 31 });
        State {
            memory,
            schedule,
            kept_temperature,
            last_schedule: Some(Kind::Clock),
            presets: Preset::built_in(),
            preset,
        }
    }

    #[test]
    fn comes_back_whole() {
        assert_eq!(parse(&to_bytes(&taught()).unwrap()).unwrap(), taught());
    }

    #[test]
    fn no_part_of_a_file_passes_for_a_whole_one() {
        let bytes = to_bytes(&taught()).unwrap();
        assert!((0..bytes.len()).all(|length| parse(&bytes[..length]).is_err()));
    }

    #[test]
    fn refuses_another_version_and_nonsense() {
        assert!(matches!(parse(br#"{"version": 2, "modes": 7}"#), Err(StateError::Version { found: 2, .. })));
        assert!(matches!(parse(br#"{"version": 1, "level": [-5, 100]}"#), Err(StateError::Value(_))));
        assert!(matches!(parse(br#"{"version": 1, "modes": {"temperature": 0}}"#), Err(StateError::Value(_))));
    }
}
