//! The loop's dealings with the panel, the backlight, the sensor and the system.

use std::io::ErrorKind;
use std::time::Duration;

use bus::{AgentSignal, BusError};
use control::others::OtherEvent;
use control::{BacklightState, Event};
use optics::units::Steps;

use super::{Service, time_asleep};
use crate::daemon::backlight_link::BacklightLink;
use crate::daemon::restore::Note;
use crate::device::kms::KmsCommand;
use crate::device::laptop::{DeviceEvent, Inventory, Laptop};
use crate::device::sensor::SensorEvent;
use crate::device::system::SystemEvent;

/// How long sleep is held up so that the route can take our LUT away.
const TIME_BEFORE_SLEEP: Duration = Duration::from_millis(300);

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_device(&mut self, event: DeviceEvent) {
        match event {
            DeviceEvent::Hotplug => self.take_inventory(false),
            DeviceEvent::ScreensChanged => {
                let known: Vec<_> = self.others.keys().cloned().collect();
                self.take_inventory(false);
                known.iter().for_each(|connector| self.queue_other(connector, OtherEvent::Disturbed));
                self.drain();
            }
            DeviceEvent::BacklightWritten(folder) => {
                if !self.hear_of_other_backlight(&folder) {
                    self.pass_write_on();
                    self.look_for_outside_write();
                }
            }
            DeviceEvent::BacklightKey => {
                if let Some(step) = self.outside_write(false) {
                    self.feed(Event::BacklightKey(step));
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
                self.save_state();
                self.after(tokio::time::sleep(TIME_BEFORE_SLEEP), |_, ()| drop(lock));
            }
            DeviceEvent::System(SystemEvent::Woke) => {
                // What was written during sleep is not the user's doing.
                self.look_for_outside_write();
                let slept = time_asleep().saturating_sub(std::mem::replace(&mut self.time_asleep, time_asleep()));
                self.queued.push_back(Event::Slept { seconds: slept.as_secs() });
                self.take_inventory(false);
                self.follow_night_schedule();
                self.restart_agent_deadlines();
                self.change_facts(|facts| facts.asleep = false);
            }
            DeviceEvent::System(SystemEvent::LidClosed(closed)) => {
                self.restart_agent_deadlines();
                self.change_facts(|facts| facts.lid_closed = closed);
            }
            DeviceEvent::System(SystemEvent::PowerSaver(on)) => self.change_facts(|facts| facts.power_saver = on),
            DeviceEvent::System(SystemEvent::Seat(session)) => self.on_seat(session),
        }
    }

    pub(super) fn backlight(&self) -> Result<&BacklightLink, BusError> {
        self.backlight.as_ref().ok_or_else(|| BusError::Unavailable("no backlight was found".into()))
    }

    pub(super) fn take_inventory(&mut self, config_changed: bool) {
        let found = self.laptop.inventory(self.config.backlight.device.as_deref());
        let before = std::mem::replace(&mut self.devices.inventory, found.clone());
        if config_changed || found.panel != before.panel {
            let output = found.panel.as_ref().map(|panel| panel.output.clone());
            self.laptop.tell_kms(KmsCommand::Configure { output, direct: self.config.direct_kms });
        }
        if let Some(old) = self.backlight.take_if(|_| found.backlight != before.backlight) {
            // One that is given up for another must not be left dimmed.
            _ = self.controller.step_to_restore().map(|step| old.hardware().write(step));
            self.queued.push_back(Event::Backlight(None));
        }
        if config_changed || found.panel != before.panel || found.backlight != before.backlight {
            let panel = self.model_panel();
            self.queued.extend(panel);
        }
        if let Some(device) = found.backlight.as_ref().filter(|_| found.backlight != before.backlight) {
            tracing::info!("the backlight is {}, with {} steps", device.name, device.max.0);
            let link = self.backlight.insert(BacklightLink::new(device.clone(), self.laptop.open_backlight(device)));
            link.heed(Duration::ZERO, self.routes.claim());
            let value = link.known().unwrap_or(device.max);
            self.queued.extend((!config_changed).then_some(Event::Booting));
            self.queued.push_back(Event::Backlight(Some(BacklightState { max: device.max, value })));
            self.choose_backlight_writer(self.routes.backlight_owner());
        }
        self.queued.extend(
            (found.hardware_dimming != before.hardware_dimming)
                .then_some(Event::HardwareDimming(found.hardware_dimming)),
        );
        if found.keyboard_light != before.keyboard_light {
            self.open_keyboard_light();
        }
        if config_changed {
            self.others.keys().cloned().collect::<Vec<_>>().iter().for_each(|connector| self.model_other(connector));
        }
        self.follow_screens();
        self.follow_holds();
        self.change_facts(|facts| facts.on_battery = found.on_battery);
    }

    fn pass_write_on(&mut self) {
        let step = self.backlight.as_mut().and_then(BacklightLink::hear_udev);
        if let (Some(agent), Some(step)) = (&self.routes.agent, step) {
            self.routes.outbox.tell(&agent.name, AgentSignal::Written(step));
        }
    }

    pub(super) fn look_for_outside_write(&mut self) {
        if let Some(step) = self.outside_write(self.routes.may_explain_writes()) {
            self.feed(Event::BacklightMoved(step));
        }
    }

    fn outside_write(&mut self, may_be_explained: bool) -> Option<Steps> {
        let now = self.now();
        self.backlight.as_mut()?.outside_write(now, may_be_explained)
    }

    pub(super) fn set_backlight(&mut self, step: Steps) {
        let now = self.now();
        let Some(backlight) = &mut self.backlight else { return };
        // A key pressed during a fade would be overwritten before udev told of it.
        match backlight.outside_write(now, self.routes.may_explain_writes()) {
            Some(theirs) => self.queued.push_front(Event::BacklightMoved(theirs)),
            None => backlight.write(now, step),
        }
    }

    pub(super) fn read_backlight_back(&mut self) {
        let Some(hardware) = self.backlight.as_ref().map(BacklightLink::hardware) else { return };
        let (step, actual) = (hardware.read(), hardware.read_back());
        // A write between the two would put the reading at the wrong step.
        let step = step.filter(|&step| hardware.read() == Some(step));
        self.queued.extend(step.map(|step| Event::ReadBack { step, actual }));
    }

    pub(super) fn set_hardware_dimming(&mut self, level: u8) {
        let Some(panel) = &self.devices.inventory.panel else { return };
        let why = match self.laptop.write_hardware_dimming(panel, level) {
            Ok(()) => return self.devices.inventory.hardware_dimming = Some(level),
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                "the compositor has taken amdgpu's adaptive backlight for itself".into()
            }
            Err(error) => format!("cannot write amdgpu's panel_power_savings: {error}"),
        };
        self.queued.push_back(Event::HardwareDimmingRefused { value: self.devices.inventory.hardware_dimming, why });
    }

    pub(super) fn restore_note(&self) -> Option<Note> {
        let Inventory { panel, backlight, .. } = &self.devices.inventory;
        let backlight =
            self.controller.step_to_restore().and_then(|step| Some((backlight.as_ref()?.path.clone(), step)));
        let others = self.others.iter().filter_map(|(connector, link)| {
            Some((link.screen.backlight()?.path.clone(), self.controller.other(connector)?.step_to_restore()?))
        });
        let hardware_dimming =
            self.controller.hardware_dimming().and_then(|_| panel.as_ref()?.hardware_dimming.clone());
        Note::new(backlight, others.collect(), hardware_dimming)
    }
}
