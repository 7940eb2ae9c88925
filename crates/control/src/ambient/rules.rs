//! When a change of light is worth a move, and to where.
//!
//! Changes are weighed by the ratio of brightness that they call for on the default curve, since that is what the
//! user sees. The figures were chosen on recorded light; `tests/score/ambient` shows what a change to them costs.

use std::time::Duration;

use optics::units::Lux;

use super::history::History;
use super::light::{default_nits, level};
use super::restlessness::Restlessness;
use crate::time::Time;

/// What a sensor reads when it has nothing to say: 0, or a count or two.
pub const BLIND: Lux = Lux(0.5);

/// The light must call for `ratio` times the brightness for `wait`.
pub struct Rule {
    ratio: f64,
    wait: Duration,
    /// How much longer the move is put off while the light is still changing. Such a move would soon need another.
    longest_delay: Duration,
    /// The rule holds only in at least this much light.
    from: Lux,
    /// Whether restless light widens the ratio and lengthens the wait.
    is_wary: bool,
}

impl Rule {
    const fn new(ratio: f64, wait_ms: u64) -> Self {
        Self {
            ratio,
            wait: Duration::from_millis(wait_ms),
            longest_delay: Duration::from_secs(12),
            from: Lux(0.0),
            is_wary: false,
        }
    }
}

pub const RULES: [Rule; 5] = [
    // In sunlight the screen cannot be read until it moves.
    Rule { from: Lux(2000.0), longest_delay: Duration::ZERO, ..Rule::new(1.5, 900) },
    Rule { is_wary: true, ..Rule::new(1.27, 1200) },
    // Too bright a screen can still be read, so darkening can outwait a passing hand.
    Rule { is_wary: true, ..Rule::new(1.0 / 1.21, 3600) },
    // A smaller error is put right only if it lasts.
    Rule::new(1.17, 180_000),
    Rule::new(1.0 / 1.17, 180_000),
];

/// Light is steady once it has kept within this ratio of brightness for this long.
const STEADY_RATIO: f64 = 1.26;
const STEADY: Duration = Duration::from_millis(2500);
/// Readings within this ratio of brightness differ by noise alone.
const NOISE_RATIO: f64 = 1.1;
/// Readings within this ratio of brightness are of the same scene. Others are shadows or flashes.
const SCENE_RATIO: f64 = 1.5;
/// The least wait for a change that may be the sensor's doing. A HID read gives up, with a 0, after 5 s.
const DOUBT: Duration = Duration::from_millis(5400);
/// A change this small is in doubt, though near darkness it is a large ratio.
const COUNTING_ERROR: Lux = Lux(1.0);

/// How many times brighter the default curve is in one light than in another.
fn contrast(light: Lux, other: Lux) -> f64 {
    default_nits(level(light)) / default_nits(level(other))
}

fn is_within(ratio: f64, light: Lux, other: Lux) -> bool {
    (ratio.recip()..ratio).contains(&contrast(light, other))
}

/// The recent readings, set against those that the accepted room would explain: `floor` to `ceiling`.
pub struct RecentLight<'a> {
    pub now: Time,
    pub history: &'a History,
    pub restlessness: &'a Restlessness,
    pub latest: Lux,
    pub floor: Lux,
    pub ceiling: Lux,
}

impl RecentLight<'_> {
    pub fn is_beyond(&self, rule: &Rule, reading: Lux) -> bool {
        let ratio = if rule.is_wary { self.restlessness.widen(rule.ratio) } else { rule.ratio };
        if ratio < 1.0 {
            contrast(reading, self.floor) < ratio
        } else {
            reading >= rule.from && contrast(reading, self.ceiling) > ratio
        }
    }

    /// When the rule will be met if the reading stays, given the `evidence` so far.
    pub fn due(&self, rule: &Rule, evidence: Duration) -> Option<Time> {
        if !self.is_beyond(rule, self.latest) {
            return None;
        }
        let wait = rule.wait + if rule.is_wary { self.restlessness.extra_wait() } else { Duration::ZERO };
        let wait = if self.is_in_doubt(rule) { wait.max(DOUBT) } else { wait };
        let after = |wait: Duration| self.now + wait.saturating_sub(evidence);
        let steady_at = self.history.since(|reading| is_within(STEADY_RATIO, reading, self.latest)) + STEADY;
        Some(steady_at.clamp(after(wait), after(wait + rule.longest_delay)))
    }

    /// A sensor that fails jumps straight to nothing, while real darkness often falls by degrees.
    fn is_in_doubt(&self, rule: &Rule) -> bool {
        let last_seen = self.history.last(|reading| reading >= BLIND);
        let went_blind = self.latest < BLIND && last_seen.is_none_or(|seen| !self.is_beyond(rule, seen));
        went_blind || (self.latest.0 - self.floor.0).abs() <= COUNTING_ERROR.0
    }

    /// The light to accept now that `rule` is met: the middle of light that hops, else the latest unless it is a stray.
    pub fn new_room(&self, rule: &Rule) -> Lux {
        // Blind readings that hold steady are darkness, and no longer gaps in the light.
        if self.latest < BLIND && self.history.since(|reading| reading < BLIND) + STEADY <= self.now {
            return self.latest;
        }
        let beyond = |reading| self.is_beyond(rule, reading);
        let typical = self.history.median(self.now, rule.wait, |reading| beyond(reading) && reading >= BLIND);
        let typical = typical.unwrap_or(self.latest);
        let belongs = |reading| is_within(SCENE_RATIO, reading, typical);
        // Over a wait this short, the latest reading is no stray but where the light is going.
        let leads = rule.wait <= STEADY;
        if self.history.hops(self.now, beyond) {
            self.history.mean(self.now, belongs).unwrap_or(typical)
        } else if leads || belongs(self.latest) {
            self.latest
        } else {
            typical
        }
    }

    /// The latest reading, or the usual one if the readings hop.
    pub fn present_light(&self) -> Lux {
        let hops = self.history.hops(self.now, |reading| is_within(NOISE_RATIO, reading, self.latest));
        self.history.median(self.now, Duration::MAX, |_| true).filter(|_| hops).unwrap_or(self.latest)
    }
}
