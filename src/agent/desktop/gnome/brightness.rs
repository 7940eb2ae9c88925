//! GNOME's part in the backlight.
//!
//! From GNOME 49 Mutter owns it. Before that gsd-power follows sysfs, so its slider stays true when the daemon writes
//! there; its own setter, in whole percents, is too coarse for a dark room or to match a LUT.

use bus::peer::{self, GNOME_SHELL, Peer};
use control::Problem;
use zbus::{Connection, Message};

use super::display_config::{DISPLAY_CONFIG, Details, DisplayConfigProxy, OBJECT};
use crate::desktop::slider::{Owner, Slider};
use crate::desktop::target::Target;

/// The Shell's signal for its slider and keys, from 49.3. Mutter's `Backlight` does not follow them.
pub const USER_MOVED: &str = "BrightnessChanged";
const POWER: &str = "org.gnome.SettingsDaemon.Power";

/// The signals after which the answers below may differ.
pub fn rules() -> [String; 7] {
    [
        peer::property_changes(DISPLAY_CONFIG),
        peer::owner_changes(DISPLAY_CONFIG),
        peer::signal(DISPLAY_CONFIG, "MonitorsChanged"),
        peer::owner_changes(POWER),
        peer::owner_changes(GNOME_SHELL),
        peer::signal("org.gnome.Shell.Brightness", USER_MOVED),
        peer::signal("ca.desrt.dconf.Writer", "Notify"),
    ]
}

/// Whether this signal may mean that the Shell, HDR or GNOME's automatic brightness has come or gone.
pub fn bears_on_circumstances(member: &str, signal: &Message) -> bool {
    // dconf names the key that changed, or a folder above it.
    let key = "/org/gnome/settings-daemon/plugins/power/ambient-enabled";
    let names_key = |(path, ..): (String, Vec<String>, String)| key.starts_with(&path);
    matches!(member, "NameOwnerChanged" | "MonitorsChanged")
        || member == "Notify" && signal.body().deserialize().is_ok_and(names_key)
}

pub async fn slider(bus: &Connection, panel: &Target) -> Option<Slider> {
    panel.pick(sliders(bus).await, |slider| &slider.display)
}

pub async fn sliders(bus: &Connection) -> Vec<Slider> {
    let (serial, backlights): (u32, Vec<Details>) = peer::property(bus, OBJECT, "Backlight").await.unwrap_or_default();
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
    sliders.collect()
}

/// Where the backlight is now, from 0 to 1 in whole percents.
pub async fn live_position(bus: &Connection, connector: &str) -> Option<f64> {
    let (_, _, outputs, ..) = DisplayConfigProxy::new(bus).await.ok()?.get_resources().await.ok()?;
    let details = outputs.into_iter().find(|output| output.4 == connector)?.7;
    let percent = details.get("backlight")?.downcast_ref::<i32>().ok().filter(|percent| (0..=100).contains(percent))?;
    Some(f64::from(percent) / 100.0)
}

/// The reason to keep out of automatic brightness, if GNOME does its own.
pub async fn rival_automatic_brightness(bus: &Connection) -> Option<Problem> {
    if !peer::is_running(bus, POWER).await {
        return None;
    }
    let mut gsettings = tokio::process::Command::new("gsettings");
    let asked = gsettings.args(["get", "org.gnome.settings-daemon.plugins.power", "ambient-enabled"]).output().await;
    // It is on by default, so take it to be unless told otherwise.
    let off = asked.is_ok_and(|answer| answer.stdout.starts_with(b"false"));
    (!off).then_some(Problem::GnomeAutoBrightness)
}

/// Such as `49.1`.
pub async fn shell_version(bus: &Connection) -> String {
    peer::property(bus, [GNOME_SHELL, "/org/gnome/Shell", GNOME_SHELL], "ShellVersion").await.unwrap_or_default()
}

/// Whether this Shell undoes every write to the backlight while its own automatic brightness is on.
pub fn locks_backlight(version: &str) -> bool {
    version.strip_prefix("49.").is_some_and(|minor| !minor.parse::<u32>().is_ok_and(|minor| minor >= 2))
}

/// gsd-power 49 leaves its last target with the Shell when its automatic brightness is switched off.
pub async fn withdraw_target(bus: &Connection) {
    if let Some(shell) = Peer::find(bus, GNOME_SHELL).await {
        shell.call("/org/gnome/Shell/Brightness", "org.gnome.Shell.Brightness", "SetAutoBrightnessTarget", &-1.0).await;
    }
}
