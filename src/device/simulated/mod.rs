//! A laptop that exists only in memory: a panel, a backlight, a keyboard light, two sensors, a route and a monitor.

pub mod backlight;
mod battery;
mod cable;
mod described;
mod edid;
mod lights;
pub mod monitor;
pub mod scenes;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use control::route::{Abilities, RouteEvent, RouteRequest};
use image::RgbImage;
use optics::lut::Lut;
use optics::modes::named_enum;
use optics::picture::{Analysis, Frame, Picks, PixelFormat};
use optics::units::{Kelvin, Lux, Nits, Steps};

use self::backlight::{Driver, Law, SimulatedBacklight};
use self::battery::SimulatedBattery;
use self::edid::finished_edid;
use self::monitor::SimulatedMonitor;
use super::battery::Discharge;
use super::kms::{KmsCommand, Output};
use super::laptop::{
    BacklightChoice, BacklightDevice, DeviceEvent, Inventory, Laptop, MonitorLink, PanelDevice, Reporter, Screen, Sysfs,
};
use super::light::Light;
use super::sensor::{SensorCommand, SensorEvent, SensorInfo};
use super::system::{ActiveSession, SystemEvent};

pub const SCREEN: (u32, u32) = (960, 600);
const KEYBOARD_LIGHT: &str = "simulated::kbd_backlight";
const DEAD_SENSORS_LIGHT: Lux = Lux(100.0);
const NO_ROUTE: &str = "the simulated route is unplugged";

named_enum! {
    /// What can be unplugged.
    Part, "part" {
        Panel = "panel",
        Backlight = "backlight",
        Sensor = "sensor",
        Route = "route",
        Monitor = "monitor",
        Keyboard = "keyboard",
        /// A firmware backlight that comes first in the usual order, and does nothing.
        DeadBacklight = "dead-backlight",
        /// A light sensor that comes first, and says one thing in any light.
        DeadSensor = "dead-sensor",
    }
}

/// The simulated truth, which the daemon knows only through [`Laptop`].
pub struct Machine {
    pub connector: String,
    pub driver: String,
    pub edid: Vec<u8>,
    /// White at full backlight when new, and the share of that which is left.
    pub max_nits: Nits,
    pub ageing: f64,
    pub backlight: SimulatedBacklight,
    pub step: Steps,
    pub writes: u32,
    pub lut: Option<Box<Lut>>,
    pub picture: RgbImage,
    pub room: Lux,
    pub on_battery: bool,
    pub battery: SimulatedBattery,
    pub hardware_dimming: Option<u8>,
    /// As when a compositor has set the connector's property.
    pub hardware_dimming_is_busy: bool,
    pub seat: Option<ActiveSession>,
    pub sensor_claimed: bool,
    pub monitor: SimulatedMonitor,
    pub keyboard_light: Steps,
    sensor: SensorInfo,
    preferred_sensor: Option<String>,
    spare_backlights: Vec<BacklightDevice>,
    more_screens: Vec<Screen>,
    /// Lights that hold a value and light nothing: the range and the value of each, by its place.
    pub inert_lights: BTreeMap<PathBuf, (Steps, Steps)>,
    unplugged: Vec<Part>,
    is_sysfs_stuck: bool,
    frames_wanted: bool,
    analysis: Analysis,
    light_colour: Option<Kelvin>,
    events: Reporter,
}

impl Machine {
    /// Full-screen white with no LUT.
    pub fn white(&self) -> Nits {
        Nits(self.max_nits.0 * self.ageing * self.backlight.light(self.step))
    }

    pub fn report(&self, event: DeviceEvent) {
        _ = self.events.send(event);
    }

    pub fn set_room(&mut self, room: Lux) {
        self.room = room;
        if let Some((_, light)) = self.sensors().first().filter(|_| self.sensor_claimed) {
            self.report(DeviceEvent::Sensor(SensorEvent::Light(*light)));
            self.light_colour.into_iter().for_each(|it| self.report(DeviceEvent::Sensor(SensorEvent::Colour(it))));
        }
    }

    /// `None` makes it a sensor that cannot tell.
    pub fn set_light_colour(&mut self, colour: Option<Kelvin>) {
        self.light_colour = colour;
        if std::mem::replace(&mut self.sensor.has_colour, colour.is_some()) == colour.is_some() {
            self.set_room(self.room);
        } else {
            self.announce_sensor();
        }
    }

    /// Each with its reading, the one in use first.
    fn sensors(&self) -> Vec<(SensorInfo, Lux)> {
        let dead = (SensorInfo { name: "dead".into(), calibrated: true, has_colour: false }, DEAD_SENSORS_LIGHT);
        let all = [(Part::DeadSensor, dead), (Part::Sensor, (self.sensor.clone(), self.room))];
        let mut present: Vec<_> = all.into_iter().filter(|(part, _)| self.has(*part)).map(|(_, it)| it).collect();
        present.sort_by_key(|(sensor, _)| self.preferred_sensor.as_ref() != Some(&sensor.name));
        present
    }

    fn announce_sensor(&mut self) {
        let found = self.sensors().first().map(|(sensor, _)| sensor.clone()).ok_or("no light sensor was found".into());
        self.report(DeviceEvent::Sensor(SensorEvent::Found(found)));
        self.start_sensor();
    }

    pub fn show(&mut self, picture: RgbImage) {
        self.picture = picture;
        self.send_frame();
    }

    pub fn write_backlight(&mut self, step: Steps) {
        self.step = step.min(self.backlight.max());
        self.writes = self.writes.wrapping_add(1);
        self.report(DeviceEvent::BacklightWritten { folder: self.backlight.device.path.clone(), is_key: false });
    }

    pub fn plug(&mut self, part: Part, present: bool) {
        self.unplugged.retain(|&other| other != part);
        self.unplugged.extend((!present).then_some(part));
        match part {
            Part::Panel | Part::Backlight | Part::DeadBacklight | Part::Keyboard => self.report(DeviceEvent::Hotplug),
            Part::Monitor => self.report(DeviceEvent::ScreensChanged),
            Part::Sensor | Part::DeadSensor => self.announce_sensor(),
            Part::Route => {
                self.lut.take_if(|_| !present);
                self.monitor.lut.take_if(|_| !present);
                let working = Abilities { lut: Ok(()), frames: Ok(()) };
                let abilities = if present { working } else { Abilities::none(NO_ROUTE) };
                self.report(DeviceEvent::Route(RouteEvent::Abilities(abilities)));
            }
        }
    }

    fn has(&self, part: Part) -> bool {
        !self.unplugged.contains(&part)
    }

    fn start_sensor(&mut self) {
        if self.sensor_claimed && !self.sensors().is_empty() {
            self.report(DeviceEvent::Sensor(SensorEvent::Started));
            self.set_room(self.room);
        }
    }

    fn send_frame(&mut self) {
        let (width, height) = (self.picture.width() as usize, self.picture.height() as usize);
        if self.frames_wanted
            && self.has(Part::Route)
            && let Ok(frame) = Frame::new(&self.picture, width, height, width * 3, PixelFormat::Bgr888)
        {
            let histogram = self.analysis.of(&Picks::of(&frame));
            self.report(DeviceEvent::Route(RouteEvent::Frame(Box::new(histogram))));
        }
    }
}

#[derive(Clone)]
pub struct SimulatedLaptop(Arc<(Mutex<Machine>, Condvar)>);

impl SimulatedLaptop {
    /// In an office, on mains, at half backlight, showing a document, with the daemon's own user at the seat.
    pub fn new(backlight: SimulatedBacklight, events: Reporter) -> Self {
        let seat = Some(ActiveSession { id: "simulated".into(), uid: rustix::process::geteuid().as_raw() });
        let mut machine = Machine {
            connector: "eDP-1".into(),
            driver: "simulated".into(),
            edid: edid_of_400_nits(),
            max_nits: Nits(400.0),
            ageing: 1.0,
            step: Steps(backlight.max().0.div_ceil(2)),
            backlight,
            writes: 0,
            lut: None,
            picture: scenes::Scene::Document.draw(SCREEN.0, SCREEN.1),
            room: Lux(300.0),
            on_battery: false,
            battery: SimulatedBattery::default(),
            hardware_dimming: None,
            hardware_dimming_is_busy: false,
            seat: seat.clone(),
            sensor_claimed: false,
            monitor: SimulatedMonitor::default(),
            keyboard_light: Steps(0),
            sensor: SensorInfo { name: "simulated".into(), calibrated: true, has_colour: false },
            preferred_sensor: None,
            spare_backlights: Vec::new(),
            more_screens: Vec::new(),
            inert_lights: BTreeMap::from([(dead_backlight().path, (dead_backlight().max, Steps(70)))]),
            unplugged: vec![Part::Monitor, Part::DeadBacklight, Part::DeadSensor],
            is_sysfs_stuck: false,
            frames_wanted: false,
            analysis: Analysis::default(),
            light_colour: None,
            events,
        };
        machine.report(DeviceEvent::System(SystemEvent::Seat(seat)));
        machine.report(DeviceEvent::System(SystemEvent::LidClosed(false)));
        machine.plug(Part::Sensor, true);
        machine.plug(Part::Route, true);
        Self(Arc::new((Mutex::new(machine), Condvar::new())))
    }

    pub fn machine(&self) -> MutexGuard<'_, Machine> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_sysfs_stuck(&self, is_stuck: bool) {
        self.machine().is_sysfs_stuck = is_stuck;
        self.0.1.notify_all();
    }

    /// The machine as sysfs shows it, once the driver answers.
    fn sysfs(&self) -> MutexGuard<'_, Machine> {
        self.0.1.wait_while(self.machine(), |machine| machine.is_sysfs_stuck).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sysfs for SimulatedLaptop {
    fn inventory(&self, choice: &BacklightChoice) -> Inventory {
        let machine = self.sysfs();
        let own = [(Part::DeadBacklight, dead_backlight()), (Part::Backlight, machine.backlight.device.clone())];
        let own = own.into_iter().filter(|(part, _)| machine.has(*part)).map(|(_, device)| device);
        let mut backlights = own.chain(machine.spare_backlights.clone()).collect();
        let monitor = machine.has(Part::Monitor).then(|| machine.monitor.screen());
        Inventory {
            panel: machine.has(Part::Panel).then(|| PanelDevice {
                output: Output { card: "simulated".into(), connector: machine.connector.clone() },
                driver: machine.driver.clone(),
                edid: machine.edid.clone(),
                hardware_dimming: None,
            }),
            backlight: choice.take_from(&mut backlights),
            other_backlights: backlights,
            other_screens: monitor.into_iter().chain(machine.more_screens.clone()).collect(),
            keyboard_light: machine.has(Part::Keyboard).then(|| KEYBOARD_LIGHT.into()),
            on_battery: machine.on_battery,
            hardware_dimming: machine.hardware_dimming,
        }
    }

    fn write_hardware_dimming(&self, _panel: &PanelDevice, level: u8) -> io::Result<()> {
        let mut machine = self.machine();
        if machine.hardware_dimming_is_busy {
            return Err(rustix::io::Errno::BUSY.into());
        }
        machine.hardware_dimming = Some(level);
        Ok(())
    }
}

impl Laptop for SimulatedLaptop {
    fn open_sysfs(&self) -> Box<dyn Sysfs> {
        Box::new(self.clone())
    }

    fn open_light(&self, folder: &Path) -> Box<dyn Light> {
        match folder {
            _ if folder == KEYBOARD_LIGHT => Box::new(Keyboard(self.clone())),
            _ if folder == self.machine().backlight.device.path => Box::new(self.clone()),
            _ => Box::new(InertLight(self.clone(), folder.into())),
        }
    }

    fn open_monitor(&self, link: &MonitorLink, _edid: &[u8]) -> Box<dyn Light> {
        match link.connector == Path::new("") {
            true => Box::new(Cable(self.clone())),
            false => Box::new(InertLight(self.clone(), link.connector.clone())),
        }
    }

    fn reaches_every_screen(&self) -> bool {
        true
    }

    fn show_lut(&self, connector: &str, lut: Option<Box<Lut>>) {
        let mut machine = self.machine();
        if connector == machine.monitor.connector {
            machine.monitor.lut = lut.filter(|_| machine.has(Part::Route));
        }
    }

    fn tell_sensor(&self, command: SensorCommand) {
        let mut machine = self.machine();
        match command {
            SensorCommand::Want(wanted) => {
                machine.sensor_claimed = wanted;
                machine.start_sensor();
            }
            // In a unit of its own, as a real one is.
            SensorCommand::ReadBacklightLight => {
                machine.report(DeviceEvent::Sensor(SensorEvent::BacklightLight(Ok(machine.white().0 * 7.0))))
            }
            SensorCommand::Prefer(name) if name != machine.preferred_sensor => {
                machine.preferred_sensor = name;
                machine.announce_sensor();
            }
            SensorCommand::Survey => {
                let readings = machine.sensors().into_iter().map(|(sensor, light)| (sensor.name, light));
                machine.report(DeviceEvent::Sensor(SensorEvent::Survey(readings.collect())));
            }
            SensorCommand::WantColour(_)
            | SensorCommand::Prefer(_)
            | SensorCommand::WatchBacklightWith(_)
            | SensorCommand::Rescan => {}
        }
    }

    fn tell_kms(&self, command: KmsCommand) {
        let mut machine = self.machine();
        match command {
            KmsCommand::Request(RouteRequest::SetLut { serial, lut }) if machine.has(Part::Route) => {
                machine.lut = lut;
                machine.report(DeviceEvent::Route(RouteEvent::LutApplied(serial)));
            }
            KmsCommand::Request(RouteRequest::WantFrames(wanted)) => {
                machine.frames_wanted = wanted;
                machine.send_frame();
            }
            KmsCommand::Lend(_, reply) => _ = reply.send(Err("the simulated laptop takes no card".into())),
            KmsCommand::TakeBack(reply) => _ = reply.send(()),
            KmsCommand::Request(_) | KmsCommand::Configure { .. } => {}
        }
    }

    fn active_session(&self) -> impl Future<Output = Option<ActiveSession>> + Send + 'static {
        std::future::ready(self.machine().seat.clone())
    }

    fn next_discharge(&self) -> impl Future<Output = Result<Discharge, String>> + Send + 'static {
        let mut machine = self.machine();
        let light = machine.white().0 / machine.max_nits.0;
        machine.battery.next_discharge(light)
    }

    async fn close(self) {}
}

pub fn dead_backlight() -> BacklightDevice {
    let firmware = SimulatedBacklight::new(Some(Driver::Acpi), Law::Linear, None).device;
    BacklightDevice { path: "acpi_video1".into(), name: "acpi_video1".into(), ..firmware }
}

/// A CTA block whose HDR metadata says 400 nits.
fn edid_of_400_nits() -> Vec<u8> {
    let mut blocks = [[0; 128]; 2];
    blocks[1][..11].copy_from_slice(&[2, 3, 11, 0, 0xe6, 6, 1, 1, 96, 96, 80]);
    finished_edid(1, blocks)
}

/// To the monitor.
struct Cable(SimulatedLaptop);

struct Keyboard(SimulatedLaptop);

/// One of `inert_lights`. A monitor that is not among them is silent.
struct InertLight(SimulatedLaptop, PathBuf);
