//! The white that a display is to show, and what its light is asked for.

use std::time::Duration;

use optics::units::{Nits, Steps};

use super::budget::TOLERANCE;
use super::split::{Split, Wanted, split};
use super::state::Display;
use crate::problem::Problem;
use crate::time::Time;

/// No fade for a change of room is longer, so each of those is one write.
const STAGE: Duration = Duration::from_millis(5100);

impl Display {
    pub(super) fn level_step(&self, now: Time) -> Steps {
        self.level.step().unwrap_or_else(|| self.backlight.step_map().nearest(self.level.at(now)))
    }

    /// Whether it has no light, or one that has never answered.
    pub(super) fn is_lightless(&self, now: Time) -> bool {
        let is_lasting =
            |why| !matches!(why, Problem::MonitorAsleep | Problem::I2cBusy { .. } | Problem::LightSilent { .. });
        self.uses_lut_alone || self.backlight.max.is_none() && self.light.obstacle(now).is_some_and(is_lasting)
    }

    pub(super) fn may_use_lut_alone(&self, now: Time) -> bool {
        self.is_lightless(now) && self.facts.has_lut()
    }

    /// Whether its level moves something.
    pub(super) fn has_means(&self) -> bool {
        self.backlight.max.is_some() || self.uses_lut_alone && self.facts.has_lut()
    }

    /// The flicker floor, while there is a LUT to do the rest.
    pub(super) fn steady_step(&self) -> Steps {
        if self.facts.has_lut() { self.backlight.steady_step() } else { Steps(0) }
    }

    /// Where the light is for the level, as other programs find it.
    pub(super) fn standing_step(&self, now: Time) -> Steps {
        self.level_step(now).max(self.steady_step())
    }

    /// What the LUT lets through for the flicker floor. It stays so under another program's shade.
    fn floor_gain(&self) -> f64 {
        self.backlight.share(self.level_step(Time::MAX), self.standing_step(Time::MAX))
    }

    /// The step of a light that wears, if that is above the level and the LUT carries the difference.
    pub(super) fn carried_step(&self) -> Option<Steps> {
        let (step, step_map) = (self.grant.as_ref()?.step?, self.backlight.step_map());
        let is_above =
            step > self.level_step(Time::MAX) && (step_map.nits(step).0 / self.level.target().0).ln() > TOLERANCE;
        (is_above && self.facts.has_lut()).then_some(step)
    }

    /// The time whose level is to be shown now. A light that fades by itself is given only the end of a fade, or of
    /// each stage of a long one.
    fn lead(&self, now: Time) -> Time {
        let stage_left = self.level.fade_left(now).as_secs_f64() % STAGE.as_secs_f64();
        if self.traits().light.fades_itself {
            now.saturating_add(Duration::from_secs_f64(stage_left + 1e-6))
        } else {
            now
        }
    }

    /// The level on the screen. A light that wears does not fade, and may lag.
    pub(super) fn shown_level(&self, now: Time) -> Nits {
        if !self.has_means() {
            return self.range().1;
        }
        let Some(step) = self.grant.as_ref().and_then(|grant| grant.step) else { return self.level.at(self.lead(now)) };
        let step_map = self.backlight.step_map();
        let most = if step == self.level_step(Time::MAX) { self.level.target() } else { step_map.nits(step) };
        if step > step_map.lowest() && self.carried_step().is_none() {
            most
        } else {
            self.level.at(now).within(Nits(0.0), Nits(most.0.max(self.backlight.floor().0)))
        }
    }

    /// The undimmed step, if another program named it. A shade does not raise one that is below our lowest.
    fn given_step(&self, now: Time) -> Option<Steps> {
        let stands = |&step: &Steps| self.shade.at(now) == 1.0 || step < self.backlight.step_map().lowest();
        self.intent.held_step().or(self.level.step().filter(|step| self.grant.is_none() && stands(step)))
    }

    /// The level under its shade.
    pub fn white(&self, now: Time) -> Nits {
        match self.given_step(now) {
            Some(step) if self.intent.held_step().is_some() => {
                Nits(self.backlight.step_map().nits(step).0 * self.floor_gain())
            }
            Some(step) => self.backlight.step_map().nits(step).within(Nits(0.0), self.level.target()),
            None if self.traits().light.fades_itself => Nits(self.shown_level(now).0 * self.shade.share()),
            None => Nits(self.shown_level(now).0 * self.shade.at(now)),
        }
    }

    /// `scale` is the share of the undimmed light that the content needs.
    pub(super) fn split(&self, now: Time, scale: f64) -> Split {
        let is_foreign = |&step: &Steps| self.intent.held_step().is_some() || step < self.backlight.step_map().lowest();
        let given = self.given_step(now).filter(|step| self.glare.at(now) == 1.0 || is_foreign(step));
        let white = Nits(self.white(now).0 * if given.is_some() { 1.0 } else { self.glare.at(now) });
        let light = given.map_or(white, |step| self.backlight.step_map().nits(step));
        let (carried, is_held) = (self.carried_step(), self.intent.held_step().is_some());
        let (step, raised_to) = match (&self.grant, carried) {
            (_, Some(step)) => (None, step),
            (Some(grant), None) => (grant.step, Steps(0)),
            (None, None) => (given, if is_held { Steps(0) } else { self.steady_step() }),
        };
        let wanted = Wanted {
            white,
            light: if self.grant.is_some() { self.shown_level(now) } else { light },
            step,
            raised_to,
            scale: if is_held { 1.0 } else { scale },
            least_step: self.content.pinned_step(),
            // A LUT that made up for another program's shade would glare when that program puts the light back.
            least_white: if is_held { Nits(0.0) } else { self.range().0 },
        };
        split(&self.backlight, wanted)
    }

    pub(super) fn undimmed_step(&self, now: Time) -> Steps {
        self.split(now, 1.0).undimmed
    }

    /// Whether the light is to be above the wanted white, so that the screen would glare without its LUT.
    pub(super) fn is_raised(&self, now: Time) -> bool {
        let Split { undimmed, plain, .. } = self.split(now, 1.0);
        undimmed > plain || self.uses_lut_alone
    }

    /// Whether the light is left exactly where another program put it: as its shade, or below our lowest step.
    pub(super) fn is_left_alone(&self, now: Time) -> bool {
        self.intent.held_step().is_some() || self.undimmed_step(now) < self.backlight.step_map().lowest()
    }

    /// The level's step, whenever the light may be at another: what to write if the daemon dies now.
    pub(super) fn step_to_restore(&self) -> Option<Steps> {
        (self.last.is_displaced && self.backlight.max.is_some()).then(|| self.level_step(Time::MAX))
    }
}
