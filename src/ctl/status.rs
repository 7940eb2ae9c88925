//! `nitsctl status` and `nitsctl watch`.

use std::io::Write;
use std::time::Duration;

use futures_util::StreamExt;
use serde::Serialize;
use serde_json::json;
use zbus::Connection;

use super::client::{self, DisplayState, rounded};

/// A bar has no use for every step of a fade.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Serialize)]
pub struct Hold {
    what: String,
    why: String,
    uid: u32,
    pid: u32,
}

impl Hold {
    pub async fn list(bus: &Connection) -> zbus::Result<Vec<Self>> {
        let rows = client::display(bus).await?.list_holds().await?;
        Ok(rows.into_iter().map(|(what, why, uid, pid)| Self { what, why, uid, pid }).collect())
    }
}

impl std::fmt::Display for Hold {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}, by process {} of user {}: {}", self.what, self.pid, self.uid, self.why)
    }
}

pub async fn status(bus: &Connection, json: bool) -> anyhow::Result<()> {
    let (state, holds) = (DisplayState::read(bus).await?, Hold::list(bus).await?);
    let mut out = std::io::stdout();
    if json {
        let mut object = serde_json::to_value(&state)?;
        object["holds"] = serde_json::to_value(holds)?;
        return Ok(writeln!(out, "{object}")?);
    }
    let held = holds.iter().map(|hold| ("Held", hold.to_string()));
    let degraded = state.degraded.iter().map(|(what, why)| ("Degraded", format!("{what}: {why}")));
    for (label, text) in rows(&state).into_iter().chain(held).chain(degraded) {
        writeln!(out, "{label:<12} {text}")?;
    }
    Ok(())
}

fn rows(state: &DisplayState) -> Vec<(&'static str, String)> {
    let [nits, min, max] = [state.brightness, state.min_brightness, state.max_brightness].map(rounded);
    let dimming = match state.dimming == state.dimming_level {
        true => state.dimming.clone(),
        false => format!("{} (now {})", state.dimming, state.dimming_level),
    };
    let (low, high) = state.fast_range;
    let fast_range = if (low, high) == (0, 255) { String::new() } else { format!(", within codes {low} to {high}") };
    let shade = state.shade_text().map_or(String::new(), |share| format!(", shaded to {share}"));
    vec![
        ("Brightness", format!("{nits} nits, of {min} to {max} ({}){shade}", state.nits_source)),
        ("Automatic", if state.auto_brightness { "on" } else { "off" }.into()),
        ("Room", room(state)),
        ("Dimming", format!("{dimming}, saving {:.0}% of the backlight", state.percent_saved())),
        ("Tone", format!("{}{fast_range}", state.tone)),
        ("Temperature", format!("{} K", state.temperature)),
        ("Route", state.devices.get("route").map_or("none", String::as_str).into()),
    ]
}

fn room(state: &DisplayState) -> String {
    state.ambient_lux.map_or("unknown".into(), |lux| format!("{} lux", rounded(lux)))
}

#[derive(clap::Args)]
pub struct WatchArgs {
    /// One JSON object a line, with the fields of `status --json` apart from the holds
    #[arg(long)]
    json: bool,
    /// Lines for a Waybar custom module with "return-type": "json"
    #[arg(long, conflicts_with = "json")]
    waybar: bool,
}

/// Carries on across restarts of the daemon, since a bar starts it only once.
pub async fn watch(bus: &Connection, args: WatchArgs) -> anyhow::Result<()> {
    let properties = client::properties(bus).await?;
    let changes = properties.receive_properties_changed().await?.map(drop);
    let owners = properties.inner().receive_owner_changed().await?.map(drop);
    // Signals are taken off the connection all the time, or a full queue would block our own calls' replies.
    let (news, mut changed) = tokio::sync::watch::channel(());
    tokio::spawn(futures_util::stream::select(changes, owners).for_each(move |()| {
        news.send_replace(());
        async {}
    }));

    let mut last = None;
    loop {
        let line = match DisplayState::read(bus).await {
            Ok(state) => watch_line(&state, &args)?,
            Err(_) if args.waybar => json!({"text": "", "class": "stopped"}).to_string(),
            Err(error) => {
                eprintln!("nitsctl: {:#}", client::in_plain_words(error));
                String::new()
            }
        };
        if last.as_ref() != Some(&line) && !line.is_empty() {
            writeln!(std::io::stdout(), "{line}")?;
        }
        last = Some(line);
        tokio::select! {
            Ok(()) = changed.changed() => tokio::time::sleep(WATCH_INTERVAL).await,
            () = bus.closed() => anyhow::bail!("the system bus has gone"),
        }
        changed.mark_unchanged();
    }
}

fn watch_line(state: &DisplayState, args: &WatchArgs) -> serde_json::Result<String> {
    let nits = format!("{} nits", rounded(state.brightness));
    if args.json {
        serde_json::to_string(state)
    } else if args.waybar {
        let tooltip: Vec<_> = rows(state).into_iter().map(|(label, text)| format!("{label}: {text}")).collect();
        // Waybar reads the tooltip as Pango markup.
        let tooltip = tooltip.join("\n").replace('&', "&amp;").replace('<', "&lt;");
        let percentage = (100.0 * state.brightness / state.max_brightness).round() as u32;
        let class = if state.auto_brightness { "auto" } else { "manual" };
        Ok(json!({"text": nits, "tooltip": tooltip, "percentage": percentage, "class": class}).to_string())
    } else {
        let (auto, saved) = (if state.auto_brightness { "on" } else { "off" }, state.percent_saved());
        let (dimming, tone, kelvin) = (&state.dimming, &state.tone, state.temperature);
        Ok(format!(
            "{nits}, room {}, {saved:.0}% saved, auto {auto}, dimming {dimming}, tone {tone}, {kelvin} K",
            room(state)
        ))
    }
}
