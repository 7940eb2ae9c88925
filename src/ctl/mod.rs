//! `nitsctl`.

mod arguments;
mod calibration;
mod caveats;
mod check;
mod client;
mod demo;
mod doctor;
mod generate;
mod hold;
mod level;
mod light;
mod night;
mod osd;
mod plot;
mod preset;
mod preview;
mod record;
mod report;
mod room;
mod rule;
mod savings;
mod settings;
mod setup;
mod status;
mod target;
mod wide_view;

use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};
use client::with_bus;
use rustix::process::Signal;
use setup::{gnome, plasma};
use target::{Choice, Target};
use tokio::signal::unix::{SignalKind, signal};

/// Control the brightness of the screens, in nits
#[derive(Parser)]
#[command(name = "nitsctl", version)]
struct Cli {
    /// Act on this screen in place of the built-in panel: a connector such as DP-1, a model's name, or `all`
    #[arg(long, global = true, value_name = "SCREEN")]
    display: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the brightness, the modes, the holds and what cannot work
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// List every screen
    Displays {
        /// Print a JSON list of what `status --json` prints for each
        #[arg(long)]
        json: bool,
    },
    #[command(flatten)]
    Settings(settings::Command),
    /// Print a line at each change
    Watch(status::WatchArgs),
    Night(night::Args),
    Hold(hold::Args),
    Preset(preset::Args),
    Rule(rule::Args),
    Light(light::Args),
    /// Say what was found, which route is in use and what is in the way, with remedies
    Doctor {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Test the backlight, the light sensor and the picture with your help, in about two minutes
    ///
    /// Where a device does nothing it tries the others, and keeps the one that works.
    Check,
    /// Show the panel's backlights, or choose the one to use
    Backlight {
        /// A name in /sys/class/backlight, or `auto` for the usual choice
        name: Option<String>,
    },
    /// Write one text file for a bug report, which is safe to post in public
    ///
    /// It has the versions, the devices, the doctor's findings and the last half hour of events. It has no serial
    /// number, user, host, place, app name or pixel.
    Report {
        /// A new file, an earlier report, or `-` for standard output
        file: PathBuf,
    },
    Setup(setup::Args),
    /// Enable or disable the GNOME Shell extension for this user
    #[command(subcommand)]
    Gnome(gnome::Command),
    /// Install the KWin effect, which tone and dimming need on Plasma
    #[command(subcommand)]
    Plasma(plasma::Command),
    Savings(savings::Args),
    Record(record::Args),
    /// Show the brightness for each level of room light, and what it has learned
    Curve(room::curve::Args),
    /// Play a log of room light, a recording or a report through the controller; needs no daemon
    Replay(room::replay::Args),
    Panel(calibration::panel::Args),
    Calibrate(calibration::calibrate::Args),
    Verify(calibration::verify::Args),
    Preview(preview::Args),
    WideView(wide_view::Args),
    Demo(demo::Args),
    /// Write the man pages and the shell completions
    #[command(hide = true)]
    Generate {
        folder: PathBuf,
    },
}

/// For the man pages, the shell completions and the manual's tests.
pub fn command() -> clap::Command {
    Cli::command()
}

pub fn main() -> anyhow::Result<()> {
    let Cli { display, command } = Cli::parse();
    // Under `ulimit -f` a write then fails, where the signal would leave a temporary file behind. tokio's handler stays.
    client::block_on(async { Ok(signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map(drop)?) })?;
    let choice = Choice(display.as_deref());
    let is_for_no_display = matches!(
        command,
        Command::Check
            | Command::Backlight { .. }
            | Command::Report { .. }
            | Command::Night(_)
            | Command::Preset(_)
            | Command::Rule(_)
            | Command::Light(_)
            | Command::Setup(_)
            | Command::Gnome(_)
            | Command::Plasma(_)
            | Command::Preview(_)
            | Command::Demo(_)
            | Command::Replay(_)
            | Command::Panel(_)
    );
    anyhow::ensure!(
        display.is_none() || !is_for_no_display,
        "this command takes no choice of screen, so --display does not apply"
    );
    match command {
        Command::Status { json } if choice.is_all() => with_bus(async |bus| status::of_all(&bus, choice, json).await),
        Command::Status { json } => choice.run(async |target| status::status(&target, json).await),
        Command::Displays { json } => with_bus(async |bus| status::displays(&bus, choice, json).await),
        Command::Settings(command) => with_bus(async |bus| settings::run(&bus, choice, command).await),
        Command::Watch(args) => with_bus(async |bus| status::watch(&bus, choice, args).await),
        Command::Night(args) => with_bus(async |bus| night::run(&Target::panel(&bus), args).await),
        Command::Hold(args) => client::block_on(hold::run(choice, args)),
        Command::Preset(args) => with_bus(async |bus| preset::run(&Target::panel(&bus), args).await),
        Command::Rule(args) => client::block_on(rule::run(args)),
        Command::Light(args) => with_bus(async |bus| light::run(&Target::panel(&bus), args).await),
        Command::Doctor { json } => doctor::run(choice, json),
        Command::Check => with_bus(async |bus| check::run(&bus).await),
        Command::Backlight { name } => with_bus(async |bus| check::backlight(&bus, name).await),
        Command::Report { file } => report::run(&file),
        Command::Gnome(command) => gnome::run(command),
        Command::Plasma(command) => client::block_on(plasma::run(command)),
        Command::Setup(args) => client::block_on(setup::run(args)),
        Command::Savings(args) => with_bus(async |bus| savings::run(&choice.or_shared(&bus).await?, args).await),
        Command::Record(args) => with_bus(async |bus| record::run(&choice.or_shared(&bus).await?, args).await),
        Command::Curve(args) => room::curve::run(choice, args),
        Command::Replay(args) => room::replay::run(args),
        Command::Panel(args) => calibration::panel::run(args),
        Command::Calibrate(args) => calibration::calibrate::run(choice, args),
        Command::Verify(args) => calibration::verify::run(choice, args),
        Command::Preview(args) => preview::run(args),
        Command::WideView(args) => wide_view::run(choice, args),
        Command::Demo(args) => client::block_on(demo::run(args)),
        Command::Generate { folder } => generate::run(&folder, self::command()),
    }
}
