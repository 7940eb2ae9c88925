//! What becomes of the level when its light is found at another value.

use optics::units::{Nits, Steps};

use super::shade::Shade;
use super::state::Display;
use crate::authorship::{Circumstances, Finding, Intent, Verdict};
use crate::keys::Write;
use crate::level::Suspect;
use crate::light::LightEvent;
use crate::room::{Evidence, Presence, Room};
use crate::situation::Situation;
use crate::time::Time;

impl Display {
    pub(super) fn handle_light(&mut self, situation: Situation, room: &mut Room, event: LightEvent) {
        let now = situation.now;
        let is_replaced = matches!(event, LightEvent::Plugged | LightEvent::Missing(_));
        let finding = self.light.handle(now, event, self.keeps_level || self.modes.auto_brightness, room);
        self.backlight.max = self.light.max();
        self.has_news |= self.backlight.max.is_some() && std::mem::take(&mut self.uses_lut_alone);
        if is_replaced {
            self.intent = Intent::default();
            self.content.pin(None);
            self.level.jump(self.level.target(), None);
            self.grant.iter_mut().for_each(|grant| grant.give(None));
            self.light.read(now);
        }
        match finding {
            Some(Finding::AfterGap { from, to }) => self.find_after_gap(situation, room, from, to),
            Some(Finding::Written { from, to, evidence }) => self.find_written(situation, room, from, to, evidence),
            Some(Finding::Refused) => self.undo_choice(),
            Some(Finding::Unreadable) => self.find_unreadable(),
            None => {}
        }
    }

    /// `from` is `None` for a light's first answer.
    fn find_after_gap(&mut self, situation: Situation, room: &mut Room, from: Option<Steps>, to: Steps) {
        let left_at = self.left_at.take();
        let step_map = self.backlight.step_map();
        let is_lit = to > Steps(0) || step_map.lowest() == to;
        // Another program's level, which is not saved, outlasts a restart if nothing has happened to it.
        let is_as_left = left_at == Some(to) && is_lit && self.level_step(Time::MAX) != to;
        if !self.keeps_level || is_as_left {
            self.level.jump(step_map.nits(if is_lit { to } else { Steps(1) }), is_lit.then_some(to));
        }
        self.keeps_level |= self.traits().is_under_lid;
        let follows = self.is_automatic(situation);
        if let Some(grant) = &mut self.grant {
            grant.step = Some(to);
            grant.is_restoring |= from.or(left_at) != Some(to) || !follows;
        } else if let Some(write) = from.filter(|&from| from != to).and_then(|from| self.write(situation.now, from, to))
        {
            // It may be an idle script's restore, which takes back its dimming.
            let evidence = room.evidence(situation.now);
            self.consult(situation, room, evidence, |intent, at| {
                intent.judge(write, Circumstances { is_hidden: true, ..at })
            });
        }
    }

    fn find_written(&mut self, situation: Situation, room: &mut Room, from: Steps, to: Steps, evidence: Evidence) {
        let Some(write) = self.write(situation.now, from, to) else { return };
        self.before_choice = None;
        if self.traits().light.announces_writes {
            return self.consult(situation, room, evidence, |intent, at| intent.judge(write, at));
        }
        // A change that was found by reading has no time and no pace to go by.
        match evidence {
            _ if self.measurement.is_some() => {}
            Evidence::Person => {
                self.take_level(situation.now, write);
                match self.reference_of_buttons(situation.now).filter(|_| self.is_automatic(situation)) {
                    Some(reference) if self.is_under_hold() => self.level.keep_for(Some(reference)),
                    Some(reference) => self.level.teach(Some(reference), self.backlight.range(false)),
                    None => self.level.own(),
                }
                self.has_news = true;
            }
            _ => self.take_provisionally(situation, room, write, Suspect::Program),
        }
    }

    fn write(&self, now: Time, from: Steps, to: Steps) -> Option<Write> {
        let (is_ours, plain) =
            (self.intent.held_step().is_none(), Write { from, to, undimmed: from, max: self.backlight.max? });
        let undimmed = match self.last.is_dimmed && is_ours {
            _ if self.glare.at(now) < 1.0 && is_ours && (!self.last.is_raised || plain.may_be_relative()) => {
                self.level_step(now)
            }
            _ if self.last.is_raised && is_ours && !self.wears() && plain.may_be_relative() => {
                self.split(now, 1.0).plain
            }
            false => from,
            // A fade has moved on since the last write; at rest the level's own step is the exact one.
            true if self.level.is_fading(now) || self.shade.is_fading(now) => {
                self.backlight.step_for(self.output.content_scale.recip(), from)
            }
            true => self.undimmed_step(now),
        };
        Some(Write { undimmed, ..plain })
    }

    /// A level that the light did not take is no level, and teaches nothing.
    fn undo_choice(&mut self) {
        let goal = self.goal();
        if let Some(grant) = &mut self.grant {
            grant.give(self.light.authorship().known());
            grant.tried = Some(goal);
        }
        if let Some(before) = self.before_choice.take() {
            self.level = before;
            self.has_news = true;
        }
    }

    /// The plug, the lid or sleep has been reported, and the last write may have been firmware's answer to it.
    pub fn suspect_last_write(&mut self, now: Time) {
        if let Some(before) = self.intent.level_before_transition(now) {
            self.level.doubt(now, Suspect::Firmware, before.owned(), self.level.suited());
            self.level.preference = before.preference;
            self.has_news = true;
        }
    }

    pub(super) fn consult(
        &mut self,
        situation: Situation,
        room: &mut Room,
        evidence: Evidence,
        ask: impl FnOnce(&mut Intent, Circumstances) -> Verdict,
    ) {
        let (now, step) = (situation.now, self.light.authorship().step());
        let circumstances = Circumstances {
            now,
            evidence,
            is_person_present: room.presence() == Presence::Active,
            level: &self.level,
            level_step: self.standing_step(now),
            is_shaded: self.shade.share() < 1.0,
            is_hidden: !self.is_reachable(situation) || self.measurement.is_some(),
        };
        match ask(&mut self.intent, circumstances) {
            Verdict::Untouched => {}
            Verdict::Unshaded => {
                // A cut that outlasts the person's return was the desktop's own automatic brightness.
                if let Some(step) = step.filter(|&step| self.has_rival(situation) && step > Steps(0)) {
                    self.level.jump(self.backlight.step_map().nits(step), Some(step));
                }
                self.shade = Shade::none();
            }
            Verdict::Returned(before) => {
                if let Some(before) = before {
                    self.level = *before;
                    self.level.finish_fade();
                    self.level.light_up(now);
                    self.level.correct(self.nits_of_level_step(), Nits(f64::MAX));
                    self.has_news = true;
                }
                self.content.pin(step.filter(|&step| step <= self.undimmed_step(now)));
            }
            Verdict::Persons(write) | Verdict::Provisional(write, Suspect::Anyone)
                if !self.traits().learns_from_writes =>
            {
                self.take_provisionally(situation, room, write, Suspect::Program);
            }
            Verdict::Persons(write) => {
                self.take_level(now, write);
                self.learn(situation, room);
            }
            Verdict::Provisional(write, suspect) => self.take_provisionally(situation, room, write, suspect),
        }
    }

    fn take_provisionally(&mut self, situation: Situation, room: &mut Room, write: Write, suspect: Suspect) {
        let owned = self.level.owned();
        self.take_level(situation.now, write);
        let reference = match suspect == Suspect::Anyone && self.is_automatic(situation) {
            true => self.reference_of_choice(situation, room),
            false => self.reference(situation, || room.light()),
        };
        self.level.doubt(situation.now, suspect, owned, reference);
    }

    fn take_level(&mut self, now: Time, write: Write) {
        self.tie_level_to_hold();
        let step_map = self.backlight.step_map();
        // A monitor's buttons move what is seen through the LUT, which stays as it is.
        if self.carried_step().is_some() {
            let ratio = step_map.nits(write.to).0 / step_map.nits(write.from).0;
            self.level.jump(Nits(self.shown_level(now).0 * ratio), None);
            return self.grant.iter_mut().for_each(|grant| grant.give(Some(write.to)));
        }
        let (step, shown) = (write.meant(step_map), self.white(now));
        let is_under_floor = (step_map.lowest()..self.steady_step()).contains(&step);
        let step = if is_under_floor { step.max(step_map.at_least(self.range().0)) } else { step };
        // The LUT can hold the level below every step, and a key down must not end that.
        let is_below_steps = write.undimmed <= step_map.lowest() && !write.rises();
        match step_map.nits(step) {
            nits if is_below_steps && nits > shown => {
                self.level.jump(shown, Some(step).filter(|&it| it < step_map.lowest()))
            }
            nits => self.level.jump(nits, Some(step)),
        }
        if self.glare.at(now) < 1.0 && !self.last.is_raised {
            self.glare.pin(step_map.nits(write.to).0 / self.output.content_scale / self.level.target().0);
        }
        self.grant_level();
        // A shade that is in the LUT alone has not been written over.
        if self.grant.is_none() {
            self.shade = Shade::none();
        }
        self.content.pin(Some(write.to));
    }
}
