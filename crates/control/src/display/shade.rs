//! A passing cut that a caller has asked for, such as an idle daemon's.

use std::time::Duration;

use crate::fade::{Fade, WRITE_INTERVAL};
use crate::time::Time;

const FALL: Duration = Duration::from_millis(400);
/// Whoever ends a shade wants to read.
const RISE: Duration = Duration::from_millis(150);

pub struct Shade {
    share: f64,
    fade: Fade,
}

impl Shade {
    pub fn none() -> Self {
        Self { share: 1.0, fade: Fade::still(1.0) }
    }

    /// The share of the level that it leaves on, once it has faded.
    pub fn share(&self) -> f64 {
        self.share
    }

    pub fn at(&self, now: Time) -> f64 {
        self.fade.at(now)
    }

    pub fn is_fading(&self, now: Time) -> bool {
        self.fade.is_moving(now)
    }

    pub fn head_for(&mut self, now: Time, share: f64) {
        let falls = share < self.at(now);
        if std::mem::replace(&mut self.share, share) != share {
            self.fade.restart(now, share, if falls { FALL } else { RISE });
            self.fade.hasten(WRITE_INTERVAL);
        }
    }
}
