//! The devices that were found, and what is amiss with them.

use control::Problem;

use super::light_link::LightLink;
use super::worker::Worker;
use crate::device::files::name_of;
use crate::device::laptop::{Inventory, Sysfs};
use crate::device::sensor::SensorInfo;

pub struct Devices {
    pub inventory: Inventory,
    pub sensor: Option<SensorInfo>,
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

    pub fn problems(&self) -> [(&'static str, Option<Problem>); 2] {
        let uncalibrated = self.sensor.as_ref().filter(|sensor| !sensor.calibrated);
        [
            ("panel", self.inventory.panel.is_none().then_some(Problem::NoPanel)),
            ("sensor", uncalibrated.map(|sensor| Problem::SensorUncalibrated { name: sensor.name.clone() })),
        ]
    }

    /// Those that the panel's object names.
    pub fn descriptions(&self) -> [(&'static str, Option<String>); 4] {
        let Inventory { panel, on_battery, hardware_dimming, keyboard_light, .. } = &self.inventory;
        [
            ("panel", panel.as_ref().map(|it| format!("{} on {}", it.output.connector, it.output.card.display()))),
            ("keyboard", keyboard_light.as_ref().map(|folder| name_of(folder).into())),
            ("power", Some(if *on_battery { "battery" } else { "mains" }.into())),
            ("panel_power_savings", hardware_dimming.map(|level| level.to_string())),
        ]
    }
}
