//! Chooses the route to each screen: the seat's agent while there is one, and otherwise the direct route.

use std::time::Duration;

use bus::{AgentSignal, PANEL_OUTPUT};
use control::route::{Abilities, OutputFacts};
use control::{Presence, Problem, Sharing};
use tokio::task::JoinHandle;
use zbus::names::OwnedUniqueName;

use super::agent_link::{AgentLink, OutputLink};
use super::display_link::DisplayLink;
use super::outbox::Outbox;
use crate::device::system::ActiveSession;

pub struct Routes {
    pub agent: Option<AgentLink>,
    pub direct: Abilities,
    pub is_direct_screen_on: bool,
    /// What an agent would say of input, while there is none.
    pub simulated_presence: Presence,
    pub lender: Option<OwnedUniqueName>,
    pub seat: Option<ActiveSession>,
    pub outbox: Outbox,
    sending: JoinHandle<()>,
}

impl Routes {
    pub fn new(bus: &zbus::Connection) -> Self {
        let (outbox, sending) = Outbox::open(bus);
        Self {
            agent: None,
            direct: Abilities::none("the direct route is starting"),
            is_direct_screen_on: true,
            simulated_presence: Presence::Unknown,
            lender: None,
            seat: None,
            outbox,
            sending,
        }
    }

    pub fn output(&self, link: &DisplayLink) -> Option<&OutputLink> {
        self.agent.as_ref()?.outputs.get(link.output.as_ref()?)
    }

    pub fn output_mut(&mut self, link: &DisplayLink) -> Option<&mut OutputLink> {
        self.agent.as_mut()?.outputs.get_mut(link.output.as_ref()?)
    }

    /// What sends signals about this display, for as long as the present agent lasts. With no agent it drops them.
    pub fn signaller(&self, link: &DisplayLink) -> impl Fn(AgentSignal) + Send + use<> {
        let agent = self.agent.as_ref().filter(|_| self.output(link).is_some());
        let address =
            agent.zip(link.output.clone()).map(|(agent, output)| (self.outbox.clone(), agent.name.clone(), output));
        move |signal| {
            if let Some((outbox, agent, output)) = &address {
                outbox.tell(agent, output, signal);
            }
        }
    }

    pub fn presence(&self) -> Presence {
        let is_hung = |agent: &AgentLink| agent.outputs.get(PANEL_OUTPUT).is_some_and(|output| output.is_hung);
        let by_agent = self.agent.as_ref().map(|agent| if is_hung(agent) { Presence::Unknown } else { agent.presence });
        by_agent.unwrap_or(self.simulated_presence)
    }

    /// `reaches_every_screen` is the direct route's.
    pub fn facts(&self, link: &DisplayLink, reaches_every_screen: bool) -> OutputFacts {
        let no_agent = |why: &str| OutputFacts::unreachable(Problem::NoAgent { why: why.into() });
        let facts = match (&self.agent, self.output(link), &self.direct.lut) {
            (_, Some(output), _) => output.facts(),
            (Some(agent), ..) if agent.outputs.is_empty() || link.traits.leads => {
                OutputFacts::unreachable(Problem::AgentStarting)
            }
            (Some(_), ..) => OutputFacts::unreachable(Problem::OutputUnused),
            _ if !link.traits.leads && !reaches_every_screen => {
                no_agent("the direct route reaches the built-in panel alone")
            }
            (.., Err(why)) => no_agent(why),
            (.., Ok(())) => OutputFacts {
                is_off: !self.is_direct_screen_on,
                frames_problem: self.direct.frames.clone().err().map(|why| Problem::NoDirectCapture { why }),
                ..OutputFacts::default()
            },
        };
        // What the desktop does with the screen's own backlight is then no concern of the level's.
        let facts = match link.desktop_light {
            Some(_) => OutputFacts {
                sharing: Sharing::default(),
                auto_problem: facts.auto_problem.filter(|why| !matches!(why, Problem::HdrBrightness { .. })),
                ..facts
            },
            None => facts,
        };
        // The check must be able to try a LUT again.
        let is_checked = link.measurer.as_ref().is_some_and(|measurer| measurer.check.is_some());
        let has_failed = link.model.get().is_some_and(|model| model.lut_fails) && !is_checked;
        let lut_problem = facts.lut_problem.clone().or(has_failed.then_some(Problem::LutFailedCheck));
        OutputFacts { is_off: facts.is_off || !link.screen.is_lit, lut_problem, ..facts }
    }

    pub fn description(&self) -> Option<String> {
        let direct = if self.lender.is_some() { "direct KMS, on a lent card" } else { "direct KMS" };
        let by_agent = self.agent.as_ref().map(|agent| format!("nitsd-agent on {}", agent.desktop));
        by_agent.or(self.direct.lut.is_ok().then(|| direct.into()))
    }

    pub async fn close(self) {
        drop(self.outbox);
        _ = tokio::time::timeout(Duration::from_secs(1), self.sending).await;
    }
}
