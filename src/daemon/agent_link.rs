//! What the daemon knows of the attached agent, and the deadlines that show it to be hung.

use std::time::Duration;

use bus::DesktopOutput;
use control::claim::Claim;
use control::route::{Abilities, Ability};
use control::{Presence, Time};
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use crate::device::system::ActiveSession;

/// While the backlight is lowered: leaves time to have it back within a second.
const SHORT_PATIENCE: Duration = Duration::from_millis(900);
const LONG_PATIENCE: Duration = Duration::from_secs(5);

pub struct AgentLink {
    pub name: OwnedUniqueName,
    pub pid: u32,
    pub desktop: String,
    pub session: ActiveSession,
    pub auto_brightness: Ability,
    pub screen_on: bool,
    pub problem: Option<String>,
    /// Whether the desktop has asked for a shade.
    pub is_shading: bool,
    /// The level's step and the highest, as it was last told them.
    pub level: Option<(Steps, Steps)>,
    pub claim: Claim,
    pub renders_lut: bool,
    pub lut_interval_ms: Option<u32>,
    /// Its desktop's outputs other than the panel, once it has told of them.
    pub outputs: Option<Vec<DesktopOutput>>,
    presence: Presence,
    abilities: Abilities,
    owns_backlight: bool,
    is_hung: bool,
    /// The newest LUT's serial, and since when some LUT has been unanswered.
    unanswered: Option<(u32, Time)>,
    alive_by: Time,
}

impl AgentLink {
    pub fn new(name: OwnedUniqueName, pid: u32, desktop: String, session: ActiveSession) -> Self {
        Self {
            name,
            pid,
            desktop,
            session,
            auto_brightness: Ok(()),
            screen_on: true,
            problem: None,
            is_shading: false,
            level: None,
            claim: Claim::None,
            renders_lut: false,
            lut_interval_ms: None,
            outputs: None,
            presence: Presence::Unknown,
            abilities: Abilities::none("the desktop agent is starting"),
            owns_backlight: false,
            is_hung: false,
            unanswered: None,
            alive_by: Time::ZERO,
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

    pub fn presence(&self) -> Presence {
        if self.is_hung { Presence::Unknown } else { self.presence }
    }

    pub fn see_input(&mut self, is_active: bool) {
        self.presence = if is_active { Presence::Active } else { Presence::Idle };
    }

    pub fn report(&mut self, now: Time, abilities: Abilities, auto_brightness: Ability, owns_backlight: bool) {
        // The backlight may still be on its way up from the last route's dimming, which is not this agent's fault.
        self.renew_patience(now);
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

    /// Only an agent and a compositor that both run can make a frame.
    pub fn frame_came(&mut self, now: Time) {
        self.renew_patience(now);
    }

    /// The screen is back after a time in which the agent owed no answer.
    pub fn restart_deadlines(&mut self, now: Time) {
        self.unanswered = self.unanswered.map(|(serial, _)| (serial, now));
        self.renew_patience(now);
    }

    fn renew_patience(&mut self, now: Time) {
        self.alive_by = self.alive_by.max(now + SHORT_PATIENCE);
    }
}
