//! `nitsctl up --osd`, against stand-ins. The virtual laptop has the real GNOME Shell and mako.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use zbus::OwnedVariant;

use crate::support::Laptop;

/// Each level that was shown, with the notification that it replaced.
type Shown = Arc<Mutex<Vec<(i32, Option<u32>)>>>;

struct Plasma(Shown);

#[zbus::interface(name = "org.kde.osdService")]
impl Plasma {
    #[zbus(name = "brightnessChanged")]
    fn brightness_changed(&self, percent: i32) {
        self.0.lock().unwrap().push((percent, None));
    }
}

struct Server(Shown);

#[zbus::interface(name = "org.freedesktop.Notifications")]
impl Server {
    fn get_capabilities(&self) -> Vec<&str> {
        vec!["body"]
    }

    #[allow(clippy::too_many_arguments, reason = "the protocol has them")]
    fn notify(
        &self,
        _app: &str,
        replaces: u32,
        _icon: &str,
        _summary: &str,
        _body: &str,
        _actions: Vec<String>,
        hints: HashMap<String, OwnedVariant>,
        _timeout: i32,
    ) -> u32 {
        self.0.lock().unwrap().push((hints["value"].downcast_ref().unwrap(), Some(replaces)));
        7
    }
}

#[tokio::test]
async fn the_desktops_own_display_comes_before_a_notification_and_with_neither_the_key_still_works() {
    let (laptop, shown) = (Laptop::manual(), Shown::default());
    laptop.ctl("set max");
    let down = async || {
        let mut command = tokio::process::Command::from(laptop.nitsctl());
        command.env("DBUS_SESSION_BUS_ADDRESS", &laptop.address).env("XDG_RUNTIME_DIR", laptop.path(""));
        assert!(command.args(["down", "--osd"]).output().await.unwrap().status.success());
    };
    down().await;
    let bus = laptop.connect().await;
    bus.object_server().at("/org/freedesktop/Notifications", Server(shown.clone())).await.unwrap();
    bus.request_name("org.freedesktop.Notifications").await.unwrap();
    down().await;
    down().await;
    bus.object_server().at("/org/kde/osdService", Plasma(shown.clone())).await.unwrap();
    bus.request_name("org.kde.plasmashell").await.unwrap();
    down().await;
    assert_eq!(*shown.lock().unwrap(), [(90, Some(0)), (85, Some(7)), (80, None)]);
}
