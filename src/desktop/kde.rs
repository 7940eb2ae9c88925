//! The backlight through PowerDevil's `org.kde.ScreenBrightness`, of Plasma 6.2 and later.

use zbus::Connection;

use super::signals;
use super::slider::{Owner, Slider};

const SERVICE: &str = "org.kde.ScreenBrightness";
const PATH: &str = "/org/kde/ScreenBrightness";
const DISPLAY: &str = "org.kde.ScreenBrightness.Display";
const NO_INDICATOR: u32 = 1;

/// The signals after which the slider may differ.
pub fn rules() -> [String; 2] {
    [signals::owner_changes(SERVICE), format!("type='signal',interface='{SERVICE}'")]
}

pub async fn slider(bus: &Connection) -> Option<Slider> {
    let displays: Vec<String> = signals::property(bus, [SERVICE, PATH, SERVICE], "DisplaysDBusNames").await?;
    for display in displays {
        let path = format!("{PATH}/{display}");
        let object = [SERVICE, &path, DISPLAY];
        if signals::property(bus, object, "IsInternal").await == Some(true) {
            let most = signals::property(bus, object, "MaxBrightness").await?;
            let value = signals::property(bus, object, "Brightness").await?;
            return Some(Slider { owner: Owner::PowerDevil, display, least: 1, most, value });
        }
    }
    None
}

pub async fn set(bus: &Connection, display: &str, value: i32) -> zbus::Result<()> {
    let path = format!("{PATH}/{display}");
    bus.call_method(Some(SERVICE), path, Some(DISPLAY), "SetBrightness", &(value, NO_INDICATOR)).await.map(drop)
}
