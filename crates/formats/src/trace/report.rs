//! A report is text for people, then the [`Machine`] as one line of JSON, and then a recording.

use optics::modes::Technology;
use optics::units::{Lux, Steps};
use serde::{Deserialize, Serialize};

use super::error::TraceError;

pub const TITLE: &str = "nitsd report";
const MACHINE_FORMAT: u32 = 1;

/// The devices as the daemon saw them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Machine {
    pub panel: Option<Panel>,
    /// The panel's, and then those that are not in use.
    pub backlight: Option<Backlight>,
    pub other_backlights: Vec<Backlight>,
    pub other_screens: Vec<Screen>,
    pub sensor: Option<Sensor>,
    pub has_keyboard_light: bool,
    pub on_battery: bool,
    pub hardware_dimming: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Panel {
    pub connector: String,
    pub driver: String,
    /// In hex, with no serial number.
    pub edid: String,
    pub has_route: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Backlight {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub scale: String,
    pub max_brightness: Steps,
    pub brightness: Steps,
    /// What `actual_brightness` last said, if that does not follow.
    pub stuck_actual_brightness: Option<Steps>,
    pub vbt_minimum: Option<u8>,
    pub technology: Option<Technology>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Screen {
    pub connector: String,
    pub edid: String,
    pub is_lit: bool,
    pub light: ScreenLight,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScreenLight {
    Backlight(Option<Backlight>),
    /// In percent of its range.
    Ddc(u16),
    DdcNonsense,
    #[default]
    DdcSilent,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sensor {
    pub name: String,
    pub calibrated: bool,
    pub lux: Option<Lux>,
}

#[derive(Serialize, Deserialize)]
struct MachineLine<M> {
    nitsd_machine: u32,
    machine: M,
}

impl Machine {
    /// Without its line end.
    pub fn to_line(&self) -> serde_json::Result<String> {
        serde_json::to_string(&MachineLine { nitsd_machine: MACHINE_FORMAT, machine: self })
    }

    pub fn of_report(text: &str) -> Result<Self, TraceError> {
        let found = (1..).zip(lines(text)).find(|(_, json)| is_machine(json));
        let (line, json) = found.ok_or_else(|| why_missing(text))?;
        let fault = |error: serde_json::Error| match error.is_eof() {
            true => TraceError::DamagedReport,
            false => TraceError::Line { line, problem: error.to_string().replace(" at line 1 column ", " at column ") },
        };
        match serde_json::from_str::<MachineLine<serde::de::IgnoredAny>>(json).map_err(fault)?.nitsd_machine {
            MACHINE_FORMAT => Ok(serde_json::from_str::<MachineLine<Self>>(json).map_err(fault)?.machine),
            format => {
                Err(TraceError::Line { line, problem: format!("it has format {format}, which is a later nitsd's") })
            }
        }
    }
}

/// A report may have been indented, or quoted in a mail.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(|line| line.trim_start_matches([' ', '\t', '>']).trim_end())
}

fn why_missing(text: &str) -> TraceError {
    if text.contains("no-daemon") { TraceError::EmptyReport } else { TraceError::DamagedReport }
}

fn is_machine(line: &str) -> bool {
    line.starts_with("{\"nitsd_machine\"")
}

pub fn is_report(text: &str) -> bool {
    lines(text).take(10).any(|line| line == TITLE)
}

/// The recording in a report. Other lines are left blank, so that an error gives the report's own line number.
pub(super) fn recording_of(text: &str) -> Result<String, TraceError> {
    let is_recorded = |line: &str| line.starts_with('{') && !is_machine(line);
    let recording = String::from_iter(lines(text).flat_map(|line| [if is_recorded(line) { line } else { "" }, "\n"]));
    if recording.trim().lines().nth(1).is_none() { Err(why_missing(text)) } else { Ok(recording) }
}
