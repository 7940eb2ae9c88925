//! Follows the picture over time, so that the backlight saves what it can without being seen to move.

use super::Time;
use crate::optics::modes::DimmingLevel;
use crate::optics::panel::Panel;
use crate::optics::picture::{Histogram, Look, Shaping};

/// Everything besides the frames that the decision depends on. It can differ at each call.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    pub panel: &'a Panel,
    pub look: &'a Look,
    /// Already `Off` on an OLED.
    pub level: DimmingLevel,
}

#[derive(Default)]
pub struct ContentFollower {
    peak: Option<u8>,
}

impl ContentFollower {
    /// Whether anything in this scene depends on what is on screen.
    pub fn wants_frames(scene: Scene) -> bool {
        scene.level != DimmingLevel::Off
    }

    /// A frame stays on screen until the next one arrives.
    pub fn observe(&mut self, _now: Time, histogram: &Histogram, _scene: Scene) {
        self.peak = Some(histogram.peak());
    }

    /// Takes at most one step, and returns the shaping to show now.
    ///
    /// The controller calls this only when the last step has reached the screen, and at most 30 times
    /// a second, but also for reasons of its own. A follower that is replaced by a new one starts afresh.
    pub fn step(&mut self, _now: Time, scene: Scene) -> Shaping {
        let peak = self.peak.filter(|_| Self::wants_frames(scene)).unwrap_or(255);
        Shaping { scale: scene.panel.response[1].light(f64::from(peak) / 255.0).max(0.25) }
    }

    /// When `step` next has something to do; `None` at rest.
    pub fn next_step(&self) -> Option<Time> {
        None
    }
}
