//! What goes into one of the other displays, and what comes out.

use std::collections::BTreeSet;

use optics::lut::Lut;
use optics::panel::Panel;
use optics::units::{Lux, Nits, Steps};
use serde::{Deserialize, Serialize};

use crate::dimmer::{DimmerAnswer, DimmerRequest};
use crate::feature::Feature;
use crate::settings::Modes;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DisplayKind {
    /// Its backlight can be written as often as the panel's.
    BuiltIn,
    /// It may store each write in EEPROM.
    Monitor,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OtherSetup {
    /// What its state and its calibration are stored under.
    pub identity: String,
    pub kind: DisplayKind,
    pub panel: Panel,
    pub is_lit: bool,
    /// Why there is no way to its brightness.
    pub dimmer_problem: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OtherEvent {
    /// It has come, or its model or its power has changed.
    Found(Box<OtherSetup>),
    Gone,
    Answer(DimmerAnswer),
    /// A person is about to look at its level or change it.
    Refresh,
    /// Its backlight has been written, or its link has been renewed.
    Disturbed,
    /// Why its LUT is not shown.
    LutProblem(Option<String>),
    /// The holds on this display alone.
    Held(BTreeSet<Feature>),
    SetBrightness {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    SetBrightnessOnce {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    StepBrightness(i32),
    SetShade(f64),
    SetModes(Modes),
    ResetCurve,
    ForgetLesson(Lux),
    Measure(Option<Steps>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum OtherAction {
    Dimmer(DimmerRequest),
    /// `None` gives the user's own LUT back.
    SetLut(Option<Box<Lut>>),
}
