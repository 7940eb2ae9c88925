//! What the daemon needs of a laptop, real or simulated.

use std::io;
use std::path::{Path, PathBuf};

use control::route::RouteEvent;
use formats::panel_data::quirks;
use optics::lut::Lut;
use optics::modes::Technology;
use optics::units::Steps;

use super::battery::Discharge;
use super::kms::{KmsCommand, Output};
use super::light::Light;
use super::sensor::{SensorCommand, SensorEvent};
use super::system::{ActiveSession, SystemEvent};

#[derive(Clone, Debug, PartialEq)]
pub struct PanelDevice {
    pub output: Output,
    /// The graphics driver's name.
    pub driver: String,
    pub edid: Vec<u8>,
    /// amdgpu's `panel_power_savings` file, where there is one.
    pub hardware_dimming: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BacklightDevice {
    pub path: PathBuf,
    pub name: String,
    /// The `type` attribute: `firmware`, `platform` or `raw`.
    pub kind: String,
    /// The `scale` attribute: `linear`, `non-linear` or `unknown`.
    pub scale: String,
    pub max: Steps,
    /// Intel's PWM duty at `brightness` 0, out of 255, where its video BIOS table can be read.
    pub vbt_minimum: Option<u8>,
    /// What the backlight's driver gives away of the panel.
    pub technology: Option<Technology>,
}

impl std::fmt::Display for BacklightDevice {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} ({}, {} steps)", self.name, self.kind, self.max.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct MonitorLink {
    /// Its folder in sysfs.
    pub connector: PathBuf,
}

/// How a screen's brightness is set.
#[derive(Clone, Debug, PartialEq)]
pub enum ScreenLight {
    /// It is built in, and this is the device under its connector.
    Backlight(Option<BacklightDevice>),
    Monitor(MonitorLink),
    /// Only the desktop knows of the screen.
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Screen {
    /// Such as `DP-1`. It is empty for a panel that was not found.
    pub connector: String,
    pub edid: Vec<u8>,
    pub is_lit: bool,
    pub light: ScreenLight,
}

impl Screen {
    pub fn backlight(&self) -> Option<&BacklightDevice> {
        if let ScreenLight::Backlight(device) = &self.light { device.as_ref() } else { None }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inventory {
    pub panel: Option<PanelDevice>,
    pub other_screens: Vec<Screen>,
    /// The LED's folder.
    pub keyboard_light: Option<PathBuf>,
    pub backlight: Option<BacklightDevice>,
    /// The others that could be the panel's, the likeliest first.
    pub other_backlights: Vec<BacklightDevice>,
    pub on_battery: bool,
    /// What `panel_power_savings` holds.
    pub hardware_dimming: Option<u8>,
}

/// Which backlight is the panel's, where that is not left to the usual order.
#[derive(Clone, Default)]
pub struct BacklightChoice {
    /// By the configuration. No other stands in for it.
    pub named: Option<String>,
    /// By a quirk, as a pattern.
    pub preferred: Option<String>,
}

impl BacklightChoice {
    pub fn take_from(&self, candidates: &mut Vec<BacklightDevice>) -> Option<BacklightDevice> {
        let find = |pattern: &str| candidates.iter().position(|device| quirks::fits(pattern, &device.name));
        let index = match &self.named {
            Some(name) => find(name)?,
            None => self.preferred.as_deref().and_then(find).unwrap_or(0),
        };
        (index < candidates.len()).then(|| candidates.remove(index))
    }
}

impl Inventory {
    pub fn backlights(&self) -> Vec<&BacklightDevice> {
        self.backlight.iter().chain(&self.other_backlights).collect()
    }

    /// Whether it is lit is the route's to say.
    pub fn panel_screen(&self) -> Screen {
        let (connector, edid) = self.panel.clone().map(|it| (it.output.connector, it.edid)).unwrap_or_default();
        Screen { connector, edid, is_lit: true, light: ScreenLight::Backlight(self.backlight.clone()) }
    }
}

#[derive(Debug)]
pub enum DeviceEvent {
    /// The [`Inventory`] may have changed.
    Hotplug,
    /// The same, and a monitor that did not answer may have come back.
    ScreensChanged,
    /// The kernel does not say who wrote the backlight in this folder, unless it was firmware for a key.
    BacklightWritten {
        folder: PathBuf,
        is_key: bool,
    },
    /// From the simulated laptop, which has no agent to say it.
    InputActive(bool),
    Sensor(SensorEvent),
    System(SystemEvent),
    Route(RouteEvent),
}

pub type Reporter = tokio::sync::mpsc::UnboundedSender<DeviceEvent>;

/// Its calls may wait for a driver, so they are made on another thread.
pub trait Sysfs: Send {
    fn inventory(&self, choice: &BacklightChoice) -> Inventory;

    fn write_hardware_dimming(&self, panel: &PanelDevice, level: u8) -> io::Result<()>;
}

/// None of its calls waits.
pub trait Laptop {
    fn open_sysfs(&self) -> Box<dyn Sysfs>;

    /// For the folder of a backlight or an LED.
    fn open_light(&self, folder: &Path) -> Box<dyn Light>;

    fn open_monitor(&self, link: &MonitorLink, edid: &[u8]) -> Box<dyn Light>;

    /// Whether screens other than the panel can have a LUT with no desktop's help.
    fn reaches_every_screen(&self) -> bool {
        false
    }

    /// For such a screen. It is in place when this returns.
    fn show_lut(&self, _connector: &str, _lut: Option<Box<Lut>>) {}

    fn tell_sensor(&self, command: SensorCommand);
    fn tell_kms(&self, command: KmsCommand);
    /// Asked afresh, as the last [`SystemEvent::Seat`] may still be on its way.
    fn active_session(&self) -> impl Future<Output = Option<ActiveSession>> + Send + 'static;
    /// What the batteries say is drawn, a second from now.
    fn next_discharge(&self) -> impl Future<Output = Result<Discharge, String>> + Send + 'static;
    /// Returns when the direct route has put its LUT back.
    fn close(self) -> impl Future<Output = ()>;
}
