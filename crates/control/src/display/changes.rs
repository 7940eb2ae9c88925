//! Takes what people, programs and devices do into the display's parts.

use std::time::Duration;

use optics::panel::Panel;
use optics::units::{Lux, Nits, Steps};

use super::Display;
use super::authorship::{Authorship, Circumstances, Verdict};
use super::keys::{self, Write};
use super::level::{Followed, Suspect};
use super::measurement::Measurement;
use super::shade::Shade;
use crate::ambient::BrightnessCurve;
use crate::events::{BacklightState, Facts, Feature, Presence};
use crate::fade::{LONGEST_FADE, USUAL_FADE};
use crate::room::{Evidence, Room};
use crate::situation::Situation;
use crate::time::Time;

/// The light in which a level that is chosen now counts as chosen.
fn light_of_choice(situation: Situation, room: &mut Room) -> Option<Lux> {
    situation.guessed_room().or_else(|| room.accept_present_light(situation.now))
}

/// What a caller says.
impl Display {
    pub fn set_level(
        &mut self,
        situation: Situation,
        room: &mut Room,
        nits: Nits,
        fade: Option<Duration>,
        teaches: bool,
    ) {
        if self.backlight.max.is_none() {
            return;
        }
        // The one fade starts from what is on screen, shade and all.
        self.level.jump(self.white(situation.now), None);
        self.shade = Shade::none();
        self.authorship.show_level();
        self.choose(situation, nits, fade.unwrap_or(USUAL_FADE).min(LONGEST_FADE));
        if teaches || !self.is_automatic(situation) {
            return self.learn(situation, room);
        }
        self.level.keep_for(light_of_choice(situation, room));
        self.has_news = true;
    }

    pub fn step_level(&mut self, situation: Situation, room: &mut Room, presses: i32) {
        let (now, is_up) = (situation.now, presses > 0);
        if self.backlight.max.is_none() {
            return;
        }
        if is_up && self.shade_share() < 1.0 && !self.authorship.is_off() {
            return self.end_shade(now);
        }
        // Where another program holds the backlight, whatever we wrote in its place might be brighter.
        if !is_up && self.is_left_alone(now) {
            return;
        }
        let shown = self.authorship.held_step().map_or(self.level.at(now), |_| self.white(now));
        let stepped = |from| keys::stepped(from, presses, self.backlight.step_map(), self.range(situation).0);
        // Presses add up while they fade, but one against a long fade counts from what is on screen.
        let ahead = stepped(self.level.target());
        let is_wrong_way = self.level.is_fading(now.saturating_add(USUAL_FADE)) && is_up == (ahead < shown);
        let next = if is_wrong_way || self.authorship.held_step().is_some() { stepped(shown) } else { ahead };
        if self.authorship.held_step().is_some() {
            self.level.jump(shown, None);
            self.end_shade(now);
        }
        self.choose(situation, next, USUAL_FADE);
        self.learn(situation, room);
    }

    pub fn set_shade(&mut self, now: Time, share: f64) {
        if share < 1.0 {
            self.shade.head_for(now, share);
            self.content.pin(None);
        } else if !self.authorship.is_off() {
            self.end_shade(now);
        } else {
            self.shade = Shade::none();
        }
    }

    pub fn replace_curve(&mut self, curve: BrightnessCurve) {
        self.level.curve = curve;
        self.level.follow_afresh();
        self.authorship.forget_writes();
        self.has_news = true;
    }

    /// Automatic brightness has been switched on.
    pub fn follow_afresh(&mut self, now: Time) {
        self.end_shade(now);
        self.level.follow_afresh();
        self.authorship.forget_writes();
    }

    pub fn measure(&mut self, measurement: Option<Measurement>) {
        self.measurement = measurement;
    }

    pub fn stop(&mut self, now: Time) {
        self.set_shade(now, 1.0);
        (self.shade, self.measurement) = (Shade::none(), None);
        self.level.finish_fade();
    }

    fn choose(&mut self, situation: Situation, nits: Nits, fade: Duration) {
        let (min, max) = self.range(situation);
        self.level.fade_to(situation.now, nits.within(min, max), fade);
        self.content.pin(None);
        self.authorship.forget_writes();
    }

    fn learn(&mut self, situation: Situation, room: &mut Room) {
        match self.is_automatic(situation) {
            true => self.level.teach(light_of_choice(situation, room), self.range(situation).1),
            false => self.level.own(),
        }
        self.has_news = true;
    }

    fn end_shade(&mut self, now: Time) {
        match self.authorship.held_step() {
            Some(_) => self.shade = Shade::none(),
            None => self.lift_shade(now),
        }
        self.authorship.show_level();
    }

    fn lift_shade(&mut self, now: Time) {
        if let Some(step) = self.output.written.filter(|_| self.shade.share() < 1.0) {
            self.authorship.shade_ends(now, step);
        }
        self.shade.head_for(now, 1.0);
    }
}

/// What is seen of other programs and of people.
impl Display {
    pub fn outside_write(&mut self, situation: Situation, room: &mut Room, step: Steps, evidence: Evidence) {
        let Some(max) = self.backlight.max else { return };
        let to = step.min(max);
        let from = self.output.written.replace(to).unwrap_or(to);
        if from == to || self.measurement.is_some() {
            return;
        }
        let is_dimmed = self.output.content_scale != 1.0 && self.authorship.held_step().is_none();
        let undimmed = if is_dimmed { self.backlight.step_for(self.output.content_scale.recip(), from) } else { from };
        // A fade has moved on since the last write; at rest the level's own step is the exact one.
        let is_at_rest = !self.level.is_fading(situation.now) && !self.shade.is_fading(situation.now);
        let undimmed = if is_dimmed && is_at_rest { self.undimmed_step(situation.now) } else { undimmed };
        let write = Write { from, to, undimmed, max };
        self.consult(situation, room, evidence, |authorship, circumstances| authorship.judge(write, circumstances));
    }

    pub fn person_is_back(&mut self, now: Time) {
        self.lift_shade(now);
        self.authorship.person_is_back(now);
    }

    /// Another user has the seat, and inherits nothing but the level.
    pub fn change_hands(&mut self, now: Time) {
        self.end_shade(now);
        self.measurement = None;
        self.hardware_dimming.try_again();
    }

    pub fn suspect_last_write(&mut self, now: Time) {
        if let Some(before) = self.authorship.level_before_upheaval(now) {
            self.level.doubt(now, Suspect::Firmware, before.owned(), self.level.suited());
            (self.level.curve, self.has_news) = (before.curve, true);
        }
    }

    /// Lets time pass for the level, and has it follow the room. Returns when there is more to do.
    pub(super) fn settle_level(&mut self, situation: Situation, room: &mut Room) -> Option<Time> {
        let now = situation.now;
        self.consult(situation, room, room.evidence(now), Authorship::advance);
        let is_seen = situation.facts.lit() && self.authorship.held_step().is_none();
        if is_seen && self.level.lasts_at().is_some_and(|time| time <= now) {
            self.learn(situation, room);
        }
        let follows =
            self.is_automatic(situation) && !situation.is_held(Feature::AutoBrightness) && situation.facts.lit();
        let is_busy = self.measurement.is_some() || self.authorship.is_waiting();
        if let Some(light) =
            situation.guessed_room().or(room.light()).filter(|_| follows && room.is_watched() && !is_busy)
        {
            match self.level.follow_room(now, light, self.range(situation).1) {
                Followed::Moved => self.content.pin(None),
                Followed::Learned => self.has_news = true,
                Followed::Nothing => {}
            }
        }
        self.authorship.next_wake().into_iter().chain(self.level.lasts_at().filter(|_| is_seen)).min()
    }

    fn consult(
        &mut self,
        situation: Situation,
        room: &mut Room,
        evidence: Evidence,
        ask: impl FnOnce(&mut Authorship, Circumstances) -> Verdict,
    ) {
        let Situation { now, facts, .. } = situation;
        let circumstances = Circumstances {
            now,
            evidence,
            is_person_present: room.presence() == Presence::Active,
            level: &self.level,
            level_step: self.level_step(now),
            is_shaded: self.shade.share() < 1.0,
            is_closed: facts.asleep || facts.lid_closed,
        };
        match ask(&mut self.authorship, circumstances) {
            Verdict::Untouched => {}
            Verdict::Unshaded => {
                // A cut that outlasts the person's return was the desktop's own automatic brightness.
                if let Some(step) = self.output.written.filter(|&step| situation.has_rival() && step > Steps(0)) {
                    self.level.jump(self.backlight.step_map().nits(step), Some(step));
                }
                self.shade = Shade::none();
            }
            Verdict::Returned(before) => {
                if let Some(before) = before {
                    (self.level, self.has_news) = (before, true);
                    self.level.finish_fade();
                    self.level.light_up(now);
                    self.level.correct(self.nits_of_level_step(), Nits(f64::MAX));
                }
                self.content.pin(self.output.written.filter(|&step| step <= self.undimmed_step(now)));
            }
            Verdict::Persons(write) => {
                self.take_level(now, write);
                self.learn(situation, room);
            }
            Verdict::Provisional(write, suspect) => {
                let owned = self.level.owned();
                self.take_level(now, write);
                let may_be_chosen = suspect == Suspect::Anyone && self.is_automatic(situation);
                let light = if may_be_chosen {
                    light_of_choice(situation, room)
                } else {
                    situation.guessed_room().or(room.light())
                };
                self.level.doubt(now, suspect, owned, light);
            }
        }
    }

    fn take_level(&mut self, now: Time, write: Write) {
        let step_map = self.backlight.step_map();
        let (step, shown) = (write.meant(step_map), self.white(now));
        // The LUT can hold the level below every step, and a key down must not end that.
        let is_below_steps = self.level.step().is_none() && write.from <= step_map.lowest() && !write.rises();
        match step_map.nits(step) {
            nits if is_below_steps && nits > shown => self.level.jump(shown, None),
            nits => self.level.jump(nits, Some(step)),
        }
        self.shade = Shade::none();
        self.content.pin(Some(write.to));
    }
}

/// What the devices do.
impl Display {
    pub fn plug_backlight(&mut self, backlight: Option<BacklightState>) {
        let backlight = backlight.filter(|backlight| backlight.max.0 > 0);
        self.backlight.max = backlight.map(|backlight| backlight.max);
        self.output.written = backlight.map(|backlight| backlight.value);
        self.authorship = Authorship::default();
        self.content.pin(None);
        self.level.jump(self.level.target(), None);
        let Some(BacklightState { max, value }) = backlight else { return };
        let step = value.min(max);
        let was_present = std::mem::replace(&mut self.backlight.was_present, true);
        // The value found at the start is the user's, unless it was restored from a time when the range was another.
        let keeps_level =
            self.backlight.last_max.replace(max).is_some_and(|before| {
                was_present || before != max || step.0 == 0 || self.level_step(Time::MAX) == step
            });
        if !keeps_level {
            self.level.jump(self.backlight.step_map().nits(step.max(Steps(1))), (step.0 > 0).then_some(step));
        }
    }

    pub fn change_panel(&mut self, panel: Panel) {
        self.backlight.change_panel(panel);
        self.colour.forget_lut();
        self.authorship.forget_writes();
        // A level that was set in steps stays at its step; one set in nits stays at its nits.
        if let Some(nits) = self.nits_of_level_step() {
            self.level.jump(nits, self.level.step());
        }
    }

    pub fn read_back(&mut self, situation: Situation, step: Steps, actual: Option<Steps>) {
        if self.backlight.read_back(step, actual) {
            self.level.correct(self.nits_of_level_step(), self.range(situation).1);
        }
    }

    fn nits_of_level_step(&self) -> Option<Nits> {
        self.level.step().map(|step| self.backlight.step_map().nits(step))
    }

    pub fn correct_drift(&mut self, gain: f64) {
        self.backlight.correct_drift(gain);
        self.colour.forget_lut();
        if self.level.step().is_some_and(|step| step >= self.backlight.step_map().lowest()) {
            self.level.jump(self.level.target(), None);
        }
        self.content.pin(None);
    }

    pub fn learn_facts(&mut self, now: Time, before: &Facts, facts: &Facts) {
        if facts.lut_problem.is_some() {
            self.output.forget_tables();
        }
        if facts.lit() && !before.lit() {
            self.authorship.show_level();
            self.shade = Shade::none();
            self.level.light_up(now);
        }
        if before.asleep && !facts.asleep {
            // Firmware may have reset the hardware behind the value that sysfs remembers.
            self.output.is_stale = true;
        }
    }

    pub fn observe_hardware_dimming(&mut self, value: Option<u8>) {
        self.hardware_dimming.observe(value);
    }

    pub fn refuse_hardware_dimming(&mut self, value: Option<u8>, why: String) {
        self.hardware_dimming.refuse(value, why);
    }

    pub fn confirm_lut(&mut self, serial: u32) {
        self.hardware_dimming.see_commit();
        self.output.confirm(serial);
    }
}
