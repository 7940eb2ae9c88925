//! How often the room has changed lately. Light that has just changed many times will soon change again.

use std::time::Duration;

use crate::time::Time;

/// This many recent moves are an ordinary room: a lamp is switched on, and then another.
const CALM_MOVES: f64 = 2.0;

/// How restless light is met. `examples/leave_one_log_out.rs` chooses the figures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wariness {
    /// A move counts for a third after this long.
    pub memory: Duration,
    /// In the most restless light, a move takes at least this ratio of brightness.
    pub ratio: f64,
    /// And it waits this much longer.
    pub extra_wait: Duration,
}

impl Default for Wariness {
    fn default() -> Self {
        Self { memory: Duration::from_secs(300), ratio: 1.35, extra_wait: Duration::from_secs(4) }
    }
}

#[derive(Default)]
pub struct Restlessness {
    pub wariness: Wariness,
    recent_moves: f64,
    counted_at: Time,
}

impl Restlessness {
    /// It changes only here, so that between readings the next move can be foreseen.
    pub fn pass_to(&mut self, now: Time) {
        let passed = now.saturating_sub(std::mem::replace(&mut self.counted_at, now));
        self.recent_moves *= (-passed.div_duration_f64(self.wariness.memory)).exp();
    }

    pub fn count_move(&mut self, now: Time) {
        self.pass_to(now);
        self.recent_moves += 1.0;
    }

    /// From 0 in calm light to 1 at twice as many moves as that has.
    fn share(&self) -> f64 {
        (self.recent_moves / CALM_MOVES - 1.0).clamp(0.0, 1.0)
    }

    /// What stands for a calm room's `ratio`, above or below 1.
    pub fn widen(&self, ratio: f64) -> f64 {
        let (calm, restless) = (ratio.ln().abs(), self.wariness.ratio.ln());
        ratio * ((restless - calm).max(0.0) * self.share()).copysign(ratio.ln()).exp()
    }

    pub fn extra_wait(&self) -> Duration {
        self.wariness.extra_wait.mul_f64(self.share())
    }
}
