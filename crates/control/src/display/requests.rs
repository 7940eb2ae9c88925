//! Takes a display's events in, and carries out what callers ask for.

use std::time::Duration;

use optics::units::Nits;

use super::budget::Grant;
use super::glare::Glare;
use super::measurement::Measurement;
use super::setup::DisplaySetup;
use super::shade::Shade;
use super::state::Display;
use crate::events::DisplayEvent;
use crate::fade::{LONGEST_FADE, USUAL_FADE};
use crate::keys;
use crate::light::Light;
use crate::preference::{Preference, Reference};
use crate::problem::Problem;
use crate::room::Room;
use crate::route::OutputFacts;
use crate::settings::Modes;
use crate::situation::Situation;
use crate::time::Time;

/// A key that moves the light by no more steps than a fade has writes would seem late if it faded.
const FEWEST_STEPS_TO_FADE: u32 = 5;

impl Display {
    pub fn handle(&mut self, situation: Situation, room: &mut Room, event: DisplayEvent) {
        let now = situation.now;
        match event {
            DisplayEvent::Found(setup) => self.change_setup(now, *setup),
            DisplayEvent::Light(event) => self.handle_light(situation, room, event),
            DisplayEvent::Output(facts) => self.change_facts(*facts),
            DisplayEvent::RouteChanged => {
                self.output.forget_tables();
                self.content.forget_route();
            }
            DisplayEvent::ReadBack { step, actual } if self.backlight.read_back(step, actual) => {
                self.level.correct(self.nits_of_level_step(), self.range().1);
            }
            DisplayEvent::Held(held) => self.held = held,
            DisplayEvent::Holders(holders) => self.holders = Some(holders),
            DisplayEvent::Drift(gain) if gain.is_finite() && gain > 0.0 => self.correct_drift(gain),
            DisplayEvent::HardwareDimming(value) => self.hardware_dimming.observe(value),
            DisplayEvent::HardwareDimmingRefused { value, why } => self.hardware_dimming.refuse(value, why),
            DisplayEvent::Frame(histogram) => self.observe_frame(situation, &histogram),
            DisplayEvent::LutApplied(serial) => {
                self.output.confirm(serial);
                if self.output.is_nudged() {
                    self.hardware_dimming.see_commit();
                }
                self.plan_repaint(now);
            }
            DisplayEvent::SetBrightness { nits, fade_ms, teaches } if nits.0.is_finite() && nits.0 >= 0.0 => {
                let fade = fade_ms.map_or(USUAL_FADE, |ms| Duration::from_millis(ms.into()));
                self.set_level(situation, room, nits, fade.min(LONGEST_FADE), teaches);
            }
            DisplayEvent::StepBrightness(presses) if presses != 0 => self.step_level(situation, room, presses),
            DisplayEvent::SetShade(share) if (0.0..=1.0).contains(&share) => self.set_shade(now, share),
            DisplayEvent::SetModes(modes) if modes.check().is_ok() => {
                self.change_modes(now, modes);
                self.has_news = true;
            }
            DisplayEvent::KeepTemperature(true) => self.keeps_temperature = true,
            DisplayEvent::KeepTemperature(false) if self.keeps_temperature => {
                self.keeps_temperature = false;
                self.modes.temperature = self.inherited_modes.temperature;
            }
            DisplayEvent::Follow if self.is_lightless(now) && self.modes.auto_brightness && !self.uses_lut_alone => {
                self.level.jump(self.shown_level(now), None);
                self.take_to_lut();
                self.follow_afresh(now);
            }
            DisplayEvent::ProfileApplied => {
                if let Some(before) = self.profile.hear_of_profile(now) {
                    self.level.preference = before;
                    self.level.keep_for(self.level.suited());
                    self.has_news = true;
                }
            }
            DisplayEvent::ResetCurve => self.replace_preference(now, Preference::default()),
            DisplayEvent::ForgetLesson(light) => {
                let curve = self.level.preference.curve.without_lesson_at(light);
                self.replace_preference(now, Preference { curve, ..self.level.preference });
            }
            DisplayEvent::Measure(measurement)
                if measurement.and_then(|it| it.gain).is_none_or(|gain| Measurement::GAINS.contains(&gain)) =>
            {
                self.measure(now, measurement);
            }
            _ => {}
        }
    }

    fn set_level(&mut self, situation: Situation, room: &mut Room, nits: Nits, fade: Duration, teaches: bool) {
        if self.backlight.max.is_none() && !self.may_use_lut_alone(situation.now) {
            return;
        }
        self.note_choice();
        // The one fade starts from what is on screen, shade and all.
        self.level.jump(self.white(situation.now), None);
        self.shade = Shade::none();
        self.intent.show_level();
        self.choose(situation.now, nits, fade);
        if teaches || !self.is_automatic(situation) {
            return self.learn(situation, room);
        }
        self.level.keep_for(self.reference_of_choice(situation, room));
        self.has_news = true;
    }

    fn step_level(&mut self, situation: Situation, room: &mut Room, presses: i32) {
        let (now, is_up) = (situation.now, presses > 0);
        if (self.backlight.max.is_none() || !self.is_level_known()) && !self.may_use_lut_alone(now) {
            return;
        }
        if is_up && self.shade_share() < 1.0 && !self.intent.is_off() {
            self.last.is_urgent = true;
            return self.end_shade(now);
        }
        // Where another program holds the backlight, whatever we wrote in its place might be brighter.
        if !is_up && self.is_left_alone(now) {
            return;
        }
        self.note_choice();
        let is_held = self.intent.held_step().is_some();
        let shown = if is_held { self.white(now) } else { self.shown_level(now) };
        let step_map = self.backlight.step_map();
        let stepped = |from| keys::stepped(from, presses, step_map, self.range().0);
        // Presses add up while they fade, but one against a long fade counts from what is on screen.
        let ahead = stepped(self.shown_level(Time::MAX));
        let is_wrong_way = self.level.is_fading(now.saturating_add(USUAL_FADE)) && is_up == (ahead < shown);
        let next = if is_wrong_way || is_held { stepped(shown) } else { ahead };
        let steps = step_map.nearest(next).0.abs_diff(step_map.nearest(shown).0);
        self.level.jump(shown, None);
        if is_held {
            self.end_shade(now);
        }
        self.choose(now, next, if (1..FEWEST_STEPS_TO_FADE).contains(&steps) { Duration::ZERO } else { USUAL_FADE });
        self.learn(situation, room);
    }

    /// Keeps what a refusal by the light would bring back.
    fn note_choice(&mut self) {
        self.before_choice.get_or_insert_with(|| self.level.clone());
        self.tie_level_to_hold();
        self.light.forget_refusal();
        self.keeps_level = true;
        self.last.is_urgent = true;
    }

    pub(super) fn choose(&mut self, now: Time, nits: Nits, fade: Duration) {
        if self.backlight.max.is_none() {
            self.take_to_lut();
        }
        let (min, max) = self.range();
        self.level.choose(now, nits.within(min, max), fade);
        self.grant_level();
        self.light.delay_writes(self.grant.as_ref().map_or(now, |grant| grant.budget.next_asked_at()));
        self.content.pin(None);
        self.intent.forget_writes();
    }

    fn take_to_lut(&mut self) {
        self.uses_lut_alone = true;
        self.keeps_level = true;
        self.left_at = None;
        self.before_choice = None;
        self.has_news = true;
    }

    /// A caller's change does not come from the automatic stock.
    pub(super) fn grant_level(&mut self) {
        let step = self.backlight.max.map(|_| self.standing_step(Time::MAX));
        self.grant.iter_mut().for_each(|grant| grant.give(step));
    }

    /// What a level that is chosen now counts as chosen for.
    pub(super) fn reference_of_choice(&self, situation: Situation, room: &mut Room) -> Option<Reference> {
        self.reference(situation, || room.accept_present_light(situation.now))
    }

    pub(super) fn learn(&mut self, situation: Situation, room: &mut Room) {
        match self.is_automatic(situation) {
            true if !self.is_under_hold() && self.profile.allows_lesson(situation.now, &self.level.preference) => {
                self.level.teach(self.reference_of_choice(situation, room), self.range());
            }
            true => self.level.keep_for(self.reference_of_choice(situation, room)),
            false => self.level.own(),
        }
        self.has_news = true;
    }

    fn set_shade(&mut self, now: Time, share: f64) {
        if share < 1.0 {
            self.shade.head_for(now, share);
            self.content.pin(None);
        } else if !self.intent.is_off() {
            self.end_shade(now);
        } else {
            self.shade = Shade::none();
        }
    }

    /// The panel's shade is that of every display that follows it.
    pub fn follow_shade(&mut self, now: Time, share: f64) {
        if self.modes.auto_brightness || share == 1.0 {
            self.shade.head_for(now, share);
        }
    }

    fn end_shade(&mut self, now: Time) {
        match self.intent.held_step() {
            Some(_) => self.shade = Shade::none(),
            None => self.lift_shade(now),
        }
        self.intent.show_level();
    }

    fn lift_shade(&mut self, now: Time) {
        if let Some(step) = self.light.authorship().step().filter(|_| self.shade.share() < 1.0) {
            self.intent.shade_ends(now, step);
        }
        self.shade.head_for(now, 1.0);
    }

    /// After a long absence the screens may have been off, and a light that did not answer is worth another try.
    pub fn person_is_back(&mut self, now: Time, was_away: bool) {
        self.lift_shade(now);
        self.intent.person_is_back(now);
        if was_away && self.keeps_level {
            self.light.retry(now);
        }
    }

    /// Another user has the seat, and inherits nothing but the level that is on the screen.
    pub fn change_hands(&mut self, now: Time) {
        self.end_shade(now);
        self.measure(now, None);
        self.hardware_dimming.try_again();
        if self.level.is_fading(now.saturating_add(USUAL_FADE)) {
            self.level.jump(self.shown_level(now), None);
            self.level.keep_for(None);
            self.has_news = true;
        }
    }

    pub fn stop(&mut self, now: Time) {
        self.set_shade(now, 1.0);
        self.shade = Shade::none();
        self.glare = Glare::none();
        self.backlight.flicker_floor = 0.0;
        if self.measurement.take().is_some() || self.last.is_raised {
            self.grant_level();
        }
        self.level.finish_fade();
    }

    pub(super) fn change_modes(&mut self, now: Time, modes: Modes) {
        if modes.flicker_floor != self.modes.flicker_floor {
            self.keeps_level |= self.backlight.max.is_some() && self.is_level_known();
            self.grant.iter_mut().for_each(|grant| grant.catch_up(now));
        }
        self.backlight.flicker_floor = modes.flicker_floor;
        match (std::mem::replace(&mut self.modes, modes).auto_brightness, modes.auto_brightness) {
            (false, true) => {
                self.end_shade(now);
                self.follow_afresh(now);
            }
            // A light that lags stays where it is.
            (true, false) if self.has_means() && self.shown_level(Time::MAX) != self.level.target() => {
                self.level.jump(self.shown_level(now), None);
            }
            _ => {}
        }
    }

    fn replace_preference(&mut self, now: Time, preference: Preference) {
        self.level.preference = preference;
        self.follow_afresh(now);
        self.has_news = true;
    }

    fn follow_afresh(&mut self, now: Time) {
        self.level.keep_for(None);
        self.intent.forget_writes();
        self.before_choice = None;
        if let Some(grant) = &mut self.grant {
            grant.suited = None;
            grant.catch_up(now);
        }
    }

    fn measure(&mut self, now: Time, measurement: Option<Measurement>) {
        if std::mem::replace(&mut self.measurement, measurement) != measurement {
            self.has_news |= !std::mem::replace(&mut self.keeps_level, true);
            self.light.forget_refusal();
            self.grant.iter_mut().for_each(|grant| grant.catch_up(now));
        }
    }

    fn change_setup(&mut self, now: Time, setup: DisplaySetup) {
        self.has_news |= setup.is_remembered && !self.setup.is_remembered;
        if setup.traits.light != self.traits().light {
            self.light = Light::new(setup.traits.light, self.facts.sharing, Some(Problem::LightUnread));
            self.resting_budget = *self.budget();
            self.grant = setup.traits.light.wears.then(|| Grant::new(self.resting_budget));
        }
        if std::mem::replace(&mut self.setup, setup).panel == self.setup.panel {
            return;
        }
        self.backlight.change_panel(self.setup.panel.clone());
        self.colour.forget_lut();
        self.intent.forget_levels();
        // A level that was set in steps stays at its step; one set in nits stays at its nits.
        if let Some(nits) = self.nits_of_level_step() {
            self.level.jump(nits, self.level.step());
        }
        self.grant.iter_mut().for_each(|grant| grant.catch_up(now));
    }

    fn change_facts(&mut self, facts: OutputFacts) {
        if self.facts.has_lut() && !facts.has_lut() {
            self.output.abandon_tables();
            // Without the flicker floor's LUT, such a shade would be brighter than the level.
            if self
                .intent
                .held_step()
                .is_some_and(|step| step > self.level_step(Time::MAX) && step < self.steady_step())
            {
                self.intent.show_level();
            }
            self.grant.iter_mut().for_each(|grant| grant.is_restoring |= self.last.is_raised);
        }
        self.light.share_with(facts.sharing);
        self.facts = facts;
    }

    /// Below our lowest step the LUT may be holding the level lower still.
    pub(super) fn nits_of_level_step(&self) -> Option<Nits> {
        let (step, step_map) = (self.level.step()?, self.backlight.step_map());
        Some(step_map.nits(step)).filter(|&nits| step >= step_map.lowest() || nits < self.level.target())
    }

    fn correct_drift(&mut self, gain: f64) {
        self.backlight.correct_drift(gain);
        self.colour.forget_lut();
        if self.level.step().is_some_and(|step| step >= self.backlight.step_map().lowest()) {
            self.level.jump(self.level.target(), None);
        }
        self.content.pin(None);
    }
}
