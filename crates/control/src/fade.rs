//! A value that moves in a straight line.

use std::time::Duration;

use crate::time::Time;

/// Each backlight write wakes udev and the desktop, so there are at most 30 a second. LUTs keep the same pace.
pub const WRITE_INTERVAL: Duration = Duration::from_millis(34);
/// Short enough to feel immediate, long enough not to startle.
pub const USUAL_FADE: Duration = Duration::from_millis(150);
/// To a preset's level, and back from one that was set under a hold.
pub const HOLD_FADE: Duration = Duration::from_secs(1);
pub const LONGEST_FADE: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug)]
pub struct Fade {
    from: f64,
    to: f64,
    start: Time,
    end: Time,
}

impl Fade {
    pub fn still(value: f64) -> Self {
        Self { from: value, to: value, start: Time::ZERO, end: Time::ZERO }
    }

    /// Sets off from wherever it is now. A fade that is heading there already keeps its pace.
    pub fn head_for(&mut self, now: Time, to: f64, length: Duration) {
        if to != self.to {
            self.restart(now, to, length);
        }
    }

    pub fn restart(&mut self, now: Time, to: f64, length: Duration) {
        *self = Self { from: self.at(now), to, start: now, end: now.saturating_add(length) };
    }

    /// Makes it as if it had set off this much sooner.
    pub fn hasten(&mut self, by: Duration) {
        self.start = self.start.saturating_sub(by);
        self.end = self.end.saturating_sub(by);
    }

    pub fn is_moving(&self, now: Time) -> bool {
        now < self.end && self.from != self.to
    }

    pub fn remaining(&self, now: Time) -> Duration {
        self.end.saturating_sub(now)
    }

    pub fn at(&self, now: Time) -> f64 {
        if !self.is_moving(now) {
            return self.to;
        }
        self.from + (self.to - self.from) * now.saturating_sub(self.start).div_duration_f64(self.end - self.start)
    }
}
