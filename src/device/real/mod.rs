//! The real laptop: sysfs and udev, and the tasks that watch the sensor, the card and logind.

mod ddcci;
mod discovery;
#[cfg(test)]
mod lies;
mod monitor;
mod uevents;

use std::io;
use std::path::Path;

use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::task::JoinHandle;

use super::battery::{self, Discharge};
use super::files::{devices_of, write_attribute};
use super::kms::{self, KmsCommand};
use super::laptop::{BacklightChoice, DeviceEvent, Inventory, Laptop, MonitorLink, PanelDevice, Reporter, Sysfs};
use super::light::{Light, SysfsLight};
use super::sensor::{self, SensorCommand};
use super::system::{self, ActiveSession};

pub struct RealLaptop {
    bus: zbus::Connection,
    sensor: UnboundedSender<SensorCommand>,
    kms: UnboundedSender<KmsCommand>,
    kms_task: JoinHandle<()>,
}

impl RealLaptop {
    pub fn open(bus: &zbus::Connection, runtime_dir: &Path, events: Reporter) -> Self {
        fn reporter<T: 'static>(events: &Reporter, wrap: fn(T) -> DeviceEvent) -> impl Fn(T) + Send + Sync + 'static {
            let events = events.clone();
            move |event| _ = events.send(wrap(event))
        }
        let (sensor, sensor_commands) = mpsc::unbounded_channel();
        let (kms, kms_commands) = mpsc::unbounded_channel();
        tokio::spawn(sensor::run(bus.clone(), sensor_commands, reporter(&events, DeviceEvent::Sensor)));
        tokio::spawn(system::watch(bus.clone(), reporter(&events, DeviceEvent::System)));
        let kms_task = tokio::spawn(kms::run(
            bus.clone(),
            runtime_dir.into(),
            kms_commands,
            reporter(&events, DeviceEvent::Route),
        ));
        // The socket listens from here on, so nothing is missed between now and the first inventory.
        match uevents::listen() {
            Ok(monitor) => _ = tokio::spawn(uevents::follow(monitor, events, sensor.clone())),
            Err(error) => tracing::warn!("cannot listen to udev, so hotplug will go unnoticed: {error}"),
        }
        Self { bus: bus.clone(), sensor, kms, kms_task }
    }
}

impl Sysfs for discovery::Drivers {
    fn inventory(&self, choice: &BacklightChoice) -> Inventory {
        discovery::inventory(self, choice, devices_of)
    }

    fn write_hardware_dimming(&self, panel: &PanelDevice, level: u8) -> io::Result<()> {
        write_attribute(panel.hardware_dimming.as_ref().ok_or(io::ErrorKind::NotFound)?, level.into())
    }
}

impl Laptop for RealLaptop {
    fn open_sysfs(&self) -> Box<dyn Sysfs> {
        Box::new(discovery::Drivers::new("/sys".as_ref()))
    }

    fn open_light(&self, folder: &Path) -> Box<dyn Light> {
        Box::new(SysfsLight(folder.into()))
    }

    fn open_monitor(&self, link: &MonitorLink, edid: &[u8]) -> Box<dyn Light> {
        Box::new(monitor::Monitor::new(link, edid))
    }

    fn tell_sensor(&self, command: SensorCommand) {
        _ = self.sensor.send(command);
    }

    fn tell_kms(&self, command: KmsCommand) {
        _ = self.kms.send(command);
    }

    fn active_session(&self) -> impl Future<Output = Option<ActiveSession>> + Send + 'static {
        let bus = self.bus.clone();
        async move { system::active_session(&bus).await }
    }

    fn next_discharge(&self) -> impl Future<Output = Result<Discharge, String>> + Send + 'static {
        battery::next_discharge()
    }

    async fn close(self) {
        drop(self.kms);
        _ = self.kms_task.await;
    }
}
