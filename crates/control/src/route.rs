//! What passes between the controller and whichever route leads to the screen.

use optics::lut::Lut;
use optics::picture::Histogram;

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
}

#[derive(Clone, Debug, PartialEq)]
pub enum RouteEvent {
    /// Sent at the start and on each change. While `lut` is `Err`, no LUT of ours counts as in place;
    /// when it turns `Ok`, the controller repeats its requests.
    Abilities(Abilities),
    LutApplied(u32),
    /// The picture as it is before the LUT.
    Frame(Box<Histogram>),
    ScreenOn(bool),
}
