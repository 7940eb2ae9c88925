//! The daemon's link to one backlight: it chooses how a write gets there, and tells our writes from other programs'.

use std::io;
use std::time::Duration;

use zbus::names::OwnedUniqueName;

use super::outbox::Outbox;
use crate::bus::AgentSignal;
use crate::control::Time;
use crate::device::backlight::Backlight;
use crate::device::laptop::BacklightDevice;
use crate::optics::units::Steps;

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
    /// What the hardware held when we last read or wrote it. Anything else there is another program's doing.
    known: Option<Steps>,
    /// What the controller takes it to hold.
    wanted: Option<Steps>,
    /// Until then a change is the desktop's work. Its values are its own, and its agent reports the user's.
    echoes_until: Time,
    /// When a write that the agent has not explained counts as any other program's.
    unexplained_at: Option<Time>,
    pub problem: Option<String>,
}

impl BacklightLink {
    pub fn new(device: BacklightDevice, hardware: Box<dyn Backlight>) -> Self {
        let known = hardware.read();
        let (desktop, wanted, echoes_until, unexplained_at, problem) = Default::default();
        Self { device, hardware, desktop, known, wanted, echoes_until, unexplained_at, problem }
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

    pub fn write(&mut self, now: Time, step: Steps) {
        self.wanted = Some(step);
        let way: &dyn Backlight = self.desktop.as_ref().map_or(&*self.hardware, |desktop| desktop);
        let outcome = way.write(step);
        match (&self.desktop, &outcome) {
            (Some(_), _) => self.echoes_until = now + ECHO_TIME,
            (None, Ok(())) => self.known = Some(step),
            (None, Err(_)) => self.known = self.hardware.read(),
        }
        self.problem = outcome.err().map(|error| format!("cannot write the backlight {}: {error}", self.device.name));
    }

    /// What it holds after a write that udev has told of, if that may be the desktop's.
    pub fn written_by_desktop(&self) -> Option<Steps> {
        self.desktop.as_ref().and_then(|_| self.hardware.read())
    }

    /// The value that another program has written since we last looked.
    ///
    /// If it `may_be_explained`, a desktop that owns the backlight has until [`Self::next_look`] to say what it was.
    pub fn outside_write(&mut self, now: Time, may_be_explained: bool) -> Option<Steps> {
        let awaited = self.unexplained_at.take();
        let step = self.hardware.read()?;
        let mut is_echo = now < self.echoes_until;
        if may_be_explained && self.desktop.is_some() && self.known != Some(step) {
            // What the desktop writes for reasons of its own can hide among its echoes, and is news if it stays.
            is_echo = (is_echo || awaited == Some(self.echoes_until)) && self.is_about_wanted(step);
            let deadline = awaited.unwrap_or(now + TIME_TO_EXPLAIN).max(self.echoes_until);
            if !is_echo && now < deadline {
                self.unexplained_at = Some(deadline);
                return None;
            }
        }
        let is_new = self.known.replace(step) != Some(step);
        (is_new && !is_echo).then(|| *self.wanted.insert(step))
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
