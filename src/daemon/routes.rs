//! Chooses the route to the screen: the seat's agent while there is one, and otherwise the direct route.

use std::time::Duration;

use control::Presence;
use control::claim::Claim;
use control::route::Abilities;
use tokio::task::JoinHandle;
use zbus::names::OwnedUniqueName;

use super::agent_link::AgentLink;
use super::outbox::Outbox;
use crate::device::system::ActiveSession;

pub struct Routes {
    pub agent: Option<AgentLink>,
    pub direct: Abilities,
    pub direct_screen_on: bool,
    pub lender: Option<OwnedUniqueName>,
    pub seat: Option<ActiveSession>,
    pub outbox: Outbox,
    postman: JoinHandle<()>,
}

impl Routes {
    pub fn new(bus: &zbus::Connection) -> Self {
        let (outbox, postman) = Outbox::open(bus);
        let direct = Abilities::none("the direct route is starting");
        Self { agent: None, direct, direct_screen_on: true, lender: None, seat: None, outbox, postman }
    }

    /// The agent whose desktop keeps the backlight to itself.
    pub fn backlight_owner(&self) -> Option<OwnedUniqueName> {
        self.agent.as_ref().filter(|agent| agent.owns_backlight()).map(|agent| agent.name.clone())
    }

    pub fn claim(&self) -> Claim {
        self.agent.as_ref().map_or(Claim::None, |agent| agent.claim)
    }

    /// GNOME's keys write the backlight first, and its agent then says that they were keys.
    pub fn may_explain_writes(&self) -> bool {
        self.agent.as_ref().is_some_and(|agent| agent.desktop == "GNOME")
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

    pub fn present(&self) -> Route {
        match (&self.agent, &self.direct.lut) {
            (Some(agent), _) => Route {
                abilities: agent.abilities(),
                auto_problem: agent.auto_brightness.clone().err(),
                screen_on: agent.screen_on,
                presence: agent.presence(),
                backlight_owner: self.backlight_owner(),
                renders_lut: agent.renders_lut,
                lut_interval_ms: agent.lut_interval_ms,
            },
            (None, Ok(())) => {
                Route { abilities: self.direct.clone(), screen_on: self.direct_screen_on, ..Route::none("") }
            }
            (None, Err(why)) => Route::none(&format!("no nitsd-agent runs for the user at the seat, and {why}")),
        }
    }
}

/// What the route in use offers, whichever it is.
pub struct Route {
    pub abilities: Abilities,
    pub auto_problem: Option<String>,
    pub screen_on: bool,
    pub presence: Presence,
    pub backlight_owner: Option<OwnedUniqueName>,
    pub renders_lut: bool,
    pub lut_interval_ms: Option<u32>,
}

impl Route {
    pub fn none(reason: &str) -> Self {
        Self {
            abilities: Abilities::none(reason),
            auto_problem: None,
            screen_on: true,
            presence: Presence::Unknown,
            backlight_owner: None,
            renders_lut: false,
            lut_interval_ms: None,
        }
    }
}
