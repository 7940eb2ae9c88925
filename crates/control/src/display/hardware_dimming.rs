//! amdgpu's adaptive backlight, which may stand in where we cannot dim ourselves and must never run beside us.

use std::time::Duration;

use optics::modes::DimmingLevel;

use crate::power_manager::PowerManager;
use crate::problem::Problem;
use crate::time::Time;

/// Each write sends the desktop a hotplug event, so a route that is merely late or restarting is waited for.
const ROUTE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct HardwareDimming {
    /// What `panel_power_savings` holds.
    value: Option<u8>,
    /// Whether a value above 0 is our own.
    ours: bool,
    wanted: u8,
    due: Option<Time>,
    /// Why the last write failed.
    refusal: Option<Problem>,
    /// A value reaches the hardware only with a mode set or a change of colours. Until then the old one is in force.
    may_be_on: bool,
}

impl HardwareDimming {
    /// Another program's value stands until our own wish next changes.
    pub fn observe(&mut self, value: Option<u8>) {
        if self.value.is_none() {
            self.wanted = 0;
        }
        self.ours &= value == self.value;
        self.hold(value);
    }

    /// The write failed, and the file still holds `value`.
    pub fn refuse(&mut self, value: Option<u8>, why: Problem) {
        self.observe(value);
        self.refusal = Some(why);
    }

    /// The compositor that refused may have gone.
    pub fn try_again(&mut self) {
        if self.refusal.take().is_some() {
            self.wanted = 0;
        }
    }

    /// The screen has lit up, or its hardware has taken a new LUT.
    pub fn see_commit(&mut self) {
        self.may_be_on = self.level() > 0;
    }

    pub fn may_be_on(&self) -> bool {
        self.may_be_on
    }

    /// Whether the file says 0 while the hardware may still act.
    pub fn lingers(&self) -> bool {
        self.may_be_on && self.level() == 0
    }

    pub fn is_present(&self) -> bool {
        self.value.is_some()
    }

    /// Whoever set it.
    pub fn level(&self) -> u8 {
        self.value.unwrap_or(0)
    }

    pub fn ours(&self) -> Option<u8> {
        self.value.filter(|_| self.ours)
    }

    /// The level that another program has set.
    pub fn foreign(&self) -> Option<u8> {
        self.value.filter(|&value| value > 0 && !self.ours)
    }

    /// Why the file does not hold what we want there.
    pub fn problem(&self, manager: PowerManager) -> Option<Problem> {
        let is_overruled = self.value == Some(0) && self.wanted > 0 && self.due.is_none();
        let overruled = self.foreign().or(is_overruled.then_some(0));
        let overruled = overruled.map(|level| Problem::HardwareDimmingOverruled { level, manager });
        self.refusal.clone().filter(|_| overruled.is_some()).or(overruled)
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.due
    }

    pub fn want(&mut self, now: Time, level: DimmingLevel) -> Option<u8> {
        let wanted = match level {
            DimmingLevel::Off => 0,
            DimmingLevel::Subtle => 1,
            DimmingLevel::Balanced => 2,
            DimmingLevel::Strong => 3,
        };
        if wanted != self.wanted && self.is_present() {
            self.wanted = wanted;
            self.refusal = None;
            self.due = Some(if self.ours || wanted == 0 { now } else { now.saturating_add(ROUTE_TIMEOUT) });
        }
        self.due.take_if(|due| *due <= now)?;
        if self.foreign().is_some() || self.value? == wanted {
            return None;
        }
        self.hold(Some(wanted));
        self.ours = wanted > 0;
        Some(wanted)
    }

    fn hold(&mut self, value: Option<u8>) {
        self.value = value;
        self.may_be_on |= self.level() > 0;
    }
}
