//! The user's level: who set it, where it is heading, and what the curve learns from it.

use std::time::Duration;

use super::Time;
use super::ambient::{BrightnessCurve, RoomFilter};
use super::fade::Fade;
use crate::optics::backlight::Ladder;
use crate::optics::units::{Lux, Nits, Steps};

/// Key presses from the darkest level to the brightest.
const KEY_STEPS: f64 = 20.0;
/// Outside writes closer together than this are one gesture.
const GESTURE_GAP: Duration = Duration::from_secs(3);
/// A single write that lands below both this share of the level and this share of the range looks like an
/// idle daemon's. They go to 10% or 30% at a stroke, while a person presses a key several times.
const IDLE_SHARE_OF_LEVEL: f64 = 0.55;
const IDLE_SHARE_OF_RANGE: f64 = 0.31;

/// An outside gesture that darkened the screen, and may yet be taken back.
struct Darkening {
    step_before: Steps,
    level_before: Nits,
    curve_before: BrightnessCurve,
    last_write: Time,
    /// Taken for an idle daemon's: neither fought nor learned.
    idle: bool,
}

/// Another program's write to the backlight.
#[derive(Clone, Copy)]
pub struct OutsideWrite {
    pub from: Steps,
    pub to: Steps,
    pub max: Steps,
}

pub struct Level {
    pub curve: BrightnessCurve,
    pub filter: RoomFilter,
    target: Nits,
    lightness: Fade,
    /// The room that `target` suits.
    suited: Option<Lux>,
    /// The user chose before the sensor spoke, so the first room is taught and not followed.
    lesson_due: bool,
    darkening: Option<Darkening>,
}

impl Level {
    pub fn new(curve: BrightnessCurve, target: Nits) -> Self {
        Self {
            curve,
            filter: RoomFilter::default(),
            target,
            lightness: Fade::still(target.lightness()),
            suited: None,
            lesson_due: false,
            darkening: None,
        }
    }

    pub fn target(&self) -> Nits {
        self.target
    }

    pub fn is_fading(&self, now: Time) -> bool {
        self.lightness.is_moving(now)
    }

    pub fn at(&self, now: Time) -> Nits {
        if self.is_fading(now) { Nits::from_lightness(self.lightness.at(now)) } else { self.target }
    }

    /// The level to keep for the next run, which an idle daemon's is not.
    pub fn lasting(&self) -> Nits {
        self.idle().map_or(self.target, |darkening| darkening.level_before)
    }

    pub fn jump(&mut self, target: Nits) {
        (self.target, self.lightness) = (target, Fade::still(target.lightness()));
    }

    /// The user's choice over the bus. `learn_up_to` is the panel's maximum, if the curve should learn.
    pub fn choose(&mut self, now: Time, target: Nits, fade: Duration, learn_up_to: Option<Nits>) {
        self.darkening = None;
        self.target = target;
        self.lightness.restart(now, target.lightness(), fade);
        self.learn(now, learn_up_to);
    }

    /// Takes back the last darkening and what it taught, if this write returns to the value from before it.
    pub fn restore(&mut self, write: OutsideWrite) -> bool {
        // Idle daemons that count in percent come back only to within one.
        let is_return = |before: Steps| write.to > write.from && write.to.0.abs_diff(before.0) <= write.max.0 / 200;
        let Some(darkening) = self.darkening.take_if(|darkening| is_return(darkening.step_before)) else {
            return false;
        };
        self.jump(darkening.level_before);
        (self.curve, self.lesson_due) = (darkening.curve_before, false);
        true
    }

    /// Goes to the `level` that a write stands for. It may be the user's key or an idle daemon's timer.
    pub fn adopt(&mut self, now: Time, write: OutsideWrite, level: Nits, learn_up_to: Option<Nits>) {
        let (shown, before) = (self.at(now), self.target);
        self.jump(level);
        let share_of_range = f64::from(write.to.0) / f64::from(write.max.0);
        let darker = level < shown;
        let abrupt = level.0 <= IDLE_SHARE_OF_LEVEL * shown.0 && share_of_range <= IDLE_SHARE_OF_RANGE;
        self.darkening = match self.darkening.take() {
            // An idle daemon may dim in stages, minutes apart.
            Some(earlier) if earlier.idle && darker => Some(Darkening { last_write: now, ..earlier }),
            Some(earlier) if now.saturating_sub(earlier.last_write) < GESTURE_GAP => {
                Some(Darkening { last_write: now, idle: share_of_range == 0.0, ..earlier })
            }
            _ => darker.then(|| Darkening {
                step_before: write.from,
                level_before: before,
                curve_before: self.curve.clone(),
                last_write: now,
                idle: abrupt,
            }),
        };
        if self.idle().is_none() {
            self.learn(now, learn_up_to);
        }
    }

    /// The screen is lit again, so the user is back, whether or not an idle daemon will restore the level.
    pub fn end_idle(&mut self, was_dark: bool) {
        let Some(darkening) = self.darkening.as_mut().filter(|darkening| darkening.idle) else {
            return;
        };
        darkening.idle = false;
        let level_before = darkening.level_before;
        if was_dark {
            self.jump(level_before);
        }
    }

    /// Makes the next [`Self::follow_room`] go to the curve even if the room is unchanged.
    pub fn follow_afresh(&mut self) {
        (self.suited, self.lesson_due) = (None, false);
    }

    pub fn reset_curve(&mut self) {
        (self.curve, self.darkening) = (BrightnessCurve::default(), None);
        self.follow_afresh();
    }

    /// Heads for the curve's level if the room has changed.
    pub fn follow_room(&mut self, now: Time, max: Nits) -> Followed {
        let Some(room) = self.filter.room().filter(|&room| Some(room) != self.suited && self.idle().is_none()) else {
            return Followed::Nothing;
        };
        self.suited = Some(room);
        if std::mem::take(&mut self.lesson_due) {
            self.curve.teach(room, self.target, max);
            return Followed::Learned;
        }
        let target = self.curve.nits(room, max);
        if target == self.target {
            return Followed::Nothing;
        }
        // The eye adapts to light quickly and to dark slowly.
        let distance = target.lightness() - self.lightness.at(now);
        let seconds = if distance > 0.0 { (0.5 * distance).clamp(0.5, 1.2) } else { (-2.0 * distance).clamp(1.5, 5.0) };
        self.target = target;
        self.lightness.restart(now, target.lightness(), Duration::try_from_secs_f64(seconds).unwrap_or_default());
        Followed::Moved
    }

    /// The level some key presses away. Each press looks the same size, and none is lost on a coarse backlight.
    pub fn stepped(&self, presses: i32, ladder: Ladder, min: Nits) -> Nits {
        let (lowest, max) = (ladder.nits(ladder.lowest()), ladder.nits(ladder.highest()));
        let stride = (max.lightness() - min.lightness()) / KEY_STEPS * f64::from(presses.signum());
        (0..presses.unsigned_abs().min(100)).fold(self.target.within(min, max), |level, _| {
            let next = Nits::from_lightness(level.lightness() + stride).within(min, max);
            let step = ladder.nearest(level);
            if next < lowest || level < lowest || ladder.nearest(next) != step {
                return next;
            }
            match ladder.neighbour(step, presses > 0) {
                Some(neighbour) => ladder.nits(neighbour),
                None => Nits::from_lightness(ladder.nits(step).lightness() + stride).within(min, max),
            }
        })
    }

    fn idle(&self) -> Option<&Darkening> {
        self.darkening.as_ref().filter(|darkening| darkening.idle)
    }

    fn learn(&mut self, now: Time, up_to: Option<Nits>) {
        let Some(max) = up_to else { return };
        self.suited = self.filter.settle(now);
        self.lesson_due = self.suited.is_none();
        if let Some(room) = self.suited {
            self.curve.teach(room, self.target, max);
        }
    }
}

#[derive(PartialEq)]
pub enum Followed {
    Nothing,
    Learned,
    Moved,
}
