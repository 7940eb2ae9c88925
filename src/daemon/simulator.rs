//! `org.nitsd.Simulator1`: the hands and eyes on the simulated laptop. It is served only under `--simulate`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use bus::{BusError, Call, Calls, not_negative};
use formats::panel_data::edid;
use formats::text;
use formats::trace::{self, report};
use image::RgbImage;
use optics::curve::Curve;
use optics::lut::Lut;
use optics::units::{Kelvin, Lux, Nits, Steps};
use tokio::io::AsyncReadExt;
use zbus::interface;

use crate::device::files::read_limited;
use crate::device::laptop::{DeviceEvent, Reporter};
use crate::device::simulated::backlight::{Driver, Law, SimulatedBacklight};
use crate::device::simulated::scenes::Scene;
use crate::device::simulated::{Machine, Part, SCREEN, SimulatedLaptop, dead_backlight};
use crate::device::system::{ActiveSession, SystemEvent};

#[derive(clap::Args)]
#[command(next_help_heading = "The simulated laptop")]
pub struct Options {
    /// The backlight's max_brightness [default: 10000, or what is usual for the driver]
    #[arg(long, value_name = "N", requires = "simulate", value_parser = clap::value_parser!(u32).range(1..))]
    sim_steps: Option<u32>,
    /// The driver whose backlight it looks like: i915, amdgpu or acpi [default: none, and taken to be linear]
    #[arg(long, value_name = "DRIVER", requires = "simulate")]
    sim_driver: Option<Driver>,
    /// How its light really follows its setting: linear, offset, exponential, or a CSV file of shares of
    /// max_brightness and nits
    #[arg(long, value_name = "CURVE", default_value = "linear", requires = "simulate")]
    sim_curve: PathBuf,
    /// The panel's real maximum, whatever its EDID says
    #[arg(long, value_name = "NITS", default_value_t = 400, requires = "simulate")]
    sim_nits: u16,
    /// An EDID in place of the built-in one of 400 nits
    #[arg(long, value_name = "FILE", requires = "simulate")]
    sim_edid: Option<PathBuf>,
    /// Add a monitor, DP-1, of 350 nits
    #[arg(long, requires = "simulate")]
    sim_monitor: bool,
    /// Be the machine that this file from `nitsctl report` describes
    #[arg(long, value_name = "FILE", requires = "simulate")]
    #[arg(conflicts_with_all = ["sim_steps", "sim_driver", "sim_curve", "sim_nits", "sim_edid", "sim_monitor"])]
    sim_report: Option<PathBuf>,
}

pub async fn start(
    bus: &zbus::Connection,
    options: &Options,
    events: Reporter,
    calls: Calls,
) -> anyhow::Result<SimulatedLaptop> {
    let full = Nits(options.sim_nits.into());
    let (law, full) = match options.sim_curve.to_str() {
        Some("linear") => (Law::Linear, full),
        Some("offset") => (Law::Offset, full),
        Some("exponential") => (Law::Exponential, full),
        _ => read_law(&options.sim_curve, full).with_context(|| {
            format!("{} is not linear, offset, exponential or a usable file", options.sim_curve.display())
        })?,
    };
    let backlight = SimulatedBacklight::new(options.sim_driver, law, options.sim_steps.map(Steps));
    let laptop = SimulatedLaptop::new(backlight, events);
    {
        let mut machine = laptop.machine();
        machine.max_nits = full;
        if options.sim_monitor {
            machine.plug(Part::Monitor, true);
        }
        if let Some(file) = &options.sim_edid {
            machine.edid = read_limited(file, edid::SIZE_LIMIT).with_context(|| file.display().to_string())?;
        }
        if let Some(file) = &options.sim_report {
            let read =
                || anyhow::Ok(report::Machine::of_report(&text::decode(&read_limited(file, trace::MAX_BYTES)?))?);
            read().and_then(|described| machine.become_like(&described)).with_context(|| file.display().to_string())?;
        }
    }
    bus.object_server().at(bus::ROOT_PATH, Simulator(laptop.clone(), calls)).await?;
    Ok(laptop)
}

/// With the light at full PWM duty, which is `full` unless the file goes higher.
fn read_law(file: &Path, full: Nits) -> anyhow::Result<(Law, Nits)> {
    let content = text::decode(&read_limited(file, 1 << 20)?);
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).comment(Some(b'#')).trim(csv::Trim::All);
    let mut rows = reader.from_reader(content.as_bytes()).into_deserialize::<(f64, f64)>().peekable();
    let _heading = rows.next_if(Result::is_err);
    let points = rows.collect::<Result<Vec<_>, _>>()?;
    let is_in_range = |&(setting, nits): &(f64, f64)| (0.0..=1.0).contains(&setting) && nits >= 0.0;
    ensure!(points.iter().all(is_in_range), "each row must be a share from 0 to 1, and nits");
    let full = Curve::try_from(points.clone())?.at(1.0).max(full.0);
    let shares: Vec<_> = points.into_iter().map(|(setting, nits)| (setting, nits / full)).collect();
    Ok((Law::Table(shares.try_into()?), Nits(full)))
}

struct Simulator(SimulatedLaptop, Calls);

impl Simulator {
    fn tell(&self, event: SystemEvent) {
        self.0.machine().report(DeviceEvent::System(event));
    }

    /// Returns when the daemon has taken the change in, so that the caller's next call sees its effect.
    async fn change(&self, change: impl FnOnce(&mut Machine)) -> Result<(), BusError> {
        change(&mut self.0.machine());
        self.1.ask(Call::Refresh).await
    }
}

#[interface(name = "org.nitsd.Simulator1", introspection_docs = false)]
impl Simulator {
    fn set_lux(&self, lux: f64) -> Result<(), BusError> {
        self.0.machine().set_room(Lux(not_negative(lux, "the light", "lux")?));
        Ok(())
    }

    fn set_light_colour(&self, kelvin: u32) {
        self.0.machine().set_light_colour((kelvin > 0).then_some(Kelvin(kelvin)));
    }

    fn show_scene(&self, name: &str) -> Result<(), BusError> {
        self.0.machine().show(name.parse::<Scene>()?.draw(SCREEN.0, SCREEN.1));
        Ok(())
    }

    fn show_pixels(&self, width: u32, height: u32, rgb: Vec<u8>) -> Result<(), BusError> {
        let picture = RgbImage::from_raw(width, height, rgb).filter(|_| width > 0 && height > 0);
        self.0
            .machine()
            .show(picture.ok_or_else(|| BusError::InvalidValue(format!("that is no {width}x{height} RGB picture")))?);
        Ok(())
    }

    async fn set_on_battery(&self, on_battery: bool) -> Result<(), BusError> {
        self.change(|machine| machine.on_battery = on_battery).await
    }

    fn set_input_active(&self, active: bool) {
        self.0.machine().report(DeviceEvent::InputActive(active));
    }

    fn set_battery_noise(&self, times_idle: f64) -> Result<(), BusError> {
        self.0.machine().battery.noise = not_negative(times_idle, "the noise", "times the idle power")?;
        Ok(())
    }

    fn set_power_saver(&self, on: bool) {
        self.tell(SystemEvent::PowerSaver(on));
    }

    fn set_lid_closed(&self, closed: bool) {
        self.tell(SystemEvent::LidClosed(closed));
    }

    /// As logind does, it waits for the daemon to let go of its delay lock.
    async fn set_asleep(&self, asleep: bool) -> Result<(), BusError> {
        if !asleep {
            return self.change(|machine| machine.report(DeviceEvent::System(SystemEvent::Woke))).await;
        }
        let sleep = async {
            let (lock, mut released) = tokio::net::unix::pipe::pipe()?;
            self.tell(SystemEvent::Sleeping(Some(lock.into_nonblocking_fd()?)));
            released.read(&mut [0]).await.map(drop)
        };
        sleep.await.map_err(|error| BusError::Failed(error.to_string()))
    }

    fn set_seat(&self, session: String, uid: u32) {
        let seat = (!session.is_empty()).then_some(ActiveSession { id: session, uid });
        self.0.machine().seat.clone_from(&seat);
        self.tell(SystemEvent::Seat(seat));
    }

    async fn write_backlight(&self, raw: u32) -> Result<(), BusError> {
        self.change(|machine| machine.write_backlight(Steps(raw))).await
    }

    async fn set_hardware_dimming(&self, level: i32) -> Result<(), BusError> {
        self.change(|machine| machine.hardware_dimming = level.try_into().ok()).await
    }

    fn set_sysfs_stuck(&self, stuck: bool) {
        self.0.set_sysfs_stuck(stuck);
    }

    fn panic(&self) {
        tokio::task::spawn_blocking(|| panic!("a caller of the simulator asked for this"));
    }

    fn set_hardware_dimming_busy(&self, busy: bool) {
        self.0.machine().hardware_dimming_is_busy = busy;
    }

    fn set_ageing(&self, share_left: f64) -> Result<(), BusError> {
        self.0.machine().ageing = not_negative(share_left, "what is left", "times the light when new")?;
        Ok(())
    }

    fn press_monitor_buttons(&self, value: u32) {
        self.0.machine().monitor.press_buttons(value);
    }

    fn set_monitor_fault(&self, fault: &str) -> Result<(), BusError> {
        self.0.machine().monitor.fault = fault.parse()?;
        Ok(())
    }

    #[zbus(out_args("value", "writes", "commands", "nits", "lut"))]
    fn read_monitor(&self) -> (u32, u32, u32, f64, Vec<u16>) {
        let monitor = &self.0.machine().monitor;
        let lut = Lut::flat(monitor.lut.as_deref()).into();
        (monitor.value.into(), monitor.writes, monitor.commands, monitor.white().0, lut)
    }

    fn write_keyboard_light(&self, raw: u32) {
        self.0.machine().keyboard_light = Steps(raw);
    }

    #[zbus(out_args("raw"))]
    fn read_keyboard_light(&self) -> u32 {
        self.0.machine().keyboard_light.0
    }

    #[zbus(out_args("raw"))]
    fn read_dead_backlight(&self) -> u32 {
        self.0.machine().inert_lights.get(&dead_backlight().path).map_or(0, |(_, value)| value.0)
    }

    async fn plug(&self, part: &str, present: bool) -> Result<(), BusError> {
        let part = part.parse()?;
        self.change(|machine| machine.plug(part, present)).await
    }

    #[zbus(out_args("raw", "writes", "nits", "lut", "hardware_dimming", "sensor_claimed"))]
    fn read(&self) -> (u32, u32, f64, Vec<u16>, i32, bool) {
        let machine = self.0.machine();
        (
            machine.step.0,
            machine.writes,
            machine.white().0,
            Lut::flat(machine.lut.as_deref()).into(),
            machine.hardware_dimming.map_or(-1, i32::from),
            machine.sensor_claimed,
        )
    }
}
