//! The devices that were found, and what is amiss with them.

use control::{Problem, Time};
use optics::units::{Lux, Steps};

use super::light_link::LightLink;
use super::worker::Worker;
use crate::device::files::name_of;
use crate::device::laptop::{BacklightChoice, Inventory, Sysfs};
use crate::device::sensor::SensorInfo;

pub struct Devices {
    pub inventory: Inventory,
    pub sensor: Option<SensorInfo>,
    /// Its last reading, whether the controller wants it claimed, and what each sensor said when all were last read.
    pub light: Option<Lux>,
    pub is_light_wanted: bool,
    pub survey: Option<Vec<(String, Lux)>>,
    pub is_colour_wanted: bool,
    /// While a caller's reading takes the sensor's place.
    pub report_lapses_at: Option<Time>,
    /// Some firmware calls the lid shut from boot until it is first moved.
    pub has_lid_been_open: bool,
    pub backlight_choice: BacklightChoice,
    /// What the panel's backlight last read back.
    pub actual_brightness: Option<Steps>,
    /// A backlight that a check has tried, while it may still be on its way back.
    pub last_tried: Option<LightLink>,
    pub keyboard: Option<LightLink>,
    pub sysfs: Worker<Box<dyn Sysfs>>,
    /// Whether an inventory is being taken, and whether another is due after it.
    pub is_scanning: bool,
    pub is_outdated: bool,
    /// Whether the next one is to be applied whole, with the configuration and the files read again.
    pub is_reconfigured: bool,
}

impl Devices {
    pub fn new(sysfs: Box<dyn Sysfs>) -> Self {
        Self {
            inventory: Inventory::default(),
            sensor: None,
            light: None,
            is_light_wanted: false,
            survey: None,
            is_colour_wanted: false,
            report_lapses_at: None,
            has_lid_been_open: false,
            backlight_choice: BacklightChoice::default(),
            actual_brightness: None,
            last_tried: None,
            keyboard: None,
            sysfs: Worker::start(sysfs),
            is_scanning: false,
            is_outdated: false,
            is_reconfigured: false,
        }
    }

    pub fn is_current(&self) -> bool {
        !self.is_scanning && !self.is_outdated
    }

    pub fn light_source(&self) -> Option<String> {
        let reported = self.report_lapses_at.map(|_| bus::REPORTED_LIGHT.into());
        reported.or_else(|| Some(self.sensor.as_ref()?.name.clone()))
    }

    pub fn colour_problem(&self) -> Option<Problem> {
        let has_colour = self.sensor.as_ref().is_some_and(|sensor| sensor.has_colour);
        (!has_colour || self.report_lapses_at.is_some()).then_some(Problem::NoColourSensor)
    }

    pub fn problems(&self) -> [(&'static str, Option<Problem>); 3] {
        let uncalibrated = self.sensor.as_ref().filter(|sensor| !sensor.calibrated);
        [
            ("panel", self.inventory.panel.is_none().then_some(Problem::NoPanel)),
            ("backlight", self.backlight_doubt()),
            ("sensor", uncalibrated.map(|sensor| Problem::SensorUncalibrated { name: sensor.name.clone() })),
        ]
    }

    /// The kernel asks that a firmware backlight come first, yet it is the kind that often does nothing.
    fn backlight_doubt(&self) -> Option<Problem> {
        let BacklightChoice { named: None, preferred: None } = self.backlight_choice else { return None };
        let used = self.inventory.backlight.as_ref().filter(|device| device.kind != "raw")?;
        let others = &self.inventory.other_backlights;
        let other = others.iter().find(|device| device.kind == "raw").or(others.first())?;
        Some(Problem::OtherBacklight { used: used.name.clone(), other: other.name.clone() })
    }

    /// Those that the panel's object names.
    pub fn descriptions(&self) -> [(&'static str, Option<String>); 5] {
        let Inventory { panel, on_battery, hardware_dimming, keyboard_light, other_backlights, .. } = &self.inventory;
        let others = other_backlights.iter().map(|device| device.name.clone());
        [
            ("other_backlights", others.reduce(|names, name| format!("{names}, {name}"))),
            ("panel", panel.as_ref().map(|it| format!("{} on {}", it.output.connector, it.output.card.display()))),
            ("keyboard", keyboard_light.as_ref().map(|folder| name_of(folder).into())),
            ("power", Some(if *on_battery { "battery" } else { "mains" }.into())),
            ("panel_power_savings", hardware_dimming.map(|level| level.to_string())),
        ]
    }
}
