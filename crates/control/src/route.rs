//! What passes between the controller and whichever route leads to the screen.

use optics::lut::Lut;
use optics::picture::Histogram;

use serde::{Deserialize, Serialize};

use crate::authorship::Sharing;
use crate::problem::Problem;

/// The state of one output, as its route knows it. By default everything works.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct OutputFacts {
    /// It has no power.
    pub is_off: bool,
    /// It then takes no LUT and gives no frames.
    pub is_hdr: bool,
    /// While there is one, no LUT of ours counts as in place. When it goes, the controller repeats its requests.
    pub lut_problem: Option<Problem>,
    pub frames_problem: Option<Problem>,
    /// Why the desktop keeps automatic brightness to itself.
    pub auto_problem: Option<Problem>,
    /// Whether the compositor draws the LUT in a pass of its own.
    pub lut_is_rendered: bool,
    /// The least time between LUTs, if each holds the compositor up.
    pub lut_interval_ms: u32,
    pub sharing: Sharing,
}

impl OutputFacts {
    /// Of an output that no route leads to.
    pub fn unreachable(why: Problem) -> Self {
        Self { lut_problem: Some(why.clone()), frames_problem: Some(why), ..Self::default() }
    }

    pub fn has_lut(&self) -> bool {
        self.lut_problem.is_none() && !self.is_hdr
    }
}

/// `Err` carries the reason, in words for the user.
pub type Ability = Result<(), String>;

#[derive(Clone, Debug, PartialEq)]
pub struct Abilities {
    pub lut: Ability,
    pub frames: Ability,
}

impl Abilities {
    pub fn none(reason: &str) -> Self {
        Self { lut: Err(reason.into()), frames: Err(reason.into()) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum RouteRequest {
    /// `None` gives the user's own LUT back. Only the newest request needs an answer.
    SetLut { serial: u32, lut: Option<Box<Lut>> },
    /// After `true`, one frame comes even from a still screen.
    WantFrames(bool),
    /// Has one frame drawn, even on a still screen.
    Repaint,
}

impl RouteRequest {
    /// The controller counts from 1, so the answer to this request confirms nothing.
    pub const GIVE_BACK: Self = Self::SetLut { serial: 0, lut: None };
}

/// What the direct route tells.
#[derive(Clone, Debug, PartialEq)]
pub enum RouteEvent {
    /// Sent at the start and on each change.
    Abilities(Abilities),
    LutApplied(u32),
    /// The picture as it is before the LUT.
    Frame(Box<Histogram>),
    ScreenOn(bool),
}
