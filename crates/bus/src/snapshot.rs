//! What the properties of each display show.

use std::collections::BTreeMap;

use control::night::{Sun, Timetable};
use control::{DisplayId, Problem, Status};
use optics::modes::named_enum;

use super::calls::HoldRow;

named_enum! {
    Means, "means" {
        Backlight = "backlight",
        Ddc = "ddc",
        Desktop = "desktop",
        Lut = "lut",
        None = "none",
    }
}

/// Everything that the properties show.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub status: Status,
    /// Empty for a panel that was not found.
    pub connector: String,
    pub model: String,
    /// For people, and unlike any other display's.
    pub name: String,
    /// What its level is set by.
    pub means: Means,
    /// The controller's, and the daemon's own.
    pub problems: BTreeMap<&'static str, Problem>,
    /// The features that are switched off, whose problems are only notes.
    pub unused: Vec<&'static str>,
    pub devices: BTreeMap<&'static str, String>,
    pub timetable: Timetable,
    pub sun: Option<Sun>,
    pub holds: Vec<HoldRow>,
    /// The chosen preset, and its end in Unix time.
    pub preset: Option<(String, Option<i64>)>,
    pub presets: Vec<String>,
}

pub type Snapshots = BTreeMap<DisplayId, Snapshot>;
