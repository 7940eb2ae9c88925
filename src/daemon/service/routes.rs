//! Chooses the route to the screen: the seat's agent while there is one, and otherwise the direct route.

use std::os::fd::OwnedFd;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use zbus::names::OwnedUniqueName;

use super::Service;
use crate::bus::{self, AgentCall, AgentSignal, BusError, Caller, Reply};
use crate::control::route::{Abilities, RouteEvent, RouteRequest};
use crate::control::{Event, Time};
use crate::daemon::agent_link::AgentLink;
use crate::device::kms::KmsCommand;
use crate::device::laptop::Laptop;
use crate::device::system::ActiveSession;
use crate::optics::units::Steps;

/// The controller counts from 1, so the answer to this request confirms nothing.
const GIVE_BACK: RouteRequest = RouteRequest::SetLut { serial: 0, lut: None };

enum Outgoing {
    ToAgent(OwnedUniqueName, AgentSignal),
    Vacant,
}

pub struct Routes {
    agent: Option<AgentLink>,
    desktop_writes_backlight: bool,
    direct: Abilities,
    direct_screen_on: bool,
    lender: Option<OwnedUniqueName>,
    seat: Option<ActiveSession>,
    /// Signals keep their order, and a full socket holds up no step of the loop.
    outbox: mpsc::UnboundedSender<Outgoing>,
    postman: JoinHandle<()>,
}

impl Routes {
    pub fn new(bus: &zbus::Connection) -> Self {
        let (bus, (outbox, mut outgoing)) = (bus.clone(), mpsc::unbounded_channel());
        let postman = tokio::spawn(async move {
            while let Some(signal) = outgoing.recv().await {
                let outcome = match signal {
                    Outgoing::ToAgent(agent, signal) => bus::emit_to_agent(&bus, &agent, signal).await,
                    Outgoing::Vacant => bus::emit_vacant(&bus).await,
                };
                if let Err(error) = outcome {
                    tracing::warn!("cannot signal the agent: {error}");
                }
            }
        });
        let direct = Abilities::none("the direct route is starting");
        Self {
            agent: None,
            desktop_writes_backlight: false,
            direct,
            direct_screen_on: true,
            lender: None,
            seat: None,
            outbox,
            postman,
        }
    }

    pub fn agent(&self) -> Option<&AgentLink> {
        self.agent.as_ref()
    }

    pub fn description(&self) -> Option<(&'static str, String)> {
        let direct = if self.lender.is_some() { "direct KMS, on a lent card" } else { "direct KMS" };
        let by_agent = self.agent.as_ref().map(|agent| format!("nitsd-agent on {}", agent.desktop));
        Some(("route", by_agent.or(self.direct.lut.is_ok().then(|| direct.into()))?))
    }

    pub async fn close(self) {
        drop(self.outbox);
        _ = tokio::time::timeout(Duration::from_secs(1), self.postman).await;
    }

    fn present(&self) -> Route {
        match (&self.agent, &self.direct.lut) {
            (Some(agent), _) => Route {
                abilities: agent.abilities(),
                auto_problem: agent.auto_brightness.clone().err(),
                screen_on: agent.screen_on,
                owns_backlight: agent.owns_backlight(),
            },
            (None, Ok(())) => {
                Route { abilities: self.direct.clone(), screen_on: self.direct_screen_on, ..Route::none("") }
            }
            (None, Err(why)) => Route::none(&format!("no nitsd-agent runs for the user at the seat, and {why}")),
        }
    }
}

/// What the route in use offers, whichever it is.
struct Route {
    abilities: Abilities,
    auto_problem: Option<String>,
    screen_on: bool,
    owns_backlight: bool,
}

impl Route {
    fn none(reason: &str) -> Self {
        Self { abilities: Abilities::none(reason), auto_problem: None, screen_on: true, owns_backlight: false }
    }
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn tell_route(&mut self, request: RouteRequest) {
        let now = self.now();
        let Some(agent) = &mut self.routes.agent else {
            return self.laptop.tell_kms(KmsCommand::Request(request));
        };
        let signal = match request {
            RouteRequest::WantFrames(wanted) => AgentSignal::Frames(wanted),
            RouteRequest::SetLut { serial, lut } => {
                agent.lut_sent(now, serial);
                AgentSignal::Lut { serial, lut, dimmed: self.controller.is_dimmed() }
            }
        };
        _ = self.routes.outbox.send(Outgoing::ToAgent(agent.name.clone(), signal));
    }

    /// Whether the desktop will write it.
    pub(super) fn ask_desktop_for_backlight(&mut self, step: Steps, max: Steps) -> bool {
        let now = self.now();
        let Some(agent) = self.routes.agent.as_mut().filter(|_| self.routes.desktop_writes_backlight) else {
            return false;
        };
        agent.expect_echoes(now);
        let setting = AgentSignal::Backlight(f64::from(step.0) / f64::from(max.0));
        self.routes.outbox.send(Outgoing::ToAgent(agent.name.clone(), setting)).is_ok()
    }

    fn follow_route(&mut self) {
        self.declare_route(self.routes.present());
    }

    fn declare_route(&mut self, route: Route) {
        let Route { abilities, auto_problem, screen_on, owns_backlight } = route;
        let lost_lut = abilities.lut.is_err() && self.controller.facts().lut_problem.is_none();
        let desktop_let_go =
            std::mem::replace(&mut self.routes.desktop_writes_backlight, owns_backlight) && !owns_backlight;
        // It may have dropped the last request.
        if let Some(step) = self.devices.wanted_step.filter(|_| desktop_let_go && !self.controller.facts().lid_closed) {
            self.set_backlight(step);
        }
        self.change_facts(|facts| {
            (facts.lut_problem, facts.frames_problem) = (abilities.lut.err(), abilities.frames.err());
            (facts.auto_problem, facts.screen_off) = (auto_problem, !screen_on);
        });
        if lost_lut {
            self.tell_route(GIVE_BACK);
        }
    }

    /// Winds the present route down before the next one takes its place.
    fn change_agent(&mut self, agent: Option<AgentLink>) {
        self.declare_route(Route::none("the route to the screen is changing"));
        self.routes.agent = agent;
        self.follow_route();
    }

    pub(super) fn dismiss_agent(&mut self) {
        if let Some(agent) = &self.routes.agent {
            tracing::info!("the agent on {} has left", agent.desktop);
            self.change_agent(None);
            _ = self.routes.outbox.send(Outgoing::Vacant);
        }
    }

    pub(super) fn on_seat(&mut self, seat: Option<ActiveSession>) {
        if std::mem::replace(&mut self.routes.seat, seat) == self.routes.seat {
            return;
        }
        self.recorders.end_all();
        match &self.routes.agent {
            Some(agent) if Some(&agent.session) == self.routes.seat.as_ref() => {}
            Some(_) => self.dismiss_agent(),
            None => _ = self.routes.outbox.send(Outgoing::Vacant),
        }
    }

    pub(super) fn on_direct_route(&mut self, event: RouteEvent) {
        match event {
            RouteEvent::Abilities(abilities) => self.routes.direct = abilities,
            RouteEvent::ScreenOn(on) => self.routes.direct_screen_on = on,
            RouteEvent::LutApplied(serial) if self.routes.agent.is_none() => {
                return self.feed(Event::LutApplied(serial));
            }
            RouteEvent::Frame(histogram) if self.routes.agent.is_none() => return self.feed(Event::Frame(histogram)),
            RouteEvent::LutApplied(_) | RouteEvent::Frame(_) => return,
        }
        self.follow_route();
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
            service.change_agent(Some(AgentLink::new(caller.name, desktop, session)));
            _ = reply.send(Ok(service.snapshot.borrow().connector.clone().unwrap_or_default()));
        });
    }

    pub(super) fn on_agent(&mut self, name: &OwnedUniqueName, call: AgentCall) -> Result<(), BusError> {
        let now = self.now();
        let agent = self.routes.agent.as_mut().filter(|agent| agent.name == *name);
        let agent = agent.ok_or_else(|| BusError::NotAuthorized("the caller is not the attached agent".into()))?;
        match call {
            AgentCall::Detach => self.dismiss_agent(),
            AgentCall::Report { abilities, auto_brightness, owns_backlight } => {
                agent.report(abilities, auto_brightness, owns_backlight);
                self.follow_route();
            }
            AgentCall::ScreenOn(on) => {
                agent.screen_on = on;
                self.follow_route();
            }
            AgentCall::LutApplied(serial) => {
                agent.lut_applied(now, serial);
                self.feed(Event::LutApplied(serial));
                self.follow_route();
            }
            AgentCall::Frame(histogram) => self.feed(Event::Frame(histogram)),
            AgentCall::BacklightMoved(setting) => {
                if let Some(device) = self.devices.inventory.backlight.as_ref().filter(|_| agent.owns_backlight()) {
                    let step = Steps((setting * f64::from(device.max.0)).round() as u32);
                    // The desktop's own write of it is then no second change.
                    agent.expect_echoes(now);
                    self.devices.wanted_step = Some(step);
                    self.feed(Event::BacklightMoved(step));
                }
            }
            AgentCall::Alive { within_ms } => agent.alive(now, Duration::from_millis(within_ms.into())),
        }
        Ok(())
    }

    pub(super) fn agent_deadline(&self) -> Option<Time> {
        self.routes.agent.as_ref()?.deadline(self.controller.is_lowered())
    }

    pub(super) fn check_agent(&mut self) {
        let (now, is_lowered) = (self.now(), self.controller.is_lowered());
        if let Some(agent) = &mut self.routes.agent {
            agent.check(now, is_lowered);
            self.follow_route();
        }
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
                service.publish();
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
