//! What the daemon knows of the attached agent, and the deadlines that show an output of its to be hung.

use std::collections::BTreeMap;
use std::time::Duration;

use bus::OutputReport;
use control::route::OutputFacts;
use control::{Presence, Problem, Sharing, Time};
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use crate::device::system::ActiveSession;

/// While the backlight is lowered: leaves time to have it back within a second.
const DIMMED_TIMEOUT: Duration = Duration::from_millis(900);
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);

pub struct AgentLink {
    pub name: OwnedUniqueName,
    pub pid: u32,
    /// For people to read. Nothing depends on it.
    pub desktop: String,
    pub session: ActiveSession,
    pub presence: Presence,
    pub outputs: BTreeMap<String, OutputLink>,
}

#[derive(Default)]
pub struct OutputLink {
    pub report: OutputReport,
    /// Whether the desktop has asked for a shade.
    pub is_shading: bool,
    /// The level's step and the highest, as it was last told them.
    pub level: Option<(Steps, Steps)>,
    pub is_hung: bool,
    /// The newest LUT's serial, and since when some LUT has been unanswered.
    unanswered: Option<(u32, Time)>,
    alive_by: Time,
    /// A compositor draws nothing on a screen that is dark, so its agent has nothing to answer with.
    is_dark: bool,
}

impl OutputLink {
    pub fn facts(&self) -> OutputFacts {
        let facts = self.report.facts.clone();
        if !self.is_hung {
            return facts;
        }
        let sharing = Sharing { desktop_writes: false, ..facts.sharing };
        OutputFacts {
            lut_problem: Some(Problem::AgentHung),
            frames_problem: Some(Problem::AgentHung),
            sharing,
            ..facts
        }
    }

    pub fn take_report(&mut self, now: Time, report: OutputReport) {
        // What it says of the light comes even while its compositor hangs.
        let route = |facts: &OutputFacts| (facts.lut_problem.clone(), facts.frames_problem.clone(), facts.is_hdr);
        if route(&report.facts) != route(&self.report.facts) || self.alive_by.is_zero() {
            // The backlight may still be on its way up from the last route's dimming, which is not this agent's fault.
            self.see_life(now);
            self.unanswered.take_if(|_| !report.facts.has_lut());
            self.is_hung = false;
        }
        self.report = report;
    }

    pub fn lut_sent(&mut self, now: Time, serial: u32) {
        if self.report.facts.has_lut() {
            self.unanswered = Some((serial, self.unanswered.map_or(now, |(_, since)| since)));
        }
    }

    pub fn lut_applied(&mut self, now: Time, serial: u32) {
        if self.unanswered.take_if(|(newest, _)| *newest == serial).is_some() {
            self.is_hung = false;
            self.alive_by = now + DIMMED_TIMEOUT;
        }
    }

    pub fn alive(&mut self, now: Time, within: Duration) {
        self.alive_by = now + within;
    }

    pub fn see_life(&mut self, now: Time) {
        self.alive_by = self.alive_by.max(now + DIMMED_TIMEOUT);
    }

    /// When it counts as hung if nothing more is heard. `is_lowered` is whether the light depends on it.
    pub fn deadline(&self, is_lowered: bool) -> Option<Time> {
        let timeout = if is_lowered { DIMMED_TIMEOUT } else { REPLY_TIMEOUT };
        let answer_by = self.unanswered.map(|(_, since)| since + timeout);
        answer_by.or(is_lowered.then_some(self.alive_by)).filter(|_| !self.is_hung && !self.is_dark)
    }

    pub fn check(&mut self, now: Time, is_dark: bool, is_lowered: bool) {
        if std::mem::replace(&mut self.is_dark, is_dark) && !is_dark {
            self.unanswered = self.unanswered.map(|(serial, _)| (serial, now));
            self.see_life(now);
        }
        self.is_hung |= self.deadline(is_lowered).is_some_and(|deadline| deadline <= now);
    }
}
