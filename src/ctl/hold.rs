//! `nitsctl hold`.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;

use anyhow::Context;
use bus::{BUS_NAME, text};
use futures_util::StreamExt;
use tokio::signal::unix::{SignalKind, signal};
use zbus::Connection;
use zbus::fdo::DBusProxy;

use super::arguments::word;
use super::client::{NotRunning, in_plain_words};
use super::target::Choice;

pub const FEATURES: [&str; 7] = ["dimming", "tone", "auto-brightness", "auto", "night-light", "glare", "all"];

/// Pause a feature while a command runs
///
/// A level that is set meanwhile teaches nothing, and ends with the hold. The command runs even with no daemon, and the
/// hold is taken when one starts.
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true, value_parser = word(FEATURES))]
    what: String,
    /// The reason that `status` shows [default: the command's name]
    #[arg(long)]
    why: Option<String>,
    /// The command and its arguments; with none, the hold lasts until Ctrl-C
    #[arg(trailing_var_arg = true)]
    command: Vec<OsString>,
}

struct Hold<'a> {
    choice: Choice<'a>,
    what: &'a str,
    why: String,
    is_taken: bool,
}

impl Hold<'_> {
    async fn take(&mut self, bus: &Connection) -> anyhow::Result<()> {
        let display = self.choice.or_shared(bus).await?.display().await?;
        display.hold(self.what, &self.why).await?;
        self.is_taken = true;
        if !self.what.starts_with("auto") {
            display.settle().await?;
        }
        Ok(())
    }

    /// Takes the hold if there is a daemon. The future then takes it from the first that starts, and never ends.
    async fn keep(mut self, may_wait: bool) -> anyhow::Result<impl Future<Output = ()>> {
        let mut waiting = None;
        let why_not = match Connection::system().await.context("cannot reach the system bus") {
            Err(error) => Some(error),
            Ok(bus) => {
                let starts = DBusProxy::new(&bus).await?.receive_name_owner_changed_with_args(&[(0, BUS_NAME)]).await?;
                let failure = self.take(&bus).await.err().filter(|_| !self.is_taken).map(in_plain_words);
                waiting = Some((bus, starts));
                match failure {
                    Some(error) if !error.is::<NotRunning>() => return Err(error),
                    failure => failure,
                }
            }
        };
        match why_not {
            Some(error) if !may_wait => return Err(error),
            Some(error) => eprintln!("nitsctl: nothing is held for now: {error:#}"),
            None => {}
        }
        Ok(async move {
            // One daemon leaves its holds to the next.
            while let Some((bus, starts)) = &mut waiting
                && let Some(change) = starts.next().await
            {
                if !self.is_taken && change.args().is_ok_and(|args| args.new_owner.is_some()) {
                    _ = self.take(bus).await;
                }
            }
            std::future::pending().await
        })
    }
}

/// Exits with the command's own status.
pub async fn run(choice: Choice<'_>, args: Args) -> anyhow::Result<()> {
    // Ctrl-C reaches the command too, and the hold lasts for as long as the command takes to end.
    let mut interrupt = signal(SignalKind::interrupt())?;
    // The name alone: other users can list holds, and arguments can be private.
    let name = args.command.first().map_or("nitsctl hold".into(), |program| program.to_string_lossy());
    let why = args.why.clone().unwrap_or_else(|| text::printable(&name, text::MAX_CHARS));
    let keeping = Hold { choice, what: &args.what, why, is_taken: false }.keep(!args.command.is_empty()).await?;
    let command = async {
        let Some((program, arguments)) = args.command.split_first() else {
            interrupt.recv().await;
            return Ok(());
        };
        let status = tokio::process::Command::new(program).args(arguments).status().await;
        let status = status.with_context(|| format!("cannot run {name}"))?;
        std::process::exit(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0)))
    };
    tokio::select! {
        outcome = command => outcome,
        () = keeping => Ok(()),
    }
}
