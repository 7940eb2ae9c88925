//! Sets a display's level for a caller, and replies once that has landed.

use std::collections::HashMap;

use bus::{BusError, Reply};
use control::{DisplayEvent, DisplayId, DisplayView, LightEvent, Problem};
use optics::units::{Nits, Steps};
use tokio::sync::oneshot;
use zbus::DBusError;

use super::{PANEL, Service};
use crate::daemon::display_link::{DisplayLink, name};
use crate::device::laptop::Laptop;

/// A caller may be changing several screens, so any but the panel is named.
fn unavailable(id: &DisplayId, problem: Problem) -> BusError {
    if id == PANEL { problem.into() } else { BusError::Unavailable(format!("{}: {problem}", name(id))) }
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn max_step(&self, id: &DisplayId) -> Result<Steps, BusError> {
        self.view(id)?.max_step().map_err(|problem| unavailable(id, problem))
    }

    /// Runs `then` once the light's value is current, as a monitor's own buttons tell nobody.
    pub(super) fn when_read(&mut self, id: &DisplayId, then: impl FnOnce(&mut Self, &DisplayId) + Send + 'static) {
        self.tell(id, DisplayEvent::Light(LightEvent::Refresh));
        self.when_display(id, |view| !view.is_reading(), then);
    }

    /// Replies with this value once the light has taken the write that is due, or with why it has not.
    pub(super) fn reply_when_written<T: Send + 'static>(&mut self, id: &DisplayId, value: T, reply: Reply<T>) {
        self.when_display(
            id,
            |view| !view.is_writing(),
            |service, id| {
                let problem = service.view(id).map(DisplayView::light_problem);
                _ = reply.send(problem.and_then(|problem| problem.map_or(Ok(value), |it| Err(unavailable(id, it)))));
            },
        );
    }

    pub(super) fn move_light(&mut self, id: &DisplayId, event: DisplayEvent, reply: Reply<()>) {
        self.tell(id, DisplayEvent::Light(LightEvent::Refresh));
        // A key must not wait for a monitor that has never answered.
        self.when_display(
            id,
            |view| !view.is_reading() || view.is_dimmed_by_lut(),
            |service, id| match service.allows(id, &event) {
                Ok(()) => {
                    service.tell(id, event);
                    service.reply_when_written(id, (), reply);
                }
                Err(error) => _ = reply.send(Err(error)),
            },
        );
    }

    pub(super) fn set_every_brightness(&mut self, nits: Nits, fade_ms: u32, reply: Reply<HashMap<String, String>>) {
        let is_there = |link: &DisplayLink| !link.screen.connector.is_empty() || link.light.is_some();
        let lit =
            self.displays.iter().filter(|(id, link)| is_there(link) && self.view(id).is_ok_and(|view| view.is_on()));
        let lit: Vec<_> = lit.map(|(id, link)| (id.clone(), link.screen.connector.clone())).collect();
        let outcomes = lit.into_iter().map(|(id, connector)| {
            let (reply, outcome) = oneshot::channel();
            self.move_light(&id, DisplayEvent::SetBrightness { nits, fade_ms: Some(fade_ms), teaches: true }, reply);
            async move { Some((connector, outcome.await.ok()?.err()?.description()?.to_owned())) }
        });
        let outcomes = futures_util::future::join_all(outcomes);
        self.after(outcomes, |_, failures| _ = reply.send(Ok(failures.into_iter().flatten().collect())));
    }

    fn allows(&self, id: &DisplayId, event: &DisplayEvent) -> Result<(), BusError> {
        let view = self.view(id)?;
        match (view.max_step(), view.lut_problem()) {
            _ if view.may_use_lut_alone() => return Ok(()),
            (Err(why), Some(no_lut)) if view.is_lightless() => {
                let (cause, place) = (format!("{why}, and the LUT cannot stand in, as {no_lut}"), name(id));
                return Err(BusError::Unavailable(if id == PANEL { cause } else { format!("{place}: {cause}") }));
            }
            (light, _) => light.map_err(|why| unavailable(id, why))?,
        };
        if view.facts().sharing.is_locked() {
            let why = "this desktop keeps the backlight to itself while its own automatic brightness is on";
            return Err(BusError::Unavailable(format!("{why}; `nitsctl setup take-over` switches that off")));
        }
        if let Some(problem) = view.wear_problem() {
            return Err(BusError::LimitExceeded(format!("{}: {problem}", name(id))));
        }
        if matches!(event, DisplayEvent::StepBrightness(_)) && !view.is_level_known() {
            return Err(BusError::Unavailable(format!("{}: its level cannot be read, so set one first", name(id))));
        }
        Ok(())
    }
}
