//! The loop's dealings with the panel, the backlight, the sensor and the system.

use std::time::Duration;

use super::Service;
use crate::bus::BusError;
use crate::control::{BacklightState, Event};
use crate::daemon::restore::{self, Note};
use crate::device::kms::KmsCommand;
use crate::device::laptop::{BacklightDevice, DeviceEvent, Inventory, Laptop};
use crate::device::sensor::{SensorEvent, SensorInfo};
use crate::device::system::SystemEvent;
use crate::optics::units::Steps;

/// How long sleep is held up so that the route can take our LUT away.
const TIME_BEFORE_SLEEP: Duration = Duration::from_millis(300);

#[derive(Default)]
pub struct Devices {
    pub inventory: Inventory,
    sensor: Option<SensorInfo>,
    /// What sysfs held when we last read or wrote it. Anything else there is another program's doing.
    known_step: Option<Steps>,
    /// What the controller last asked for.
    pub wanted_step: Option<Steps>,
    write_problem: Option<String>,
    hardware_dimming_problem: Option<String>,
}

impl Devices {
    pub fn problems(&self) -> impl Iterator<Item = (&'static str, Option<String>)> {
        let no_panel = self.inventory.panel.is_none().then(|| "no built-in panel was found".into());
        let uncalibrated = self.sensor.as_ref().filter(|sensor| !sensor.calibrated);
        let uncalibrated = uncalibrated
            .map(|sensor| format!("{} is not calibrated, so its readings are only roughly lux", sensor.name));
        [
            ("panel", no_panel),
            ("sensor", uncalibrated),
            ("brightness", self.write_problem.clone()),
            ("dimming", self.hardware_dimming_problem.clone()),
        ]
        .into_iter()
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

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_device(&mut self, event: DeviceEvent) {
        match event {
            DeviceEvent::Hotplug => self.take_inventory(false),
            DeviceEvent::BacklightWritten => {
                if let Some(step) = self.outside_write() {
                    self.feed(Event::BacklightMoved(step));
                }
            }
            DeviceEvent::Route(event) => self.on_direct_route(event),
            DeviceEvent::Sensor(SensorEvent::Found(found)) => {
                self.devices.sensor =
                    found.clone().ok().inspect(|sensor| tracing::info!("the light sensor is {}", sensor.name));
                self.change_facts(|facts| facts.sensor_problem = found.err());
            }
            DeviceEvent::Sensor(SensorEvent::Started) => self.feed(Event::SensorStarted),
            DeviceEvent::Sensor(SensorEvent::Light(lux)) => self.feed(Event::Light(lux)),
            DeviceEvent::Sensor(SensorEvent::BacklightLight(reading)) => self.on_backlight_light(reading),
            DeviceEvent::System(SystemEvent::Sleeping(lock)) => {
                self.change_facts(|facts| facts.asleep = true);
                self.state_file.save(self.controller.memory());
                self.after(tokio::time::sleep(TIME_BEFORE_SLEEP), |_, ()| drop(lock));
            }
            DeviceEvent::System(SystemEvent::Woke) => {
                // What was written during sleep is not the user's doing.
                self.on_device(DeviceEvent::BacklightWritten);
                self.take_inventory(false);
                self.follow_night_schedule();
                self.change_facts(|facts| facts.asleep = false);
            }
            DeviceEvent::System(SystemEvent::LidClosed(closed)) => self.change_facts(|facts| facts.lid_closed = closed),
            DeviceEvent::System(SystemEvent::PowerSaver(on)) => self.change_facts(|facts| facts.power_saver = on),
            DeviceEvent::System(SystemEvent::Seat(session)) => self.on_seat(session),
        }
    }

    pub(super) fn backlight(&self) -> Result<&BacklightDevice, BusError> {
        self.devices.inventory.backlight.as_ref().ok_or_else(|| BusError::Unavailable("no backlight was found".into()))
    }

    pub(super) fn take_inventory(&mut self, config_changed: bool) {
        let found = self.laptop.inventory(self.config.backlight.device.as_deref());
        let before = std::mem::replace(&mut self.devices.inventory, found.clone());
        if config_changed || found.panel != before.panel {
            let output = found.panel.as_ref().map(|panel| panel.output.clone());
            self.laptop.tell_kms(KmsCommand::Configure { output, direct: self.config.direct_kms });
        }
        if found.backlight != before.backlight {
            // One that is given up for another must not be left dimmed.
            if let Some((old, step)) = before.backlight.as_ref().zip(self.controller.step_to_restore()) {
                _ = self.laptop.write_backlight(old, step);
            }
            self.queued.extend(before.backlight.is_some().then_some(Event::Backlight(None)));
        }
        if config_changed || found.panel != before.panel || found.backlight != before.backlight {
            let panel = self.model_panel();
            self.queued.extend(panel);
        }
        if let Some(device) = found.backlight.as_ref().filter(|_| found.backlight != before.backlight) {
            tracing::info!("the backlight is {}, with {} steps", device.name, device.max.0);
            self.devices.known_step = self.laptop.read_backlight(device);
            self.devices.wanted_step = None;
            let value = self.devices.known_step.unwrap_or(device.max);
            self.queued.push_back(Event::Backlight(Some(BacklightState { max: device.max, value })));
        }
        self.queued.extend(
            (found.hardware_dimming != before.hardware_dimming)
                .then_some(Event::HardwareDimming(found.hardware_dimming)),
        );
        self.drain();
        self.change_facts(|facts| facts.on_battery = found.on_battery);
    }

    /// The value that another program has written since we last looked.
    fn outside_write(&mut self) -> Option<Steps> {
        let device = self.devices.inventory.backlight.as_ref()?;
        let step = self.laptop.read_backlight(device)?;
        let is_new = self.devices.known_step.replace(step) != Some(step);
        let is_ours = self.routes.agent().is_some_and(|agent| agent.is_echo(self.now()));
        (is_new && !is_ours).then(|| *self.devices.wanted_step.insert(step))
    }

    pub(super) fn set_backlight(&mut self, step: Steps) {
        // A key pressed during a fade would be overwritten before udev told of it.
        if let Some(theirs) = self.outside_write() {
            self.queued.push_front(Event::BacklightMoved(theirs));
            return;
        }
        self.devices.wanted_step = Some(step);
        let Some(device) = self.devices.inventory.backlight.clone() else { return };
        if self.ask_desktop_for_backlight(step, device.max) {
            return;
        }
        let outcome = self.laptop.write_backlight(&device, step);
        self.devices.known_step = if outcome.is_ok() { Some(step) } else { self.laptop.read_backlight(&device) };
        self.devices.write_problem =
            outcome.err().map(|error| format!("cannot write the backlight {}: {error}", device.name));
    }

    pub(super) fn set_hardware_dimming(&mut self, level: u8) {
        let Some(panel) = &self.devices.inventory.panel else { return };
        let outcome = self.laptop.write_hardware_dimming(panel, level);
        match outcome {
            Ok(()) => self.devices.inventory.hardware_dimming = Some(level),
            Err(_) => self.queued.push_back(Event::HardwareDimming(self.devices.inventory.hardware_dimming)),
        }
        self.devices.hardware_dimming_problem =
            outcome.err().map(|error| format!("cannot write amdgpu's panel_power_savings: {error}"));
    }

    pub(super) fn restore_note(&self) -> Option<Note> {
        let Inventory { panel, backlight, .. } = &self.devices.inventory;
        let backlight =
            self.controller.step_to_restore().and_then(|step| Some((backlight.as_ref()?.path.clone(), step)));
        Note::new(backlight, self.controller.hardware_dimming().and_then(|_| panel.as_ref()?.hardware_dimming.clone()))
    }

    pub(super) fn leave_note(&mut self, note: Option<Note>) {
        if let Some(runtime_dir) = self.places.runtime_dir.as_ref().filter(|_| note != self.restore_note) {
            restore::leave(runtime_dir, note.as_ref());
            self.restore_note = note;
        }
    }
}
