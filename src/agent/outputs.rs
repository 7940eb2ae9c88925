//! Keeps a relay running for each output that the desktop lists beside the panel.

use std::collections::BTreeSet;
use std::time::Instant;

use anyhow::Result;
use bus::{OutputCall, OutputReport};
use control::Problem;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::access::DesktopAccess;
use super::lights;
use super::orders::{Orders, ScreenOrders};
use super::pace::{FIRST_RETRY, LONGEST_RETRY, doubled};
use super::relay::Relay;
use super::reporter::Reporter;
use super::roster::Roster;
use crate::desktop::ListedOutput;
use crate::desktop::gnome::extension::Line;
use crate::desktop::lights::Lights;
use crate::desktop::target::Target;

pub struct Outputs<'a> {
    pub roster: Roster<'a>,
    pub orders: &'a Orders,
    pub access: &'a DesktopAccess<'a>,
    pub lights: Lights,
}

impl Outputs<'_> {
    /// Ends when the attachment is ending and each output has the user's own LUT back.
    pub async fn serve(&self) {
        let (mut listed, mut names, mut relays) =
            (self.roster.listed.subscribe(), BTreeSet::new(), FuturesUnordered::new());
        loop {
            let Some(outputs) = listed.borrow_and_update().clone() else { break };
            // An output that has come back waits here until its last relay has finished.
            for output in outputs.into_iter().filter(|output| names.insert(output.name.clone())) {
                relays.push(async move {
                    if let Err(error) = self.serve_output(&output).await {
                        tracing::info!("cannot tell the daemon of {}: {error:#}", output.name);
                        self.roster.departure(&output).await;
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

    /// Ends once the output has gone.
    async fn serve_output(&self, output: &ListedOutput) -> Result<()> {
        let (mut orders, _, steps) = self.orders.subscribe(&output.name);
        let report = OutputReport { edid: output.edid.clone(), ..OutputReport::default() };
        let target = Target::Other(output.name.clone());
        let reporter = Reporter::start(self.roster.daemon, &output.name, report).await?;
        tokio::select! {
            outcome = self.relay(output, &reporter, &mut orders) => outcome?,
            Err(error) = lights::serve(&self.lights, &target, &reporter, steps) => return Err(error),
        }
        if self.roster.listed.borrow().is_some() {
            reporter.tell(OutputCall::Report(None)).await?;
        }
        Ok(())
    }

    /// A relay that fails is started again, ever more slowly.
    async fn relay(&self, output: &ListedOutput, reporter: &Reporter<'_>, orders: &mut ScreenOrders) -> Result<()> {
        let mut failures = 0;
        loop {
            let (start, relay) =
                (Instant::now(), Relay::new(&self.roster, reporter, Target::Other(output.name.clone())));
            let until = async {
                self.roster.departure(output).await;
                Ok(())
            };
            let Err(error) = self.access.serve(relay, orders, Line::new().1, until).await else { break };
            // The first failure may be no more than a race with docking, or with the last agent's clean-up.
            tracing::warn!("cannot set the LUT of {}: {error:#}", output.name);
            reporter.update(|report| report.facts.lut_problem = Some(Problem::LutFailed)).await?;
            failures = if start.elapsed() > LONGEST_RETRY { 1 } else { failures + 1 };
            let wait = doubled(FIRST_RETRY, failures - 1, LONGEST_RETRY);
            if tokio::time::timeout(wait, self.roster.departure(output)).await.is_ok() {
                break;
            }
        }
        Ok(())
    }
}
