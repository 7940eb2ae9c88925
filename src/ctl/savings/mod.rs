//! `nitsctl savings`.

mod awake;
mod measure;
mod report;

pub use report::duration;

use optics::power::schedule::{MINUTES, USUAL_MINUTES};

use super::target::Target;

/// Say what dimming has saved, today and in all
#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Find the backlight's watts from the battery's discharge, with the laptop unplugged and left alone
    Measure {
        /// How long to measure; four times as long about halves the error bar
        #[arg(long, default_value_t = USUAL_MINUTES)]
        #[arg(value_parser = clap::value_parser!(u32).range(i64::from(*MINUTES.start())..=i64::from(*MINUTES.end())))]
        minutes: u32,
    },
}

pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    anyhow::ensure!(target.is_panel, "only the built-in panel is dimmed for its content, so only that saves anything");
    let bus = &target.bus;
    if let Some(Command::Measure { minutes }) = args.command {
        measure::run(bus, minutes).await?;
    }
    report::print(bus, args.json).await
}
