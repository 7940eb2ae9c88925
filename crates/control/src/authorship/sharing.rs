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

impl Sharing {
    /// Whether the desktop has the light to itself, and takes no orders for it.
    pub fn is_locked(self) -> bool {
        self.desktop_writes && self.claim == Claim::Busy
    }
}

impl Claim {
    /// Whether the desktop, and not the daemon, decides the step.
    pub fn takes_over(self) -> bool {
        matches!(self, Self::Busy | Self::Exact(_))
    }

    pub fn allows_dimming(self) -> bool {
        matches!(self, Self::None | Self::Echo(_))
    }
}
