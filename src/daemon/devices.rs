//! The devices that were found, and what is amiss with them.

use crate::device::laptop::Inventory;
use crate::device::sensor::SensorInfo;

#[derive(Default)]
pub struct Devices {
    pub inventory: Inventory,
    pub sensor: Option<SensorInfo>,
}

impl Devices {
    pub fn problems(&self) -> impl Iterator<Item = (&'static str, Option<String>)> {
        let no_panel = self.inventory.panel.is_none().then(|| "no built-in panel was found".into());
        let others = self.inventory.other_panels.join(", ");
        let undriven = (!others.is_empty()).then(|| format!("{others} is built in too, and is not driven"));
        let uncalibrated = self.sensor.as_ref().filter(|sensor| !sensor.calibrated);
        let uncalibrated = uncalibrated
            .map(|sensor| format!("{} is not calibrated, so its readings are only roughly lux", sensor.name));
        [("panel", no_panel.or(undriven)), ("sensor", uncalibrated)].into_iter()
    }

    pub fn descriptions(&self) -> impl Iterator<Item = (&'static str, String)> {
        let Inventory { panel, backlight, on_battery, hardware_dimming, .. } = &self.inventory;
        [
            (
                "panel",
                panel.as_ref().map(|panel| format!("{} on {}", panel.output.connector, panel.output.card.display())),
            ),
            (
                "backlight",
                backlight.as_ref().map(|device| format!("{} ({}, {} steps)", device.name, device.kind, device.max.0)),
            ),
            ("sensor", self.sensor.as_ref().map(|sensor| sensor.name.clone())),
            ("power", Some(if *on_battery { "battery" } else { "mains" }.into())),
            ("panel_power_savings", hardware_dimming.map(|level| level.to_string())),
        ]
        .into_iter()
        .filter_map(|(what, description)| Some((what, description?)))
    }
}
