//! Telling a proxy that is stuck from a dark or a steady room, by a few looks at the sensor's own file.

use std::time::Duration;

use optics::units::Lux;
use tokio::time::Instant;

use super::polling::PERIOD;

/// Early enough for a verdict before the room filter believes the 0. Each later wait is twice the last.
const FIRST_WAIT: Duration = Duration::from_secs(2);
/// The last comes after about two hours, and a dark or steady room then wakes nothing.
const LOOKS: u32 = 12;
/// Below this, a sensor's hysteresis may keep the proxy at 0 with nothing wrong.
const LIT: Lux = Lux(2.0);
/// A room has changed by more than any sensor's hysteresis once its light has doubled or halved.
const CLEAR_CHANGE: f64 = 2.0;
/// Readings in a row that show the proxy wrong. They span more than its own period, so it is not merely behind.
const PROOF: u32 = 3;
/// A proxy is alive once it has given this many levels. The first can be from before the claim, and some drivers'
/// buffers deliver only once.
const LEVELS_OF_LIFE: u32 = 3;
/// A proxy that sticks this often within one claim is not gone back to.
const CHANCES: u32 = 2;

#[derive(Default)]
pub struct StuckCheck {
    state: State,
    times_stuck: u32,
    /// The proxy's last level, and how many it has given in this claim.
    said: Option<Lux>,
    levels: u32,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Trusted,
    /// `looks` agreed with the proxy, and the last `wrong` did not. `first` is what the first of them read.
    Checking {
        due: Instant,
        looks: u32,
        wrong: u32,
        first: Option<Lux>,
    },
    Stuck,
}

impl StuckCheck {
    pub fn is_stuck(&self) -> bool {
        self.state == State::Stuck
    }

    /// When to read sysfs next.
    pub fn due(&self) -> Option<Instant> {
        if let State::Checking { due, .. } = self.state { Some(due) } else { None }
    }

    pub fn proxy_says(&mut self, now: Instant, light: Option<Lux>) {
        let Some(light) = light else {
            return self.stop_looking();
        };
        if self.said.replace(light) == Some(light) {
            return;
        }
        self.levels = self.levels.saturating_add(1);
        let is_dark = light.0 <= 0.0;
        self.state = match self.state {
            State::Stuck if is_dark || self.times_stuck >= CHANCES => State::Stuck,
            _ if is_dark || self.levels < LEVELS_OF_LIFE => {
                State::Checking { due: now + FIRST_WAIT, looks: 0, wrong: 0, first: None }
            }
            _ => State::Trusted,
        };
    }

    /// `None` for a reading that failed.
    pub fn sysfs_says(&mut self, now: Instant, light: Option<Lux>) {
        let State::Checking { looks, wrong, first, .. } = self.state else { return };
        let first = first.or(light);
        // The two may be scaled differently, so above 0 sysfs is compared only with itself.
        let expected = self.said.filter(|said| said.0 <= 0.0).or(first);
        self.state = match light.zip(expected).is_some_and(|(light, expected)| differ(light, expected)) {
            true if wrong + 1 < PROOF => State::Checking { due: now + PERIOD, looks, wrong: wrong + 1, first },
            true => {
                tracing::info!("iio-sensor-proxy does not follow the room, so the sensor is read directly");
                self.times_stuck += 1;
                State::Stuck
            }
            false if looks + 1 < LOOKS => {
                State::Checking { due: now + FIRST_WAIT * (2 << looks), looks: looks + 1, wrong: 0, first }
            }
            false => State::Trusted,
        };
    }

    /// The claim has ended. A stuck proxy stays so until it gives some other light in a later one.
    pub fn released(&mut self) {
        self.stop_looking();
        self.times_stuck = 0;
        self.levels = 0;
    }

    fn stop_looking(&mut self) {
        if !self.is_stuck() {
            self.state = State::Trusted;
            self.said = None;
        }
    }
}

fn differ(Lux(one): Lux, Lux(other): Lux) -> bool {
    (one - other).abs() >= LIT.0 && one.max(other) >= CLEAR_CHANGE * one.min(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn looks(check: &mut StuckCheck, sysfs: impl Fn(usize) -> Option<f64>) -> Vec<f64> {
        looks_at(0.0, check, sysfs)
    }

    /// Answers every look that falls due while the proxy stays at this level, and returns the second of each.
    fn looks_at(level: f64, check: &mut StuckCheck, sysfs: impl Fn(usize) -> Option<f64>) -> Vec<f64> {
        let (start, mut seconds) = (Instant::now(), Vec::new());
        check.proxy_says(start, Some(Lux(level)));
        while let Some(due) = check.due().filter(|_| seconds.len() < 1000) {
            check.sysfs_says(due, sysfs(seconds.len()).map(Lux));
            check.proxy_says(due, Some(Lux(level)));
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
            let mut check = StuckCheck::default();
            assert_eq!((looks(&mut check, room).len(), check.is_stuck()), (count, false));
        }
    }

    #[test]
    fn a_lit_room_shows_the_proxy_stuck_at_once_or_when_the_light_comes_on() {
        let mut check = StuckCheck::default();
        assert_eq!((looks(&mut check, |_| Some(300.0)), check.is_stuck()), (vec![2.0, 2.7, 3.4], true));
        let mut check = StuckCheck::default();
        looks(&mut check, |look| Some(if look < 9 { 0.0 } else { 300.0 }));
        assert!(check.is_stuck());
    }

    #[test]
    fn a_proxy_that_has_shown_no_life_is_stuck_once_the_room_clearly_changes() {
        for (later, is_stuck) in [(70.0, false), (120.0, false), (150.0, true), (0.0, true)] {
            let mut check = StuckCheck::default();
            looks_at(400.0, &mut check, |look| Some(if look < 5 { 70.0 } else { later }));
            assert_eq!(check.is_stuck(), is_stuck, "{later}");
        }
    }

    #[test]
    fn a_proxy_that_moves_is_not_looked_at_again_until_the_next_claim() {
        let mut check = StuckCheck::default();
        for _ in 0..2 {
            let counts = [300.0, 310.0, 320.0].map(|level| looks_at(level, &mut check, |_| Some(70.0)).len());
            assert_eq!(counts, [12, 12, 0]);
            check.released();
        }
    }

    #[test]
    fn a_proxy_that_keeps_sticking_is_left_until_the_next_claim() {
        let mut check = StuckCheck::default();
        for stays_stuck in [false, true] {
            looks(&mut check, |_| Some(300.0));
            check.proxy_says(Instant::now(), Some(Lux(300.0)));
            assert_eq!(check.is_stuck(), stays_stuck);
        }
        check.released();
        check.proxy_says(Instant::now(), Some(Lux(300.0)));
        assert!(looks(&mut check, |_| Some(300.0)).is_empty() && check.is_stuck());
        check.proxy_says(Instant::now(), Some(Lux(300.0)));
        assert!(!check.is_stuck());
    }
}
