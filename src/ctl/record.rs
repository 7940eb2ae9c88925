//! `nitsctl record`.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::unix::pipe;
use tokio::signal::unix::{SignalKind, signal};

use super::arguments::seconds_in;
use super::target::Target;

/// Save what the daemon sees, for `replay` and for bug reports: events and histograms, never pixels
#[derive(clap::Args)]
pub struct Args {
    /// A new file [default: standard output]
    file: Option<PathBuf>,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long, value_parser = seconds_in(0.0..=u32::MAX.into()))]
    seconds: Option<f64>,
}

pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let events = pipe::Receiver::from_owned_fd(target.display().await?.record().await?.into())?;
    let mut out: Box<dyn Write> = match &args.file {
        Some(path) => {
            let file = std::fs::File::options().write(true).create_new(true).mode(0o600).open(path);
            Box::new(file.with_context(|| format!("cannot create {}", path.display()))?)
        }
        None => Box::new(std::io::stdout()),
    };
    let name = args.file.as_ref().map_or("standard output".into(), |path| path.display().to_string());
    let mut lines = BufReader::new(events).lines();
    let mut time_up =
        std::pin::pin!(tokio::time::sleep(Duration::from_secs_f64(args.seconds.unwrap_or(u32::MAX.into()))));
    loop {
        tokio::select! {
            biased;
            line = lines.next_line() => match line? {
                Some(line) => writeln!(out, "{line}").with_context(|| format!("cannot write {name}"))?,
                None => anyhow::bail!("the recording ended early: {name} took it too slowly, the daemon stopped, or the seat changed hands"),
            },
            () = &mut time_up => return Ok(()),
            _ = interrupt.recv() => return Ok(()),
            _ = terminate.recv() => return Ok(()),
        }
    }
}
