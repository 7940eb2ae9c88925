//! The loop's dealings with a desktop's slider and keys, which count in shares of the light's range.

use bus::{AgentSignal, LightChange};
use control::{Claim, DESKTOP_FADE, DisplayEvent, DisplayId, LightEvent, Time};
use optics::backlight::StepMap;
use optics::units::Steps;

use super::{PANEL, Service};
use crate::device::laptop::Laptop;

/// A little less than KWin fades by in a frame at 60 Hz, on a scale of gamma 2.2.
const STAGE: f64 = 0.04;

impl<L: Laptop + 'static> Service<L> {
    /// Tells the desktop where its slider belongs.
    pub(super) fn show_level(&mut self) {
        let (now, Some(link)) = (self.now(), self.displays.get(PANEL)) else { return };
        let view = self.controller.panel(now);
        let (Some(output), Ok(max)) = (self.routes.output_mut(link), view.max_step()) else { return };
        // Such a light is the slider itself.
        if view.setup().traits.light.fades_itself {
            return;
        }
        let step_map = StepMap::new(view.panel(), max);
        let [level, ahead] = [Time::MAX, now + DESKTOP_FADE].map(|time| view.level_at(time));
        let mut step = step_map.nearest(level);
        // A desktop that writes the backlight would cut a long fade short, so it is led through that in stages.
        if view.facts().sharing.claim != Claim::None && ahead != level {
            let perceived = |step: Steps| (f64::from(step.0) / f64::from(max.0)).powf(1.0 / 2.2);
            let is_near = |&told: &Steps| (perceived(told) - perceived(step_map.nearest(ahead))).abs() < STAGE;
            step = output.level.map(|(told, _)| told).filter(is_near).unwrap_or(step_map.nearest(ahead));
        }
        if output.level.replace((step, max)) != Some((step, max)) {
            self.routes.signaller(link)(AgentSignal::Level { nits: level, step, max });
        }
    }

    pub(super) fn event_for_slider(&self, id: &DisplayId, change: LightChange) -> Option<DisplayEvent> {
        let view = self.view(id).ok()?;
        let max = view.max_step().ok()?;
        let step_map = StepMap::new(view.panel(), max);
        let step_at = |setting: f64| Steps((setting * f64::from(max.0)).round() as u32);
        let nits_at = |setting| step_map.nits(step_map.clamp(step_at(setting)));
        Some(match change {
            LightChange::Moved(_) if !view.facts().sharing.desktop_writes => return None,
            LightChange::Moved(setting) => DisplayEvent::Light(LightEvent::Moved(step_at(setting))),
            LightChange::Chosen(setting) => {
                DisplayEvent::SetBrightness { nits: nits_at(setting), fade_ms: None, teaches: true }
            }
            LightChange::ByProfile => DisplayEvent::ProfileApplied,
            LightChange::Stepped(presses) => DisplayEvent::StepBrightness(presses),
            LightChange::IdleDimmed(1.0) => DisplayEvent::SetShade(1.0),
            LightChange::IdleDimmed(ceiling) => {
                DisplayEvent::SetShade((nits_at(ceiling).0 / view.status().brightness.0).min(1.0))
            }
        })
    }
}
