//! What the daemon knows of the attached agent, and the deadlines that show it to be hung.

use std::time::Duration;

use zbus::names::OwnedUniqueName;

use crate::control::Time;
use crate::control::route::{Abilities, Ability};
use crate::device::system::ActiveSession;

/// While the backlight is lowered: leaves time to have it back within a second.
const SHORT_PATIENCE: Duration = Duration::from_millis(900);
const LONG_PATIENCE: Duration = Duration::from_secs(5);
/// How long a desktop may take to fade the backlight to a new value.
const ECHO_TIME: Duration = Duration::from_millis(1500);

pub struct AgentLink {
    pub name: OwnedUniqueName,
    pub desktop: String,
    pub session: ActiveSession,
    pub auto_brightness: Ability,
    pub screen_on: bool,
    abilities: Abilities,
    owns_backlight: bool,
    is_hung: bool,
    /// The newest LUT's serial, and since when some LUT has been unanswered.
    unanswered: Option<(u32, Time)>,
    alive_by: Time,
    echoes_until: Time,
}

impl AgentLink {
    pub fn new(name: OwnedUniqueName, desktop: String, session: ActiveSession) -> Self {
        Self {
            name,
            desktop,
            session,
            auto_brightness: Ok(()),
            screen_on: true,
            abilities: Abilities::none("the desktop agent is starting"),
            owns_backlight: false,
            is_hung: false,
            unanswered: None,
            alive_by: Time::ZERO,
            echoes_until: Time::ZERO,
        }
    }

    pub fn abilities(&self) -> Abilities {
        if self.is_hung {
            Abilities::none("the desktop agent or its compositor is not answering")
        } else {
            self.abilities.clone()
        }
    }

    pub fn owns_backlight(&self) -> bool {
        self.owns_backlight && !self.is_hung
    }

    pub fn report(&mut self, abilities: Abilities, auto_brightness: Ability, owns_backlight: bool) {
        self.unanswered.take_if(|_| abilities.lut.is_err());
        (self.abilities, self.auto_brightness, self.owns_backlight, self.is_hung) =
            (abilities, auto_brightness, owns_backlight, false);
    }

    pub fn lut_sent(&mut self, now: Time, serial: u32) {
        if self.abilities.lut.is_ok() {
            self.unanswered = Some((serial, self.unanswered.map_or(now, |(_, since)| since)));
        }
    }

    pub fn lut_applied(&mut self, now: Time, serial: u32) {
        if self.unanswered.take_if(|(newest, _)| *newest == serial).is_some() {
            self.is_hung = false;
            self.alive_by = now + SHORT_PATIENCE;
        }
    }

    pub fn alive(&mut self, now: Time, within: Duration) {
        self.alive_by = now + within.min(LONG_PATIENCE);
    }

    /// When the agent counts as hung if nothing more is heard. `is_lowered` is whether the backlight depends on it.
    pub fn deadline(&self, is_lowered: bool) -> Option<Time> {
        let answer_by =
            self.unanswered.map(|(_, since)| since + if is_lowered { SHORT_PATIENCE } else { LONG_PATIENCE });
        answer_by.or(is_lowered.then_some(self.alive_by)).filter(|_| !self.is_hung)
    }

    pub fn check(&mut self, now: Time, is_lowered: bool) {
        self.is_hung |= self.deadline(is_lowered).is_some_and(|deadline| deadline <= now);
    }

    /// The desktop is about to write the backlight.
    pub fn expect_echoes(&mut self, now: Time) {
        self.echoes_until = now + ECHO_TIME;
    }

    /// Whether a change in sysfs is the desktop's. Its values are its own, and the agent reports the user's.
    pub fn is_echo(&self, now: Time) -> bool {
        now < self.echoes_until
    }
}
