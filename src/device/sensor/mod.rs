//! Light sensors: iio-sensor-proxy where it runs, IIO sysfs where it does not.

mod colour;
mod colour_watch;
pub(super) mod iio;
mod placement;
mod polling;
mod proxy;
mod stuck_proxy;
#[cfg(test)]
mod tests;

use std::future::pending;
use std::path::PathBuf;

use optics::units::{Kelvin, Lux};
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep_until};

use self::colour_watch::ColourWatch;
use self::iio::IioSensor;
use self::placement::Placement;
use self::polling::{Poller, Reader};
use self::stuck_proxy::StuckCheck;
use super::files::devices_of;

#[derive(Clone, Debug, PartialEq)]
pub struct SensorInfo {
    /// For people, such as `iio-sensor-proxy` or `acpi-als (iio:device0)`.
    pub name: String,
    /// Whether its unit is really lux.
    pub calibrated: bool,
    pub has_colour: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SensorEvent {
    /// Which room sensor there is, or why there is none. Sent at the start and on change, wanted or not.
    Found(Result<SensorInfo, String>),
    /// The sensor was just claimed, so its first readings may be false.
    Started,
    /// A finite reading, not negative. The first is always sent, later ones only when they differ.
    Light(Lux),
    /// Follows a reading, while it is wanted.
    Colour(Kelvin),
    /// The sensor that watches the backlight, in its own unit, or why it cannot be read.
    BacklightLight(Result<f64, String>),
    /// What each of the laptop's own sensors says, by a name that [`SensorCommand::Prefer`] takes.
    Survey(Vec<(String, Lux)>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum SensorCommand {
    /// Claims or releases the room sensor.
    Want(bool),
    WantColour(bool),
    /// The IIO device, by its `name` or its folder's name, that watches the backlight. It is never used for the room.
    WatchBacklightWith(Option<String>),
    /// The IIO device to use for the room, if it is there.
    Prefer(Option<String>),
    Survey,
    /// Asks for one `BacklightLight`.
    ReadBacklightLight,
    /// udev saw an IIO device come or go.
    Rescan,
}

/// Runs until `commands` closes.
pub async fn run(
    system_bus: zbus::Connection,
    commands: mpsc::UnboundedReceiver<SensorCommand>,
    report: impl Fn(SensorEvent) + Send + Sync + 'static,
) {
    run_with(system_bus, commands, report, || devices_of("iio")).await;
}

async fn run_with(
    system_bus: zbus::Connection,
    mut commands: mpsc::UnboundedReceiver<SensorCommand>,
    report: impl Fn(SensorEvent),
    device_folders: impl Fn() -> Vec<PathBuf> + Clone + Send + 'static,
) {
    // The daemon's loop shares this thread, and must not wait for udev or sysfs.
    let scan = move || {
        let device_folders = device_folders.clone();
        let found = tokio::task::spawn_blocking(move || IioSensor::best_first(device_folders()));
        async { found.await.unwrap_or_default() }
    };
    let (claim, claim_wanted) = watch::channel(false);
    let (proxy_sender, mut proxy_status) = watch::channel(proxy::Status::default());
    let mut following = std::pin::pin!(proxy::follow(&system_bus, claim_wanted, &proxy_sender));
    let mut sensors = Sensors::default();
    let (mut told, mut colour) = (Told::default(), ColourWatch::default());
    let mut backlight_reads_due = 0_usize;
    sensors.rescan(scan().await);
    loop {
        let polling = sensors.wanted && !sensors.uses_proxy();
        tokio::select! {
            command = commands.recv() => match command {
                None => return,
                Some(SensorCommand::Want(wanted)) => sensors.wanted = wanted,
                Some(SensorCommand::WantColour(wanted)) => colour.is_wanted = wanted,
                Some(SensorCommand::WatchBacklightWith(name)) => {
                    sensors.backlight_name = name;
                    sensors.rescan(scan().await);
                }
                Some(SensorCommand::Prefer(name)) => {
                    sensors.preferred_name = name;
                    sensors.rescan(scan().await);
                }
                Some(SensorCommand::Survey) => report(SensorEvent::Survey(sensors.room.survey().await)),
                Some(SensorCommand::ReadBacklightLight) => backlight_reads_due += 1,
                Some(SensorCommand::Rescan) => {
                    sensors.rescan(scan().await);
                    // The proxy tells only its claimants of a new sensor, so have it asked again.
                    claim.send_modify(|_| ());
                }
            },
            () = &mut following => {}
            _ = proxy_status.changed() => {
                let status = proxy_status.borrow_and_update().clone();
                // The proxy may have heard of a monitor's sensor before we did.
                if status.has_sensor && !sensors.proxy.has_sensor {
                    sensors.rescan(scan().await);
                }
                sensors.proxy = status;
            }
            () = read_room(&mut sensors.room, &mut sensors.stuck_check, polling) => {}
            Some(kelvin) = colour.next() => report(SensorEvent::Colour(kelvin)),
            light = read_backlight(&mut sensors.backlight, &sensors.backlight_name), if backlight_reads_due > 0 => {
                backlight_reads_due -= 1;
                report(SensorEvent::BacklightLight(light));
            }
        }
        sensors.check_proxy();
        let claimed = sensors.wanted && sensors.proxy_is_suitable();
        claim.send_if_modified(|claim| std::mem::replace(claim, claimed) != claimed);
        if !sensors.wanted || sensors.uses_proxy() {
            sensors.room.rest();
        }
        if sensors.proxy.known {
            told.update(sensors.found(), sensors.light(), &report);
            colour.follow(sensors.room.sensor(), told.light);
        }
    }
}

async fn read_room(room: &mut Poller, stuck_check: &mut StuckCheck, polling: bool) {
    if polling {
        return room.poll().await;
    }
    let Some(due) = stuck_check.due() else { return pending().await };
    sleep_until(due).await;
    let light = room.spot_check().await;
    stuck_check.sysfs_says(Instant::now(), light);
}

async fn read_backlight(reader: &mut Option<Reader>, name: &Option<String>) -> Result<f64, String> {
    match (reader, name) {
        (Some(reader), _) => reader.read().await,
        (None, Some(name)) => Err(format!("no light sensor is named {name}")),
        (None, None) => Err("no sensor is set to watch the backlight".into()),
    }
}

/// Every source of light readings, and the choice among them.
#[derive(Default)]
struct Sensors {
    wanted: bool,
    proxy: proxy::Status,
    stuck_check: StuckCheck,
    room: Poller,
    /// A sensor that is, or may be, another device's, and that the proxy could be reading in place of ours.
    foreign: Option<IioSensor>,
    /// Whether one of the laptop's own must be used and not another, which the proxy may have taken.
    is_choice_needed: bool,
    preferred_name: Option<String>,
    backlight_name: Option<String>,
    backlight: Option<Reader>,
}

impl Sensors {
    /// A device that is still there keeps its reader, so a read that hangs is never joined by a second.
    fn rescan(&mut self, mut sensors: Vec<IioSensor>) {
        let is_watcher = |sensor: &IioSensor| self.backlight_name.as_ref().is_some_and(|name| sensor.is_called(name));
        let watcher = sensors.iter().position(is_watcher).map(|index| sensors.remove(index));
        if self.backlight.as_ref().map(|reader| &reader.sensor) != watcher.as_ref() {
            self.backlight = watcher.map(Reader::new);
        }
        let (external, mut own): (Vec<_>, Vec<_>) =
            sensors.into_iter().partition(|sensor| sensor.placement == Placement::External);
        let is_preferred = |sensor: &IioSensor| self.preferred_name.as_ref().is_some_and(|name| sensor.is_called(name));
        own.sort_by_key(|sensor| !is_preferred(sensor));
        self.is_choice_needed = own.iter().any(is_preferred) || own.iter().skip(1).any(|sensor| sensor.is_in_base);
        let unclear = own.iter().skip(1).filter(|sensor| sensor.placement != Placement::BuiltIn);
        self.foreign = external.iter().chain(unclear).next().cloned();
        self.room.set_sensors(own);
    }

    /// The proxy does not say which device it reads, which may be the backlight's or a monitor's, and its polling
    /// ignores `_offset`.
    fn proxy_is_suitable(&self) -> bool {
        let sysfs_is_safer = self.room.sensor().is_some_and(|sensor| sensor.has_offset || self.foreign.is_some());
        self.backlight.is_none() && !sysfs_is_safer && !self.is_choice_needed
    }

    fn uses_proxy(&self) -> bool {
        // What is not in lux comes from the laptop's hwmon chip, and so from no monitor.
        let may_be_foreign = self.foreign.is_some() && self.proxy.in_lux;
        let works = self.proxy.has_sensor && self.proxy.problem.is_none() && !self.stuck_check.is_stuck();
        self.proxy_is_suitable() && works && !may_be_foreign
    }

    fn check_proxy(&mut self) {
        let can_compare = self.proxy.has_sensor && self.proxy.in_lux && self.room.sensor().is_some();
        if !can_compare {
            self.stuck_check = StuckCheck::default();
        } else if self.wanted && self.proxy_is_suitable() {
            self.stuck_check.proxy_says(Instant::now(), self.proxy.light());
        } else {
            self.stuck_check.released();
        }
    }

    fn found(&self) -> Result<SensorInfo, String> {
        let has_colour = self.room.sensor().is_some_and(|sensor| sensor.has_colour);
        if self.uses_proxy() {
            // The proxy calls every IIO reading lux, so ask the device as well.
            let calibrated = self.proxy.in_lux && self.room.sensor().is_none_or(|sensor| sensor.calibrated);
            return Ok(SensorInfo { name: "iio-sensor-proxy".into(), calibrated, has_colour });
        }
        match (self.room.sensor(), self.room.problem()) {
            (_, Some(problem)) => Err(problem.into()),
            (Some(sensor), None) => {
                Ok(SensorInfo { name: sensor.to_string(), calibrated: sensor.calibrated, has_colour })
            }
            (None, None) => Err(match &self.foreign {
                Some(sensor) => format!("no light sensor was found in the laptop: {sensor} is a monitor's or a dock's"),
                None => self.proxy.problem.clone().unwrap_or_else(|| "no light sensor was found".into()),
            }),
        }
    }

    fn light(&self) -> Option<Lux> {
        if self.uses_proxy() { self.proxy.light() } else { self.room.light() }.filter(|_| self.wanted)
    }
}

/// What the daemon has been told, so that it hears only of changes.
#[derive(Default)]
struct Told {
    found: Option<Result<SensorInfo, String>>,
    light: Option<Lux>,
}

impl Told {
    fn update(&mut self, found: Result<SensorInfo, String>, light: Option<Lux>, report: &impl Fn(SensorEvent)) {
        if self.found.as_ref() != Some(&found) {
            *self = Self { found: Some(found.clone()), light: None };
            report(SensorEvent::Found(found));
        }
        let before = std::mem::replace(&mut self.light, light);
        if let Some(light) = light.filter(|&light| before != Some(light)) {
            if before.is_none() {
                report(SensorEvent::Started);
            }
            report(SensorEvent::Light(light));
        }
    }
}
