//! `nitsctl rule`. The rules are the agent's, on the session bus.

use std::io::Write;

use anyhow::{anyhow, ensure};
use bus::proxies::RulesProxy;
use control::Preset;
use serde_json::json;
use zbus::Connection;

use super::client::{self, NotRunning, in_plain_words};
use super::target::Target;

/// List the rules for apps, or have a preset in force while an app has the focus
///
/// Colour tools such as darktable, GIMP and Krita have the preset `colour-tool` unless a rule of yours says otherwise.
#[derive(clap::Args)]
pub struct Args {
    /// An app's id or its desktop file's name, such as mpv or org.gimp.GIMP; a `*` at its end stands for anything
    #[arg(requires = "action")]
    app: Option<String>,
    /// A preset, or `off` for none
    #[arg(group = "action")]
    preset: Option<String>,
    /// The rule is only for while its window is fullscreen
    #[arg(long, requires = "app")]
    fullscreen: bool,
    /// Delete your rule for this app
    #[arg(long, requires = "app", group = "action")]
    delete: bool,
    /// Print a JSON list
    #[arg(long, conflicts_with = "app")]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    if let Some(preset) = &args.preset {
        check_preset(preset).await?;
    }
    ask_agent(args).await.map_err(|error| match in_plain_words(error) {
        error if error.is::<NotRunning>() => {
            anyhow!("nitsd-agent, which keeps the rules, is not running; run `systemctl --user start nitsd-agent`")
        }
        error => error,
    })
}

/// Only the daemon knows the presets, and rules can be worked on without it.
async fn known_presets() -> Option<Vec<String>> {
    Some(Target::panel(&Connection::system().await.ok()?).state().await.ok()?.presets)
}

fn is_missing(name: &str, known: Option<&Vec<String>>) -> bool {
    name != Preset::OFF && known.is_some_and(|known| known.iter().all(|preset| preset != name))
}

async fn check_preset(typed: &str) -> anyhow::Result<()> {
    let (name, known) = (Preset::name(typed).map_err(anyhow::Error::msg)?, known_presets().await);
    let is_known = !is_missing(&name, known.as_ref());
    ensure!(is_known, "there is no preset {name:?}; there are {}", known.unwrap_or_default().join(", "));
    Ok(())
}

async fn ask_agent(args: Args) -> anyhow::Result<()> {
    let rules = RulesProxy::new(&client::session_bus().await?).await?;
    match (args.app, args.preset) {
        (Some(app), Some(preset)) => return Ok(rules.set(&app, args.fullscreen, &preset).await?),
        (Some(app), None) => return Ok(rules.delete(&app, args.fullscreen).await?),
        (None, _) => {}
    }
    let ((own, built_in), mut out) = (rules.list().await?, std::io::stdout());
    let all = own.into_iter().map(|rule| (rule, false)).chain(built_in.into_iter().map(|rule| (rule, true)));
    if args.json {
        let objects = all.map(|((app, fullscreen, preset), built_in)| {
            json!({"app": app, "fullscreen": fullscreen, "preset": preset, "built_in": built_in})
        });
        return Ok(writeln!(out, "{}", serde_json::Value::from_iter(objects))?);
    }
    let known = known_presets().await;
    for ((app, fullscreen, preset), built_in) in all {
        let lack = if is_missing(&preset, known.as_ref()) { ", which does not exist" } else { "" };
        let app = bus::text::printable(&app, usize::MAX) + if fullscreen { ", fullscreen" } else { "" };
        writeln!(out, "{app:<24} {preset}{lack}{}", if built_in { " (built in)" } else { "" })?;
    }
    Ok(())
}
