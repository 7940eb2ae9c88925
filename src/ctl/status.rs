//! `nitsctl status`, `nitsctl displays` and `nitsctl watch`.

use std::io::Write;
use std::time::Duration;

use bus::{BUS_NAME, ROOT_PATH};
use control::{Preset, Severity};
use futures_util::StreamExt;
use futures_util::stream::select;
use serde::Serialize;
use serde_json::json;
use zbus::Connection;
use zbus::fdo::ObjectManagerProxy;

use super::client::{self, DisplayState, ProblemKind, rounded};
use super::target::{Choice, Target};

/// A bar has no use for every step of a fade.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Serialize)]
pub struct Hold {
    what: String,
    why: String,
    uid: u32,
    pid: u32,
}

impl From<bus::HoldRow> for Hold {
    fn from((what, why, uid, pid): bus::HoldRow) -> Self {
        Self { what, why, uid, pid }
    }
}

impl Hold {
    pub fn covers(&self, feature: &str) -> bool {
        self.what == feature || self.what == "all"
    }

    /// Whether a level that is set now ends with it. One with no process is a preset's, and may be a passing rule's.
    pub fn owns_level(&self) -> bool {
        self.pid != 0 || self.covers("auto-brightness")
    }

    pub async fn list(target: &Target) -> zbus::Result<Vec<Self>> {
        let rows = target.display().await?.list_holds().await?;
        Ok(rows.into_iter().map(Self::from).collect())
    }

    /// In words, with one line for all that a holder holds.
    pub fn lines(holds: &[Self]) -> impl Iterator<Item = String> {
        holds.chunk_by(|one, next| (&one.why, one.pid) == (&next.why, next.pid)).map(|same| {
            let others: String = same[..same.len() - 1].iter().map(|hold| format!("{}, ", hold.what)).collect();
            format!("{others}{}", same[same.len() - 1])
        })
    }
}

impl std::fmt::Display for Hold {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { what, why, uid, pid } = self;
        match pid {
            0 => write!(formatter, "{what}, by {why}"),
            _ => write!(formatter, "{what}, by process {pid} of user {uid}: {why}"),
        }
    }
}

fn to_json(state: &DisplayState, holds: &[Hold]) -> serde_json::Result<serde_json::Value> {
    let mut object = serde_json::to_value(state)?;
    object["holds"] = serde_json::to_value(holds)?;
    Ok(object)
}

pub async fn displays(bus: &Connection, choice: Choice<'_>, json: bool) -> anyhow::Result<()> {
    let targets =
        if choice.0.is_some() && !choice.is_all() { choice.all(bus).await? } else { Target::every(bus).await? };
    let read = async |target: &Target| Ok((target.fresh_state().await?, Hold::list(target).await?));
    let mut displays = Target::read_each(targets, read).await?;
    displays.retain(|(_, (state, _))| state.is_present());
    let mut out = std::io::stdout();
    if json {
        let objects: Result<_, _> = displays.iter().map(|(_, (state, holds))| to_json(state, holds)).collect();
        return Ok(writeln!(out, "{}", serde_json::Value::Array(objects?))?);
    }
    for (target, (state, _)) in &displays {
        let name = if target.is_panel { "built in" } else { state.devices.get("panel").map_or("", String::as_str) };
        let level = match state.degraded.get("brightness") {
            Some(why) if state.has_lut_alone() => format!("{why}; a level that is set dims it by its LUT"),
            Some(why) => why.clone(),
            None => format!("{}, automatic {}", brightness(state), automatic(state)),
        };
        writeln!(
            out,
            "{:<12} {name}{}\n{:<12} {level}",
            state.connector,
            if state.lit { "" } else { ", not lit" },
            ""
        )?;
    }
    Ok(())
}

pub async fn of_all(bus: &Connection, choice: Choice<'_>, json: bool) -> anyhow::Result<()> {
    if json {
        return displays(bus, choice, json).await;
    }
    for (index, mut target) in choice.all(bus).await?.into_iter().enumerate() {
        // So that the panel is named too.
        target.is_panel = false;
        write!(std::io::stdout(), "{}", if index > 0 { "\n" } else { "" })?;
        status(&target, json).await?;
    }
    Ok(())
}

pub async fn status(target: &Target, json: bool) -> anyhow::Result<()> {
    let (state, holds, mut out) = (target.fresh_state().await?, Hold::list(target).await?, std::io::stdout());
    if json {
        return Ok(writeln!(out, "{}", to_json(&state, &holds)?)?);
    }
    if !target.is_panel {
        writeln!(out, "{:<12} {}", "Display", state.connector)?;
    }
    let held = Hold::lines(&holds).map(|line| ("Held", line));
    let label = |kind: &ProblemKind| if kind.severity == Severity::Note.name() { "Note" } else { "Degraded" };
    let problems = state.degraded.iter().zip(state.problems.values());
    let degraded = problems.map(|((what, why), kind)| (label(kind), format!("{what}: {why}")));
    for (label, text) in rows(&state).into_iter().chain(held).chain(degraded) {
        writeln!(out, "{label:<12} {text}")?;
    }
    Ok(())
}

pub fn brightness(state: &DisplayState) -> String {
    let Ok(nits) = state.level() else { return "unknown".into() };
    let [nits, min, max] = [nits, state.min_brightness, state.max_brightness].map(rounded);
    let shade = state.shade_text().map_or(String::new(), |share| format!(", shaded to {share}"));
    let means = if state.has_lut_alone() { ", by its LUT" } else { "" };
    format!("{nits} nits, of {min} to {max} ({}){means}{shade}", state.nits_source)
}

fn automatic(state: &DisplayState) -> String {
    match state.auto_brightness {
        true if state.offset != 1.0 => format!("on, at {:.0}% of the panel's nits", 100.0 * state.offset),
        true => "on".into(),
        false => "off".into(),
    }
}

fn rows(state: &DisplayState) -> Vec<(&'static str, String)> {
    let dimming = match state.dimming == state.dimming_level {
        true => state.dimming.clone(),
        false => format!("{} (now {})", state.dimming, state.dimming_level),
    };
    let saving = match state.hardware_dimming {
        0 => format!("saving {:.0}% of the backlight", state.percent_saved()),
        level => format!("by amdgpu's hardware at level {level} of 4, which does not say how much it saves"),
    };
    let (low, high) = state.fast_range;
    let fast_range = if (low, high) == (0, 255) { String::new() } else { format!(", within codes {low} to {high}") };
    let floor = (state.flicker_floor > 0.0)
        .then(|| ("Flicker", format!("the light stays at {} or above", flicker_floor(state))));
    let is_reported = state.devices.get("sensor").is_some_and(|source| source == bus::REPORTED_LIGHT);
    let usual = [
        ("Brightness", brightness(state)),
        ("Automatic", automatic(state)),
        ("Room", room(state) + if is_reported { ", from `nitsctl light` or another program" } else { "" }),
        ("Dimming", format!("{dimming}, {saving}")),
        ("Curve", state.devices.get("curve").map_or("none", String::as_str).into()),
        ("Tone", format!("{}{fast_range}", state.tone)),
        ("Temperature", format!("{} K", state.temperature)),
        ("Route", state.devices.get("route").map_or("none", String::as_str).into()),
    ];
    let glare =
        state.glare.then(|| ("Glare", format!("on, and white is at {:.0}% of the level", 100.0 * state.glare_share)));
    let room_white = state.room_white.then(|| match state.ambient_temperature {
        0 => ("Room white", "on, and the colour of the light is unknown".into()),
        kelvin => ("Room white", format!("on, in light of {kelvin} K")),
    });
    let preset = (state.preset != Preset::OFF).then(|| ("Preset", super::preset::in_words(state)));
    usual.into_iter().chain([floor, glare, room_white, preset].into_iter().flatten()).collect()
}

pub fn flicker_floor(state: &DisplayState) -> String {
    if state.flicker_floor > 0.0 { format!("{}%", (1000.0 * state.flicker_floor).round() / 10.0) } else { "off".into() }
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

/// Carries on across restarts of the daemon and while a monitor is unplugged, since a bar starts it only once.
pub async fn watch(bus: &Connection, choice: Choice<'_>, args: WatchArgs) -> anyhow::Result<()> {
    anyhow::ensure!(!choice.is_all(), "this is for one screen at a time, so name one in place of `all`");
    let target = choice.first(bus).await.unwrap_or_else(|_| choice.unchecked(bus));
    let (properties, objects) = (target.properties().await?, ObjectManagerProxy::new(bus, BUS_NAME, ROOT_PATH).await?);
    let (plugged, unplugged) = (objects.receive_interfaces_added().await?, objects.receive_interfaces_removed().await?);
    let hotplugs = select(plugged.map(drop), unplugged.map(drop));
    let changes = properties.receive_properties_changed().await?.map(drop);
    let owners = properties.inner().receive_owner_changed().await?.map(drop);
    // Signals are taken off the connection all the time, or a full queue would block our own calls' replies.
    let (news, mut changed) = tokio::sync::watch::channel(());
    tokio::spawn(select(select(changes, owners), hotplugs).for_each(move |()| {
        news.send_replace(());
        async {}
    }));

    let mut last = None;
    loop {
        let line = match target.state().await {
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
    let nits = state.level().map_or("unknown".into(), |nits| format!("{} nits", rounded(nits)));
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
        let auto = if state.auto_brightness { "on" } else { "off" };
        let saved = match state.hardware_dimming {
            0 => format!("{:.0}% saved", state.percent_saved()),
            level => format!("hardware dimming {level}"),
        };
        let (dimming, tone, kelvin) = (&state.dimming, &state.tone, state.temperature);
        Ok(format!("{nits}, room {}, {saved}, auto {auto}, dimming {dimming}, tone {tone}, {kelvin} K", room(state)))
    }
}
