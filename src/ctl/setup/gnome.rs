//! `nitsctl gnome`, and GNOME's steps of set-up.
//!
//! The Shell finds a new system extension only at login, and `gnome-extensions enable` refuses one that it has not
//! found. Its settings take any name.

use std::collections::HashMap;

use anyhow::{Context, ensure};
use bus::peer::{GNOME_SHELL, Peer};
use zbus::{Connection, OwnedVariant};

use super::step::{Progress, ask, refuse_sudo};

const POWER: &str = "org.gnome.settings-daemon.plugins.power";
const AUTOMATIC: &str = "ambient-enabled";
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
    refuse_sudo()?;
    set_extension(command == Command::Enable)?;
    if command == Command::Disable {
        eprintln!("The extension is disabled.");
        return Ok(());
    }
    eprintln!("The extension is enabled. If nitsd was installed since you logged in, it starts at your next login.");
    if are_extensions_off()? {
        eprintln!(
            "nitsctl: warning: all extensions are switched off; to allow them, run \
             `gsettings set {SCHEMA} disable-user-extensions false`"
        );
    }
    Ok(())
}

pub(super) async fn extension(session: &Connection) -> anyhow::Result<Progress> {
    let is_listed = |key| anyhow::Ok(edited(&gsettings(&["get", SCHEMA, key])?, true).is_none());
    let is_found = async {
        let shell = Peer::find(session, GNOME_SHELL).await?;
        let reply = shell.call("/org/gnome/Shell", "org.gnome.Shell.Extensions", "GetExtensionInfo", &UUID).await?;
        Some(!reply.body().deserialize::<HashMap<String, OwnedVariant>>().ok()?.is_empty())
    };
    Ok(match is_found.await {
        _ if !is_listed(ENABLED)? || is_listed(DISABLED)? => Progress::ToDo,
        _ if are_extensions_off()? => Progress::ExtensionsOff,
        Some(true) => Progress::Done,
        _ => Progress::NextLogin,
    })
}

pub(super) fn set_extension(is_enabled: bool) -> anyhow::Result<()> {
    set_listed(ENABLED, is_enabled)?;
    if is_enabled { set_listed(DISABLED, false) } else { Ok(()) }
}

/// Nothing without gnome-settings-daemon.
pub(super) fn take_over() -> Option<Progress> {
    Some(if gsettings(&["get", POWER, AUTOMATIC]).ok()? == "true" { Progress::ToDo } else { Progress::Done })
}

pub(super) fn set_automatic(is_on: bool) -> anyhow::Result<()> {
    store(POWER, AUTOMATIC, &is_on.to_string(), |stored| stored.parse() == Ok(is_on))
}

fn are_extensions_off() -> anyhow::Result<bool> {
    Ok(gsettings(&["get", SCHEMA, "disable-user-extensions"])? == "true")
}

/// gsettings only warns when it cannot reach dconf.
fn store(schema: &str, key: &str, value: &str, is_stored: impl Fn(&str) -> bool) -> anyhow::Result<()> {
    gsettings(&["set", schema, key, value])?;
    ensure!(is_stored(&gsettings(&["get", schema, key])?), "GNOME did not store {key}: run this inside your session");
    Ok(())
}

fn set_listed(key: &str, is_listed: bool) -> anyhow::Result<()> {
    match edited(&gsettings(&["get", SCHEMA, key])?, is_listed) {
        Some(list) => store(SCHEMA, key, &list, |stored| edited(stored, is_listed).is_none()),
        None => Ok(()),
    }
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
    ask("gsettings", arguments).context("cannot reach GNOME Shell's settings")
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
        let metadata = include_str!("../../../gnome-shell/extension/metadata.json");
        assert_eq!(serde_json::from_str::<serde_json::Value>(metadata).unwrap()["uuid"], UUID);
    }
}
