//! What the daemon needs of a laptop, real or simulated.

use std::io;
use std::path::PathBuf;

use super::backlight::Backlight;
use super::battery::Discharge;
use super::kms::{KmsCommand, Output};
use super::sensor::{SensorCommand, SensorEvent};
use super::system::{ActiveSession, SystemEvent};
use crate::control::route::RouteEvent;
use crate::optics::modes::Technology;
use crate::optics::units::Steps;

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

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inventory {
    pub panel: Option<PanelDevice>,
    /// The connectors, such as `eDP-2`, of further built-in screens, which are not driven.
    pub other_panels: Vec<String>,
    pub backlight: Option<BacklightDevice>,
    pub on_battery: bool,
    /// What `panel_power_savings` holds.
    pub hardware_dimming: Option<u8>,
}

#[derive(Debug)]
pub enum DeviceEvent {
    /// The [`Inventory`] may have changed.
    Hotplug,
    /// Someone wrote a backlight; the kernel does not say who.
    BacklightWritten,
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
