//! The loop's dealings with a desktop whose slider means the level. Such a slider counts in raw steps.

use bus::AgentSignal;
use control::Event;
use control::claim::{Claim, DESKTOP_FADE};
use optics::backlight::StepMap;
use optics::units::{Nits, Steps};

use super::Service;
use crate::device::laptop::Laptop;

/// A little less than KWin fades by in a frame at 60 Hz, on a scale of gamma 2.2.
const STAGE: f64 = 0.04;

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn show_level(&mut self, level: Nits) {
        let ahead = self.controller.level_at(self.now() + DESKTOP_FADE);
        let (Some(agent), Some(backlight)) = (&mut self.routes.agent, &self.backlight) else { return };
        let (max, step_map) = (backlight.device.max, StepMap::new(self.controller.panel(), backlight.device.max));
        let mut step = step_map.nearest(level);
        // A desktop that writes the backlight would cut a long fade short, so it is led through that in stages.
        if agent.claim != Claim::None && ahead != level {
            let perceived = |step: Steps| (f64::from(step.0) / f64::from(max.0)).powf(1.0 / 2.2);
            let is_near = |&told: &Steps| (perceived(told) - perceived(step_map.nearest(ahead))).abs() < STAGE;
            step = agent.level.map(|(told, _)| told).filter(is_near).unwrap_or(step_map.nearest(ahead));
        }
        if agent.level.replace((step, max)) != Some((step, max)) {
            self.routes.outbox.tell(&agent.name, AgentSignal::Level { step, max });
        }
    }

    pub(super) fn follow_claim(&mut self) {
        let now = self.now();
        if let Some(backlight) = &mut self.backlight {
            backlight.heed(now, self.routes.claim());
        }
        self.follow_holds();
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
        let step_map = StepMap::new(self.controller.panel(), backlight.device.max);
        Some(step_map.nits(step_map.clamp(backlight.step_at(setting))))
    }
}
