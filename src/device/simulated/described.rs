//! Makes the simulated laptop the one that a report describes.

use anyhow::Context;
use formats::panel_data::edid;
use formats::trace::report;
use optics::units::Steps;

use super::backlight::{Law, SimulatedBacklight};
use super::monitor::Fault;
use super::{Machine, Part};
use crate::device::laptop::{BacklightDevice, MonitorLink, Screen, ScreenLight};
use crate::device::sensor::SensorInfo;

fn device(backlight: &report::Backlight) -> BacklightDevice {
    BacklightDevice {
        path: backlight.name.clone().into(),
        name: backlight.name.clone(),
        kind: backlight.kind.clone(),
        scale: backlight.scale.clone(),
        max: backlight.max_brightness.max(Steps(1)),
        vbt_minimum: backlight.vbt_minimum,
        technology: backlight.technology,
    }
}

fn edid_of(hex: &str) -> anyhow::Result<Vec<u8>> {
    hex::decode(hex).context("an EDID is not in hex")
}

impl Machine {
    /// The panel's backlight and the first monitor give light. Any others only hold their values.
    pub fn become_like(&mut self, described: &report::Machine) -> anyhow::Result<()> {
        if let Some(panel) = &described.panel {
            self.edid = edid_of(&panel.edid)?;
            self.max_nits = edid::parse(&self.edid).panel().max_nits;
            self.connector.clone_from(&panel.connector);
            self.driver.clone_from(&panel.driver);
        }
        if let Some(backlight) = &described.backlight {
            self.backlight = SimulatedBacklight::like(device(backlight), Law::Linear);
            self.backlight.stuck_actual_brightness = backlight.stuck_actual_brightness;
            self.step = backlight.brightness.min(self.backlight.max());
        }
        for backlight in &described.other_backlights {
            self.spare_backlights.push(device(backlight));
            self.inert_lights.insert(backlight.name.clone().into(), (device(backlight).max, backlight.brightness));
        }
        let mut has_monitor = false;
        for report::Screen { connector, edid, is_lit, light } in &described.other_screens {
            let (edid, place) = (edid_of(edid)?, std::path::PathBuf::from(connector));
            let light = match *light {
                report::ScreenLight::Backlight(ref backlight) => {
                    let held = backlight.iter().map(|it| (it.name.clone().into(), (device(it).max, it.brightness)));
                    self.inert_lights.extend(held);
                    ScreenLight::Backlight(backlight.as_ref().map(device))
                }
                ref ddc if !std::mem::replace(&mut has_monitor, true) => {
                    self.monitor.connector.clone_from(connector);
                    self.monitor.edid = edid;
                    match *ddc {
                        _ if !is_lit => self.monitor.fault = Fault::Asleep,
                        report::ScreenLight::Ddc(percent) => self.monitor.press_buttons(percent.into()),
                        report::ScreenLight::DdcNonsense => self.monitor.fault = Fault::Nonsense,
                        _ => self.monitor.fault = Fault::Deaf,
                    }
                    continue;
                }
                ref ddc => {
                    if let report::ScreenLight::Ddc(percent) = *ddc {
                        self.inert_lights.insert(place.clone(), (Steps(100), Steps(percent.into())));
                    }
                    ScreenLight::Monitor(MonitorLink { connector: place })
                }
            };
            self.more_screens.push(Screen { connector: connector.clone(), edid, is_lit: *is_lit, light });
        }
        if let Some(report::Sensor { name, calibrated, lux }) = described.sensor.clone() {
            self.sensor = SensorInfo { name, calibrated, has_colour: false };
            self.room = lux.unwrap_or(self.room);
        }
        self.on_battery = described.on_battery;
        self.hardware_dimming = described.hardware_dimming;
        for (part, is_present) in [
            (Part::Panel, described.panel.is_some()),
            (Part::Route, described.panel.as_ref().is_none_or(|panel| panel.has_route)),
            (Part::Backlight, described.backlight.is_some()),
            (Part::Monitor, has_monitor),
            (Part::Sensor, described.sensor.is_some()),
            (Part::Keyboard, described.has_keyboard_light),
        ] {
            self.plug(part, is_present);
        }
        Ok(())
    }
}
