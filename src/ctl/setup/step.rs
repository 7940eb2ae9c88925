//! What the steps of both desktops share.

use anyhow::{Context, ensure};
use optics::modes::named_enum;

named_enum! {
    Progress, "progress" {
        ToDo = "to-do",
        Done = "done",
        NextLogin = "next-login",
        /// The extension is enabled, but GNOME runs none.
        ExtensionsOff = "extensions-off",
        /// The effect is enabled, but is not built for the installed KWin.
        Outdated = "outdated",
    }
}

pub fn refuse_sudo() -> anyhow::Result<()> {
    let is_sudo = rustix::process::getuid().is_root() && std::env::var_os("SUDO_USER").is_some();
    ensure!(!is_sudo, "each user has their own desktop settings, so run this without sudo");
    Ok(())
}

/// Runs one of the desktop's tools, and gives what it printed.
pub fn ask(tool: &str, arguments: &[&str]) -> anyhow::Result<String> {
    let output = std::process::Command::new(tool).args(arguments).output();
    let output = output.with_context(|| format!("cannot run {tool}"))?;
    ensure!(output.status.success(), "{tool} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}
