//! Follows the picture over time, so that the backlight saves what it can without being seen to move.
//!
//! 1. Between cuts no step moves a mid-grey by 1%, even while only one of the LUT and the backlight has changed. The
//!    exception is a rise on a desktop, which would take hundreds of writes so: it takes a few of 4%, well apart.
//! 2. A cut hides a jump, but on a desktop not one of the bright things that stay. Light is given back at a smaller cut
//!    than it is taken at.
//! 3. The backlight rises as soon as the picture needs it, and falls only once the need has stayed away ([`Demand`]).
//! 4. A change of setting is followed without a wait, but is no cut: it takes the small steps.

mod demand;
mod genre;
pub mod sampling;
#[cfg(test)]
mod tests;

use std::time::Duration;

use optics::modes::{DimmingLevel, Tone};
use optics::panel::Panel;
use optics::picture::{Appearance, CodeRange, Contrast, Histogram, Shaping};

use self::demand::Demand;
use self::genre::Genre;
use crate::time::Time;

/// The mean change of code between two frames that hides a jump up, and a jump down.
const CUT_TO_RISE: f64 = 8.0;
const CUT_TO_FALL: f64 = 16.0;
/// The largest change of the backlight in a step, as a share. A mid-grey above the knee moves 1.3 times as far.
const STEP: f64 = 0.007;
const RISE_EVERY: Duration = Duration::from_millis(33);
const FALL_EVERY: Duration = Duration::from_millis(100);
/// On a desktop, the step up and the time between such steps, and the time between steps down.
const DESKTOP_RISE: f64 = 0.04;
const DESKTOP_RISE_EVERY: Duration = Duration::from_millis(100);
const DESKTOP_FALL_EVERY: Duration = Duration::from_secs(1);
/// A rise on a desktop goes this much further, so that the next few words need no write.
const DESKTOP_SPARE: f64 = 0.01;
/// A sample this soon after the last was held back by the route's pace, so its picture may have been seen for a while.
const HELD_BACK_WITHIN: Duration = Duration::from_millis(250);
/// A mean change of code that replaces the picture. That gets its light at once, however late it is sampled.
const NEW_PICTURE: f64 = 64.0;
/// So does one that needs this many times the light that it has: the wait would be worse than the jump.
const STARVED: f64 = 1.5;
/// A smaller saving does not start a fall. This is above the noise of frames that are read back through an 8-bit LUT.
const WORTH_FALLING: f64 = 0.04;
/// A smaller change of the `vivid` curve, as a share of the code range, is not followed.
const WORTH_RESHAPING: f64 = 0.02;
/// Frames this close in time, and further apart than this mean change of code, are a moving picture. It changes
/// between samples too, so this share of the saving, or of the light if that is less, is kept in hand.
const MOVING_WITHIN: Duration = Duration::from_millis(680);
const MOVING: f64 = 0.2;
const MOVING_RESERVE: f64 = 0.14;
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
    pub appearance: &'a Appearance,
    /// Already `Off` on an OLED.
    pub level: DimmingLevel,
    /// The backlight is not known well enough to go lower.
    pub least_scale: f64,
}

impl Scene<'_> {
    fn shaping_for(self, frame: &Histogram) -> Shaping {
        Shaping::for_frame(frame, self.panel, self.appearance, self.level)
    }

    fn settings(self) -> Settings {
        Settings {
            level: self.level,
            vivid: self.appearance.style.tone == Tone::Vivid,
            range: self.appearance.style.fast_range,
        }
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
    /// What the viewer had seen when `frame` was sampled.
    seen_before: Option<Histogram>,
    sampled: Option<Time>,
    genre: Genre,
    settings: Option<Settings>,
    demand: Demand,
    shown: Shaping,
    /// The largest mean change of code between two frames since the last step.
    change: f64,
    moving: bool,
    falling: bool,
    /// The fall has had to wait for more to be known of the backlight, and so does not dawdle once it may go on.
    was_limited: bool,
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
        let since_last = self.sampled.replace(now).map_or(Duration::MAX, |last| now.saturating_sub(last));
        let may_be_ours = change < READ_BACK_NOISE && !self.is_due(now, 2 * MOVING_WITHIN);
        self.moving = since_last < MOVING_WITHIN && change > MOVING && (self.moving || !may_be_ours);
        self.genre.observe(since_last, self.moving, histogram);
        self.demand.is_film = self.genre.is_film();
        match &self.frame {
            None => {
                self.demand = Demand::default();
                self.requested = self.settings_changed.then_some(now);
            }
            Some(last) if change >= CUT_TO_FALL => {
                self.demand.cut(now, last, histogram, needed < scene.shaping_for(last).scale)
            }
            Some(_) => {}
        }
        let reserve = if self.moving && !self.genre.is_windows() { MOVING_RESERVE } else { 0.0 };
        self.demand.update(now, needed + reserve * (1.0 - needed).clamp(0.0, needed));
        let is_late = since_last < HELD_BACK_WITHIN && change < NEW_PICTURE;
        self.seen_before =
            self.frame.replace(histogram.clone()).map(|last| if is_late { histogram.clone() } else { last });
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
        let headroom = Shaping::headroom(scene.panel, scene.appearance);
        self.demand.update(now, wanted.scale);
        let wish = self.demand.held().min(headroom);
        let goal = wish.max(scene.least_scale);
        self.shown.scale = self.shown.scale.min(headroom).max(scene.least_scale);

        let before = self.shown.clone();
        let change = std::mem::take(&mut self.change);
        // The curve and the backlight share the allowance when both can move.
        let step = if wanted.contrast.is_some() { STEP / 2.0 } else { STEP };
        self.move_curve(now, wanted.contrast, change, step);
        // A limit that gives way a little at a time is followed as long as the whole fall is worth it.
        self.falling = goal < self.shown.scale && (self.falling || worth_falling(self.shown.scale, wish));
        self.move_backlight(now, goal, change, step);
        self.was_limited = wish < self.shown.scale && (self.was_limited || self.shown.scale <= scene.least_scale);
        if self.shown != before {
            self.moved = Some(now);
        }

        self.next = if self.shown.scale < goal || self.requested.is_some() {
            Some(self.after_last_move(now, self.pace(true, step).1))
        } else if self.reshaping {
            Some(self.after_last_move(now, FALL_EVERY))
        } else if self.falling {
            Some(self.after_last_move(now, self.pace(false, step).1))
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
            self.requested = Some(now);
            self.settings_changed = true;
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
        let (step, interval) = self.pace(rising, step);
        let (least, most) = if change >= if rising { CUT_TO_RISE } else { CUT_TO_FALL } {
            self.reach_of_cut(goal)
        } else if let Some(waited) =
            self.requested.map(|since| now.saturating_sub(since)).filter(|&waited| waited > SLOW_ROUTE)
        {
            let reach = (CATCH_UP * waited.as_secs_f64()).exp();
            (from / reach, from * reach)
        } else if (rising || self.falling || self.requested.is_some()) && self.is_due(now, interval) {
            (from / (1.0 + step), from * (1.0 + step))
        } else {
            (from, from)
        };
        let spare = if rising && self.is_calm_wanted() { (goal * DESKTOP_SPARE).min(1.0 - goal).max(0.0) } else { 0.0 };
        self.shown.scale = (goal + spare).clamp(least, most);

        if change < CUT_TO_FALL && self.requested.is_none() && self.shown.scale != from {
            self.demand.drifted(now, rising);
        }
        let arrived = self.shown.scale == goal || rising && self.shown.scale > goal;
        self.falling &= !arrived;
        self.requested = self.requested.filter(|_| !arrived).map(|_| now);
    }

    /// On a desktop each write costs more than it hides. The user's request and the first frame are followed exactly.
    fn is_calm_wanted(&self) -> bool {
        !self.genre.is_film() && self.requested.is_none() && self.seen_before.is_some()
    }

    /// The size of a step, and the time between steps.
    fn pace(&self, rising: bool, small_step: f64) -> (f64, Duration) {
        match rising {
            true if self.is_calm_wanted() && self.genre.is_windows() => (DESKTOP_RISE, DESKTOP_RISE_EVERY),
            false if self.is_calm_wanted() && !self.was_limited => (small_step, DESKTOP_FALL_EVERY),
            false if self.requested.is_none() => (small_step, FALL_EVERY),
            _ => (small_step, RISE_EVERY),
        }
    }

    /// The least and the most scale that a cut can go to.
    fn reach_of_cut(&self, goal: f64) -> (f64, f64) {
        let from = self.shown.scale;
        // The leap is worked out for dimming alone, without `vivid` or a fast range.
        let is_plain = self.settings.is_some_and(|settings| !settings.vivid && settings.range.is_none());
        let pictures = self.frame.as_ref().zip(self.seen_before.as_ref()).filter(|_| is_plain && self.is_calm_wanted());
        let Some((least, most)) = pictures.map(|(frame, before)| frame.unseen_leap(before, from).into_inner()) else {
            return (0.0, f64::INFINITY);
        };
        (
            if self.falling { least.min(from) } else { from },
            if self.genre.is_windows() && goal < STARVED * from { most.max(from) } else { f64::INFINITY },
        )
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
