//! The loop's dealings with the agent, the direct route and the seat.

use std::os::fd::OwnedFd;
use std::time::Duration;

use bus::{AgentCall, AgentSignal, BusError, Caller, Reply};
use control::claim::Claim;
use control::route::{RouteEvent, RouteRequest};
use control::{Event, Time};
use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::Service;
use crate::daemon::agent_link::AgentLink;
use crate::daemon::routes::Route;
use crate::device::kms::KmsCommand;
use crate::device::laptop::Laptop;
use crate::device::system::ActiveSession;

/// The controller counts from 1, so the answer to this request confirms nothing.
const GIVE_BACK: RouteRequest = RouteRequest::SetLut { serial: 0, lut: None };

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
        self.routes.outbox.tell(&agent.name, signal);
    }

    pub(super) fn choose_backlight_writer(&mut self, owner: Option<OwnedUniqueName>) {
        let dropped = self.backlight.as_mut().and_then(|link| link.reach_through(owner.as_ref(), &self.routes.outbox));
        if let Some(step) = dropped.filter(|_| !self.controller.facts().lid_closed) {
            self.set_backlight(step);
        }
    }

    fn follow_route(&mut self) {
        self.declare_route(self.routes.present());
    }

    fn declare_route(&mut self, route: Route) {
        let Route { abilities, auto_problem, screen_on, presence, backlight_owner, renders_lut, lut_interval_ms } =
            route;
        let lost_lut = abilities.lut.is_err() && self.controller.facts().lut_problem.is_none();
        self.choose_backlight_writer(backlight_owner);
        self.queued.extend((presence != self.controller.presence()).then_some(Event::Presence(presence)));
        self.change_facts(|facts| {
            (facts.lut_problem, facts.frames_problem) = (abilities.lut.err(), abilities.frames.err());
            (facts.auto_problem, facts.screen_off) = (auto_problem, !screen_on);
            (facts.lut_is_rendered, facts.lut_interval_ms) = (renders_lut, lut_interval_ms);
        });
        if lost_lut {
            self.tell_route(GIVE_BACK);
        }
    }

    /// Winds the present route down before the next one takes its place.
    fn change_agent(&mut self, agent: Option<AgentLink>) {
        self.declare_route(Route::none("the route to the screen is changing"));
        let was_shading = std::mem::replace(&mut self.routes.agent, agent).is_some_and(|old| old.is_shading);
        self.queued.extend(was_shading.then_some(Event::SetShade(1.0)));
        self.others.values_mut().for_each(|link| link.output = None);
        self.follow_screens();
        self.follow_claim();
        self.follow_route();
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
        self.recorders.end_all();
        self.dismiss_measurer();
        self.dismiss_other_measurers(|_, _| true);
        self.feed(Event::SeatChanged);
        match &self.routes.agent {
            Some(agent) if Some(&agent.session) == self.routes.seat.as_ref() => {}
            Some(_) => self.dismiss_agent(),
            None => self.routes.outbox.announce_vacancy(),
        }
    }

    pub(super) fn on_direct_route(&mut self, event: RouteEvent) {
        match event {
            RouteEvent::Abilities(abilities) => {
                self.routes.direct = abilities;
                self.follow_screens();
            }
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
            service.change_agent(Some(AgentLink::new(caller.name, caller.pid, desktop, session)));
            _ = reply.send(Ok(service.announcer.shown().connector.clone().unwrap_or_default()));
        });
    }

    pub(super) fn on_agent(&mut self, name: &OwnedUniqueName, call: AgentCall) -> Result<(), BusError> {
        let now = self.now();
        let agent = self.routes.agent.as_mut().filter(|agent| agent.name == *name);
        let agent = agent.ok_or_else(|| BusError::NotAuthorized("the caller is not the attached agent".into()))?;
        match call {
            AgentCall::Detach => self.dismiss_agent(),
            AgentCall::Report { abilities, auto_brightness, owns_backlight } => {
                agent.report(now, abilities, auto_brightness, owns_backlight);
                self.follow_route();
            }
            AgentCall::ScreenOn(on) => {
                agent.screen_on = on;
                self.follow_route();
                // The other screens have most likely gone the same way, which the kernel does not announce.
                if !self.others.is_empty() {
                    self.take_inventory(false);
                }
            }
            AgentCall::Outputs(outputs) => {
                agent.outputs = Some(outputs);
                self.take_inventory(false);
            }
            AgentCall::LutApplied(serial) => {
                agent.lut_applied(now, serial);
                self.feed(Event::LutApplied(serial));
                self.follow_route();
            }
            AgentCall::Frame(histogram) => {
                agent.frame_came(now);
                self.feed(Event::Frame(histogram));
            }
            AgentCall::InputActive(is_active) => {
                agent.see_input(is_active);
                self.follow_route();
            }
            AgentCall::BacklightMoved(setting) => {
                if let Some(step) = self.backlight.as_mut().and_then(|link| link.moved_by_desktop(now, setting)) {
                    self.feed(Event::BacklightMoved(step));
                }
            }
            AgentCall::LevelChosen(setting) => self.choose_level(setting),
            AgentCall::LevelStepped(presses) => self.feed(Event::StepBrightness(presses)),
            AgentCall::IdleDimmed(ceiling) => {
                agent.is_shading = ceiling < 1.0;
                self.shade_to(ceiling);
            }
            AgentCall::ClaimBacklight { claim, step } => {
                let unknown = || BusError::InvalidValue(format!("{claim:?} is not none, echo, soon, busy or exact"));
                agent.claim = Claim::from_wire(&claim, step).ok_or_else(unknown)?;
                self.follow_claim();
            }
            AgentCall::LutIsRendered => {
                agent.renders_lut = true;
                self.follow_route();
            }
            AgentCall::LutInterval { milliseconds } => {
                agent.lut_interval_ms = Some(milliseconds);
                self.follow_route();
            }
            AgentCall::DesktopProblem(problem) => {
                agent.problem = problem;
                self.publish();
            }
            AgentCall::Alive { within_ms } => agent.alive(now, Duration::from_millis(within_ms.into())),
        }
        Ok(())
    }

    /// A compositor draws nothing on a panel that is shut or asleep, so its agent has nothing to answer with.
    fn expects_answers(&self) -> bool {
        !self.controller.facts().lid_closed && !self.controller.facts().asleep
    }

    pub(super) fn agent_deadline(&self) -> Option<Time> {
        self.routes.agent.as_ref()?.deadline(self.controller.is_lowered()).filter(|_| self.expects_answers())
    }

    pub(super) fn restart_agent_deadlines(&mut self) {
        let (now, was_excused) = (self.now(), !self.expects_answers());
        if let Some(agent) = self.routes.agent.as_mut().filter(|_| was_excused) {
            agent.restart_deadlines(now);
        }
    }

    pub(super) fn check_agent(&mut self) {
        let (now, is_lowered, expects_answers) = (self.now(), self.controller.is_lowered(), self.expects_answers());
        if let Some(agent) = self.routes.agent.as_mut().filter(|_| expects_answers) {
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
