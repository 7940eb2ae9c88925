//! Tells a sensor that reports by the clock from one that reports changes.

use std::time::Duration;

use crate::time::Time;

/// This many gaps in a row, each within this share of the one before, are a clock's.
const REPEATS: u32 = 8;
const JITTER: f64 = 0.05;

#[derive(Default)]
pub struct Cadence {
    last_reading: Time,
    gap: Duration,
    repeats: u32,
}

impl Cadence {
    pub fn observe(&mut self, now: Time) {
        let gap = now.saturating_sub(std::mem::replace(&mut self.last_reading, now));
        // A reading that is the same as the last is not reported, so only a short gap disproves a clock.
        if self.repeats >= REPEATS && gap > self.gap.mul_f64(1.0 + JITTER) {
            return;
        }
        let is_alike = gap.abs_diff(std::mem::replace(&mut self.gap, gap)) <= gap.mul_f64(JITTER);
        self.repeats = if is_alike { self.repeats.saturating_add(1) } else { 0 };
    }

    /// The earliest that the next reading will come, if that is known.
    pub fn next_reading(&self) -> Option<Time> {
        (self.repeats >= REPEATS).then(|| self.last_reading.saturating_add(self.gap.mul_f64(1.0 - JITTER)))
    }
}
