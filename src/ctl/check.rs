//! `nitsctl check` and `nitsctl backlight`: the terminal for `org.nitsd.Check1`.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use bus::Outcome;
use bus::proxies::{CalibrationProxy, CheckProxy};
use zbus::Connection;

use super::calibration::{Keyboard, unless_interrupted};
use super::target::Target;

/// Slow enough to be no flicker.
const HOLD: Duration = Duration::from_millis(1200);
/// The screen must not go on changing at somebody who has left.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(120);
const INTRODUCTION: &str = "\
This tests the backlight, the light sensor and the picture, in about two minutes. The screen's brightness will change
about once a second. Answer y or n, or q to stop.
";

pub async fn run(bus: &Connection) -> anyhow::Result<()> {
    let daemon = CheckProxy::new(bus).await?;
    let first = daemon.begin().await?;
    eprintln!("{INTRODUCTION}");
    if let Err(error) = unless_interrupted(ask_all(&daemon, first)).await {
        _ = CalibrationProxy::new(bus).await?.end_measuring().await;
        return Err(error.context("the check was stopped, and all is put back"));
    }
    let (findings, mut out) = (daemon.finish().await?, std::io::stdout());
    eprintln!();
    for (part, outcome, sentence) in &findings {
        writeln!(out, "{part:<10} {outcome:<9} {sentence}")?;
    }
    let has_failed = findings.iter().any(|(_, outcome, _)| outcome == Outcome::Fails.name());
    ensure!(!has_failed, "a part does not work; `nitsctl report FILE` writes what a bug report needs");
    Ok(())
}

async fn ask_all(daemon: &CheckProxy<'_>, (mut step, mut question): (String, String)) -> anyhow::Result<()> {
    let mut keyboard = Keyboard::open();
    while step != "done" {
        let is_yes = tokio::select! {
            biased;
            Err(error) = alternate(daemon) => return Err(error),
            answer = tokio::time::timeout(ANSWER_TIMEOUT, ask(&mut keyboard, &question)) => {
                answer.context("there was no answer for two minutes")??
            }
        };
        (step, question) = daemon.answer(is_yes).await?;
    }
    Ok(())
}

async fn alternate(daemon: &CheckProxy<'_>) -> anyhow::Result<()> {
    for second in [true, false].into_iter().cycle() {
        daemon.show(second).await?;
        tokio::time::sleep(HOLD).await;
    }
    Ok(())
}

async fn ask(keyboard: &mut Keyboard, question: &str) -> anyhow::Result<bool> {
    let mut prompt = format!("{question} [y/n]");
    loop {
        match keyboard.ask(&prompt).await?.trim().to_lowercase().as_str() {
            "y" | "yes" => return Ok(true),
            "n" | "no" => return Ok(false),
            "q" | "quit" => bail!("you quit"),
            _ => prompt = "Answer y or n, or q to stop:".into(),
        }
    }
}

pub async fn backlight(bus: &Connection, name: Option<String>) -> anyhow::Result<()> {
    if let Some(name) = name {
        let name = name.trim().trim_end_matches('/').trim_start_matches("/sys/class/backlight/");
        let is_auto = name.eq_ignore_ascii_case("auto");
        CheckProxy::new(bus).await?.choose_backlight(if is_auto { "" } else { name }).await?;
    }
    let (devices, mut out) = (Target::panel(bus).state().await?.devices, std::io::stdout());
    for (label, key) in [("In use", "backlight"), ("Others", "other_backlights")] {
        writeln!(out, "{label:<8} {}", devices.get(key).map_or("none", String::as_str))?;
    }
    Ok(())
}
