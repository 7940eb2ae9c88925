//! The backlight through PowerDevil's `org.kde.ScreenBrightness`, of Plasma 6.2 and later.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bus::peer;
use zbus::Connection;

use crate::desktop::slider::{Owner, Slider};

const SERVICE: &str = "org.kde.ScreenBrightness";
const PATH: &str = "/org/kde/ScreenBrightness";
const DISPLAY: &str = "org.kde.ScreenBrightness.Display";
const NO_INDICATOR: u32 = 1;
/// For this long, a value that we have set is taken for our own when it comes back.
const ECHO: Duration = Duration::from_secs(2);

/// The signals after which the slider may differ.
pub fn rules() -> [String; 2] {
    [peer::owner_changes(SERVICE), format!("type='signal',interface='{SERVICE}'")]
}

pub(in crate::desktop) async fn slider(bus: &Connection) -> Option<Slider> {
    let displays: Vec<String> = peer::property(bus, [SERVICE, PATH, SERVICE], "DisplaysDBusNames").await?;
    for display in displays {
        let path = format!("{PATH}/{display}");
        let object = [SERVICE, &path, DISPLAY];
        if peer::property(bus, object, "IsInternal").await == Some(true) {
            let most = peer::property(bus, object, "MaxBrightness").await?;
            let value = peer::property(bus, object, "Brightness").await?;
            return Some(Slider { owner: Owner::PowerDevil, display, least: 1, most, value });
        }
    }
    None
}

/// PowerDevil's property follows a call some time later, and may skip values.
#[derive(Default)]
pub struct PowerDevilBacklight {
    asked: VecDeque<(Instant, i32)>,
}

impl PowerDevilBacklight {
    pub async fn set(&mut self, bus: &Connection, display: &str, value: i32) -> zbus::Result<()> {
        self.asked.retain(|(time, _)| time.elapsed() < ECHO);
        self.asked.push_back((Instant::now(), value));
        let path = format!("{PATH}/{display}");
        bus.call_method(Some(SERVICE), path, Some(DISPLAY), "SetBrightness", &(value, NO_INDICATOR)).await.map(drop)
    }

    /// Whether this new value of the property is one of ours. What we asked before it cannot come back any more.
    pub fn is_echo(&mut self, value: i32) -> bool {
        let echo = self.asked.iter().rposition(|&(time, asked)| asked == value && time.elapsed() < ECHO);
        self.asked.drain(..echo.unwrap_or(self.asked.len()));
        echo.is_some()
    }
}

/// Calls `tell` each time that a power profile sets the panel's brightness. Ends only with the bus.
pub async fn watch_profiles(bus: &Connection, tell: impl Fn()) -> zbus::Result<()> {
    let rule = format!("{},arg3='profile_brightness'", peer::signal(SERVICE, "BrightnessChanged"));
    let mut signals = peer::Signals::matching(bus, &[rule]).await?;
    loop {
        signals.next().await?;
        tell();
    }
}
