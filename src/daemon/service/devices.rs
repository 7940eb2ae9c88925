//! The loop's dealings with sysfs, the sensor and the system.

use std::time::Duration;

use bus::BusError;
use control::{DisplayEvent, Event, LightEvent, Presence, Problem};
use formats::panel_data::Checked;
use optics::units::Lux;

use super::{PANEL, Service, time_asleep};
use crate::daemon::light_link::LightLink;
use crate::daemon::panel_files;
use crate::device::kms::KmsCommand;
use crate::device::laptop::{BacklightChoice, DeviceEvent, Inventory, Laptop};
use crate::device::sensor::{SensorCommand, SensorEvent};
use crate::device::system::SystemEvent;

/// How long sleep is held up, so that the route can take our LUT away and a monitor can be read.
const TIME_BEFORE_SLEEP: Duration = Duration::from_millis(300);
const LONGEST_REPORT: Duration = Duration::from_secs(24 * 3600);

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_device(&mut self, event: DeviceEvent) {
        match event {
            DeviceEvent::Hotplug => self.devices.is_outdated = true,
            DeviceEvent::ScreensChanged => {
                self.devices.is_outdated = true;
                self.tell_all(DisplayEvent::Light(LightEvent::Relinked));
            }
            DeviceEvent::BacklightWritten { folder, is_key } => {
                let owner =
                    self.displays.iter().find(|(_, link)| link.screen.backlight().is_some_and(|it| it.path == folder));
                // Another device may lead to the panel's backlight too.
                let id = owner.map_or(PANEL, |(id, _)| id).clone();
                self.tell(&id, DisplayEvent::Light(LightEvent::Notice { is_key }));
            }
            DeviceEvent::InputActive(is_active) => {
                self.routes.simulated_presence = if is_active { Presence::Active } else { Presence::Idle };
            }
            DeviceEvent::Route(event) => self.on_direct_route(event),
            DeviceEvent::Sensor(SensorEvent::Found(found)) => {
                self.facts.sensor_problem = found.clone().err();
                self.devices.light = None;
                self.devices.sensor =
                    found.ok().inspect(|sensor| tracing::info!("the light sensor is {}", sensor.name));
            }
            DeviceEvent::Sensor(SensorEvent::Started) => self.queued.push_back(Event::SensorStarted),
            DeviceEvent::Sensor(SensorEvent::Light(lux)) => {
                self.devices.light = Some(lux);
                // A hand over the sensor says nothing of the room.
                self.queued.extend(self.running_check().is_none().then_some(Event::Light(lux)));
            }
            DeviceEvent::Sensor(SensorEvent::Colour(colour)) => self.queued.push_back(Event::LightColour(colour)),
            DeviceEvent::Sensor(SensorEvent::Survey(readings)) => self.devices.survey = Some(readings),
            DeviceEvent::Sensor(SensorEvent::BacklightLight(reading)) => self.on_backlight_light(reading),
            DeviceEvent::System(SystemEvent::Sleeping(lock)) => {
                self.facts.asleep = true;
                self.save_state();
                self.after(tokio::time::sleep(TIME_BEFORE_SLEEP), |_, ()| drop(lock));
            }
            DeviceEvent::System(SystemEvent::Woke) => {
                let slept = time_asleep().saturating_sub(std::mem::replace(&mut self.time_asleep, time_asleep()));
                self.queued.push_back(Event::Slept { seconds: slept.as_secs() });
                self.devices.report_lapses_at = self.devices.report_lapses_at.map(|time| time.saturating_sub(slept));
                self.follow_schedules();
                self.facts.asleep = false;
                self.devices.is_outdated = true;
            }
            DeviceEvent::System(SystemEvent::LidClosed(closed)) => {
                self.facts.lid_closed = closed;
                self.devices.has_lid_been_open |= !closed;
            }
            DeviceEvent::System(SystemEvent::PowerSaver(on)) => self.facts.power_saver = on,
            DeviceEvent::System(SystemEvent::PowerManager(manager)) => self.facts.power_manager = manager,
            DeviceEvent::System(SystemEvent::Seat(session)) => self.on_seat(session),
        }
    }

    /// A switch that has only ever said "shut" is wrong once a person works at a machine with no other screen.
    pub(super) fn overrule_stuck_lid(&mut self) {
        let is_in_use = self.routes.presence() == Presence::Active
            && self.devices.is_current()
            && self.displays.values().all(|link| link.traits.is_under_lid);
        self.facts.lid_closed &= self.devices.has_lid_been_open || !is_in_use;
    }

    pub(super) fn claim_sensor(&self) {
        self.laptop.tell_sensor(SensorCommand::Want(self.devices.is_light_wanted || self.running_check().is_some()));
    }

    pub(super) fn ask_for_colour(&mut self) {
        let is_wanted = self.controller.displays(self.now()).any(|(_, view)| view.modes().room_white);
        if std::mem::replace(&mut self.devices.is_colour_wanted, is_wanted) != is_wanted {
            self.laptop.tell_sensor(SensorCommand::WantColour(is_wanted));
        }
    }

    /// A length of 0 gives the room back to the sensor.
    pub(super) fn take_reported_light(&mut self, light: Lux, length: Duration) -> Result<(), BusError> {
        if length > LONGEST_REPORT {
            return Err(BusError::InvalidValue(format!("a reading lasts a day at most, not {} s", length.as_secs())));
        }
        if length.is_zero() {
            self.end_reported_light();
        } else {
            self.devices.report_lapses_at = Some(self.now() + length);
            self.queued.push_back(Event::ReportedLight(Some(light)));
        }
        Ok(())
    }

    pub(super) fn end_reported_light(&mut self) {
        self.queued.extend(self.devices.report_lapses_at.take().map(|_| Event::ReportedLight(None)));
    }

    pub(super) fn configure_devices(&mut self) {
        let quirks = panel_files::read_quirks(&self.places);
        let Checked { backlight, sensor, .. } = Checked::read(quirks.iter().flatten().map(|(_, text)| text.as_str()));
        self.devices.backlight_choice =
            BacklightChoice { named: self.config.backlight.device.clone(), preferred: backlight };
        self.laptop.tell_sensor(SensorCommand::Prefer(sensor));
        self.laptop.tell_sensor(SensorCommand::WatchBacklightWith(self.config.backlight.sensor.clone()));
        self.devices.is_outdated = true;
        self.devices.is_reconfigured = true;
    }

    /// Starts an inventory if one is due.
    pub(super) fn scan_devices(&mut self) {
        if self.devices.is_scanning || !std::mem::take(&mut self.devices.is_outdated) {
            return;
        }
        self.devices.is_scanning = true;
        let (choice, is_reconfigured) =
            (self.devices.backlight_choice.clone(), std::mem::take(&mut self.devices.is_reconfigured));
        let report = self.reporter(move |service, found| service.take_inventory(found, is_reconfigured));
        self.devices.sysfs.run(move |sysfs| report(sysfs.inventory(&choice)));
    }

    fn take_inventory(&mut self, found: Inventory, is_reconfigured: bool) {
        self.devices.is_scanning = false;
        let before = std::mem::replace(&mut self.devices.inventory, found.clone());
        if is_reconfigured || found.panel != before.panel {
            let output = found.panel.map(|panel| panel.output);
            self.laptop.tell_kms(KmsCommand::Configure { output, direct: self.config.direct_kms });
        }
        if !is_reconfigured && found.backlight.is_some() && found.backlight != before.backlight {
            self.queued.push_back(Event::Booting);
        }
        if found.hardware_dimming != before.hardware_dimming {
            self.tell(PANEL, DisplayEvent::HardwareDimming(found.hardware_dimming));
        }
        if found.keyboard_light != before.keyboard_light {
            self.devices.keyboard = found.keyboard_light.map(|folder| LightLink::open(self.laptop.open_light(&folder)));
            let event = self.devices.keyboard.as_ref().map(|_| LightEvent::Plugged);
            self.queued.push_back(Event::Keyboard(event.unwrap_or(LightEvent::Missing(Problem::NoKeyboardLight))));
        }
        self.facts.on_battery = found.on_battery;
        self.follow_screens(is_reconfigured);
    }
}
