//! `nitsctl gnome`.
//!
//! The Shell finds a new system extension only at login, and `gnome-extensions enable` refuses one that it has not
//! found. Its settings take any name.

use anyhow::{Context, ensure};

const UUID: &str = "nitsd@nitsd.org";
const SCHEMA: &str = "org.gnome.shell";
const ENABLED: &str = "enabled-extensions";
/// This list wins over the other.
const DISABLED: &str = "disabled-extensions";

#[derive(clap::Subcommand, PartialEq)]
pub enum Command {
    /// Run the extension, from now on or from the next login
    Enable,
    /// Stop the extension, and give GNOME its own slider back
    Disable,
}

pub fn run(command: Command) -> anyhow::Result<()> {
    let is_sudo = rustix::process::getuid().is_root() && std::env::var_os("SUDO_USER").is_some();
    ensure!(!is_sudo, "each user has their own extensions, so run this without sudo");
    set_listed(ENABLED, command == Command::Enable)?;
    if command == Command::Disable {
        eprintln!("The extension is disabled.");
        return Ok(());
    }
    set_listed(DISABLED, false)?;
    eprintln!("The extension is enabled. If nitsd was installed since you logged in, it starts at your next login.");
    if gsettings(&["get", SCHEMA, "disable-user-extensions"])? == "true" {
        eprintln!(
            "nitsctl: warning: all extensions are switched off; to allow them, run \
             `gsettings set {SCHEMA} disable-user-extensions false`"
        );
    }
    Ok(())
}

fn set_listed(key: &str, is_listed: bool) -> anyhow::Result<()> {
    let read = || gsettings(&["get", SCHEMA, key]);
    if let Some(list) = edited(&read()?, is_listed) {
        gsettings(&["set", SCHEMA, key, &list])?;
        // gsettings only warns when it cannot reach dconf.
        ensure!(edited(&read()?, is_listed).is_none(), "GNOME did not store {key}: run this inside your session");
    }
    Ok(())
}

/// The list as gsettings prints it, with or without our name. `None` if it is so already.
fn edited(list: &str, is_listed: bool) -> Option<String> {
    let ours = format!("'{UUID}'");
    let inside = list.trim_start_matches("@as ").trim_start_matches('[').trim_end_matches(']');
    let mut names: Vec<_> = inside.split(", ").filter(|name| !name.is_empty()).collect();
    if names.contains(&ours.as_str()) == is_listed {
        return None;
    }
    names.retain(|&name| name != ours);
    names.extend(is_listed.then_some(ours.as_str()));
    Some(format!("[{}]", names.join(", ")))
}

fn gsettings(arguments: &[&str]) -> anyhow::Result<String> {
    let failed = "cannot reach GNOME Shell's settings";
    let mut command = std::process::Command::new("gsettings");
    let output = command.args(arguments).output().context("gsettings").context(failed)?;
    ensure!(output.status.success(), "{failed}: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_users_other_extensions() {
        assert_eq!(edited("@as []", true).unwrap(), "['nitsd@nitsd.org']");
        assert_eq!(edited("['a@b', \"it's\"]", true).unwrap(), "['a@b', \"it's\", 'nitsd@nitsd.org']");
        assert_eq!(edited("['a@b', 'nitsd@nitsd.org', 'c']", false).unwrap(), "['a@b', 'c']");
        assert_eq!((edited("['nitsd@nitsd.org']", true), edited("['not-nitsd@nitsd.org']", false)), (None, None));
    }

    #[test]
    fn names_the_extension_that_is_installed() {
        let metadata = include_str!("../../gnome-shell/extension/metadata.json");
        assert_eq!(serde_json::from_str::<serde_json::Value>(metadata).unwrap()["uuid"], UUID);
    }
}
