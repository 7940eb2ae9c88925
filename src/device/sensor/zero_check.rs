//! Telling a proxy that is stuck at 0 lux from a dark room, by a few looks at the sensor's own file.

use std::time::Duration;

use tokio::time::Instant;

use super::polling::PERIOD;
use crate::optics::units::Lux;

/// Early enough for a verdict before the room filter believes the 0. Each later wait is twice the last.
const FIRST_WAIT: Duration = Duration::from_secs(2);
/// The last comes after about two hours, and a dark room then wakes nothing.
const LOOKS: u32 = 12;
/// Below this, a sensor's hysteresis may keep the proxy at 0 with nothing wrong.
const LIT: Lux = Lux(2.0);
/// Lit readings in a row that show the proxy wrong. They span more than its own period, so it is not merely behind.
const PROOF: u32 = 3;
/// A proxy that sticks this often within one claim is not gone back to.
const CHANCES: u32 = 2;

#[derive(Default)]
pub struct ZeroCheck {
    state: State,
    times_stuck: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Trusted,
    /// The proxy says 0. `looks` found the room dark, and the last `lit` found it lit.
    Checking {
        due: Instant,
        looks: u32,
        lit: u32,
    },
    Dark,
    Stuck,
}

impl ZeroCheck {
    pub fn is_stuck(&self) -> bool {
        self.state == State::Stuck
    }

    /// When to read sysfs next.
    pub fn due(&self) -> Option<Instant> {
        if let State::Checking { due, .. } = self.state { Some(due) } else { None }
    }

    pub fn proxy_says(&mut self, now: Instant, light: Option<Lux>) {
        self.state = match (self.state, light.map(|light| light.0 > 0.0)) {
            (State::Stuck, Some(true)) if self.times_stuck < CHANCES => State::Trusted,
            (State::Stuck, _) => State::Stuck,
            (State::Trusted, Some(false)) => State::Checking { due: now + FIRST_WAIT, looks: 0, lit: 0 },
            (state, Some(false)) => state,
            (_, Some(true) | None) => State::Trusted,
        };
    }

    /// `None` for a reading that failed.
    pub fn sysfs_says(&mut self, now: Instant, light: Option<Lux>) {
        let State::Checking { looks, lit, .. } = self.state else { return };
        self.state = match light.is_some_and(|light| light.0 >= LIT.0) {
            true if lit + 1 < PROOF => State::Checking { due: now + PERIOD, looks, lit: lit + 1 },
            true => {
                tracing::info!("iio-sensor-proxy says 0 lux in a lit room, so the sensor is read directly");
                self.times_stuck += 1;
                State::Stuck
            }
            false if looks + 1 < LOOKS => {
                State::Checking { due: now + FIRST_WAIT * (2 << looks), looks: looks + 1, lit: 0 }
            }
            false => State::Dark,
        };
    }

    /// The claim has ended. A stuck proxy stays so until it gives some light in a later one.
    pub fn released(&mut self) {
        *self = Self { state: if self.is_stuck() { State::Stuck } else { State::Trusted }, times_stuck: 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers every look that falls due at a proxy's 0, and returns the second of each.
    fn looks(check: &mut ZeroCheck, sysfs: impl Fn(usize) -> Option<f64>) -> Vec<f64> {
        let (start, mut seconds) = (Instant::now(), Vec::new());
        check.proxy_says(start, Some(Lux(0.0)));
        while let Some(due) = check.due().filter(|_| seconds.len() < 1000) {
            check.sysfs_says(due, sysfs(seconds.len()).map(Lux));
            check.proxy_says(due, Some(Lux(0.0)));
            seconds.push((due - start).as_secs_f64());
        }
        seconds
    }

    #[test]
    fn darkness_failures_and_flashes_end_the_looks_and_blame_nobody() {
        type Room = fn(usize) -> Option<f64>;
        let rooms: [(Room, usize); 4] = [
            (|_| Some(0.0), 12),
            (|_| Some(1.5), 12),
            (|_| None, 12),
            (|look| Some(if look % 3 == 2 { 0.0 } else { 300.0 }), 36),
        ];
        for (room, count) in rooms {
            let mut check = ZeroCheck::default();
            assert_eq!((looks(&mut check, room).len(), check.is_stuck()), (count, false));
        }
    }

    #[test]
    fn a_lit_room_shows_the_proxy_stuck_at_once_or_when_the_light_comes_on() {
        let mut check = ZeroCheck::default();
        assert_eq!((looks(&mut check, |_| Some(300.0)), check.is_stuck()), (vec![2.0, 2.7, 3.4], true));
        let mut check = ZeroCheck::default();
        looks(&mut check, |look| Some(if look < 9 { 0.0 } else { 300.0 }));
        assert!(check.is_stuck());
    }

    #[test]
    fn a_proxy_that_keeps_sticking_is_left_until_the_next_claim() {
        let mut check = ZeroCheck::default();
        for stays_stuck in [false, true] {
            looks(&mut check, |_| Some(300.0));
            check.proxy_says(Instant::now(), Some(Lux(300.0)));
            assert_eq!(check.is_stuck(), stays_stuck);
        }
        check.released();
        assert!(looks(&mut check, |_| Some(300.0)).is_empty() && check.is_stuck());
        check.proxy_says(Instant::now(), Some(Lux(300.0)));
        assert!(!check.is_stuck());
    }
}
