//! What a desktop that writes the backlight for reasons of its own needs of the daemon.

use std::time::Duration;

use optics::units::Steps;
use serde::{Deserialize, Serialize};

/// The longest that KWin takes to fade the backlight.
pub const DESKTOP_FADE: Duration = Duration::from_millis(350);

/// How a desktop shares a light with the daemon. The daemon knows this, and never which desktop it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sharing {
    /// The desktop keeps the light to itself, and is asked to write it.
    pub desktop_writes: bool,
    /// Its keys write the light first, and its agent then says that they were keys.
    pub explains_writes: bool,
    pub claim: Claim,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    #[default]
    None,
    /// It may write this step again at any time, which means nothing.
    Echo(Steps),
    /// The same, and it is about to be busy, so content dimming is to end.
    Soon(Steps),
    /// It is writing. The daemon neither writes nor reads a meaning into any write.
    Busy,
    /// The daemon is to write this step for it, and no other.
    Exact(Steps),
}

impl Claim {
    /// From the arguments of `ClaimBacklight`.
    pub fn from_wire(name: &str, step: u32) -> Option<Self> {
        let step = Steps(step);
        let all = [Self::None, Self::Echo(step), Self::Soon(step), Self::Busy, Self::Exact(step)];
        all.into_iter().find(|claim| claim.to_wire().0 == name)
    }

    pub fn to_wire(self) -> (&'static str, u32) {
        match self {
            Self::None => ("none", 0),
            Self::Echo(step) => ("echo", step.0),
            Self::Soon(step) => ("soon", step.0),
            Self::Busy => ("busy", 0),
            Self::Exact(step) => ("exact", step.0),
        }
    }

    /// Whether the desktop, and not the daemon, decides the step.
    pub fn takes_over(self) -> bool {
        matches!(self, Self::Busy | Self::Exact(_))
    }

    pub fn allows_dimming(self) -> bool {
        matches!(self, Self::None | Self::Echo(_))
    }
}
