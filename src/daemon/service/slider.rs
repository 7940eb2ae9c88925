//! The loop's dealings with a desktop whose slider means the level. Such a slider counts in raw steps.

use super::Service;
use crate::bus::AgentSignal;
use crate::control::Event;
use crate::device::laptop::Laptop;
use crate::optics::backlight::Ladder;
use crate::optics::units::Nits;

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn show_level(&mut self, level: Nits) {
        let (Some(agent), Some(backlight)) = (&mut self.routes.agent, &self.backlight) else { return };
        let max = backlight.device.max;
        let step = Ladder::new(self.controller.panel(), max).nearest(level);
        if agent.level.replace((step, max)) != Some((step, max)) {
            self.routes.outbox.tell(&agent.name, AgentSignal::Level { step, max });
        }
    }

    pub(super) fn choose_level(&mut self, setting: f64) {
        if let Some(nits) = self.nits_at(setting) {
            self.feed(Event::SetBrightness { nits, fade_ms: None });
        }
    }

    pub(super) fn shade_to(&mut self, ceiling: f64) {
        let level = self.controller.status(self.now()).brightness;
        let ceiling = self.nits_at(ceiling).filter(|&nits| ceiling < 1.0 && nits < level);
        self.feed(Event::SetShade(ceiling.map_or(1.0, |nits| nits.0 / level.0)));
    }

    fn nits_at(&self, setting: f64) -> Option<Nits> {
        let backlight = self.backlight.as_ref()?;
        let ladder = Ladder::new(self.controller.panel(), backlight.device.max);
        Some(ladder.nits(ladder.clamp(backlight.step_at(setting))))
    }
}
