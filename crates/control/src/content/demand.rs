//! Remembers the most backlight that recent frames needed, so that it is not given up just before it is needed again.

use std::time::Duration;

use optics::picture::Histogram;

use crate::time::Time;

/// How long a need is remembered in a film, and on a desktop. Each fall that had to be taken back doubles that, up to
/// the longest.
const FILM_HOLD: Duration = Duration::from_secs(1);
const DESKTOP_HOLD: Duration = Duration::from_secs(12);
const LONGEST_HOLD: Duration = Duration::from_secs(48);
/// A need this close to the remembered one renews it.
const NEAR: f64 = 0.98;
/// A cut is a return to the picture that was left if it covers at least this share of the way back.
const RETURN: f64 = 0.8;

#[derive(Default)]
pub(super) struct Demand {
    pub is_film: bool,
    held: f64,
    /// What the frame on screen needs.
    present: f64,
    /// When `held` was last needed.
    renewed: Time,
    /// Falls that had to be taken back.
    regrets: u32,
    fell: Option<Time>,
    /// The brighter picture that the last cut down left, and when.
    left: Option<(Time, Histogram)>,
    /// When a cut last went back to that picture: the user is switching between windows.
    returned: Option<Time>,
}

impl Demand {
    pub fn forget(&mut self) {
        *self = Self { is_film: self.is_film, ..Self::default() };
    }

    pub fn held(&self) -> f64 {
        self.held
    }

    /// When the frame on screen alone will count, if that makes a difference.
    pub fn next_release(&self) -> Option<Time> {
        (self.present < self.held * NEAR).then(|| self.expiry())
    }

    fn expiry(&self) -> Time {
        let (first, longest) = match self.is_film {
            true if recent(self.returned, self.renewed) => (DESKTOP_HOLD, DESKTOP_HOLD),
            true => (FILM_HOLD, DESKTOP_HOLD),
            false => (DESKTOP_HOLD, LONGEST_HOLD),
        };
        self.renewed + (first * (1 << self.regrets)).min(longest)
    }

    pub fn update(&mut self, now: Time, needed: f64) {
        // The frame that is being replaced was on screen until now.
        if self.present.max(needed) >= self.held * NEAR {
            self.renewed = now;
        }
        if needed > self.held || now >= self.expiry() {
            self.held = needed;
            self.renewed = now;
        }
        self.present = needed;
    }

    /// A new picture owes nothing to the last, unless the two are taking turns or a desktop's last fall was in vain.
    pub fn cut(&mut self, now: Time, from: &Histogram, to: &Histogram, needs_less: bool) {
        if needs_less {
            self.left = Some((now, from.clone()));
        } else if let Some((when, left)) = &self.left
            && recent(Some(*when), now)
            && left.distance(to) <= (1.0 - RETURN) * from.distance(to)
        {
            self.returned = Some(now);
            self.renewed = now;
        }
        if self.is_film && !recent(self.returned, now) {
            self.regrets = 0;
            self.fell = None;
        }
        if self.regrets == 0 && !recent(self.returned, now) {
            self.held = 0.0;
        }
    }

    /// The backlight took a step that no cut in a film hid.
    pub fn drifted(&mut self, now: Time, up: bool) {
        if !up {
            self.fell = Some(now);
        } else if let Some(fell) = self.fell.take() {
            self.regrets = if recent(Some(fell), now) { (self.regrets + 1).min(4) } else { 0 };
        }
    }
}

fn recent(then: Option<Time>, now: Time) -> bool {
    then.is_some_and(|then| now < then + DESKTOP_HOLD)
}
