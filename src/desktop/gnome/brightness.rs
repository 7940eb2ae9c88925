//! GNOME's part in the backlight.
//!
//! From GNOME 49 Mutter owns it. Before that gsd-power follows sysfs, so its slider stays true when the daemon writes
//! there; its own setter, in whole percents, is too coarse for a dark room or to match a LUT.

use zbus::{Connection, Message};

use super::{DISPLAY_CONFIG, DISPLAY_CONFIG_PATH, Details, DisplayConfigProxy};
use crate::desktop::panel::Panel;
use crate::desktop::signals;
use crate::desktop::slider::{Owner, Slider};

const POWER: &str = "org.gnome.SettingsDaemon.Power";

/// The signals after which the answers below may differ.
pub fn rules() -> [String; 4] {
    [
        signals::property_changes(DISPLAY_CONFIG),
        signals::owner_changes(DISPLAY_CONFIG),
        signals::owner_changes(POWER),
        signals::signal("ca.desrt.dconf.Writer", "Notify"),
    ]
}

/// Whether this signal may mean that GNOME's automatic brightness was switched on or off.
pub fn bears_on_automatic_brightness(member: &str, signal: &Message) -> bool {
    // dconf names the key that changed, or a folder above it.
    let key = "/org/gnome/settings-daemon/plugins/power/ambient-enabled";
    let names_key = |(path, ..): (String, Vec<String>, String)| key.starts_with(&path);
    member == "NameOwnerChanged" || member == "Notify" && signal.body().deserialize().is_ok_and(names_key)
}

pub async fn slider(bus: &Connection, panel: &Panel) -> Option<Slider> {
    let object = [DISPLAY_CONFIG, DISPLAY_CONFIG_PATH, DISPLAY_CONFIG];
    let (serial, backlights): (u32, Vec<Details>) = signals::property(bus, object, "Backlight").await?;
    let sliders = backlights.iter().filter_map(|details| {
        let number = |key| details.get(key)?.downcast_ref::<i32>().ok();
        Some(Slider {
            owner: Owner::Mutter { serial },
            display: details.get("connector")?.downcast_ref::<&str>().ok()?.into(),
            least: number("min")?,
            most: number("max")?,
            value: number("value")?,
        })
    });
    panel.pick(sliders, |slider| &slider.display)
}

pub async fn set(bus: &Connection, serial: u32, connector: &str, value: i32) -> zbus::Result<()> {
    DisplayConfigProxy::new(bus).await?.set_backlight(serial, connector, value).await
}

/// The reason to keep out of automatic brightness, if GNOME does its own.
pub async fn rival_automatic_brightness(bus: &Connection) -> Option<String> {
    if !signals::is_running(bus, POWER).await {
        return None;
    }
    let mut gsettings = tokio::process::Command::new("gsettings");
    let asked = gsettings.args(["get", "org.gnome.settings-daemon.plugins.power", "ambient-enabled"]).output().await;
    // It is on by default, so take it to be unless told otherwise.
    let off = asked.is_ok_and(|answer| answer.stdout.starts_with(b"false"));
    (!off).then(|| "GNOME's own automatic brightness is on: switch it off in Settings, under Power".into())
}
