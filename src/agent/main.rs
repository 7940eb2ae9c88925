//! `nitsd-agent`: carries the daemon's LUT to the desktop, and the desktop's histograms back.
//!
//! It outlives desktops and daemons. Whenever there is both a daemon and a desktop of this user's on the screen, it
//! attaches and relays; when either goes, it gives the LUT back and waits.

mod access;
mod allocator;
mod attachment;
mod desktop;
mod focus;
mod folder;
mod heartbeat;
mod input;
mod lights;
mod notices;
mod orders;
mod outputs;
mod pace;
mod relay;
mod reporter;
mod roster;
mod rules;
mod seat;
mod upgrade;

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use attachment::{Agent, Ending};
use clap::Parser;
use folder::Folder;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use nitsd::agent_options::{Arguments, Options};
use orders::Orders;
use rules::Rules;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;

/// A desktop's socket appears before its outputs, its bus name and its cookie do, and nothing announces those. So
/// each sign of one is followed by this many tries, twice as far apart each time: half a minute in all.
const TRIES: u32 = 7;
const FIRST_GAP: Duration = Duration::from_millis(250);
const LONGEST_GAP: Duration = Duration::from_secs(60);

fn main() -> std::process::ExitCode {
    nitsd::exit_code("nitsd-agent", start(Arguments::parse()))
}

fn start(arguments: Arguments) -> Result<()> {
    if let [width, height, fourcc] = arguments.allocate_buffer[..] {
        return allocator::send_buffer(width, height, fourcc);
    }
    if arguments.check {
        use std::io::Write;
        return Ok(std::io::stdout().write_all(toml::to_string(&arguments.options()?)?.as_bytes())?);
    }
    nitsd::logging::start();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let folder = Folder::locate(arguments.socket.as_ref().map(std::path::absolute).transpose()?);
    if arguments.restore {
        return runtime.block_on(attachment::restore(&folder));
    }
    let options = arguments.options()?;
    let Some(_lock) = folder.claim()? else {
        tracing::info!("an agent is running for this user already");
        return Ok(());
    };
    runtime.block_on(run(options, folder))
}

async fn run(options: Options, folder: Folder) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let bus = zbus::Connection::system().await.context("cannot reach the system bus")?;
    let (orders, rules) = (Orders::default(), Rules::new());
    let rules_bus = rules.clone().serve().await.inspect_err(|error| {
        tracing::warn!("the rules for apps apply, but cannot be changed over the session bus: {error}");
    });
    let has_desktop = &Notify::new();
    let notices = async {
        let error = notices::serve(rules_bus.as_ref().ok()?, has_desktop).await.err()?;
        tracing::debug!("no more notifications: {error:#}");
        None
    };
    let (session_bus, guardian) = Default::default();
    let mut agent =
        Agent { options, folder: &folder, bus: &bus, orders: &orders, rules, has_desktop, session_bus, guardian };
    let outcome = tokio::select! {
        outcome = orders.listen(&bus) => outcome,
        outcome = keep_attached(&mut agent) => outcome,
        Some(outcome) = notices => outcome,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    // Leaving the bus first brings the backlight up as the LUT goes, and the same code cleans up as after a crash.
    let _ = bus.clone().close().await;
    attachment::restore(&folder).await.and(outcome)
}

/// Ends when the user has logged out.
async fn keep_attached(agent: &mut Agent<'_>) -> Result<()> {
    let files = agent.folder.watch()?;
    let mut vacancies = agent.orders.vacancy.subscribe();
    let (mut tries, mut failures) = (0, 0);
    while !agent.folder.is_gone() {
        vacancies.mark_unchanged();
        let (start, mut changes) = (Instant::now(), FuturesUnordered::new());
        match agent.attach().await {
            Ok(Ending::Vacated) => {
                tries = 0;
                failures = 0;
            }
            Ok(Ending::NoDaemon) => tries = TRIES,
            Ok(Ending::OtherVersion) => {
                agent.stand_down()?;
                tries = TRIES;
            }
            Ok(Ending::NoDesktop(awaited)) => changes.extend(awaited),
            Err(error) => {
                tracing::warn!("{error:#}");
                // Our own `Detach` makes a vacancy, which must not start the next try at once.
                failures = if start.elapsed() > LONGEST_GAP { 0 } else { failures + 1 };
                tokio::select! {
                    () = tokio::time::sleep(pace::doubled(FIRST_GAP, failures, LONGEST_GAP)) => {}
                    changed = files.changed(Folder::matters) => changed?,
                }
                tries = 0;
            }
        }
        tokio::select! {
            () = tokio::time::sleep(pace::doubled(FIRST_GAP, tries, LONGEST_GAP)), if tries < TRIES => tries += 1,
            _ = vacancies.changed() => tries = 0,
            Some(()) = changes.next() => tries = 0,
            changed = files.changed(Folder::matters) => tries = changed.map(|()| 0)?,
        }
    }
    Ok(())
}
