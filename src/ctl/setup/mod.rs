//! `nitsctl setup`: the changes to a desktop that nitsd makes only when it is asked to.

pub mod gnome;
pub mod plasma;
mod step;

use std::io::Write;

use anyhow::{Context, bail};
use bus::peer;
use clap::ValueEnum;
use zbus::Connection;

use self::step::{Progress, refuse_sudo};
use super::client;
use super::target::Target;

/// List the steps that let nitsd do all that it can on this desktop, or take one
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true)]
    step: Option<Step>,
    /// Take the step back
    #[arg(long, requires = "step")]
    undo: bool,
    /// Print a JSON object with each step's state
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Step {
    /// Enable the GNOME Shell extension
    Extension,
    /// Enable the KWin effect, and build it if need be
    Effect,
    /// Switch the desktop's automatic brightness off, and nitsd's on
    TakeOver,
}

async fn steps(session: &Connection) -> anyhow::Result<Vec<(Step, Progress)>> {
    let steps = if peer::is_running(session, peer::GNOME_SHELL).await {
        [(Step::Extension, Some(gnome::extension(session).await?)), (Step::TakeOver, gnome::take_over())]
    } else if peer::is_running(session, peer::KWIN).await {
        [(Step::Effect, plasma::effect(session).await?), (Step::TakeOver, plasma::take_over().await?)]
    } else {
        return Ok(Vec::new());
    };
    Ok(steps.into_iter().filter_map(|(step, progress)| Some((step, progress?))).collect())
}

pub async fn run(Args { step, undo, json }: Args) -> anyhow::Result<()> {
    refuse_sudo()?;
    let session = client::session_bus().await?;
    if let Some(step) = step {
        let listed = steps(&session).await?;
        match step {
            _ if listed.iter().all(|(other, _)| *other != step) => bail!("this desktop needs no such step"),
            Step::Extension => gnome::set_extension(!undo)?,
            Step::Effect => plasma::set_effect(&session, !undo).await?,
            Step::TakeOver => take_over(listed[0].0 == Step::Extension, !undo).await?,
        }
    }
    let listed = steps(&session).await?;
    let listed = listed.iter().filter_map(|(step, progress)| Some((step.to_possible_value()?, progress.name())));
    let lines: Vec<_> = match json {
        true => vec![
            serde_json::Value::from_iter(listed.map(|(step, state)| (step.get_name().to_owned(), state))).to_string(),
        ],
        false => listed
            .filter_map(|(step, state)| Some(format!("{:<10} {state:<14} {}", step.get_name(), step.get_help()?)))
            .collect(),
    };
    let text = if lines.is_empty() { "This desktop needs no set-up.".into() } else { lines.join("\n") };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

async fn take_over(is_gnome: bool, is_ours: bool) -> anyhow::Result<()> {
    let panel = Target::panel(&Connection::system().await.context("cannot reach the system bus")?);
    // First, so that a refusal does not leave the screen with neither.
    if is_ours {
        panel.set("AutoBrightness", true).await?;
    }
    if is_gnome { gnome::set_automatic(!is_ours) } else { plasma::set_automatic(&panel, !is_ours).await }
}
