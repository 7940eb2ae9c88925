//! Keeps the screen on while nobody touches the laptop.

use std::time::Duration;

use tokio::time::timeout;
use zbus::Connection;

const WHO: &str = "nitsctl";
const WHY: &str = "Measuring the backlight's power";
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);

/// Gives logind's lock, which swayidle and hypridle go by, and the session bus, on which GNOME, Plasma and Xfce take a
/// request. Each that is granted lasts until it is dropped or the program dies.
pub async fn keep_awake(system_bus: &Connection) -> (Option<zbus::OwnedFd>, Option<Connection>) {
    let of_logind = async {
        let (name, path) = (Some("org.freedesktop.login1"), "/org/freedesktop/login1");
        let (manager, request) = (Some("org.freedesktop.login1.Manager"), ("idle", WHO, WHY, "block"));
        system_bus.call_method(name, path, manager, "Inhibit", &request).await.ok()?.body().deserialize().ok()
    };
    let of_desktop = async {
        let (bus, name) = (Connection::session().await.ok()?, Some("org.freedesktop.ScreenSaver"));
        bus.call_method(name, "/org/freedesktop/ScreenSaver", name, "Inhibit", &(WHO, WHY)).await.ok()?;
        Some(bus)
    };
    let (logind_lock, session_bus) =
        tokio::join!(timeout(REPLY_TIMEOUT, of_logind), timeout(REPLY_TIMEOUT, of_desktop));
    (logind_lock.ok().flatten(), session_bus.ok().flatten())
}
