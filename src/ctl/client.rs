//! Reaching the daemon.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};
use bus::proxies::CalibrationProxy;
use bus::{HoldRow, Means};
use formats::description::Description;
use optics::modes::NitsSource;
use serde::{Deserialize, Serialize};
use zbus::{Connection, DeserializeDict, Type};

#[derive(Debug, thiserror::Error)]
#[error("nitsd is not running; start it with `sudo systemctl enable --now nitsd`")]
pub struct NotRunning;

pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(work).map_err(in_plain_words);
    // A read of the terminal that is still waiting must not keep the program alive.
    runtime.shutdown_background();
    outcome
}

/// Connects to the system bus and runs `work`. `DBUS_SYSTEM_BUS_ADDRESS` names another bus.
pub fn with_bus<T>(work: impl AsyncFnOnce(Connection) -> anyhow::Result<T>) -> anyhow::Result<T> {
    block_on(async { work(Connection::system().await.context("cannot reach the system bus")?).await })
}

/// Replaces a bus error with its message, and says what to do when there is no daemon or no such screen.
pub fn in_plain_words(error: anyhow::Error) -> anyhow::Error {
    let text = format!("{error:#}");
    let absent = ["Error.ServiceUnknown", "Error.NameHasNoOwner", "systemd1.NoSuchUnit"];
    match text.split_once("org.nitsd.Error.") {
        _ if absent.iter().any(|name| text.contains(name)) => NotRunning.into(),
        _ if is_object_gone(&error) => {
            anyhow!("that screen is not plugged in; `nitsctl displays` lists those that are")
        }
        Some((context, named)) => anyhow!("{context}{}", named.split_once(": ").map_or(named, |(_, message)| message)),
        None => error,
    }
}

/// By its text, as zbus gives the same error different types for a method and for a property.
pub fn is_object_gone(error: &anyhow::Error) -> bool {
    format!("{error:#}").contains("org.freedesktop.DBus.Error.UnknownObject")
}

pub async fn describe(daemon: &CalibrationProxy<'_>) -> anyhow::Result<Description> {
    serde_json::from_str(&daemon.describe().await?).context("the daemon's description of the panel")
}

/// The display's properties. The field names are those of `nitsctl status --json`.
#[derive(Clone, PartialEq, Serialize, DeserializeDict, Type)]
#[zbus(signature = "a{sv}", rename_all = "PascalCase")]
pub struct DisplayState {
    pub connector: String,
    pub model: String,
    pub name: String,
    pub means: String,
    pub flicker_floor: f64,
    pub brightness: f64,
    pub brightness_percent: f64,
    pub shade: f64,
    pub min_brightness: f64,
    pub max_brightness: f64,
    pub nits_source: String,
    pub auto_brightness: bool,
    pub ambient_lux: Option<f64>,
    pub dimming: String,
    pub dimming_level: String,
    pub backlight_scale: f64,
    pub hardware_dimming: u32,
    pub tone: String,
    pub tone_strength: f64,
    pub fast_range: (u8, u8),
    pub content_lux: Option<f64>,
    pub temperature: u32,
    pub night_light: bool,
    pub glare: bool,
    pub glare_share: f64,
    pub room_white: bool,
    pub ambient_temperature: u32,
    pub preset: String,
    pub preset_end: i64,
    #[serde(skip)]
    pub presets: Vec<String>,
    #[serde(skip)]
    pub holds: Vec<HoldRow>,
    pub lit: bool,
    pub hdr: bool,
    pub offset: f64,
    pub auto_keyboard_light: bool,
    pub degraded: BTreeMap<String, String>,
    /// For each key of `degraded`.
    pub problems: BTreeMap<String, ProblemKind>,
    #[serde(skip)]
    pub remedies: BTreeMap<String, String>,
    pub devices: BTreeMap<String, String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, Type)]
pub struct ProblemKind {
    pub code: String,
    pub severity: String,
}

impl DisplayState {
    /// False for the panel's object on a machine that has no panel.
    pub fn is_present(&self) -> bool {
        !self.connector.is_empty() || self.devices.contains_key("backlight")
    }

    /// The bus says 0 for a level that has never been read.
    pub fn level(&self) -> anyhow::Result<f64> {
        let why = ["brightness", "read-back"].into_iter().find_map(|what| self.degraded.get(what));
        ensure!(
            self.brightness > 0.0,
            "the level of {} is unknown: {}",
            self.connector,
            why.map_or("it has not been read", |why| why)
        );
        Ok(self.brightness)
    }

    /// Whether it can be dimmed only by its LUT.
    pub fn has_lut_alone(&self) -> bool {
        self.means == Means::Lut.name()
    }

    pub fn remedy(&self, what: &str) -> &str {
        self.remedies.get(what).map_or("", String::as_str)
    }

    pub fn is_range_assumed(&self) -> bool {
        self.nits_source == NitsSource::Assumed.name()
    }

    pub fn shade_text(&self) -> Option<String> {
        (self.shade < 1.0).then(|| format!("{:.0}%", 100.0 * self.shade))
    }

    pub fn percent_saved(&self) -> f64 {
        (100.0 * (1.0 - self.backlight_scale)).max(0.0)
    }
}

/// One decimal where it can be seen, and none where it cannot.
pub fn rounded(value: f64) -> f64 {
    if value < 20.0 { (value * 10.0).round() / 10.0 } else { value.round() }
}

pub async fn session_bus() -> anyhow::Result<zbus::Connection> {
    // zbus's message has its cause in it already.
    zbus::Connection::session().await.map_err(|error| anyhow::anyhow!("cannot reach the session bus: {error}"))
}
