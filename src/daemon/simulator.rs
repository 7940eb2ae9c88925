//! `org.nitsd.Simulator1`: the hands and eyes on the simulated laptop. It is served only under `--simulate`.

use std::path::PathBuf;

use anyhow::Context;
use image::RgbImage;
use zbus::interface;

use crate::bus::BusError;
use crate::device::files::read_limited;
use crate::device::laptop::{DeviceEvent, Reporter};
use crate::device::simulated::scenes::Scene;
use crate::device::simulated::{BacklightLaw, SCREEN, SimulatedLaptop};
use crate::device::system::{ActiveSession, SystemEvent};
use crate::formats::panel_data::edid;
use crate::optics::units::{Lux, Nits, Steps};

#[derive(clap::Args)]
#[command(next_help_heading = "The simulated laptop")]
pub struct Options {
    /// The backlight's max_brightness
    #[arg(long, value_name = "N", default_value_t = 10_000, requires = "simulate", value_parser = clap::value_parser!(u32).range(1..))]
    sim_steps: u32,
    /// How its light really follows its setting: linear, offset or exponential
    #[arg(long, value_name = "CURVE", default_value = "linear", requires = "simulate")]
    sim_curve: BacklightLaw,
    /// The panel's real maximum, whatever its EDID says
    #[arg(long, value_name = "NITS", default_value_t = 400, requires = "simulate")]
    sim_nits: u16,
    /// An EDID in place of the built-in one of 400 nits
    #[arg(long, value_name = "FILE", requires = "simulate")]
    sim_edid: Option<PathBuf>,
}

pub async fn start(bus: &zbus::Connection, options: &Options, events: Reporter) -> anyhow::Result<SimulatedLaptop> {
    let laptop = SimulatedLaptop::new(Steps(options.sim_steps), events);
    {
        let mut machine = laptop.machine();
        (machine.law, machine.max_nits) = (options.sim_curve, Nits(options.sim_nits.into()));
        if let Some(file) = &options.sim_edid {
            machine.edid = read_limited(file, edid::SIZE_LIMIT).with_context(|| file.display().to_string())?;
        }
    }
    bus.object_server().at(crate::bus::ROOT_PATH, Simulator(laptop.clone())).await?;
    Ok(laptop)
}

struct Simulator(SimulatedLaptop);

impl Simulator {
    fn tell(&self, event: SystemEvent) {
        self.0.machine().report(DeviceEvent::System(event));
    }
}

fn not_negative(value: f64) -> Result<f64, BusError> {
    let is_valid = value.is_finite() && value >= 0.0;
    is_valid
        .then_some(value)
        .ok_or_else(|| BusError::InvalidValue(format!("expected a finite number, 0 or more, not {value}")))
}

#[interface(name = "org.nitsd.Simulator1", introspection_docs = false)]
impl Simulator {
    fn set_lux(&self, lux: f64) -> Result<(), BusError> {
        self.0.machine().set_room(Lux(not_negative(lux)?));
        Ok(())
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

    fn set_on_battery(&self, on_battery: bool) {
        let mut machine = self.0.machine();
        machine.on_battery = on_battery;
        machine.report(DeviceEvent::Hotplug);
    }

    fn set_power_saver(&self, on: bool) {
        self.tell(SystemEvent::PowerSaver(on));
    }

    fn set_lid_closed(&self, closed: bool) {
        self.tell(SystemEvent::LidClosed(closed));
    }

    fn set_asleep(&self, asleep: bool) {
        self.tell(if asleep { SystemEvent::Sleeping(None) } else { SystemEvent::Woke });
    }

    fn set_seat(&self, session: String, uid: u32) {
        let seat = (!session.is_empty()).then_some(ActiveSession { id: session, uid });
        self.0.machine().seat.clone_from(&seat);
        self.tell(SystemEvent::Seat(seat));
    }

    fn write_backlight(&self, raw: u32) {
        self.0.machine().write_backlight(Steps(raw));
    }

    fn set_hardware_dimming(&self, level: i32) {
        let mut machine = self.0.machine();
        machine.hardware_dimming = level.try_into().ok();
        machine.report(DeviceEvent::Hotplug);
    }

    fn set_ageing(&self, share_left: f64) -> Result<(), BusError> {
        self.0.machine().ageing = not_negative(share_left)?;
        Ok(())
    }

    fn plug(&self, part: &str, present: bool) -> Result<(), BusError> {
        self.0.machine().plug(part.parse()?, present);
        Ok(())
    }

    #[zbus(out_args("raw", "writes", "nits", "lut", "hardware_dimming", "sensor_claimed"))]
    fn read(&self) -> (u32, u32, f64, Vec<u16>, i32, bool) {
        let machine = self.0.machine();
        let lut = machine.lut.as_ref().map_or(Vec::new(), |lut| lut.0.as_flattened().to_vec());
        (
            machine.step.0,
            machine.writes,
            machine.white().0,
            lut,
            machine.hardware_dimming.map_or(-1, i32::from),
            machine.sensor_claimed,
        )
    }
}
