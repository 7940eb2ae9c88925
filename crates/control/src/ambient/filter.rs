//! The estimate of the room.
//!
//! It stands still until one of the [`RULES`] has gathered enough evidence against it. Evidence drains whenever the
//! light comes back, so shadows, drop-outs and hopping readings never add up to a move.

use std::time::Duration;

use optics::units::{Lux, Nits};

use super::cadence::Cadence;
use super::history::History;
use super::light::BRIGHTEST;
use super::restlessness::{Restlessness, Wariness};
use super::rules::{BLIND, RULES, RecentLight, Rule};
use super::stuck::StuckWatch;
use crate::time::Time;

/// After a restart blind readings can last 5 s, and the proxy may need a poll or two on top of that.
const WARM_UP: Duration = Duration::from_secs(7);
const WARM_UP_AFTER_REST: Duration = Duration::from_secs(3);
/// Evidence drains this many times faster than it gathers.
const DRAIN: u32 = 3;
/// The most that a nit of the screen's own light is taken to add to the reading, in lux.
const GLOW: f64 = 0.1;
/// The time for a change of the backlight to show in the readings.
const GLOW_DELAY: Duration = Duration::from_secs(3);

/// The room as last accepted.
#[derive(Clone, Copy)]
struct Accepted {
    room: Lux,
    /// The screen's level then. What it has gained since may explain a higher reading.
    screen: Nits,
    /// Darkening is measured from here: the room, less the glow lost when the user turned the screen down.
    floor: Lux,
    chosen_at: Option<Time>,
}

impl Accepted {
    fn is_being_chosen(&self, now: Time) -> bool {
        self.chosen_at.is_some_and(|chosen_at| now < chosen_at + GLOW_DELAY)
    }
}

/// Turns readings into a level of room light that moves only when the room has really changed.
#[derive(Default)]
pub struct RoomFilter {
    now: Time,
    accepted: Option<Accepted>,
    history: History,
    cadence: Cadence,
    restlessness: Restlessness,
    /// The screen's level at the latest reading.
    screen: Option<Nits>,
    /// For each rule, the time that the light has spent beyond it.
    evidence: [Duration; RULES.len()],
    /// After a restart, until then, the first reading that is not blind is accepted at once.
    warm_at: Option<Time>,
    stuck: StuckWatch,
}

impl RoomFilter {
    /// For comparing other figures with the default ones.
    pub fn with_wariness(wariness: Wariness) -> Self {
        let mut filter = Self::default();
        filter.restlessness.wariness = wariness;
        filter
    }

    /// A reading holds until the next one: the sensor proxy reports changes only.
    ///
    /// `screen` is the white level now shown, some of which may reach the sensor.
    pub fn observe(&mut self, now: Time, reading: Lux, screen: Nits) {
        self.advance(now);
        if !reading.0.is_finite() || reading.0 < 0.0 {
            return;
        }
        let reading = Lux(reading.0.min(BRIGHTEST.0));
        if self.history.latest().is_none() {
            self.restart(now);
        }
        self.history.push(self.now, reading);
        self.cadence.observe(self.now);
        self.restlessness.pass_to(self.now);
        self.screen = Some(screen);
        self.stuck.observe(self.now, reading, self.warm_at.is_some());
        if self.warm_at.is_some() && reading >= BLIND {
            self.accept_afresh(reading);
        } else if let Some(accepted) = &mut self.accepted
            && accepted.is_being_chosen(self.now)
            && reading < accepted.floor
            && accepted.room.0 - reading.0 <= GLOW * (accepted.screen.0 - screen.0)
        {
            accepted.floor = reading;
        }
        if let Some(room) = self.foregone_room() {
            self.move_to(room);
        }
    }

    /// Where a move leads that falls due before the next reading. Nothing can call it off, so it need not wait.
    fn foregone_room(&self) -> Option<Lux> {
        let next_reading = self.cadence.next_reading()?;
        let (due, rule) = self.next_step().filter(|&(due, _)| due < next_reading)?;
        Some(RecentLight { now: due, ..self.recent_light()? }.new_room(rule?))
    }

    /// Lets time pass. Called before every look at [`Self::room`].
    pub fn advance(&mut self, now: Time) {
        while let Some((at, rule)) = self.next_step().filter(|&(at, _)| at <= now) {
            self.gather_until(at);
            let Some(latest) = self.history.latest() else { return self.warm_at = None };
            match rule.zip(self.recent_light()) {
                Some((rule, recent_light)) => self.move_to(recent_light.new_room(rule)),
                None => self.accept_afresh(latest),
            }
        }
        self.gather_until(now);
    }

    /// The sensor was claimed or the machine woke: the past says nothing, and first readings may be false zeros.
    ///
    /// The room stays as it was until there is a reading to believe.
    pub fn restart(&mut self, now: Time) {
        self.warm_up_for(now, WARM_UP);
    }

    /// The same for a sensor that has been through most of its warm-up already.
    pub fn restart_after_rest(&mut self, now: Time) {
        self.warm_up_for(now, WARM_UP_AFTER_REST);
    }

    fn warm_up_for(&mut self, now: Time, length: Duration) {
        self.now = self.now.max(now);
        self.history.keep_only_latest();
        self.evidence = Default::default();
        self.warm_at = Some(self.now + length);
    }

    /// The room that the brightness should suit.
    pub fn room(&self) -> Option<Lux> {
        self.accepted.map(|accepted| accepted.room)
    }

    /// The user chose a level by hand: accepts the present light, so that no pending move undoes the choice.
    ///
    /// While there is no reading to believe, the room becomes unknown: the choice was not made for the old one.
    pub fn settle(&mut self, now: Time) -> Option<Lux> {
        self.advance(now);
        if self.warm_at.is_some() {
            self.accepted = None;
        }
        // A key held down is one choice, and what it does to the readings is the screen's glow.
        if self.has_changed() || !self.accepted?.is_being_chosen(self.now) {
            self.accept(self.recent_light()?.present_light());
        }
        self.accepted.as_mut()?.chosen_at = Some(self.now);
        self.room()
    }

    /// When `advance` may next change the room; `None` in steady light.
    pub fn next_change(&self) -> Option<Time> {
        self.next_step().map(|(at, _)| at)
    }

    /// The sensor is known to work from earlier, so a long darkness is no fault.
    pub fn trust_darkness(&mut self) {
        self.stuck.trusts_darkness = true;
    }

    /// The value that the sensor seems stuck at.
    pub fn stuck_at(&self, now: Time) -> Option<Lux> {
        self.stuck.stuck_at(now)
    }

    /// If the reading stays: the next rule to be met, or else the end of the warm-up.
    fn next_step(&self) -> Option<(Time, Option<&'static Rule>)> {
        if let Some(warm_at) = self.warm_at {
            return Some((warm_at, None));
        }
        let recent_light = self.recent_light()?;
        let due = RULES
            .iter()
            .zip(self.evidence)
            .filter_map(|(rule, evidence)| Some((recent_light.due(rule, evidence)?, Some(rule))));
        due.min_by_key(|&(at, _)| at)
    }

    fn recent_light(&self) -> Option<RecentLight<'_>> {
        let (accepted, screen) = (self.accepted?, self.screen?);
        let ceiling = Lux(accepted.room.0 + GLOW * (screen.0 - accepted.screen.0).max(0.0));
        Some(RecentLight {
            now: self.now,
            history: &self.history,
            restlessness: &self.restlessness,
            latest: self.history.latest()?,
            floor: accepted.floor,
            ceiling,
        })
    }

    fn has_changed(&self) -> bool {
        self.recent_light()
            .is_none_or(|recent_light| RULES.iter().any(|rule| recent_light.is_beyond(rule, recent_light.latest)))
    }

    fn gather_until(&mut self, now: Time) {
        let passed = now.saturating_sub(self.now);
        self.now += passed;
        let Some(recent_light) = self.recent_light() else { return };
        // Light that is there most of the time must win over its drop-outs.
        let drained = passed.saturating_mul(if recent_light.latest < BLIND { 1 } else { DRAIN });
        let beyond = RULES.each_ref().map(|rule| recent_light.is_beyond(rule, recent_light.latest));
        for (evidence, beyond) in self.evidence.iter_mut().zip(beyond) {
            *evidence = if beyond { *evidence + passed } else { evidence.saturating_sub(drained) };
        }
    }

    /// Ends the warm-up. A room that is much as it was is left alone, so that opening the lid moves nothing.
    fn accept_afresh(&mut self, reading: Lux) {
        self.warm_at = None;
        self.evidence = Default::default();
        if self.has_changed() {
            self.accept(reading);
        }
    }

    fn move_to(&mut self, room: Lux) {
        self.restlessness.count_move(self.now);
        self.accept(room);
    }

    fn accept(&mut self, room: Lux) {
        self.accepted = self.screen.map(|screen| Accepted { room, screen, floor: room, chosen_at: None });
        self.evidence = Default::default();
    }
}
