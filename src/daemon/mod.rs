//! `nitsd`: wires the controller to a laptop and to the bus.

mod agent_link;
mod announcer;
mod check;
mod clock;
mod closed_loop;
mod desktop_light;
mod devices;
mod display_link;
mod history;
mod holds;
mod identity;
mod light_link;
mod outbox;
mod outputs;
mod panel_files;
mod panel_model;
mod presets;
mod recorders;
mod restore;
mod routes;
mod savings;
mod schedules;
mod service;
mod simulator;
mod state;
mod storage;
mod time_zone;
mod worker;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::{CommandFactory, Parser};
use formats::config::Config;
use tokio::sync::mpsc;

use self::savings::crash_note;
use self::state::Places;
use crate::device::real::RealLaptop;
pub use storage::{CONFIG_FILE, read_config};

/// No service that we call may keep a client waiting for longer.
const CALL_TIMEOUT: Duration = Duration::from_secs(20);

/// Keep a laptop's panel at a brightness in nits that suits the room, with no more backlight than the picture needs
#[derive(Parser)]
#[command(name = "nitsd", version)]
struct Cli {
    /// The configuration [default: /etc/nitsd/config.toml, or none under --simulate]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where what was learned and measured is kept [default: /var/lib/nitsd, or a scratch folder under --simulate]
    #[arg(long, value_name = "FOLDER")]
    state_dir: Option<PathBuf>,
    /// Test the configuration and the quirks beside it, and exit
    #[arg(long, conflicts_with_all = ["restore", "simulate"])]
    check: bool,
    /// Put back the level and the LUT that a killed daemon left changed, and exit
    #[arg(long, conflicts_with = "simulate")]
    restore: bool,
    /// Drive a simulated laptop, on the private bus that DBUS_SYSTEM_BUS_ADDRESS names
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    simulator: simulator::Options,
}

/// For the man page.
pub fn command() -> clap::Command {
    Cli::command()
}

pub fn main() -> anyhow::Result<()> {
    let cli = Cli::parse();
    crate::logging::start();
    // A panic on any thread or in any task ends the process, so that systemd restores the screen and starts it again.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
    if cli.restore {
        let runtime_dir = restore::RUNTIME_DIR.as_ref();
        let restored = restore::after_crash(runtime_dir);
        return restored.and(crash_note::close(runtime_dir, crash_note::time_awake()));
    }
    if let Some(file) = &cli.config {
        ensure!(file.exists(), "{}: no such file", file.display());
    }
    let config_file = cli.config.clone().or((!cli.simulate).then(|| CONFIG_FILE.into()));
    let config = config_file.as_deref().map_or(Ok(Config::default()), read_config)?;
    if cli.check {
        return config_file.as_deref().map_or(Ok(()), panel_files::check_quirks_beside);
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(run(&cli, config_file, config));
    // A sensor read that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}

async fn run(cli: &Cli, config_file: Option<PathBuf>, config: Config) -> anyhow::Result<()> {
    ensure!(
        !cli.simulate || std::env::var_os("DBUS_SYSTEM_BUS_ADDRESS").is_some(),
        "--simulate needs a private bus in DBUS_SYSTEM_BUS_ADDRESS; `nitsctl demo --keep` starts both"
    );
    let bus = zbus::connection::Builder::system()
        .method_timeout(CALL_TIMEOUT)
        .build()
        .await
        .context("cannot reach the system bus")?;
    // Checked before any device is touched: a second daemon would undo the first one's work.
    let is_running = zbus::fdo::DBusProxy::new(&bus).await?.name_has_owner(bus::BUS_NAME.try_into()?).await?;
    ensure!(!is_running, "another nitsd is running on this bus");

    let ((reporter, events), (caller, calls)) = (mpsc::unbounded_channel(), bus::Calls::channel(bus.clone()));
    let inputs = service::Inputs { events, calls, caller: caller.clone() };
    if cli.simulate {
        let scratch = tempfile::tempdir().context("cannot make a scratch folder")?;
        let state_dir = cli.state_dir.clone().unwrap_or_else(|| scratch.path().into());
        let laptop = simulator::start(&bus, &cli.simulator, reporter, caller).await?;
        service::run(bus, laptop, inputs, config, Places { config_file, state_dir, runtime_dir: None }).await
    } else {
        let runtime_dir = PathBuf::from(restore::RUNTIME_DIR);
        if let Err(error) = restore::after_crash(&runtime_dir) {
            tracing::warn!("{error:#}");
        }
        let state_dir = cli.state_dir.clone().unwrap_or_else(|| storage::STATE_DIR.into());
        let laptop = RealLaptop::open(&bus, &runtime_dir, reporter);
        service::run(bus, laptop, inputs, config, Places { config_file, state_dir, runtime_dir: Some(runtime_dir) })
            .await
    }
}
