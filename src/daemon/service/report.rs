//! The daemon's part of a report: the devices as it sees them, and its history.

use bus::{BusError, CheckFinding};
use control::{DisplayId, Problem};
use formats::panel_data::edid;
use formats::trace::report::{self, Machine};
use formats::trace::without_paths;
use optics::units::Steps;

use super::{PANEL, Service};
use crate::daemon::display_link::DisplayLink;
use crate::device::laptop::{BacklightDevice, Laptop, ScreenLight};

fn describe(device: &BacklightDevice, brightness: Option<Steps>) -> report::Backlight {
    report::Backlight {
        name: device.name.clone(),
        kind: device.kind.clone(),
        scale: device.scale.clone(),
        max_brightness: device.max,
        brightness: brightness.unwrap_or(device.max),
        stuck_actual_brightness: None,
        vbt_minimum: device.vbt_minimum,
        technology: device.technology,
    }
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn report(&self) -> Result<String, BusError> {
        let checked = self.last_check.iter().map(|CheckFinding { part, outcome, sentence }| {
            format!("{part}: {outcome}. {}\n", without_paths(sentence))
        });
        let text = || {
            serde_json::Result::Ok(format!(
                "Daemon\n{}\n\nLast check\n{}\nDevices\n{}\n\nEvents\n{}",
                env!("CARGO_PKG_VERSION"),
                if self.last_check.is_empty() {
                    "none since the daemon started\n".into()
                } else {
                    String::from_iter(checked)
                },
                self.machine().to_line()?,
                self.history.recording(self.now())?
            ))
        };
        text().map_err(|error| BusError::Failed(error.to_string()))
    }

    fn machine(&self) -> Machine {
        let (inventory, view) = (&self.devices.inventory, self.panel());
        let stuck_actual_brightness =
            view.read_back_problem().map(|_| self.devices.actual_brightness.unwrap_or_default());
        let others = self.displays.iter().filter(|(id, _)| *id != PANEL);
        Machine {
            panel: inventory.panel.as_ref().map(|panel| report::Panel {
                connector: panel.output.connector.clone(),
                driver: panel.driver.clone(),
                edid: hex::encode(edid::anonymised(&panel.edid)),
                has_route: view.facts().has_lut(),
            }),
            backlight: inventory.backlight.as_ref().map(|device| report::Backlight {
                stuck_actual_brightness,
                ..describe(device, Some(view.level_step()))
            }),
            other_backlights: inventory.other_backlights.iter().map(|device| describe(device, None)).collect(),
            other_screens: others.filter_map(|(id, link)| self.other_screen(id, link)).collect(),
            sensor: self.devices.sensor.as_ref().map(|sensor| report::Sensor {
                name: sensor.name.clone(),
                calibrated: sensor.calibrated,
                lux: self.devices.light,
            }),
            has_keyboard_light: inventory.keyboard_light.is_some(),
            on_battery: inventory.on_battery,
            hardware_dimming: inventory.hardware_dimming,
        }
    }

    fn other_screen(&self, id: &DisplayId, DisplayLink { screen, .. }: &DisplayLink) -> Option<report::Screen> {
        let view = self.view(id).ok()?;
        let light = match (&screen.light, view.max_step().ok().zip(view.step())) {
            (ScreenLight::Backlight(device), _) => {
                report::ScreenLight::Backlight(device.as_ref().map(|device| describe(device, view.step())))
            }
            _ if view.read_back_problem() == Some(Problem::DdcBlind) => report::ScreenLight::DdcNonsense,
            (_, Some((max, step))) => report::ScreenLight::Ddc((100 * step.0 / max.0.max(1)) as u16),
            (_, None) => report::ScreenLight::DdcSilent,
        };
        let edid = hex::encode(edid::anonymised(&screen.edid));
        Some(report::Screen { connector: screen.connector.clone(), edid, is_lit: screen.is_lit, light })
    }
}
