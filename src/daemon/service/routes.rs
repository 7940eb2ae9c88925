//! The loop's dealings with the agent, the direct route and the seat.

use std::os::fd::OwnedFd;
use std::time::Duration;

use bus::{
    AgentCall, AgentSignal, BusError, Caller, LightChange, MAX_OUTPUTS, OutputCall, OutputReport, PANEL_OUTPUT, Reply,
};
use control::route::{RouteEvent, RouteRequest};
use control::{DisplayEvent, DisplayId, Event, Presence, Time};
use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::{PANEL, Service};
use crate::daemon::agent_link::AgentLink;
use crate::device::kms::KmsCommand;
use crate::device::laptop::Laptop;
use crate::device::system::ActiveSession;

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn tell_route(&mut self, id: &DisplayId, request: RouteRequest) {
        let (now, dimmed) = (self.now(), self.view(id).is_ok_and(|view| view.is_dimmed()));
        let Some(link) = self.displays.get(id) else { return };
        match request {
            RouteRequest::WantFrames(wanted) if self.routes.agent.is_some() => {
                self.routes.signaller(link)(AgentSignal::Frames(wanted));
            }
            RouteRequest::Repaint if self.routes.agent.is_some() => self.routes.signaller(link)(AgentSignal::Repaint),
            RouteRequest::SetLut { serial, lut } if self.routes.agent.is_some() => {
                self.routes.output_mut(link).into_iter().for_each(|output| output.lut_sent(now, serial));
                let dimmed = dimmed && lut.is_some();
                self.routes.signaller(link)(AgentSignal::Lut { serial, lut, dimmed });
            }
            request if id == PANEL => self.laptop.tell_kms(KmsCommand::Request(request)),
            RouteRequest::SetLut { serial, lut } => {
                self.laptop.show_lut(&link.screen.connector, lut);
                self.tell(id, DisplayEvent::LutApplied(serial));
            }
            RouteRequest::WantFrames(_) | RouteRequest::Repaint => {}
        }
    }

    /// Winds the present route down before the next one takes its place.
    fn change_agent(&mut self, agent: Option<AgentLink>) {
        self.tell_route(PANEL, RouteRequest::WantFrames(false));
        for id in self.displays.keys().cloned().collect::<Vec<_>>() {
            // An agent that is let go keeps a dark LUT for a moment, so that the light can come down first.
            if self.routes.agent.is_none() || !self.view(&id).is_ok_and(|view| view.is_raised()) {
                self.tell_route(&id, RouteRequest::GIVE_BACK);
            }
            if self.routes.output(&self.displays[&id]).is_some_and(|output| output.is_shading) {
                self.tell(&id, DisplayEvent::SetShade(1.0));
            }
        }
        self.routes.agent = agent;
        self.presets.by_rule = None;
        self.facts.is_fullscreen = false;
        // The controller must know the new route before it asks anything more of one.
        let shades = std::mem::take(&mut self.queued);
        self.follow_screens(false);
        self.queue_changed_facts();
        self.tell_all(DisplayEvent::RouteChanged);
        self.queued.extend(shades);
    }

    pub(super) fn dismiss_agent(&mut self) {
        if let Some(agent) = &self.routes.agent {
            tracing::info!("the agent on {} has left", agent.desktop);
            self.change_agent(None);
            self.routes.outbox.announce_vacancy();
        }
    }

    pub(super) fn on_seat(&mut self, seat: Option<ActiveSession>) {
        if std::mem::replace(&mut self.routes.seat, seat) == self.routes.seat {
            return;
        }
        match &self.routes.agent {
            Some(agent) if Some(&agent.session) == self.routes.seat.as_ref() => {}
            Some(_) => self.dismiss_agent(),
            None => self.routes.outbox.announce_vacancy(),
        }
        self.holds.seat = self.routes.seat.as_ref().map(|session| session.uid);
        self.end_reported_light();
        self.recorders.end_all();
        self.dismiss_measurers(|_, _| true);
        self.queued.push_back(Event::SeatChanged);
    }

    pub(super) fn on_direct_route(&mut self, event: RouteEvent) {
        match event {
            RouteEvent::Abilities(abilities) => self.routes.direct = abilities,
            RouteEvent::ScreenOn(on) => self.routes.is_direct_screen_on = on,
            _ if self.routes.agent.is_some() => {}
            RouteEvent::LutApplied(serial) => self.tell(PANEL, DisplayEvent::LutApplied(serial)),
            RouteEvent::Frame(histogram) => self.tell(PANEL, DisplayEvent::Frame(histogram)),
        }
    }

    pub(super) fn attach(&mut self, caller: Caller, desktop: String, session: String, reply: Reply<String>) {
        self.after(self.laptop.active_session(), move |service, active| {
            if active.is_some() {
                service.on_seat(active.clone());
            }
            let theirs =
                active.filter(|active| active.uid == caller.uid && (session.is_empty() || session == active.id));
            let Some(session) = theirs else {
                _ = reply.send(Err(BusError::NotAuthorized(
                    "only the active session at the seat may attach an agent".into(),
                )));
                return;
            };
            if service.routes.agent.as_ref().is_some_and(|agent| agent.name != caller.name) {
                _ = reply.send(Err(BusError::Busy("this session has an agent already".into())));
                return;
            }
            tracing::info!("the agent of user {} has attached on {desktop}", caller.uid);
            service.watch_client(&caller.name);
            let Caller { name, pid, .. } = caller;
            let (presence, outputs) = Default::default();
            service.change_agent(Some(AgentLink { name, pid, desktop, session, presence, outputs }));
            _ = reply.send(Ok(service.devices.inventory.panel_screen().connector));
        });
    }

    pub(super) fn on_agent(&mut self, name: &OwnedUniqueName, call: AgentCall) -> Result<(), BusError> {
        let agent = self.routes.agent.as_mut().filter(|agent| agent.name == *name);
        let agent = agent.ok_or_else(|| BusError::NotAuthorized("the caller is not the attached agent".into()))?;
        match call {
            AgentCall::Detach => self.dismiss_agent(),
            AgentCall::InputActive(is_active) => {
                agent.presence = if is_active { Presence::Active } else { Presence::Idle }
            }
            AgentCall::Focus(preset, is_fullscreen) => {
                self.presets.follow_rule(preset, &mut self.holds);
                self.facts.is_fullscreen = is_fullscreen;
            }
            AgentCall::Output(output, OutputCall::Report(report)) => {
                return self.take_report(output, report.map(|it| *it));
            }
            AgentCall::Output(output, call) => _ = self.on_output(&output, call),
        }
        Ok(())
    }

    fn take_report(&mut self, name: String, report: Option<OutputReport>) -> Result<(), BusError> {
        let (now, Some(AgentLink { outputs, .. })) = (self.now(), &mut self.routes.agent) else { return Ok(()) };
        let others = outputs.keys().filter(|other| *other != PANEL_OUTPUT && **other != name).count();
        if report.is_some() && name != PANEL_OUTPUT && others >= MAX_OUTPUTS {
            return Err(BusError::LimitExceeded(format!("there may be {MAX_OUTPUTS} outputs")));
        }
        // The screens may have changed, or been switched as this one was, which the kernel does not announce.
        let outline = |report: &OutputReport| (report.edid.clone(), report.facts.is_off);
        self.devices.is_outdated |= outputs.get(&name).map(|it| outline(&it.report)) != report.as_ref().map(outline);
        match report {
            Some(report) => outputs.entry(name.clone()).or_default().take_report(now, report),
            None => _ = outputs.remove(&name),
        }
        if let Some(id) = self.display_of(&name) {
            self.follow_light(&id, false, None);
        }
        Ok(())
    }

    fn display_of(&self, output: &str) -> Option<DisplayId> {
        self.displays.iter().find(|(_, link)| link.output.as_deref() == Some(output)).map(|(id, _)| id.clone())
    }

    /// A call about an output that no display has is late, and is dropped.
    fn on_output(&mut self, name: &str, call: OutputCall) -> Option<()> {
        let (now, id) = (self.now(), self.display_of(name)?);
        let output = self.routes.agent.as_mut()?.outputs.get_mut(name)?;
        let event = match call {
            OutputCall::LutApplied(serial) => {
                output.lut_applied(now, serial);
                DisplayEvent::LutApplied(serial)
            }
            // Only an agent and a compositor that both run can make a frame.
            OutputCall::Frame(histogram, spent) => {
                self.savings.add_compositor_time(spent);
                output.see_life(now);
                DisplayEvent::Frame(histogram)
            }
            OutputCall::Light(change) => {
                if let LightChange::IdleDimmed(ceiling) = change {
                    output.is_shading = ceiling < 1.0;
                }
                self.event_for_slider(&id, change)?
            }
            OutputCall::Alive { within_ms } => {
                output.alive(now, Duration::from_millis(within_ms.into()));
                return None;
            }
            OutputCall::Report(_) => return None,
        };
        self.tell(&id, event);
        Some(())
    }

    pub(super) fn agent_deadline(&self) -> Option<Time> {
        let deadline = |(id, link)| self.routes.output(link)?.deadline(self.view(id).ok()?.is_lowered());
        self.displays.iter().filter_map(deadline).min()
    }

    pub(super) fn lend_card(&mut self, caller: Caller, card: OwnedFd, reply: Reply<()>) {
        if self.routes.lender.as_ref().is_some_and(|lender| *lender != caller.name) {
            _ = reply.send(Err(BusError::Busy("another program has lent its card".into())));
            return;
        }
        let (verdict_sender, verdict) = oneshot::channel();
        self.laptop.tell_kms(KmsCommand::Lend(card, verdict_sender));
        self.after(verdict, move |service, verdict| {
            let outcome = verdict.unwrap_or_else(|_| Err("the direct route has stopped".into()));
            if outcome.is_ok() {
                service.watch_client(&caller.name);
                service.routes.lender = Some(caller.name);
            }
            _ = reply.send(outcome.map_err(BusError::InvalidValue));
        });
    }

    /// `reply` hears when the daemon's copy of the descriptor is closed.
    pub(super) fn take_card_back(&mut self, name: &OwnedUniqueName, reply: Reply<()>) {
        if self.routes.lender.take_if(|lender| lender == name).is_none() {
            _ = reply.send(Err(BusError::InvalidValue("the caller has lent no card".into())));
            return;
        }
        let (closed_sender, closed) = oneshot::channel();
        self.laptop.tell_kms(KmsCommand::TakeBack(closed_sender));
        self.after(closed, |_, _| _ = reply.send(Ok(())));
    }
}
