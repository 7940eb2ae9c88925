//! `nitsctl calibrate`: the ways to change the stored calibration. Each stores once, at its end.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use bus::proxies::CalibrationProxy;
use formats::description::Description;
use formats::panel_data::{Calibration, PanelFile};

use super::files::load;
use super::{eye, import, walk};
use crate::ctl::arguments::Unit;
use crate::ctl::client::describe;
use crate::ctl::target::Choice;
use crate::device::files::write_atomically;

/// Measure the panel with a meter or by eye, or tell nitsd what is known about it
#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    walk: walk::Options,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Give one figure for white, as from a data sheet
    Quick {
        /// Full-screen white, in nits
        #[arg(value_parser = Unit::Nits.within(1.0..=5000.0))]
        nits: f64,
        /// The backlight level that gives it, in percent
        #[arg(long, value_name = "PERCENT", default_value = "100", value_parser = Unit::Percent.within(1.0..=100.0))]
        at: f64,
    },
    Eye(eye::Options),
    Import(import::Options),
    /// Write this panel's calibration
    Export {
        /// Standard output if left out
        file: Option<PathBuf>,
        /// Replace a file that is not an earlier export
        #[arg(long)]
        force: bool,
    },
    /// Remove this panel's calibration
    Reset,
}

pub fn run(choice: Choice, args: Args) -> anyhow::Result<()> {
    choice.run(async |target| {
        let daemon = target.calibration().await?;
        let text = match args.action {
            None => walk::run(&daemon, &args.walk, stored(&daemon).await?).await?.to_text(),
            Some(Action::Quick { nits, at }) => {
                daemon.state_white(nits, at / 100.0).await?;
                return report(&daemon, "Stored").await;
            }
            Some(Action::Eye(_)) if !target.is_panel => {
                bail!("matching by eye is for the built-in panel alone; use a meter, `calibrate quick` or `calibrate import`")
            }
            Some(Action::Eye(options)) => {
                eye::run(&target.bus, &daemon, &options, &stored(&daemon).await?).await?;
                return report(&daemon, "Stored").await;
            }
            Some(Action::Import(options)) => {
                let identity = describe(&daemon).await?.identity;
                import::merge(&options, &identity, stored(&daemon).await?)?.to_text()
            }
            Some(Action::Export { file, force }) => return export(&daemon.export().await?, file, force),
            Some(Action::Reset) => String::new(),
        };
        daemon.store(&text).await?;
        report(&daemon, if text.is_empty() { "Removed" } else { "Stored" }).await
    })
}

async fn report(daemon: &CalibrationProxy<'_>, done: &str) -> anyhow::Result<()> {
    let Description { panel, identity, .. } = describe(daemon).await?;
    let white = format!("White reaches {:.0} nits ({}).", panel.max_nits.0, panel.source);
    Ok(writeln!(std::io::stdout(), "{done} the calibration of panel {identity}. {white}")?)
}

async fn stored(daemon: &CalibrationProxy<'_>) -> anyhow::Result<Calibration> {
    Calibration::from_export(&daemon.export().await?)
        .context("the stored calibration (`nitsctl calibrate reset` removes it)")
}

fn export(text: &str, file: Option<PathBuf>, force: bool) -> anyhow::Result<()> {
    ensure!(!text.is_empty(), "this panel has no calibration");
    let write = |path: &Path| {
        match std::fs::metadata(path) {
            Ok(found) if !found.is_file() => return Ok(std::fs::write(path, text)?),
            Ok(found) if found.len() > 0 && !force => ensure!(
                matches!(load(path), Ok(PanelFile::Calibration(_))),
                "this file is not an earlier export; choose another name, or add --force to replace it"
            ),
            _ => {}
        }
        Ok(write_atomically(path, text.as_bytes())?)
    };
    match file {
        Some(path) => write(&path).with_context(|| path.display().to_string()),
        None => Ok(std::io::stdout().write_all(text.as_bytes())?),
    }
}
