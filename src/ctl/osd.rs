//! Shows a screen's level on the desktop, for those who bind `nitsctl up` and `down` to keys.

use std::collections::HashMap;

use anyhow::Context;
use bus::peer::Peer;
use zbus::{Connection, Variant};

use super::client::{DisplayState, rounded};

/// Our GNOME extension's, and Plasma's: a service, a path, an interface, and a method that takes a percentage.
const DISPLAYS: [[&str; 4]; 2] = [
    ["org.gnome.Shell", "/org/nitsd/Osd", "org.nitsd.Osd1", "Show"],
    ["org.kde.plasmashell", "/org/kde/osdService", "org.kde.osdService", "brightnessChanged"],
];
const NOTIFICATIONS: &str = "org.freedesktop.Notifications";
const SHOWN_MS: i32 = 1500;

pub async fn show(state: &DisplayState) -> anyhow::Result<()> {
    let bus = Connection::session().await.context("cannot reach the session bus")?;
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
    let hints = HashMap::from([
        ("value", Variant::from(percent)),
        ("transient", true.into()),
        ("x-canonical-private-synchronous", "nitsd".into()),
    ]);
    // Some servers replace a notification only by its id. An id is good for one run of the server.
    let note = std::env::var_os("XDG_RUNTIME_DIR").map(|folder| std::path::Path::new(&folder).join("nitsd-osd"));
    let server = Peer::find(bus, NOTIFICATIONS).await.map(|server| format!("{} ", server.owner)).unwrap_or_default();
    let last = note.as_ref().and_then(|note| std::fs::read_to_string(note).ok());
    let last: u32 = last.and_then(|last| last.strip_prefix(&server)?.parse().ok()).unwrap_or(0);

    // Unlike a body, a summary is never markup.
    let summary = format!("{}: {} nits", state.name, rounded(state.brightness));
    let message = ("nitsd", last, "display-brightness-symbolic", summary, "", [""; 0].as_slice(), hints, SHOWN_MS);
    let path = "/org/freedesktop/Notifications";
    let reply = bus.call_method(Some(NOTIFICATIONS), path, Some(NOTIFICATIONS), "Notify", &message).await;
    let reply = reply.ok().context("this desktop has no on-screen display and no notification server")?;
    if let Some((note, server)) = note.zip(reply.header().sender()) {
        _ = std::fs::write(note, format!("{server} {}", reply.body().deserialize::<u32>()?));
    }
    Ok(())
}
