//! amdgpu's adaptive backlight, which stands in where we cannot dim ourselves and must never run beside us.

use std::time::Duration;

use crate::control::events::Action;
use crate::control::time::Time;
use crate::optics::modes::DimmingLevel;

/// Each write sends the desktop a hotplug event, so a route that is merely late or restarting is waited for.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct HardwareDimming {
    /// What `panel_power_savings` holds.
    value: Option<u8>,
    /// Whether a value above 0 is our own.
    ours: bool,
    wanted: u8,
    due: Option<Time>,
}

impl HardwareDimming {
    /// Another program's value stands until our own wish next changes.
    pub fn observe(&mut self, value: Option<u8>) {
        if self.value.is_none() {
            self.wanted = 0;
        }
        self.ours &= value == self.value;
        self.value = value;
    }

    pub fn is_present(&self) -> bool {
        self.value.is_some()
    }

    pub fn ours(&self) -> Option<u8> {
        self.value.filter(|_| self.ours)
    }

    /// The level that another program has set.
    pub fn foreign(&self) -> Option<u8> {
        self.value.filter(|&value| value > 0 && !self.ours)
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.due
    }

    pub fn want(&mut self, now: Time, level: DimmingLevel) -> Option<Action> {
        let wanted = match level {
            DimmingLevel::Off => 0,
            DimmingLevel::Subtle => 1,
            DimmingLevel::Balanced => 2,
            DimmingLevel::Strong => 3,
        };
        if wanted != self.wanted && self.is_present() {
            self.wanted = wanted;
            self.due = Some(if self.ours || wanted == 0 { now } else { now.saturating_add(PATIENCE) });
        }
        self.due.take_if(|due| *due <= now)?;
        if self.foreign().is_some() || self.value? == wanted {
            return None;
        }
        (self.value, self.ours) = (Some(wanted), wanted > 0);
        Some(Action::SetHardwareDimming(wanted))
    }
}
