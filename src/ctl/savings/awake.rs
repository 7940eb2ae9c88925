//! Keeps the screen on while nobody touches the laptop.

use std::time::Duration;

use tokio::time::timeout;
use zbus::Connection;

const WHO: &str = "nitsctl";
const WHY: &str = "Measuring the backlight's power";
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);

/// Each request lasts until this is dropped or the program dies.
pub struct Awake {
    /// swayidle and hypridle go by logind's lock.
    logind_lock: Option<zbus::OwnedFd>,
    /// GNOME, Plasma and Xfce go by a request on the session bus.
    session_bus: Option<Connection>,
}

impl Awake {
    pub async fn request(system_bus: &Connection) -> Self {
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
        Self { logind_lock: logind_lock.ok().flatten(), session_bus: session_bus.ok().flatten() }
    }

    pub fn is_granted(&self) -> bool {
        self.logind_lock.is_some() || self.session_bus.is_some()
    }
}
