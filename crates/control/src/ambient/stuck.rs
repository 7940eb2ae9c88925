//! Telling a sensor that is stuck from a room that is steady.

use std::time::Duration;

use optics::units::Lux;

use crate::time::Time;

/// How long one value may last if the sensor has never given another.
const UNPROVEN: Duration = Duration::from_secs(5 * 60);
/// The same for a sensor that has been seen to work. A night at 0 lux is no fault.
const PROVEN: Duration = Duration::from_secs(24 * 3600);

#[derive(Default)]
pub struct StuckWatch {
    unchanged_since: Option<(Time, Lux)>,
    proven: bool,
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
        let limit = if self.proven { PROVEN } else { UNPROVEN };
        self.unchanged_since.filter(|&(since, _)| now >= since + limit).map(|(_, reading)| reading)
    }
}
