//! udev's events, as the daemon's.

use std::io;

use rustix::io::Errno;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::mpsc::UnboundedSender;

use crate::device::laptop::{DeviceEvent, Reporter};
use crate::device::sensor::SensorCommand;

pub(super) fn listen() -> io::Result<AsyncFd<udev::MonitorSocket>> {
    let subsystems = ["backlight", "drm", "i2c-dev", "iio", "leds", "power_supply"];
    let socket = subsystems
        .iter()
        .try_fold(udev::MonitorBuilder::new()?, |monitor, name| monitor.match_subsystem(name))?
        .listen()?;
    // SAFETY: the socket owns its descriptor, and neither closes nor replaces it before it is dropped.
    Ok(unsafe { AsyncFd::register_with_interest(socket, Interest::READABLE) }?)
}

pub(super) async fn follow(
    mut monitor: AsyncFd<udev::MonitorSocket>,
    events: Reporter,
    sensor: UnboundedSender<SensorCommand>,
) {
    while let Ok(mut ready) = monitor.readable_mut().await {
        ready.clear_ready();
        // After an overflow the kernel queues nothing more, and so wakes nobody, until the queue has been emptied.
        loop {
            match ready.get_inner().iter().next() {
                Some(event) => pass_on(&event, &events, &sensor),
                None if Errno::from_io_error(&io::Error::last_os_error()) == Some(Errno::NOBUFS) => {
                    tracing::warn!("some of udev's events were lost, so every device is looked at again");
                    _ = sensor.send(SensorCommand::Rescan);
                    _ = events.send(DeviceEvent::ScreensChanged);
                }
                None => break,
            }
        }
    }
}

fn pass_on(event: &udev::Event, events: &Reporter, sensor: &UnboundedSender<SensorCommand>) {
    let is_change = event.event_type() == udev::EventType::Change;
    let is_key = event.property_value("SOURCE").is_some_and(|source| source == "hotkey");
    match event.subsystem().and_then(|name| name.to_str()) {
        Some("iio") => _ = sensor.send(SensorCommand::Rescan),
        Some("backlight") if is_change => {
            _ = events.send(DeviceEvent::BacklightWritten { folder: event.syspath().into(), is_key });
        }
        Some("drm" | "i2c-dev") => _ = events.send(DeviceEvent::ScreensChanged),
        // Only a trigger's change is announced, and some LEDs have many.
        Some("leds") if is_change => {}
        _ => _ = events.send(DeviceEvent::Hotplug),
    }
}
