//! What the daemon needs of a laptop, real or simulated.

use std::io;
use std::path::{Path, PathBuf};

use control::route::{Ability, RouteEvent};
use optics::lut::Lut;
use optics::modes::Technology;
use optics::units::Steps;

use super::backlight::Backlight;
use super::battery::Discharge;
use super::dimmer::Dimmer;
use super::kms::{KmsCommand, Output};
use super::sensor::{SensorCommand, SensorEvent};
use super::system::{ActiveSession, SystemEvent};

#[derive(Clone, Debug, PartialEq)]
pub struct PanelDevice {
    pub output: Output,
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

/// A screen other than the built-in panel.
#[derive(Clone, Debug, PartialEq)]
pub struct OtherScreen {
    /// Such as `DP-1`.
    pub connector: String,
    pub edid: Vec<u8>,
    pub is_lit: bool,
    pub light: ScreenLight,
}

impl OtherScreen {
    pub fn backlight(&self) -> Option<&BacklightDevice> {
        if let ScreenLight::Backlight(device) = &self.light { device.as_ref() } else { None }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inventory {
    pub panel: Option<PanelDevice>,
    pub other_screens: Vec<OtherScreen>,
    /// The LED's folder.
    pub keyboard_light: Option<PathBuf>,
    pub backlight: Option<BacklightDevice>,
    pub on_battery: bool,
    /// What `panel_power_savings` holds.
    pub hardware_dimming: Option<u8>,
}

#[derive(Debug)]
pub enum DeviceEvent {
    /// The [`Inventory`] may have changed.
    Hotplug,
    /// The same, and a monitor that did not answer may have come back.
    ScreensChanged,
    /// Someone wrote the backlight in this folder; the kernel does not say who.
    BacklightWritten(PathBuf),
    /// Firmware moved a backlight, and says that a key was pressed.
    BacklightKey,
    Sensor(SensorEvent),
    System(SystemEvent),
    Route(RouteEvent),
}

pub type Reporter = tokio::sync::mpsc::UnboundedSender<DeviceEvent>;

pub trait Laptop {
    /// `backlight` names the device to use in place of the likeliest.
    fn inventory(&self, backlight: Option<&str>) -> Inventory;
    fn open_backlight(&self, device: &BacklightDevice) -> Box<dyn Backlight>;
    /// For the folder of a backlight or an LED.
    fn open_dimmer(&self, folder: &Path) -> Box<dyn Dimmer>;
    fn open_monitor(&self, link: &MonitorLink, edid: &[u8]) -> Box<dyn Dimmer>;
    /// Shows a LUT on one of the other screens, with no desktop's help.
    fn set_other_lut(&self, connector: &str, lut: Option<&Lut>) -> Ability;
    fn write_hardware_dimming(&self, panel: &PanelDevice, level: u8) -> io::Result<()>;
    fn tell_sensor(&self, command: SensorCommand);
    fn tell_kms(&self, command: KmsCommand);
    /// Asked afresh, as the last [`SystemEvent::Seat`] may still be on its way.
    fn active_session(&self) -> impl Future<Output = Option<ActiveSession>> + Send + 'static;
    /// What the batteries say is drawn, a second from now.
    fn next_discharge(&self) -> impl Future<Output = Result<Discharge, String>> + Send + 'static;
    /// Returns when the direct route has put its LUT back.
    fn close(self) -> impl Future<Output = ()>;
}
