//! Follows the picture over time, so that the backlight saves what it can without being seen to move.
//!
//! 1. In a film no step between cuts moves a mid-grey by 1%, even while only one of the LUT and the backlight has
//!    changed. On a desktop that would take hundreds of writes, so it takes a few of 4%, well apart.
//! 2. A change of the picture hides a jump, but on a desktop not one of the bright things that stay. Light is given
//!    back at a smaller change than it is taken at.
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
pub use self::genre::{Genre, GenreWatch, WIDE_MOTION};
use crate::time::Time;

/// The mean change of code between two frames that hides a jump up, and a jump down.
const CUT_TO_RISE: f64 = 8.0;
const CUT_TO_FALL: f64 = 16.0;
/// The largest change of the backlight in a step, as a share. A mid-grey above the knee moves 1.3 times as far.
const STEP: f64 = 0.007;
const RISE_EVERY: Duration = Duration::from_millis(33);
const FALL_EVERY: Duration = Duration::from_millis(100);
/// On a desktop, the step, and the time between steps up and between steps down.
const DESKTOP_STEP: f64 = 0.04;
const DESKTOP_RISE_EVERY: Duration = Duration::from_millis(100);
const DESKTOP_FALL_EVERY: Duration = Duration::from_secs(2);
/// Each share of the screen that changes hides a step this many times as large.
const HIDDEN_BY_MOTION: f64 = 4.0;
/// A desktop keeps this share of the saving in hand, and a little more, so that the next few lines need no write.
const DESKTOP_RESERVE: f64 = 0.08;
const LEAST_RESERVE: f64 = 0.005;
/// A cut to a picture that needs this many times the light that it has gets it at once: the wait would be worse than
/// the jump.
const STARVED: f64 = 1.5;
/// A smaller saving does not start a fall. This is above the noise of frames that are read back through an 8-bit LUT.
const WORTH_FALLING: f64 = 0.04;
/// A smaller change of the `vivid` curve, as a share of the code range, is not followed.
const WORTH_RESHAPING: f64 = 0.02;
/// A film changes between samples too. While it pans or its mean code moves by this much, this share of the saving, or of the
/// light if that is less, is kept in hand.
const CHANGING: f64 = 0.2;
const FILM_RESERVE: f64 = 0.14;
/// A route that takes longer than this over each LUT would need minutes to reach a new setting in small steps.
const SLOW_ROUTE: Duration = Duration::from_millis(100);
/// The pace that it keeps instead, in natural logarithms a second: the whole range in three seconds.
const CATCH_UP: f64 = 0.45;
/// The pace towards true colours: the whole range in a second and a half.
const TO_TRUE_COLOURS: f64 = 0.9;

/// Everything besides the frames that the decision depends on. It can differ at each call.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    pub panel: &'a Panel,
    pub appearance: &'a Appearance,
    /// Already `Off` on an OLED.
    pub level: DimmingLevel,
    /// The backlight is not known well enough to go lower.
    pub least_scale: f64,
    pub genre: Genre,
    /// Whether someone waits for true colours.
    pub is_held: bool,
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
    /// Whether another frame came before it.
    has_changed: bool,
    genre: Genre,
    settings: Option<Settings>,
    demand: Demand,
    shown: Shaping,
    /// The largest mean change of code between two frames since the last step.
    change: f64,
    /// The same for the share of the screen that changed.
    motion: f64,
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
        match &self.frame {
            None => {
                self.demand.forget();
                self.requested = self.settings_changed.then_some(now);
            }
            Some(last) if change >= CUT_TO_FALL => {
                self.demand.cut(now, last, histogram, needed < scene.shaping_for(last).scale)
            }
            Some(_) => {}
        }
        let is_changing = change > CHANGING || histogram.motion() >= WIDE_MOTION;
        let reserve = if is_changing && self.genre == Genre::Film { FILM_RESERVE } else { 0.0 };
        let reserve = reserve * (1.0 - needed).clamp(0.0, needed);
        // It is made up only once half of it has gone, or a steady shot would write at every sample.
        let enough = Some(self.demand.held()).filter(|&held| held >= needed + reserve / 2.0);
        self.demand.update(now, (needed + reserve).min(enough.unwrap_or(f64::INFINITY)));
        self.has_changed = self.frame.replace(histogram.clone()).is_some();
        self.motion = self.motion.max(histogram.motion());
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
        let needed = self.demand.held().min(headroom);
        let wish = self.with_reserve(needed).min(headroom);
        // On a desktop what is gone already keeps the backlight from falling, and does not raise it.
        let present = if self.is_calm_wanted() { wanted.scale.min(needed) } else { needed };
        let goal = match self.shown.scale {
            shown if shown < present => self.with_reserve(present).min(headroom),
            shown => wish.min(shown),
        };
        let goal = goal.max(scene.least_scale);
        self.shown.scale = self.shown.scale.min(headroom).max(scene.least_scale);

        let before = self.shown.clone();
        let change = std::mem::take(&mut self.change);
        // The curve and the backlight share the allowance when both can move.
        let step = if wanted.contrast.is_some() { STEP / 2.0 } else { STEP };
        self.move_curve(now, wanted.contrast, change, step);
        // A limit that gives way a little at a time is followed as long as the whole fall is worth it.
        self.falling = goal < self.shown.scale && (self.falling || worth_falling(self.shown.scale, wish));
        self.move_backlight(now, goal, change, step, scene.is_held);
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
            self.demand.next_release().filter(|_| worth_falling(self.shown.scale, self.with_reserve(wanted.scale)))
        };
        self.shown.clone()
    }

    /// When `step` next has something to do; `None` at rest.
    pub fn next_step(&self) -> Option<Time> {
        self.next
    }

    fn adopt(&mut self, now: Time, scene: Scene) {
        let settings = scene.settings();
        self.genre = scene.genre;
        if self.settings.replace(settings).is_some_and(|before| before != settings) {
            self.demand.forget();
            self.requested = Some(now);
            self.settings_changed = true;
        }
        self.demand.is_film = scene.genre == Genre::Film;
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

    fn move_backlight(&mut self, now: Time, goal: f64, change: f64, step: f64, is_held: bool) {
        let (from, motion) = (self.shown.scale, std::mem::take(&mut self.motion));
        let rising = goal > from;
        let (step, interval) = self.pace(rising, step);
        let waited = self.requested.map(|since| now.saturating_sub(since));
        let (least, most) = if change >= if rising { CUT_TO_RISE } else { CUT_TO_FALL } && !is_held {
            self.reach_of_cut(goal)
        } else if let Some(waited) = waited.filter(|&waited| waited > SLOW_ROUTE || is_held) {
            let reach = (if is_held { TO_TRUE_COLOURS } else { CATCH_UP } * waited.as_secs_f64()).exp();
            (from / reach, from * reach)
        } else if (rising || self.falling || self.requested.is_some()) && self.is_due(now, interval) {
            let hidden = 1.0 + if self.genre == Genre::Desktop { HIDDEN_BY_MOTION * motion } else { 0.0 };
            let (least, most) = self.unseen_leap().unwrap_or((from, from));
            (least.max(from / hidden).min(from / (1.0 + step)), most.min(from * hidden).max(from * (1.0 + step)))
        } else {
            (from, from)
        };
        self.shown.scale = goal.clamp(least, most);

        if self.requested.is_none() && self.shown.scale != from && (change < CUT_TO_FALL || self.is_calm_wanted()) {
            self.demand.drifted(now, rising);
        }
        let arrived = self.shown.scale == goal;
        let is_near =
            self.is_calm_wanted() && !self.was_limited && goal > self.shown.scale * (1.0 - DESKTOP_STEP / 2.0);
        self.falling &= !arrived && !is_near;
        self.requested = self.requested.filter(|_| !arrived).map(|_| now);
    }

    /// On a desktop each write costs more than it hides. The user's request and the first frame are followed exactly.
    fn is_calm_wanted(&self) -> bool {
        self.genre != Genre::Film && self.requested.is_none() && self.has_changed
    }

    fn with_reserve(&self, needed: f64) -> f64 {
        let saving = if self.is_calm_wanted() { (1.0 - needed).max(0.0) } else { 0.0 };
        needed + (DESKTOP_RESERVE * saving + LEAST_RESERVE).min(saving)
    }

    /// The size of a step, and the time between steps.
    fn pace(&self, rising: bool, small_step: f64) -> (f64, Duration) {
        let is_desktop = self.is_calm_wanted() && self.genre == Genre::Desktop;
        match rising {
            true if is_desktop => (DESKTOP_STEP, DESKTOP_RISE_EVERY),
            false if self.is_calm_wanted() && !self.was_limited => {
                (if is_desktop { DESKTOP_STEP } else { small_step }, DESKTOP_FALL_EVERY)
            }
            false if self.requested.is_none() => (small_step, FALL_EVERY),
            _ => (small_step, RISE_EVERY),
        }
    }

    /// The least and the most scale at which nothing on a desktop is seen to jump.
    fn unseen_leap(&self) -> Option<(f64, f64)> {
        // It is worked out for dimming alone, without `vivid` or a fast range.
        self.settings.filter(|settings| !settings.vivid && settings.range.is_none() && self.is_calm_wanted())?;
        Some(self.frame.as_ref()?.unseen_leap(self.shown.scale).into_inner())
    }

    /// The least and the most scale that a cut can go to.
    fn reach_of_cut(&self, goal: f64) -> (f64, f64) {
        let from = self.shown.scale;
        let Some((least, most)) = self.unseen_leap() else { return (0.0, f64::INFINITY) };
        (
            if self.falling { least.min(from) } else { from },
            if self.genre == Genre::Desktop && goal < STARVED * from { most.max(from) } else { f64::INFINITY },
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
