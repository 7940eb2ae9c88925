//! Chooses the light that a display's level is set by: its own, or one that the desktop offers in its place.

use bus::{AgentSignal, OutputLight};
use control::{DisplayEvent, DisplayId, LightEvent, LightRequest, Problem};
use optics::backlight::StepMap;
use optics::units::Steps;

use super::Service;
use crate::daemon::desktop_light::ReportedLight;
use crate::daemon::light_link::LightLink;
use crate::device::laptop::{Laptop, ScreenLight};

fn write_once(light: &LightLink, step: Steps) {
    light.ask(LightRequest::Write { step, expected: None, through_desktop: false }, drop, drop);
}

impl<L: Laptop + 'static> Service<L> {
    /// `step_to_restore` is for a backlight that is given up for another, which must not be left dimmed.
    pub(super) fn follow_light(&mut self, id: &DisplayId, is_other_device: bool, step_to_restore: Option<Steps>) {
        let Some(link) = self.displays.get_mut(id).filter(|_| !self.is_stopping) else { return };
        let ddc_ban = link.find_ddc_ban(&self.config.monitors);
        let is_other_device = std::mem::replace(&mut link.ddc_ban, ddc_ban) != link.ddc_ban || is_other_device;
        let may_use_ddc = matches!(link.screen.light, ScreenLight::Monitor(_)) && link.ddc_ban.is_none();
        let offered = self.routes.output(link).and_then(|output| output.report.light);
        let offered = offered.filter(|light| light.white.is_some() || may_use_ddc);
        let kind = |light: OutputLight| (light.white, light.max);
        let is_other_kind = link.desktop_light.as_ref().map(|it| kind(it.get())) != offered.map(kind);
        if !is_other_device && !is_other_kind {
            if link.desktop_light.as_ref().zip(offered).is_some_and(|(reported, light)| reported.update(light)) {
                self.tell(id, DisplayEvent::Light(LightEvent::Notice { is_key: false }));
            }
            return;
        }

        let was_own = std::mem::replace(&mut link.desktop_light, offered.map(ReportedLight::new)).is_none();
        let light = match (&link.desktop_light, &link.screen.light) {
            (Some(reported), _) => {
                let signal = self.routes.signaller(link);
                Some(reported.open(move |step| signal(AgentSignal::SetLight(step))))
            }
            (_, ScreenLight::Backlight(Some(device))) => {
                tracing::info!("the backlight is {}, with {} steps", device.name, device.max.0);
                Some(self.laptop.open_light(&device.path))
            }
            (_, ScreenLight::Monitor(monitor)) if may_use_ddc => {
                Some(self.laptop.open_monitor(monitor, &link.screen.edid))
            }
            _ => None,
        };
        let arrival = light.as_ref().map_or(LightEvent::Missing(link.absence()), |_| LightEvent::Plugged);
        let old = std::mem::replace(&mut link.light, light.map(LightLink::open));
        if let Some((old, step)) =
            old.zip(step_to_restore).filter(|_| was_own && !is_other_kind && !link.traits.light.wears)
        {
            write_once(&old, step);
        }
        let setup = link.setup();
        if is_other_kind {
            // The old light goes first, so that the level stays at its nits and not at its step.
            self.tell(id, DisplayEvent::Light(LightEvent::Missing(Problem::LightUnread)));
            self.tell(id, DisplayEvent::Found(Box::new(setup)));
            self.when_display(id, |view| !view.is_reading() && !view.is_writing(), Self::open_backlight_for_hdr);
        }
        self.tell(id, DisplayEvent::Light(arrival));
    }

    /// The desktop's white is in true nits only at full backlight. That comes once the white is at the level.
    fn open_backlight_for_hdr(&mut self, id: &DisplayId) {
        let link = self.displays.get(id).filter(|link| link.hdr_white().is_some());
        if let Some((link, device)) = link.and_then(|link| Some((link, link.screen.backlight()?))) {
            let full = StepMap::new(&link.model.panel(), device.max).highest();
            write_once(&LightLink::open(self.laptop.open_light(&device.path)), full);
        }
    }

    /// Sets each of the desktop's lights to its level while the agent is still there. Returns whether any had to be.
    pub(super) fn give_desktop_lights_back(&mut self) -> bool {
        self.is_stopping = true;
        let mut has_written = false;
        for (id, link) in self.displays.iter().filter(|(_, link)| link.desktop_light.is_some()) {
            if let Some(step) = self.view(id).ok().and_then(|view| view.step_to_restore()) {
                self.routes.signaller(link)(AgentSignal::SetLight(step));
                has_written = true;
            }
        }
        self.displays.values_mut().filter(|link| link.desktop_light.is_some()).for_each(|link| link.light = None);
        has_written
    }
}
