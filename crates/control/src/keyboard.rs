//! The keyboard's light: on in the dark, and off in light and while nobody is there.
//!
//! Firmware handles the light's own key and often tells nobody, so the light is read before each change. What the
//! person has set stands until the room next turns dark or light, and their strength is used from then on.

use optics::units::{Lux, Steps};

use crate::authorship::{Finding, Sharing};
use crate::light::{Light, LightEvent, LightRequest, LightTraits};
use crate::problem::Problem;
use crate::room::{Evidence, Room};
use crate::situation::Situation;
use crate::time::Time;

// These three are ChromeOS's figures.
const DARK_BELOW: Lux = Lux(15.0);
const LIGHT_ABOVE: Lux = Lux(20.0);
const USUAL_STRENGTH: f64 = 0.4;
/// A guessed room is never as dark as a reading can be, so its night counts as dark.
const GUESSED_DARK_BELOW: Lux = Lux(50.0);
const LED: LightTraits = LightTraits { announces_writes: false, wears: false, fades_itself: false };

#[derive(Clone, Copy, PartialEq)]
struct Setting {
    is_dark: bool,
    is_attended: bool,
}

pub struct KeyboardLight {
    light: Light,
    /// The share of the range that the person last lit it to.
    pub strength: Option<f64>,
    /// The setting that the light has been brought in line with, and the one that it has been read for.
    served: Option<Setting>,
    read_for: Option<Setting>,
    /// Whether the person has switched it on or off in this light.
    is_wished_on: Option<bool>,
    /// Whether the laptop is asleep or shut, when firmware sets the light as it likes.
    is_closed: bool,
}

impl KeyboardLight {
    pub fn new(strength: Option<f64>) -> Self {
        let light = Light::new(LED, Sharing::default(), Some(Problem::NoKeyboardLight));
        Self { light, strength, served: None, read_for: None, is_wished_on: None, is_closed: false }
    }

    pub fn is_automatic(&self, situation: Situation) -> bool {
        situation.choices.modes.auto_keyboard_light && self.light.is_present()
    }

    pub fn handle(&mut self, now: Time, event: LightEvent, room: &Room) {
        if event == LightEvent::Plugged {
            self.read_for = None;
        }
        let finding = self.light.handle(now, event, self.read_for.is_some(), room);
        if let (Some(Finding::Written { to, evidence: Evidence::Person, .. }), Some(max)) = (finding, self.light.max())
        {
            self.is_wished_on = Some(to.0 > 0);
            self.strength = (to.0 > 0).then(|| f64::from(to.0) / f64::from(max.0)).or(self.strength);
        }
    }

    /// Gives the request that is due, and when there is more to do.
    pub fn settle(&mut self, situation: Situation, room: &Room) -> (Option<LightRequest>, Option<Time>) {
        let now = situation.now;
        let is_closed = situation.facts.asleep || situation.facts.lid_closed;
        let has_opened = std::mem::replace(&mut self.is_closed, is_closed) && !is_closed;
        let is_attended = room.away_at().is_none_or(|time| now < time) && !is_closed && room.is_watched();
        let is_managed = self.is_automatic(situation) && !situation.is_stopping;
        let is_dark = self.is_dark(situation, room).filter(|_| is_managed);
        match is_dark {
            Some(is_dark) => self.serve(now, Setting { is_dark, is_attended }, has_opened),
            None => self.let_go(),
        }
        if is_closed || is_dark.is_none() {
            self.light.begin_gap(now);
        }
        let request =
            if situation.is_stopping { self.light.last_request() } else { self.light.next_request(now, true, room) };
        let away_at = room.away_at().filter(|_| is_attended && is_dark.is_some());
        (request, away_at.into_iter().chain(self.light.next_wake(now, true)).min())
    }

    pub fn problem(&self, situation: Situation) -> Option<Problem> {
        let no_room = || situation.sensor_problem().filter(|_| situation.guessed_room().is_none());
        self.light.problem(situation.now).or_else(no_room).filter(|_| situation.choices.modes.auto_keyboard_light)
    }

    fn is_dark(&self, situation: Situation, room: &Room) -> Option<bool> {
        let was_dark = self.served.map(|setting| setting.is_dark);
        match (situation.guessed_room(), room.light()) {
            (Some(guess), _) => Some(guess < GUESSED_DARK_BELOW),
            (None, Some(light)) => Some(light < DARK_BELOW || light <= LIGHT_ABOVE && was_dark == Some(true)),
            (None, None) => was_dark.filter(|_| situation.facts.sensor_problem.is_none()),
        }
    }

    fn serve(&mut self, now: Time, setting: Setting, has_opened: bool) {
        if has_opened {
            self.light.end_gap(now);
        }
        if self.read_for.replace(setting) != Some(setting) {
            self.light.read(now);
        }
        if self.light.is_reading(now) {
            return;
        }
        if self.served.replace(setting).is_some_and(|before| before.is_dark != setting.is_dark) {
            self.is_wished_on = None;
        }
        self.want(setting);
    }

    /// A light that is off only because nobody is there is not left so.
    fn let_go(&mut self) {
        if let Some(setting) = self.served.take().filter(|setting| !setting.is_attended) {
            self.want(Setting { is_attended: true, ..setting });
        }
        self.read_for = None;
        self.is_wished_on = None;
    }

    fn want(&mut self, setting: Setting) {
        let Some(max) = self.light.max() else { return };
        let lit = (self.strength.unwrap_or(USUAL_STRENGTH) * f64::from(max.0)).round().max(1.0) as u32;
        let is_on = setting.is_attended && self.is_wished_on.unwrap_or(setting.is_dark);
        self.light.want(Steps(if is_on { lit } else { 0 }));
    }
}
