//! What the relays of one attachment share.

use std::time::Duration;

use bus::{MAX_OUTPUTS, PANEL_OUTPUT, RouteProxy};
use tokio::sync::watch;

use crate::desktop::ListedOutput;

/// For each step of giving the screen back and leaving the daemon.
pub const PARTING_TIME: Duration = Duration::from_secs(2);

pub struct Roster<'a> {
    pub daemon: &'a RouteProxy<'a>,
    /// The outputs beside the panel, as the panel's relay finds them. `None` once the attachment is ending.
    pub listed: watch::Sender<Option<Vec<ListedOutput>>>,
    /// Whether a person is giving input.
    pub input: watch::Sender<bool>,
}

impl<'a> Roster<'a> {
    pub fn new(daemon: &'a RouteProxy<'a>) -> Self {
        Self { daemon, listed: watch::Sender::new(Some(Vec::new())), input: watch::Sender::new(false) }
    }

    pub fn list(&self, mut outputs: Vec<ListedOutput>) {
        outputs.retain(|output| output.name != PANEL_OUTPUT);
        outputs.truncate(MAX_OUTPUTS);
        self.listed
            .send_if_modified(|listed| listed.as_mut().is_some_and(|old| std::mem::replace(old, outputs) != *old));
    }

    /// Ends the attachment. The daemon may have gone, or let us go already.
    pub async fn part(&self) {
        if self.listed.send_replace(None).is_some() {
            _ = tokio::time::timeout(PARTING_TIME, self.daemon.detach()).await;
        }
    }

    pub async fn departure(&self, output: &ListedOutput) {
        _ = self.listed.subscribe().wait_for(|listed| !listed.iter().flatten().any(|other| other == output)).await;
    }
}
