//! Keeps a relay running for each output that the desktop lists beside the panel.

use std::collections::BTreeSet;
use std::time::Instant;

use anyhow::Result;
use bus::{MAX_OUTPUTS, OutputCall, OutputReport, PANEL_OUTPUT, RouteProxy};
use control::Problem;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::sync::watch;

use super::access::DesktopAccess;
use super::orders::Orders;
use super::pace::{FIRST_RETRY, LONGEST_RETRY, doubled};
use super::relay::{PARTING_TIME, Relay};
use super::reporter::Reporter;
use crate::desktop::ListedOutput;
use crate::desktop::gnome::extension::Line;
use crate::desktop::target::Target;

/// What the relays of one attachment share.
pub struct Outputs<'a> {
    pub daemon: &'a RouteProxy<'a>,
    pub orders: &'a Orders,
    pub access: &'a DesktopAccess<'a>,
    /// The outputs beside the panel, as the panel's relay finds them. `None` once the attachment is ending.
    pub listed: watch::Sender<Option<Vec<ListedOutput>>>,
    /// Whether a person is giving input.
    pub input: watch::Sender<bool>,
}

impl Outputs<'_> {
    pub fn list(&self, mut outputs: Vec<ListedOutput>) {
        outputs.retain(|output| output.name != PANEL_OUTPUT);
        outputs.truncate(MAX_OUTPUTS);
        self.listed
            .send_if_modified(|listed| listed.as_mut().is_some_and(|old| std::mem::replace(old, outputs) != *old));
    }

    /// Ends when the attachment is ending and each output has the user's own LUT back.
    pub async fn serve(&self) {
        let (mut listed, mut names, mut relays) = (self.listed.subscribe(), BTreeSet::new(), FuturesUnordered::new());
        loop {
            let Some(outputs) = listed.borrow_and_update().clone() else { break };
            // An output that has come back waits here until its last relay has finished.
            for output in outputs.into_iter().filter(|output| names.insert(output.name.clone())) {
                relays.push(async move {
                    if let Err(error) = self.serve_output(&output).await {
                        tracing::info!("cannot tell the daemon of {}: {error:#}", output.name);
                        self.departure(&output).await;
                    }
                    output.name
                });
            }
            tokio::select! {
                _ = listed.changed() => {}
                Some(name) = relays.next() => drop(names.take(&name)),
            }
        }
        while relays.next().await.is_some() {}
    }

    /// Ends the attachment. The daemon may have gone, or let us go already.
    pub async fn part(&self) {
        if self.listed.send_replace(None).is_some() {
            _ = tokio::time::timeout(PARTING_TIME, self.daemon.detach()).await;
        }
    }

    async fn departure(&self, output: &ListedOutput) {
        _ = self.listed.subscribe().wait_for(|listed| !listed.iter().flatten().any(|other| other == output)).await;
    }

    /// Ends once the output has gone. A relay that fails is started again, ever more slowly.
    async fn serve_output(&self, output: &ListedOutput) -> Result<()> {
        let (mut orders, _) = self.orders.subscribe(&output.name);
        let report = OutputReport { edid: output.edid.clone(), ..OutputReport::default() };
        let reporter = Reporter::start(self.daemon, &output.name, report).await?;
        let mut failures = 0;
        loop {
            let (start, relay) = (Instant::now(), Relay::new(self, &reporter, Target::Other(output.name.clone())));
            let until = async {
                self.departure(output).await;
                Ok(())
            };
            let Err(error) = self.access.serve(relay, &mut orders, Line::new().1, until).await else { break };
            // The first failure may be no more than a race with docking, or with the last agent's clean-up.
            tracing::warn!("cannot set the LUT of {}: {error:#}", output.name);
            reporter.update(|report| report.facts.lut_problem = Some(Problem::LutFailed)).await?;
            failures = if start.elapsed() > LONGEST_RETRY { 1 } else { failures + 1 };
            let wait = doubled(FIRST_RETRY, failures - 1, LONGEST_RETRY);
            if tokio::time::timeout(wait, self.departure(output)).await.is_ok() {
                break;
            }
        }
        if self.listed.borrow().is_some() {
            reporter.tell(OutputCall::Report(None)).await?;
        }
        Ok(())
    }
}
