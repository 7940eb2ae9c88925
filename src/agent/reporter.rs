//! Tells the daemon of one output.

use anyhow::Result;
use bus::{OutputCall, OutputReport, RouteProxy};
use control::Problem;
use tokio::sync::Mutex;

use crate::desktop::brightness_service::ServiceNews;

/// The relay and the brightness service each fill in their part of the report, and neither waits for the other's desktop.
pub struct Reporter<'a> {
    daemon: &'a RouteProxy<'a>,
    output: &'a str,
    /// As the daemon has it. The lock keeps reports in order.
    sent: Mutex<OutputReport>,
}

impl<'a> Reporter<'a> {
    /// Sends the first report, which makes the daemon send its orders.
    pub async fn start(daemon: &'a RouteProxy<'a>, output: &'a str, mut report: OutputReport) -> Result<Self> {
        report.facts.lut_problem = Some(Problem::AgentStarting);
        report.facts.frames_problem = Some(Problem::AgentStarting);
        daemon.tell(output, OutputCall::Report(Some(Box::new(report.clone())))).await?;
        Ok(Self { daemon, output, sent: Mutex::new(report) })
    }

    pub async fn tell(&self, call: OutputCall) -> Result<()> {
        Ok(self.daemon.tell(self.output, call).await?)
    }

    /// Returns once the daemon has the changed report.
    pub async fn update(&self, change: impl FnOnce(&mut OutputReport)) -> Result<()> {
        let mut sent = self.sent.lock().await;
        let mut report = sent.clone();
        change(&mut report);
        if report != *sent {
            tracing::debug!(self.output, ?report.facts, ?report.desktop_problem, "reporting");
            sent.clone_from(&report);
            self.tell(OutputCall::Report(Some(Box::new(report)))).await?;
        }
        Ok(())
    }

    pub async fn pass_on(&self, news: ServiceNews) -> Result<()> {
        tracing::debug!(?news, "from the desktop's brightness service");
        match news {
            ServiceNews::OwnsBacklight(owns) => self.update(|report| report.facts.sharing.desktop_writes = owns).await,
            ServiceNews::Claim(claim) => self.update(|report| report.facts.sharing.claim = claim).await,
            ServiceNews::RivalAutomatic(problem) => self.update(|report| report.facts.auto_problem = problem).await,
            ServiceNews::Problem(problem) => self.update(|report| report.desktop_problem = problem).await,
            ServiceNews::Light(change) => self.tell(OutputCall::Light(change)).await,
        }
    }
}
