//! Shows a screen's level on the desktop, for those who bind `nitsctl up` and `down` to keys.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Context;
use bus::peer::Peer;
use zbus::{Connection, Variant};

use super::client::{self, DisplayState, rounded};

/// Our GNOME extension's, and Plasma's: a service, a path, an interface, and a method that takes a percentage.
const DISPLAYS: [[&str; 4]; 2] = [
    [bus::peer::GNOME_SHELL, "/org/nitsd/Osd", "org.nitsd.Osd1", "Show"],
    ["org.kde.plasmashell", "/org/kde/osdService", "org.kde.osdService", "brightnessChanged"],
];
const NOTIFICATIONS: &str = "org.freedesktop.Notifications";
const PATH: &str = "/org/freedesktop/Notifications";
const TAG: &str = "x-canonical-private-synchronous";
const SHOWN_MS: i32 = 1500;

pub async fn show(state: &DisplayState) -> anyhow::Result<()> {
    let bus = client::session_bus().await?;
    let percent = state.brightness_percent.round() as i32;
    for [service, path, interface, method] in DISPLAYS {
        if let Some(desktop) = Peer::find(&bus, service).await
            && desktop.call(path, interface, method, &percent).await.is_some()
        {
            return Ok(());
        }
    }
    notify(&bus, state, percent).await
}

async fn notify(bus: &Connection, state: &DisplayState, percent: i32) -> anyhow::Result<()> {
    let abilities = bus.call_method(Some(NOTIFICATIONS), PATH, Some(NOTIFICATIONS), "GetCapabilities", &()).await;
    let abilities = abilities.ok().context("this desktop has no on-screen display and no notification server")?;
    // A server with no tags replaces a notification by its id, which is good while it runs. mako loses one that has both.
    let has_tags = abilities.body().deserialize::<Vec<String>>()?.iter().any(|name| name == TAG);
    let note =
        std::env::var_os("XDG_RUNTIME_DIR").filter(|_| !has_tags).map(|folder| Path::new(&folder).join("nitsd-osd"));
    let server = abilities.header().sender().map(|server| format!("{server} ")).unwrap_or_default();
    let last = note.as_ref().and_then(|note| std::fs::read_to_string(note).ok());
    let last: u32 = last.and_then(|last| last.strip_prefix(&server)?.parse().ok()).unwrap_or(0);

    let hints = HashMap::from([("value", Variant::from(percent)), ("transient", true.into()), (TAG, "nitsd".into())]);
    // Unlike a body, a summary is never markup.
    let summary = format!("{}: {} nits", state.name, rounded(state.brightness));
    let message = ("nitsd", last, "display-brightness-symbolic", summary, "", [""; 0].as_slice(), hints, SHOWN_MS);
    let reply = bus.call_method(Some(NOTIFICATIONS), PATH, Some(NOTIFICATIONS), "Notify", &message).await?;
    if let Some(note) = note {
        _ = std::fs::write(note, format!("{server}{}", reply.body().deserialize::<u32>()?));
    }
    Ok(())
}
