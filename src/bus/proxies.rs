//! The client side of each interface. The files in `dbus/` describe the members.

use zbus::proxy;

#[proxy(
    interface = "org.nitsd.Display1",
    default_service = "org.nitsd.Daemon1",
    default_path = "/org/nitsd/display/auto"
)]
pub trait Display {
    fn set_brightness(&self, nits: f64, fade_ms: u32) -> zbus::Result<()>;
    fn step_brightness(&self, steps: i32) -> zbus::Result<()>;
    fn hold(&self, what: &str, why: &str) -> zbus::Result<u32>;
    fn release(&self, cookie: u32) -> zbus::Result<()>;
    fn list_holds(&self) -> zbus::Result<Vec<(String, String, u32, u32)>>;
    /// The curve and the lessons behind it, each as lux and nits.
    #[allow(clippy::type_complexity)]
    fn get_curve(&self) -> zbus::Result<(Vec<(f64, f64)>, Vec<(f64, f64)>)>;
    fn reset_curve(&self) -> zbus::Result<()>;
    fn record(&self) -> zbus::Result<zbus::OwnedFd>;

    #[zbus(property)]
    fn brightness(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn max_brightness(&self) -> zbus::Result<f64>;
    #[zbus(property)]
    fn ambient_lux(&self) -> zbus::Result<f64>;
}

#[proxy(interface = "org.nitsd.Calibration1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Calibration {
    /// Pauses everything and removes our LUT, until `EndMeasuring` or the caller's end. Gives `max_brightness`.
    fn begin_measuring(&self) -> zbus::Result<u32>;
    /// Sets the raw backlight, no lower than its floor. Gives the value used.
    fn measure_at(&self, raw: u32) -> zbus::Result<u32>;
    /// What the sensor that watches the backlight reads; negative if there is none.
    fn read_backlight_sensor(&self) -> zbus::Result<f64>;
    fn end_measuring(&self) -> zbus::Result<()>;
    /// Stores a calibration file's text for this panel. Empty text removes it.
    fn store(&self, calibration: &str) -> zbus::Result<()>;
    /// The stored calibration's text; empty if there is none.
    fn export(&self) -> zbus::Result<String>;
    /// The panel model and style in force, as JSON: `{"panel", "style", "white", "room"}`.
    fn describe(&self) -> zbus::Result<String>;
}

#[proxy(interface = "org.nitsd.Route1", default_service = "org.nitsd.Daemon1", default_path = "/org/nitsd")]
pub trait Route {
    /// Becomes the route to the screen. Gives the panel's connector, such as `eDP-1`, or nothing if unknown.
    ///
    /// `session` is the desktop's logind session, or empty for whichever is active. Refused with
    /// `org.nitsd.Error.NotAuthorized` unless the caller owns the active one, and with `.Busy` if it has an agent.
    fn attach(&self, desktop: &str, session: &str) -> zbus::Result<String>;
    fn detach(&self) -> zbus::Result<()>;
    /// What works now. Each problem is empty, or the reason why that part does not.
    ///
    /// `auto_problem` pauses automatic brightness, for a desktop that does its own.
    fn report(
        &self,
        lut_problem: &str,
        frames_problem: &str,
        auto_problem: &str,
        owns_backlight: bool,
    ) -> zbus::Result<()>;
    fn lut_applied(&self, serial: u32) -> zbus::Result<()>;
    fn frame(&self, histogram: &[u32]) -> zbus::Result<()>;
    fn screen_on(&self, on: bool) -> zbus::Result<()>;
    /// The user moved the desktop's own slider, to this share of the range.
    fn backlight_moved(&self, setting: f64) -> zbus::Result<()>;
    /// The agent and its compositor are well, and will say so again within this time (5000 ms at most).
    #[zbus(no_reply)]
    fn alive(&self, within_ms: u32) -> zbus::Result<()>;

    /// To the agent alone. An empty table gives the user's own back. `LutApplied` is due within 900 ms.
    /// While `dimmed`, the backlight depends on this LUT, and `Alive` is due within 900 ms of each such signal.
    #[zbus(signal)]
    fn lut_wanted(&self, serial: u32, lut: Vec<u16>, dimmed: bool) -> zbus::Result<()>;
    /// To the agent alone. After `true`, one frame is due even from a still screen.
    #[zbus(signal)]
    fn frames_wanted(&self, wanted: bool) -> zbus::Result<()>;
    /// To an agent that owns the backlight: the user's level, as a share of the range.
    #[zbus(signal)]
    fn backlight_wanted(&self, setting: f64) -> zbus::Result<()>;
    /// To everyone: there is no agent now, or the seat has changed hands. A former agent gives the LUT back,
    /// and each may try `Attach`.
    #[zbus(signal)]
    fn vacant(&self) -> zbus::Result<()>;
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
