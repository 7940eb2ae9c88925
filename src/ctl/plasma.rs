//! `nitsctl plasma`.
//!
//! KWin loads only an effect that was built for its exact version, so nitsd installs the effect's source.

use anyhow::{Context, ensure};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build the effect for the installed KWin, install it and load it; run it again after KWin is updated
    Install,
}

pub fn run(Command::Install: Command) -> anyhow::Result<()> {
    let program = std::env::current_exe().context("cannot find where nitsctl is installed")?;
    let prefix = program.ancestors().nth(2).context("cannot find where nitsctl is installed")?;
    let installer = prefix.join("share/nitsd/kwin-effect/install");
    ensure!(installer.exists(), "{} is missing: install nitsd first", installer.display());
    let mut command = std::process::Command::new("bash");
    let status = command.arg(installer).arg(program.with_file_name("nitsd-agent")).status().context("bash")?;
    ensure!(status.success(), "the KWin effect was not installed");
    Ok(())
}
