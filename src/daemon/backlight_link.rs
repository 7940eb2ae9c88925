//! The daemon's link to one backlight: it chooses how a write gets there, and tells our writes from other programs'.

use std::io;
use std::time::Duration;

use bus::AgentSignal;
use control::Time;
use control::claim::Claim;
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use super::outbox::Outbox;
use crate::device::backlight::Backlight;
use crate::device::laptop::BacklightDevice;

/// How long a desktop may take to fade the backlight to a new value.
const ECHO_TIME: Duration = Duration::from_millis(1500);
/// How long its agent may take to say what a write of the desktop's was for.
const TIME_TO_EXPLAIN: Duration = Duration::from_millis(300);

/// A desktop that keeps the backlight to itself, and is asked through its agent.
struct DesktopBacklight {
    outbox: Outbox,
    agent: OwnedUniqueName,
    max: Steps,
}

impl Backlight for DesktopBacklight {
    fn write(&self, step: Steps) -> io::Result<()> {
        self.outbox.tell(&self.agent, AgentSignal::Backlight(f64::from(step.0) / f64::from(self.max.0)));
        Ok(())
    }

    fn read(&self) -> Option<Steps> {
        None
    }
}

pub struct BacklightLink {
    pub device: BacklightDevice,
    hardware: Box<dyn Backlight>,
    desktop: Option<DesktopBacklight>,
    claim: Claim,
    /// What the hardware held when we last read or wrote it. Anything else there is another program's doing.
    known: Option<Steps>,
    /// What the controller takes it to hold.
    wanted: Option<Steps>,
    /// Whether that is another program's value, so that a return to the desktop's step is news.
    is_wanted_foreign: bool,
    /// How many of our own writes udev has yet to tell of.
    unannounced: u32,
    /// Until then a change is the desktop's work. Its values are its own, and its agent reports the user's.
    echoes_until: Time,
    /// When a write that the agent has not explained counts as any other program's.
    unexplained_at: Option<Time>,
    pub problem: Option<String>,
}

impl BacklightLink {
    pub fn new(device: BacklightDevice, hardware: Box<dyn Backlight>) -> Self {
        Self {
            known: hardware.read(),
            device,
            hardware,
            desktop: None,
            claim: Claim::None,
            wanted: None,
            is_wanted_foreign: false,
            unannounced: 0,
            echoes_until: Time::ZERO,
            unexplained_at: None,
            problem: None,
        }
    }

    pub fn known(&self) -> Option<Steps> {
        self.known
    }

    /// What it holds, or will once the desktop has faded to it.
    pub fn step(&self) -> Option<Steps> {
        self.wanted.filter(|_| self.desktop.is_some()).or(self.known)
    }

    pub fn hardware(&self) -> &dyn Backlight {
        &*self.hardware
    }

    /// Writes go to this agent's desktop from now on, or with `None` to the hardware.
    ///
    /// A desktop that lets go may have dropped the last request, which is then returned.
    pub fn reach_through(&mut self, agent: Option<&OwnedUniqueName>, outbox: &Outbox) -> Option<Steps> {
        let max = self.device.max;
        let desktop = agent.map(|agent| DesktopBacklight { outbox: outbox.clone(), agent: agent.clone(), max });
        let has_let_go = std::mem::replace(&mut self.desktop, desktop).is_some() && agent.is_none();
        if has_let_go {
            // The desktop's last echo is no news.
            (self.known, self.echoes_until) = (self.hardware.read(), Time::ZERO);
        }
        self.wanted.filter(|_| has_let_go)
    }

    /// Follows this claim from now on, and writes what the last one held back.
    pub fn heed(&mut self, now: Time, claim: Claim) {
        let old = std::mem::replace(&mut self.claim, claim);
        if claim.takes_over() || old.takes_over() {
            self.wanted = self.wanted.or(self.known);
            (self.known, self.unexplained_at) = (self.hardware.read(), None);
            self.put_right(now);
        }
    }

    /// Undoes what the desktop has written under its claim.
    fn put_right(&mut self, now: Time) {
        let step = match self.claim {
            Claim::Busy => None,
            Claim::Exact(step) => Some(step.min(self.device.max)),
            _ => self.wanted,
        };
        if let Some(step) = step.filter(|&step| Some(step) != self.known) {
            self.send(now, step);
        }
    }

    pub fn write(&mut self, now: Time, step: Steps) {
        (self.wanted, self.is_wanted_foreign) = (Some(step), false);
        match self.claim {
            Claim::Busy | Claim::Exact(_) => {}
            // The write that waits to be explained may be a key's.
            Claim::Echo(_) | Claim::Soon(_) if self.unexplained_at.is_some() => {}
            _ => self.send(now, step),
        }
    }

    fn send(&mut self, now: Time, step: Steps) {
        let way: &dyn Backlight = self.desktop.as_ref().map_or(&*self.hardware, |desktop| desktop);
        let outcome = way.write(step);
        match (&self.desktop, &outcome) {
            (Some(_), _) => self.echoes_until = now + ECHO_TIME,
            (None, Ok(())) => (self.known, self.unannounced) = (Some(step), self.unannounced.saturating_add(1)),
            (None, Err(_)) => self.known = self.hardware.read(),
        }
        self.problem = outcome.err().map(|error| format!("cannot write the backlight {}: {error}", self.device.name));
    }

    /// udev has told of a write. Gives what the backlight holds, if that may be the desktop's doing.
    pub fn hear_udev(&mut self) -> Option<Steps> {
        let is_ours = self.unannounced > 0;
        self.unannounced = self.unannounced.saturating_sub(1);
        (self.desktop.is_some() || self.claim == Claim::Busy && !is_ours).then(|| self.hardware.read())?
    }

    /// The value that another program has written since we last looked.
    ///
    /// If it `may_be_explained`, a desktop that owns the backlight has until [`Self::next_look`] to say what it was.
    pub fn outside_write(&mut self, now: Time, may_be_explained: bool) -> Option<Steps> {
        let awaited = self.unexplained_at.take();
        let step = self.hardware.read()?;
        if self.is_claimed(step) {
            (self.wanted, self.known) = (self.wanted.or(self.known), Some(step));
            self.put_right(now);
            return None;
        }
        let mut is_echo = now < self.echoes_until;
        let has_explainer = may_be_explained && self.desktop.is_some() || self.claim != Claim::None;
        if has_explainer && self.known != Some(step) {
            // What the desktop writes for reasons of its own can hide among its echoes, and is news if it stays.
            is_echo = (is_echo || awaited == Some(self.echoes_until)) && self.is_about_wanted(step);
            let deadline = awaited.unwrap_or(now + TIME_TO_EXPLAIN).max(self.echoes_until);
            if !is_echo && now < deadline {
                self.unexplained_at = Some(deadline);
                return None;
            }
        }
        let is_new = self.known.replace(step) != Some(step);
        if is_new && !is_echo {
            (self.wanted, self.is_wanted_foreign) = (Some(step), true);
            return Some(step);
        }
        if awaited.is_some() && self.claim != Claim::None {
            self.put_right(now);
        }
        None
    }

    /// Whether a write of this step is the desktop's, by its claim.
    fn is_claimed(&self, step: Steps) -> bool {
        match self.claim {
            Claim::None => false,
            Claim::Echo(echo) | Claim::Soon(echo) => step == echo && !self.is_wanted_foreign,
            Claim::Busy | Claim::Exact(_) => true,
        }
    }

    /// GNOME rounds down by a step, and tells of its slider in whole percents.
    fn is_about_wanted(&self, step: Steps) -> bool {
        self.wanted.is_some_and(|wanted| wanted.0.abs_diff(step.0) <= 1 + self.device.max.0 / 50)
    }

    pub fn next_look(&self) -> Option<Time> {
        self.unexplained_at
    }

    /// The step for this share of the range.
    pub fn step_at(&self, setting: f64) -> Steps {
        Steps((setting * f64::from(self.device.max.0)).round() as u32)
    }

    /// The step that the desktop says it is going to, if it is the one that writes.
    pub fn moved_by_desktop(&mut self, now: Time, setting: f64) -> Option<Steps> {
        self.desktop.as_ref()?;
        self.echoes_until = now + ECHO_TIME;
        Some(*self.wanted.insert(self.step_at(setting)))
    }
}
