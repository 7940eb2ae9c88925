//! The keyboard's light: on in the dark, and off in light and while nobody is there.
//!
//! Firmware handles the light's own key and often tells nobody, so the light is read before each change. What the
//! person has set stands until the room next turns dark or light, and their strength is used from then on.

use std::time::Duration;

use optics::units::{Lux, Steps};

use super::dimmer::{Dimmer, DimmerAnswer, DimmerRequest};
use super::events::BacklightState;
use super::room::{Evidence, Room};
use super::situation::Situation;
use super::time::Time;

// These four are ChromeOS's figures.
const DARK_BELOW: Lux = Lux(15.0);
const LIGHT_ABOVE: Lux = Lux(20.0);
const USUAL_STRENGTH: f64 = 0.4;
const ABSENCE: Duration = Duration::from_secs(30);
/// A guessed room is never as dark as a reading can be, so its night counts as dark.
const GUESSED_DARK_BELOW: Lux = Lux(50.0);

#[derive(Clone, Copy, PartialEq)]
struct Setting {
    is_dark: bool,
    is_attended: bool,
}

#[derive(Default)]
pub struct KeyboardLight {
    dimmer: Option<Dimmer>,
    /// The share of the range that the person last lit it to.
    pub strength: Option<f64>,
    /// The setting that the light has been brought in line with, and the one that it is being read for.
    served: Option<Setting>,
    pending: Option<Setting>,
    /// What it held when last read or written. Anything else there is the person's doing.
    known: Option<Steps>,
    /// Whether the person has switched it on or off in this light.
    is_wished_on: Option<bool>,
    /// Firmware sets the light as it likes on waking.
    may_be_firmware: bool,
    was_asleep: bool,
}

impl KeyboardLight {
    pub fn new(strength: Option<f64>) -> Self {
        Self { strength, ..Self::default() }
    }

    pub fn plug(&mut self, is_present: bool) {
        *self = Self { dimmer: is_present.then(Dimmer::default), ..Self::new(self.strength) };
    }

    pub fn needs_light(&self, situation: Situation) -> bool {
        situation.choices.modes.auto_keyboard_light && self.dimmer.is_some()
    }

    pub fn hear(&mut self, now: Time, answer: DimmerAnswer) {
        let Some(dimmer) = &mut self.dimmer else { return };
        let Some(request) = dimmer.hear(now, answer) else { return };
        let Some(BacklightState { max, value }) = dimmer.state() else { return };
        dimmer.forgive();
        let before = self.known.replace(value);
        if matches!(request, DimmerRequest::Write(_)) || std::mem::take(&mut self.may_be_firmware) {
            return;
        }
        if before.is_some_and(|before| before != value) {
            self.is_wished_on = Some(value.0 > 0);
            self.strength = (value.0 > 0).then(|| f64::from(value.0) / f64::from(max.0)).or(self.strength);
        }
    }

    /// Gives the request that is due, and when there is more to do.
    pub fn settle(&mut self, situation: Situation, room: &Room) -> (Option<DimmerRequest>, Option<Time>) {
        let now = situation.now;
        let is_asleep = situation.facts.asleep;
        self.may_be_firmware |= std::mem::replace(&mut self.was_asleep, is_asleep) && !is_asleep;
        let is_managed = self.needs_light(situation) && !situation.is_stopping;
        let away_at = room.idle_since().map(|since| since.saturating_add(ABSENCE));
        let is_attended = away_at.is_none_or(|time| now < time) && !situation.facts.lid_closed && room.is_watched();
        let Some(is_dark) = self.is_dark(situation, room).filter(|_| is_managed) else {
            return (self.let_go(now), None);
        };
        let setting = Setting { is_dark, is_attended };
        let request = self.serve(now, setting, room.evidence(now));
        let dimmer_wake = self.dimmer.as_ref().and_then(|dimmer| dimmer.next_wake(now));
        (request, away_at.filter(|_| is_attended).into_iter().chain(dimmer_wake).min())
    }

    pub fn problem(&self, situation: Situation) -> Option<String> {
        let problem = match &self.dimmer {
            None => Some("no keyboard light was found".into()),
            Some(dimmer) => dimmer.problem(situation.now),
        };
        let no_room = || situation.sensor_problem().filter(|_| situation.guessed_room().is_none());
        problem.or_else(no_room).filter(|_| situation.choices.modes.auto_keyboard_light)
    }

    fn is_dark(&self, situation: Situation, room: &Room) -> Option<bool> {
        let was_dark = self.served.map(|setting| setting.is_dark);
        match (situation.guessed_room(), room.light()) {
            (Some(guess), _) => Some(guess < GUESSED_DARK_BELOW),
            (None, Some(light)) => Some(light < DARK_BELOW || light <= LIGHT_ABOVE && was_dark == Some(true)),
            (None, None) => was_dark.filter(|_| situation.facts.sensor_problem.is_none()),
        }
    }

    fn serve(&mut self, now: Time, setting: Setting, evidence: Evidence) -> Option<DimmerRequest> {
        let dimmer = self.dimmer.as_mut().filter(|dimmer| !dimmer.is_busy())?;
        if self.served != Some(setting) && self.pending.replace(setting) != Some(setting) {
            self.may_be_firmware &= evidence == Evidence::Upheaval;
            dimmer.read_soon(now, false);
        }
        if dimmer.will_read() || dimmer.state().is_none() {
            return dimmer.take_due_read(now);
        }
        self.pending.take().filter(|_| self.served != Some(setting))?;
        if self.served.replace(setting).is_some_and(|before| before.is_dark != setting.is_dark) {
            self.is_wished_on = None;
        }
        self.write_for(now, setting)
    }

    /// A light that is off only because nobody is there is not left so.
    fn let_go(&mut self, now: Time) -> Option<DimmerRequest> {
        let unattended = self.served.take().filter(|setting| !setting.is_attended);
        let request = unattended.and_then(|setting| self.write_for(now, Setting { is_attended: true, ..setting }));
        (self.pending, self.known, self.is_wished_on) = Default::default();
        request
    }

    fn write_for(&mut self, now: Time, setting: Setting) -> Option<DimmerRequest> {
        let dimmer = self.dimmer.as_mut()?;
        let BacklightState { max, value } = dimmer.state()?;
        let lit = (self.strength.unwrap_or(USUAL_STRENGTH) * f64::from(max.0)).round().max(1.0) as u32;
        let is_on = setting.is_attended && self.is_wished_on.unwrap_or(setting.is_dark);
        let step = Steps(if is_on { lit } else { 0 });
        (step != value).then(|| dimmer.ask(now, DimmerRequest::Write(step)))
    }
}
