//! The client side of each interface. The files in `dbus/` describe the members.

use std::collections::HashMap;

use zbus::{Variant, proxy};

use super::calls::OutputCall;
use super::error::BusError;
use super::route::to_json;
use super::savings::Numbers;

#[proxy(
    interface = "org.nitsd.Display1",
    default_service = "org.nitsd.Daemon1",
    default_path = "/org/nitsd/display/auto"
)]
pub trait Display {
    fn set_brightness(&self, nits: f64, fade_ms: u32) -> zbus::Result<()>;
    fn set_brightness_once(&self, nits: f64, fade_ms: u32) -> zbus::Result<()>;
    fn step_brightness(&self, steps: i32) -> zbus::Result<()>;
    fn set_shade(&self, share: f64) -> zbus::Result<()>;
    fn refresh(&self) -> zbus::Result<()>;
    fn hold(&self, what: &str, why: &str) -> zbus::Result<u32>;
    fn release(&self, cookie: u32) -> zbus::Result<()>;
    fn list_holds(&self) -> zbus::Result<Vec<(String, String, u32, u32)>>;
    #[allow(clippy::type_complexity)]
    fn get_curve(&self) -> zbus::Result<(Vec<(f64, f64)>, Vec<(f64, f64)>)>;
    fn reset_curve(&self) -> zbus::Result<()>;
    fn forget_lesson(&self, lux: f64) -> zbus::Result<()>;
    fn report_light(&self, lux: f64, seconds: u32) -> zbus::Result<()>;
    fn switch_night_light(&self, switch: &str) -> zbus::Result<()>;
    fn settle(&self) -> zbus::Result<()>;
    fn record(&self) -> zbus::Result<zbus::OwnedFd>;

    #[zbus(property)]
    fn brightness(&self) -> zbus::Result<f64>;
}

#[proxy(interface = "org.nitsd.Presets1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Presets {
    fn choose(&self, name: &str, seconds: u32) -> zbus::Result<()>;
    fn save(&self, name: &str, entries: HashMap<&str, Variant<'_>>) -> zbus::Result<()>;
    fn delete(&self, name: &str) -> zbus::Result<()>;
}

/// An app, whether it must be fullscreen, and a preset.
pub type RuleRow = (String, bool, String);

#[proxy(interface = "org.nitsd.Rules1", default_service = "org.nitsd.Agent1", default_path = "/org/nitsd")]
pub trait Rules {
    fn list(&self) -> zbus::Result<(Vec<RuleRow>, Vec<RuleRow>)>;
    fn set(&self, app: &str, fullscreen: bool, preset: &str) -> zbus::Result<()>;
    fn delete(&self, app: &str, fullscreen: bool) -> zbus::Result<()>;
}

#[proxy(interface = "org.nitsd.Calibration1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Calibration {
    fn begin_measuring(&self) -> zbus::Result<u32>;
    fn measure_at(&self, raw: u32) -> zbus::Result<u32>;
    fn measure_through(&self, raw: u32, gain: f64) -> zbus::Result<u32>;
    fn read_backlight_sensor(&self) -> zbus::Result<f64>;
    fn end_measuring(&self) -> zbus::Result<()>;
    fn store(&self, calibration: &str) -> zbus::Result<()>;
    fn state_white(&self, nits: f64, setting: f64) -> zbus::Result<()>;
    fn export(&self) -> zbus::Result<String>;
    fn describe(&self) -> zbus::Result<String>;
}

#[proxy(interface = "org.nitsd.EyeCalibration1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait EyeCalibration {
    fn begin(&self) -> zbus::Result<()>;
    fn show(&self, second: bool) -> zbus::Result<()>;
    fn answer(&self, answer: &str) -> zbus::Result<(u32, u32, bool)>;
    fn finish(&self, nits: f64) -> zbus::Result<()>;
}

#[proxy(interface = "org.nitsd.Check1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Check {
    fn begin(&self) -> zbus::Result<(String, String)>;
    fn show(&self, second: bool) -> zbus::Result<()>;
    fn answer(&self, yes: bool) -> zbus::Result<(String, String)>;
    fn finish(&self) -> zbus::Result<Vec<(String, String, String)>>;
    fn choose_backlight(&self, name: &str) -> zbus::Result<()>;
    fn report(&self) -> zbus::Result<String>;
}

#[proxy(interface = "org.nitsd.Savings1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Savings {
    fn get_savings(&self) -> zbus::Result<(Numbers, Numbers, String, Numbers)>;
    fn read_battery(&self) -> Result<(f64, f64, f64), BusError>;
    fn store_power(&self, backlight_watts: f64, error_watts: f64, idle_watts: f64) -> zbus::Result<()>;
}

#[proxy(interface = "org.nitsd.Simulator1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Simulator {
    fn set_lux(&self, lux: f64) -> zbus::Result<()>;
    fn show_pixels(&self, width: u32, height: u32, rgb: &[u8]) -> zbus::Result<()>;
    fn set_on_battery(&self, on_battery: bool) -> zbus::Result<()>;
    fn read(&self) -> zbus::Result<SimulatedPanel>;
}

/// The raw backlight, its writes so far, its nits, the LUT, `panel_power_savings`, and whether the sensor is claimed.
pub type SimulatedPanel = (u32, u32, f64, Vec<u16>, i32, bool);

#[proxy(interface = "org.nitsd.Route1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Route {
    fn attach(&self, version: &str, desktop: &str, session: &str) -> zbus::Result<String>;
    fn detach(&self) -> zbus::Result<()>;
    fn input_active(&self, active: bool) -> zbus::Result<()>;
    fn focus(&self, preset: &str, fullscreen: bool) -> zbus::Result<()>;
}

impl RouteProxy<'_> {
    /// The calls that come many times a second ask for no reply, which would be one more wake-up.
    pub async fn tell(&self, output: &str, call: OutputCall) -> zbus::Result<()> {
        let proxy = self.inner();
        match call {
            OutputCall::Report(report) => proxy.call("Report", &(output, to_json(&report)?)).await,
            OutputCall::Light(change) => proxy.call("Light", &(output, to_json(&change)?)).await,
            OutputCall::LutApplied(serial) => proxy.call_noreply("LutApplied", &(output, serial)).await,
            OutputCall::Frame(histogram, spent) => {
                let spent_us = u32::try_from(spent.as_micros()).unwrap_or(u32::MAX);
                proxy.call_noreply("Frame", &(output, Vec::from(*histogram), spent_us)).await
            }
            OutputCall::Alive { within_ms } => proxy.call_noreply("Alive", &(output, within_ms)).await,
        }
    }
}
