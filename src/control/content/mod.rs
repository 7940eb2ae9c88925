//! Follows the picture over time, so that the backlight saves what it can without being seen to move.
//!
//! 1. Between cuts no step moves a mid-grey by 1%, even while only one of the LUT and the backlight has changed.
//! 2. A cut hides a jump. Light is given back at a smaller cut than it is taken at.
//! 3. The backlight rises as soon as the picture needs it, and falls only once the need has stayed away ([`Demand`]).
//! 4. A change of setting is followed without a wait, but is no cut: it takes the same small steps.

mod demand;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::demand::Demand;
use crate::control::time::Time;
use crate::optics::modes::{DimmingLevel, Tone};
use crate::optics::panel::Panel;
use crate::optics::picture::{CodeRange, Contrast, Histogram, Look, Shaping};

/// The mean change of code between two frames that hides a jump up, and a jump down.
const CUT_TO_RISE: f64 = 8.0;
const CUT_TO_FALL: f64 = 16.0;
/// The largest change of the backlight in a step, as a share. A mid-grey above the knee moves 1.3 times as far.
const STEP: f64 = 0.007;
const RISE_EVERY: Duration = Duration::from_millis(33);
const FALL_EVERY: Duration = Duration::from_millis(100);
/// A smaller saving does not start a fall. This is above the noise of frames that are read back through an 8-bit LUT.
const WORTH_FALLING: f64 = 0.04;
/// A smaller change of the `vivid` curve, as a share of the code range, is not followed.
const WORTH_RESHAPING: f64 = 0.02;
/// Frames this close in time, and further apart than this mean change of code, are a moving picture. It changes
/// between samples too, so this share of the saving that they offer is left untaken.
const MOVING_WITHIN: Duration = Duration::from_millis(350);
const MOVING: f64 = 0.2;
const MOVING_RESERVE: f64 = 0.1;
/// Our own step can seem to change a frame this much, where frames are read back through an 8-bit LUT.
const READ_BACK_NOISE: f64 = 3.0;
/// A route that takes longer than this over each LUT would need minutes to reach a new setting in small steps.
const SLOW_ROUTE: Duration = Duration::from_millis(150);
/// The pace that it keeps instead, in natural logarithms a second: the whole range in three seconds.
const CATCH_UP: f64 = 0.45;

/// Everything besides the frames that the decision depends on. It can differ at each call.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    pub panel: &'a Panel,
    pub look: &'a Look,
    /// Already `Off` on an OLED.
    pub level: DimmingLevel,
}

impl Scene<'_> {
    fn shaping_for(self, frame: &Histogram) -> Shaping {
        Shaping::for_frame(frame, self.panel, self.look, self.level)
    }

    fn settings(self) -> Settings {
        Settings { level: self.level, vivid: self.look.style.tone == Tone::Vivid, range: self.look.style.fast_range }
    }
}

/// The choices that change what a frame asks for.
#[derive(Clone, Copy, PartialEq)]
struct Settings {
    level: DimmingLevel,
    vivid: bool,
    range: Option<CodeRange>,
}

#[derive(Default)]
pub struct ContentFollower {
    frame: Option<Histogram>,
    sampled: Option<Time>,
    settings: Option<Settings>,
    demand: Demand,
    shown: Shaping,
    /// The largest mean change of code between two frames since the last step.
    change: f64,
    moving: bool,
    falling: bool,
    reshaping: bool,
    /// While a new setting is being reached: when that last advanced.
    requested: Option<Time>,
    /// A first frame then shows what has been on screen all along, so it is no cut.
    settings_changed: bool,
    moved: Option<Time>,
    next: Option<Time>,
}

impl ContentFollower {
    /// Whether anything in this scene depends on what is on screen.
    pub fn wants_frames(scene: Scene) -> bool {
        let settings = scene.settings();
        settings.level != DimmingLevel::Off || settings.vivid || settings.range.is_some()
    }

    /// A frame stays on screen until the next one arrives.
    pub fn observe(&mut self, now: Time, histogram: &Histogram, scene: Scene) {
        self.adopt(now, scene);
        if !Self::wants_frames(scene) {
            return;
        }
        let first_change = if self.settings_changed { 0.0 } else { f64::INFINITY };
        let change = self.frame.as_ref().map_or(first_change, |last| last.distance(histogram));
        let needed = scene.shaping_for(histogram).scale;
        let follows_closely = self.sampled.replace(now).is_some_and(|last| now < last + MOVING_WITHIN);
        let may_be_ours = change < READ_BACK_NOISE && !self.is_due(now, 2 * MOVING_WITHIN);
        self.moving = follows_closely && change > MOVING && (self.moving || !may_be_ours);
        match &self.frame {
            None => (self.demand, self.requested) = (Demand::default(), self.settings_changed.then_some(now)),
            Some(last) if change >= CUT_TO_FALL => {
                self.demand.cut(now, last, histogram, needed < scene.shaping_for(last).scale)
            }
            Some(_) => {}
        }
        let reserve = if self.moving { MOVING_RESERVE } else { 0.0 };
        self.demand.update(now, needed + reserve * (1.0 - needed).max(0.0));
        self.frame = Some(histogram.clone());
        self.change = self.change.max(change);
        self.next = Some(now);
    }

    /// Takes at most one step, and returns the shaping to show now.
    ///
    /// The controller calls this only when the last step has reached the screen, and at most 30 times
    /// a second, but also for reasons of its own. A follower that is replaced by a new one starts afresh.
    pub fn step(&mut self, now: Time, scene: Scene) -> Shaping {
        self.adopt(now, scene);
        let wanted = self.frame.as_ref().map(|frame| scene.shaping_for(frame)).unwrap_or_default();
        let headroom = Shaping::headroom(scene.panel, scene.look);
        self.demand.update(now, wanted.scale);
        let goal = self.demand.held().min(headroom);
        self.shown.scale = self.shown.scale.min(headroom);

        let before = self.shown.clone();
        let change = std::mem::take(&mut self.change);
        // The curve and the backlight share the allowance when both can move.
        let step = if wanted.contrast.is_some() { STEP / 2.0 } else { STEP };
        self.move_curve(now, wanted.contrast, change, step);
        self.move_backlight(now, goal, change, step);
        if self.shown != before {
            self.moved = Some(now);
        }

        self.next = if self.shown.scale < goal || self.requested.is_some() {
            Some(self.after_last_move(now, RISE_EVERY))
        } else if self.falling || self.reshaping {
            Some(self.after_last_move(now, FALL_EVERY))
        } else {
            self.demand.next_release().filter(|_| worth_falling(self.shown.scale, wanted.scale))
        };
        self.shown.clone()
    }

    /// When `step` next has something to do; `None` at rest.
    pub fn next_step(&self) -> Option<Time> {
        self.next
    }

    fn adopt(&mut self, now: Time, scene: Scene) {
        let settings = scene.settings();
        if self.settings.replace(settings).is_some_and(|before| before != settings) {
            self.demand = Demand::default();
            (self.requested, self.settings_changed) = (Some(now), true);
        }
        if !Self::wants_frames(scene) {
            // No more will come, so this one would be stale by the time it was wanted.
            self.frame = None;
        }
    }

    fn move_curve(&mut self, now: Time, wanted: Option<Contrast>, change: f64, step: f64) {
        match (self.shown.contrast, wanted) {
            (Some(shown), Some(wanted)) if change < CUT_TO_FALL && self.requested.is_none() => {
                self.reshaping |= shown.distance(&wanted) > WORTH_RESHAPING;
                if self.reshaping && self.is_due(now, FALL_EVERY) {
                    self.shown.contrast = Some(shown.towards(&wanted, step));
                }
            }
            _ => self.shown.contrast = wanted,
        }
        self.reshaping &= self.shown.contrast != wanted;
    }

    fn move_backlight(&mut self, now: Time, goal: f64, change: f64, step: f64) {
        let from = self.shown.scale;
        let rising = goal > from;
        self.falling = goal < from && (self.falling || worth_falling(from, goal));
        let reach = if change >= if rising { CUT_TO_RISE } else { CUT_TO_FALL } {
            f64::INFINITY
        } else if let Some(waited) =
            self.requested.map(|since| now.saturating_sub(since)).filter(|&waited| waited > SLOW_ROUTE)
        {
            (CATCH_UP * waited.as_secs_f64()).exp()
        } else if ((rising || self.requested.is_some()) && self.is_due(now, RISE_EVERY))
            || (self.falling && self.is_due(now, FALL_EVERY))
        {
            1.0 + step
        } else {
            1.0
        };
        self.shown.scale = goal.clamp(from / reach, from * reach);

        if change < CUT_TO_FALL && self.requested.is_none() && self.shown.scale != from {
            self.demand.drifted(now, rising);
        }
        let arrived = self.shown.scale == goal;
        self.falling &= !arrived;
        self.requested = self.requested.filter(|_| !arrived).map(|_| now);
    }

    fn is_due(&self, now: Time, interval: Duration) -> bool {
        self.moved.is_none_or(|moved| now >= moved + interval)
    }

    fn after_last_move(&self, now: Time, interval: Duration) -> Time {
        self.moved.map(|moved| moved + interval).filter(|&due| due > now).unwrap_or(now + interval)
    }
}

fn worth_falling(from: f64, to: f64) -> bool {
    to < from * (1.0 - WORTH_FALLING)
}
