//! `nitsctl hold`.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;

use anyhow::Context;
use bus::text;
use tokio::signal::unix::{SignalKind, signal};

use super::arguments::word;
use super::target::Target;

/// Pause a feature while a command runs
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true, value_parser = word(["dimming", "tone", "auto-brightness", "auto", "night-light", "all"]))]
    what: String,
    /// The reason that `status` shows [default: the command's name]
    #[arg(long)]
    why: Option<String>,
    /// The command and its arguments; with none, the hold lasts until Ctrl-C
    #[arg(trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// Exits with the command's own status.
pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    // Ctrl-C reaches the command too, and the hold lasts for as long as the command takes to end.
    let mut interrupt = signal(SignalKind::interrupt())?;
    // The name alone: other users can list holds, and arguments can be private.
    let name = args.command.first().map_or("nitsctl hold".into(), |program| program.to_string_lossy());
    let why = args.why.clone().unwrap_or_else(|| text::printable(&name, text::MAX_CHARS));
    target.display().await?.hold(&args.what, &why).await?;
    let Some((program, arguments)) = args.command.split_first() else {
        interrupt.recv().await;
        return Ok(());
    };
    if !args.what.starts_with("auto") {
        target.display().await?.settle().await?;
    }
    let status = tokio::process::Command::new(program)
        .args(arguments)
        .status()
        .await
        .with_context(|| format!("cannot run {name}"))?;
    std::process::exit(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0)))
}
