//! Learns a backlight's curve from what its driver reads back, at the steps that it goes to anyway.
//!
//! The readings count once two of them differ, and for as long as a firmware curve could give each.

use std::time::Duration;

use optics::backlight::READ_BACK_STEPS;
use optics::curve::Curve;
use optics::knowledge::{ReadBackScale, TOLERANCE};
use optics::units::Steps;

use crate::time::Time;

/// When to read after a write: before the next one of a fade, and again in case the hardware was still on its way.
const DELAYS: [Duration; 2] = [Duration::from_millis(25), Duration::from_millis(400)];
/// How far below the darkest reading dimming may go by the guessed slope. The true one can be none, or twice that.
const STEP_INTO_UNKNOWN: f64 = 0.975;
/// Firmware curves are flat only at their ends, and for no longer than this share of the range.
const LONGEST_FLAT_END: f64 = 0.2;
/// Elsewhere they are flat only between two of their levels, of which there are 100 or 256.
const LONGEST_FLAT: f64 = 0.05;
const MOST_READINGS: usize = 2 * READ_BACK_STEPS as usize;

/// Settings are shares of `max_brightness`, and light is a share of the panel's `max_nits`.
pub struct ReadBack {
    guess: Curve,
    scale: ReadBackScale,
    /// Settings and their light, both rising.
    readings: Vec<(f64, f64)>,
    /// What the driver said when it last made no sense, until it has responded again.
    nonsense: Option<Option<f64>>,
    /// The step being read, since when the backlight has been there, and the readings of it so far.
    visit: Option<(Steps, Time, usize)>,
}

impl ReadBack {
    pub fn new(guess: Curve, scale: ReadBackScale) -> Self {
        Self { guess, scale, readings: Vec::new(), nonsense: None, visit: None }
    }

    pub fn works(&self) -> bool {
        self.nonsense.is_none()
    }

    pub fn next_reading(&self) -> Option<Time> {
        let (_, since, readings) = self.visit?;
        Some(since.saturating_add(*DELAYS.get(readings)?))
    }

    /// Whether to read now. `step` is `None` while a reading would not show the curve.
    pub fn is_due(&mut self, now: Time, step: Option<Steps>) -> bool {
        if self.visit.map(|(visited, ..)| visited) != step {
            self.visit = step.map(|step| (step, now, 0));
        }
        let is_due = self.next_reading().is_some_and(|time| time <= now);
        self.visit = self.visit.map(|(step, since, readings)| (step, since, readings + usize::from(is_due)));
        is_due
    }

    /// `reading` is a share of `max_brightness`. Returns the curve, if this may have changed it.
    pub fn observe(&mut self, setting: f64, reading: Option<f64>) -> Option<Curve> {
        let top = self.top();
        let duty = reading.map(|reading| reading / self.scale.full).filter(|&duty| is_plausible(setting, duty));
        let light = duty.map(|duty| self.scale.darkest + (self.scale.brightest - self.scale.darkest) * duty);
        // Above the top some backlights wrap to dark.
        if setting > top + 1.0 / f64::from(READ_BACK_STEPS) || self.nonsense == Some(light) {
            return None;
        }
        let setting = setting.min(top);
        let Some(light) = light.filter(|&light| !self.is_stuck(setting, light)) else {
            self.readings.clear();
            self.nonsense = Some(light);
            return Some(self.guess.clone());
        };
        if self.readings.contains(&(setting, light)) {
            return None;
        }
        let had_responded = self.has_responded();
        // Where two disagree the newer is right: the older may have been taken too soon.
        self.readings.retain(|&(at, old)| at < setting && old <= light || at > setting && old >= light);
        let place = self.readings.partition_point(|&(at, _)| at < setting);
        self.readings.insert(place, (setting, light));
        if self.readings.len() > MOST_READINGS {
            self.readings.remove(if place == 0 { 1 } else { place - 1 });
        }
        if !self.has_responded() {
            return had_responded.then(|| self.guess.clone());
        }
        self.nonsense = None;
        self.curve()
    }

    fn has_responded(&self) -> bool {
        self.readings.first().map(|first| first.1) != self.readings.last().map(|last| last.1)
    }

    /// The least light that is known well enough to go to from this setting, if anything above it has been read.
    pub fn deepest_from(&self, setting: f64) -> Option<f64> {
        let start = self.readings.partition_point(|&(at, _)| at < setting.min(self.top()));
        let known = self.readings.get(..=start)?;
        if !self.has_responded() {
            return Some(self.guess.at(self.readings.last()?.0) * (1.0 - TOLERANCE));
        }
        let is_gap = |[below, above]: [(f64, f64); 2]| {
            above.1 > below.1 * (1.0 + TOLERANCE) && above.0 - below.0 > 1.5 / f64::from(READ_BACK_STEPS)
        };
        let end = known.windows(2).rposition(|pair| is_gap([pair[0], pair[1]])).map_or(0, |gap| gap + 1);
        Some(known[end].1 * STEP_INTO_UNKNOWN)
    }

    /// The highest setting that is used.
    fn top(&self) -> f64 {
        self.guess.inverse(f64::MAX)
    }

    fn is_stuck(&self, setting: f64, light: f64) -> bool {
        self.readings.iter().any(|&(at, old)| {
            let is_at_an_end = at.max(setting) <= LONGEST_FLAT_END || at.min(setting) >= 1.0 - LONGEST_FLAT_END;
            old == light && !is_at_an_end && (at - setting).abs() > LONGEST_FLAT
        })
    }

    /// Through every reading, and with the guess's shape between and beyond them.
    fn curve(&self) -> Option<Curve> {
        let (&first, &last, top) = (self.readings.first()?, self.readings.last()?, self.top());
        let start = (first.0 > 0.0).then(|| (0.0, first.1 * self.guess.at(0.0) / self.guess.at(first.0)));
        let end =
            (last.0 < top).then(|| (top, self.guess.at(top).max(last.1 + self.guess.at(top) - self.guess.at(last.0))));
        let anchors: Vec<_> = start.into_iter().chain(self.readings.iter().copied()).chain(end).collect();
        let mut points = anchors[..1].to_vec();
        for pair in anchors.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let (low, high) = (self.guess.at(from.0), self.guess.at(to.0));
            let knots = self.guess.points();
            let after = knots[knots.partition_point(|knot| knot.0 <= from.0)..].iter();
            let between = after.take_while(|knot| knot.0 < to.0 && high > low);
            let fitted =
                |guessed: f64| (from.1 + (to.1 - from.1) * (guessed - low) / (high - low)).max(from.1).min(to.1);
            points.extend(between.map(|&(setting, guessed)| (setting, fitted(guessed))).chain([to]));
        }
        points.try_into().ok()
    }
}

/// Firmware curves lie between a line and a square, or a cube where the kernel applies one twice. Old kernels read back
/// on a wider scale.
fn is_plausible(setting: f64, duty: f64) -> bool {
    (0.4 * setting.powi(3) - 0.01..=(0.2 + 1.3 * setting.sqrt()).min(1.0)).contains(&duty)
}
