//! The questions that we put to logind.

use std::os::fd::OwnedFd;

use bus::peer::{Peer, Service, changes, is_signal};
use zbus::{Connection, Message, OwnedObjectPath};

pub const NAME: &str = "org.freedesktop.login1";
const PATH: &str = "/org/freedesktop/login1";
const MANAGER: &str = "org.freedesktop.login1.Manager";
const SEAT0: &str = "/org/freedesktop/login1/seat/seat0";
const SEAT: &str = "org.freedesktop.login1.Seat";
const SESSION: &str = "org.freedesktop.login1.Session";

/// The session in front on seat0.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveSession {
    pub id: String,
    pub uid: u32,
}

pub async fn follow(bus: &Connection) -> Service {
    Service::follow(bus, NAME, PATH).await
}

/// `true` before sleep and `false` after it, if the signal is about sleep.
pub fn sleep_signal(message: &Message) -> Option<bool> {
    is_signal(message, "PrepareForSleep").then(|| message.body().deserialize().ok())?
}

pub async fn delay_sleep(logind: &Peer) -> Option<OwnedFd> {
    let request = ("sleep", "nitsd", "Puts the panel's brightness in order", "delay");
    let reply = logind.call(PATH, MANAGER, "Inhibit", &request).await?;
    reply.body().deserialize::<zbus::OwnedFd>().ok().map(OwnedFd::from)
}

async fn session_in_front(logind: &Peer) -> Option<(String, OwnedObjectPath)> {
    logind.get(SEAT0, SEAT, "ActiveSession").await.filter(|(id, _): &(String, _)| !id.is_empty())
}

pub async fn active_session(logind: &Peer) -> Option<ActiveSession> {
    let (id, path) = session_in_front(logind).await?;
    let (uid, _): (u32, OwnedObjectPath) = logind.get(&path, SESSION, "User").await?;
    Some(ActiveSession { id, uid })
}

/// Whether the signal may change the answer of `seat_has_desktop`, or which session holds the devices.
pub fn is_about_sessions(message: &Message) -> bool {
    ["SessionNew", "SessionRemoved"].iter().any(|member| is_signal(message, member))
        || ["Type", "State", "ActiveSession"].iter().any(|property| changes(message, property))
}

/// Whether seat0 has a graphical session, in front or not.
pub async fn seat_has_desktop(logind: &Peer) -> bool {
    let sessions: Vec<(String, OwnedObjectPath)> = logind.get(SEAT0, SEAT, "Sessions").await.unwrap_or_default();
    for (_, path) in sessions {
        let text = async |name| logind.get::<String>(&path, SESSION, name).await.unwrap_or_default();
        if ["wayland", "x11", "mir"].contains(&text("Type").await.as_str()) && text("State").await != "closing" {
            return true;
        }
    }
    false
}

pub async fn lid_is_closed(logind: &Peer) -> bool {
    logind.get(PATH, MANAGER, "LidClosed").await.unwrap_or(false)
}

/// Whether changes of `LidClosed` are signalled, as they are from systemd 256 on.
pub async fn announces_lid(logind: &Peer) -> bool {
    let reply = logind.call(PATH, "org.freedesktop.DBus.Introspectable", "Introspect", &()).await;
    reply.and_then(|reply| reply.body().deserialize::<String>().ok()).is_some_and(|xml| lid_emits_changes(&xml))
}

fn lid_emits_changes(introspection: &str) -> bool {
    let mut properties = introspection.split("<property ");
    properties.find(|text| text.contains(r#"name="LidClosed""#)).is_some_and(|text| !text.contains(r#"value="false""#))
}
