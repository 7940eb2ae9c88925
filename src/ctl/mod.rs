//! `nitsctl`.

mod calibration;
mod client;
mod plot;
mod preview;
mod room;
mod wide_view;

use clap::{Parser, Subcommand};

/// Control the brightness of the built-in panel, in nits
#[derive(Parser)]
#[command(name = "nitsctl", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Room(room::Command),
    #[command(flatten)]
    Calibration(calibration::Command),
    Preview(preview::Args),
    WideView(wide_view::Args),
}

pub fn main() -> anyhow::Result<()> {
    match Cli::parse().command {
        Command::Room(command) => room::run(command),
        Command::Calibration(command) => calibration::run(command),
        Command::Preview(args) => preview::run(args),
        Command::WideView(args) => wide_view::run(args),
    }
}
