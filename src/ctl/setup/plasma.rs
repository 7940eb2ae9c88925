//! `nitsctl plasma`, and Plasma's steps of set-up.
//!
//! KWin loads only an effect that was built for its exact version, so nitsd installs the effect's source.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use bus::peer::{KWIN, Peer};
use control::Problem;
use zbus::Connection;

use super::step::{Progress, ask};
use crate::ctl::target::Target;
use crate::user_files::{change_setup_record, setup_record};

const EFFECT: &str = "nitsd";
const SWITCH: [&str; 4] = ["--group", "Plugins", "--key", "nitsdEnabled"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build the effect for the installed KWin, install it and enable it; root enables it for every user
    Install,
}

pub async fn run(Command::Install: Command) -> anyhow::Result<()> {
    build()?;
    write_switch(if rustix::process::getuid().is_root() { "/etc/xdg/kwinrc" } else { "kwinrc" }, true)?;
    let is_running = match Connection::session().await {
        Ok(session) => load(&session).await,
        Err(_) => false,
    };
    eprintln!("The effect is installed{}.", if is_running { " and running" } else { ". It starts at your next login" });
    Ok(())
}

/// Nothing under X11, which needs no effect.
pub(super) async fn effect(session: &Connection) -> anyhow::Result<Option<Progress>> {
    if std::env::var("XDG_SESSION_TYPE").is_ok_and(|kind| kind == "x11") {
        return Ok(None);
    }
    Ok(Some(match ask("kreadconfig6", &[&["--file", "kwinrc"], &SWITCH[..]].concat())?.as_str() {
        "true" if !is_built() => Progress::Outdated,
        _ if effects(session, "isEffectLoaded").await => Progress::Done,
        "true" => Progress::NextLogin,
        _ => Progress::ToDo,
    }))
}

pub(super) async fn set_effect(session: &Connection, is_enabled: bool) -> anyhow::Result<()> {
    if is_enabled && !is_built() {
        build()?;
    }
    write_switch("kwinrc", is_enabled)?;
    _ = if is_enabled { load(session).await } else { effects(session, "unloadEffect").await };
    Ok(())
}

/// Nothing unless Plasma's own automatic brightness is on, or was switched off from here.
pub(super) async fn take_over() -> anyhow::Result<Option<Progress>> {
    Ok(match Connection::system().await {
        Ok(bus) if is_automatic(&Target::panel(&bus)).await => Some(Progress::ToDo),
        _ => setup_record()?.taken_from_plasma.then_some(Progress::Done),
    })
}

pub(super) async fn set_automatic(panel: &Target, is_on: bool) -> anyhow::Result<()> {
    let connector = panel.state().await?.connector;
    let setting = format!("output.{connector}.autoBrightness.{}", if is_on { "enable" } else { "disable" });
    ask("kscreen-doctor", &[&setting])?;
    // KWin tells the agent, and that the daemon. The list of steps goes by what the daemon says.
    for _ in 0..50 {
        if is_automatic(panel).await == is_on {
            return change_setup_record(|record| record.taken_from_plasma = !is_on);
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    bail!("Plasma did not switch its automatic brightness")
}

async fn is_automatic(panel: &Target) -> bool {
    let code = Problem::PlasmaAutoBrightness.code();
    panel.state().await.is_ok_and(|state| state.problems.values().any(|problem| problem.code == code))
}

fn write_switch(file: &str, is_enabled: bool) -> anyhow::Result<()> {
    ask("kwriteconfig6", &[&["--file", file], &SWITCH[..], &[&is_enabled.to_string()]].concat()).map(drop)
}

async fn effects(session: &Connection, method: &str) -> bool {
    let answer = async {
        let reply = Peer::find(session, KWIN).await?.call("/Effects", "org.kde.kwin.Effects", method, &EFFECT).await?;
        reply.body().deserialize().ok()
    };
    answer.await.unwrap_or(false)
}

/// A KWin that has been updated since login is still the old one, and refuses the effect.
async fn load(session: &Connection) -> bool {
    effects(session, "loadEffect").await || effects(session, "isEffectLoaded").await
}

fn builder() -> anyhow::Result<PathBuf> {
    let program = std::env::current_exe().context("cannot find where nitsctl is installed")?;
    let builder = program.ancestors().nth(2).unwrap_or(Path::new("/")).join("share/nitsd/kwin-effect/build");
    ensure!(builder.exists(), "{} is missing: install nitsd first", builder.display());
    Ok(builder)
}

fn is_built() -> bool {
    builder().is_ok_and(|builder| {
        std::process::Command::new(builder).arg("--is-current").status().is_ok_and(|it| it.success())
    })
}

fn build() -> anyhow::Result<()> {
    let as_root = match std::io::stdin().is_terminal() {
        _ if rustix::process::getuid().is_root() => "env",
        true => "sudo",
        false => "pkexec",
    };
    let status = std::process::Command::new(as_root).arg(builder()?).status();
    ensure!(status.with_context(|| format!("cannot run {as_root}"))?.success(), "the KWin effect was not installed");
    Ok(())
}
