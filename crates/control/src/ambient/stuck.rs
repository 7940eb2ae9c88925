//! Telling a sensor that is stuck from a room that is steady.

use std::time::Duration;

use optics::units::Lux;

use super::rules::BLIND;
use crate::time::Time;

/// How long one value may last if the sensor has never given another.
const UNPROVEN: Duration = Duration::from_secs(5 * 60);
/// The same for a sensor that has been seen to work. A night at 0 lux is no fault.
const PROVEN: Duration = Duration::from_secs(24 * 3600);

#[derive(Default)]
pub struct StuckWatch {
    unchanged_since: Option<(Time, Lux)>,
    proven: bool,
    pub trusts_darkness: bool,
}

impl StuckWatch {
    /// The zeros of a sensor that is `warming_up` prove nothing, and neither does their end.
    pub fn observe(&mut self, now: Time, reading: Lux, warming_up: bool) {
        if let Some((_, last)) = self.unchanged_since {
            if last == reading || (warming_up && reading == Lux(0.0)) {
                return;
            }
            self.proven |= !(warming_up && last == Lux(0.0));
        }
        self.unchanged_since = Some((now, reading));
    }

    pub fn stuck_at(&self, now: Time) -> Option<Lux> {
        let (since, reading) = self.unchanged_since?;
        let limit = if self.proven || self.trusts_darkness && reading < BLIND { PROVEN } else { UNPROVEN };
        (now >= since + limit).then_some(reading)
    }
}
