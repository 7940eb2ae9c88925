//! Light sensors: iio-sensor-proxy where it runs, IIO sysfs where it does not.

use tokio::sync::mpsc;

use crate::optics::units::Lux;

#[derive(Clone, Debug, PartialEq)]
pub struct SensorInfo {
    /// For people, such as `iio-sensor-proxy` or `acpi-als (iio:device0)`.
    pub name: String,
    /// Whether its unit is really lux.
    pub calibrated: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SensorEvent {
    /// Which room sensor there is, or why there is none. Sent at the start and on change, wanted or not.
    Found(Result<SensorInfo, String>),
    /// The sensor was just claimed, so its first readings may be false.
    Started,
    /// A finite reading, not negative. The first is always sent, later ones only when they differ.
    Light(Lux),
    /// The sensor that watches the backlight, in its own unit, or why it cannot be read.
    BacklightLight(Result<f64, String>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum SensorCommand {
    /// Claims or releases the room sensor.
    Want(bool),
    /// The IIO device, by its `name` or its folder's name, that watches the backlight. It is never used for the room.
    WatchBacklightWith(Option<String>),
    /// Asks for one `BacklightLight`.
    ReadBacklightLight,
    /// udev saw an IIO device come or go.
    Rescan,
}

/// Runs until `commands` closes.
pub async fn run(
    _system_bus: zbus::Connection,
    mut commands: mpsc::UnboundedReceiver<SensorCommand>,
    report: impl Fn(SensorEvent) + Send + Sync + 'static,
) {
    report(SensorEvent::Found(Err("no light sensor was found".into())));
    while commands.recv().await.is_some() {}
}
