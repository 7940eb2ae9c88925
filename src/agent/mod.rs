//! `nitsd-agent`: carries the daemon's LUT to the desktop, and the desktop's histograms back.

pub fn main() -> anyhow::Result<()> {
    Ok(())
}

/// For the man page and the shell completions.
pub fn command() -> clap::Command {
    clap::Command::new("nitsd-agent")
}
