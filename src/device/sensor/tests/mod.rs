//! Folders laid out as sysfs does it, and a stand-in for the proxy on a real bus. The real kernel and the real proxy
//! are in `tests/vm/test_sensors.py`.

mod choice;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use tempfile::TempDir;
use tokio::time::{sleep, timeout};

use super::SensorCommand::{ReadBacklightLight, Rescan, Want, WatchBacklightWith};
use super::SensorEvent::{BacklightLight, Found, Light, Started};
use super::*;

/// `files` is a list of `name=content`.
fn add_device(sysfs: &TempDir, number: u32, files: &str) -> PathBuf {
    let folder = sysfs.path().join(format!("iio:device{number}"));
    fs::create_dir_all(&folder).unwrap();
    for (name, content) in files.split_whitespace().filter_map(|file| file.split_once('=')) {
        fs::write(sysfs.path().join("new"), format!("{content}\n")).unwrap();
        fs::rename(sysfs.path().join("new"), folder.join(name)).unwrap();
    }
    folder
}

fn devices_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let is_device = |path: &Path| crate::device::files::name_of(path).starts_with("iio:device");
    entries.flat_map(|path| if is_device(&path) { vec![path] } else { devices_under(&path) }).collect()
}

fn only_sensor(files: &str) -> Option<(Result<f64, String>, bool)> {
    let sysfs = TempDir::new().unwrap();
    let folder = add_device(&sysfs, 0, files);
    // Reading a folder fails, as reading `_hysteresis` does on some HID sensors.
    fs::create_dir(folder.join("in_illuminance_hysteresis")).unwrap();
    IioSensor::best_first(vec![folder]).pop().map(|sensor| (sensor.read(), sensor.calibrated))
}

#[test]
fn each_layout_of_channels_gives_its_light() {
    for (files, light, calibrated) in [
        (
            "name=isl29018 in_illuminance0_input=120 in_illuminance0_scale=0.015 in_illuminance0_calibscale=2",
            120.0,
            true,
        ),
        ("in_illuminance_input=12.5 in_illuminance_raw=99 in_illuminance_scale=3 in_illuminance_offset=4", 12.5, true),
        (
            "in_illuminance_raw=7056 in_illuminance_scale=0.001 in_illuminance_offset=0 in_intensity_both_raw=1",
            7.056,
            true,
        ),
        ("in_illuminance_raw=100 in_illuminance_scale=0.5 in_illuminance_offset=-20", 40.0, true),
        ("in_illuminance_raw=10 in_illuminance_scale=0.5 in_illuminance_offset=-20", 0.0, true),
        ("in_illuminance1_raw=10 in_illuminance1_scale=2 in_illuminance_scale=7", 20.0, true),
        ("in_illuminance_clear_raw=10 in_illuminance_ir_raw=900 in_illuminance_scale=3", 30.0, true),
        ("in_illuminance_raw=55", 55.0, false),
        ("in_illuminance_raw=55 in_illuminance_scale=0.000000", 55.0, false),
        ("in_intensity_clear_raw=4407 in_intensity_red_raw=1 in_intensity_green_raw=2", 4407.0, false),
        ("in_intensity0_both_raw=40 in_intensity1_ir_raw=7 in_intensity_scale=0.5", 20.0, false),
        ("in_intensity_blue_raw=1 in_intensity_green_raw=2 in_intensity_red_raw=3", 2.0, false),
    ] {
        let (reading, is_calibrated) = only_sensor(files).expect(files);
        assert!((reading.expect(files) - light).abs() < 1e-9, "{files}");
        assert_eq!(is_calibrated, calibrated, "{files}");
    }
}

#[test]
fn other_devices_are_no_light_sensors() {
    for files in ["name=als in_accel_x_raw=1", "in_proximity_raw=3 in_intensity_ir_raw=9", "in_illuminance_scale=1"] {
        assert_eq!(only_sensor(files), None, "{files}");
    }
}

#[test]
fn nonsense_is_no_reading() {
    for text in ["", "nan", "inf", "-1", "4294967295", "bright"] {
        let (reading, _) = only_sensor(&format!("in_illuminance_raw={text} in_illuminance_scale=0.0001")).unwrap();
        assert!(reading.unwrap_err().contains("no light level"), "{text}");
    }
}

struct FakeProxy {
    level: f64,
    unit: &'static str,
    switches: Arc<Switches>,
}

#[derive(Default)]
struct Switches {
    claimed: AtomicBool,
    refuses: AtomicBool,
    stalls: AtomicBool,
}

#[zbus::interface(name = "net.hadess.SensorProxy")]
impl FakeProxy {
    async fn claim_light(&self) -> zbus::fdo::Result<()> {
        if self.switches.refuses.load(SeqCst) {
            return Err(zbus::fdo::Error::AccessDenied("Not Authorized".into()));
        }
        if !self.switches.claimed.swap(true, SeqCst) {
            until(|| !self.switches.stalls.load(SeqCst)).await;
        }
        Ok(())
    }

    fn release_light(&self) {
        self.switches.claimed.store(false, SeqCst);
    }

    #[zbus(property)]
    fn has_ambient_light(&self) -> bool {
        true
    }

    #[zbus(property)]
    fn light_level(&self) -> f64 {
        self.level
    }

    #[zbus(property)]
    fn light_level_unit(&self) -> &str {
        self.unit
    }
}

async fn set_level(proxy: &zbus::Connection, level: f64) {
    let fake = proxy.object_server().interface::<_, FakeProxy>(proxy::PATH).await.unwrap();
    fake.get_mut().await.level = level;
    fake.get().await.light_level_changed(fake.signal_emitter()).await.unwrap();
}

async fn until(holds: impl Fn() -> bool) {
    let wait = async {
        while !holds() {
            sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(Duration::from_secs(30), wait).await.unwrap();
}

struct Rig {
    sysfs: TempDir,
    bus: Child,
    address: String,
    switches: Arc<Switches>,
    commands: mpsc::UnboundedSender<SensorCommand>,
    events: mpsc::UnboundedReceiver<SensorEvent>,
}

impl Rig {
    /// Starts with the sensor wanted, and with a proxy if it is given a level and a unit.
    async fn start(devices: &[&str], proxy: Option<(f64, &'static str)>) -> (Self, Option<zbus::Connection>) {
        let sysfs = TempDir::new().unwrap();
        for (number, files) in (0..).zip(devices) {
            add_device(&sysfs, number, files);
        }
        let mut bus = Command::new("dbus-daemon");
        bus.args(["--session", "--nofork", "--print-address"]).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut bus = bus.spawn().unwrap();
        let address = BufReader::new(bus.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let ((commands, inbox), (outbox, events)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let rig = Self { sysfs, bus, address, switches: Arc::default(), commands, events };
        let proxy = match proxy {
            Some((level, unit)) => Some(rig.start_proxy(level, unit).await),
            None => None,
        };
        let connection = zbus::connection::Builder::address(rig.address.as_str()).build().await.unwrap();
        let root = rig.sysfs.path().to_owned();
        let folders = move || devices_under(&root);
        rig.send(Want(true));
        tokio::spawn(run_with(connection, inbox, move |event| drop(outbox.send(event)), folders));
        (rig, proxy)
    }

    async fn start_proxy(&self, level: f64, unit: &'static str) -> zbus::Connection {
        let fake = FakeProxy { level, unit, switches: self.switches.clone() };
        let builder = zbus::connection::Builder::address(self.address.as_str());
        builder.serve_at(proxy::PATH, fake).name(proxy::NAME).build().await.unwrap()
    }

    /// Reads hang until the file that is returned is closed.
    fn hang_first_sensor(&self) -> fs::File {
        let pipe = self.sysfs.path().join("pipe");
        rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, rustix::fs::Mode::RWXU).unwrap();
        let driver = fs::File::options().read(true).write(true).open(&pipe).unwrap();
        fs::rename(&pipe, self.sysfs.path().join(FIRST_SENSORS_FILE)).unwrap();
        driver
    }

    fn send(&self, command: SensorCommand) {
        self.commands.send(command).unwrap();
    }

    async fn next(&mut self) -> SensorEvent {
        timeout(Duration::from_secs(30), self.events.recv()).await.unwrap().unwrap()
    }

    async fn expect(&mut self, events: &[SensorEvent]) {
        for event in events {
            assert_eq!(&self.next().await, event);
        }
    }

    async fn expect_source(&mut self, name: &str, calibrated: bool, lux: f64) {
        self.expect(&[
            Found(Ok(SensorInfo { name: name.into(), calibrated, has_colour: false })),
            Started,
            Light(Lux(lux)),
        ])
        .await;
    }

    async fn skip_to(&mut self, event: SensorEvent) {
        while self.next().await != event {}
    }

    async fn expect_silence(&mut self) {
        sleep(Duration::from_millis(1600)).await;
        assert_eq!(self.events.try_recv().ok(), None);
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.bus.kill().and_then(|()| self.bus.wait()).unwrap();
    }
}

const FIRST_SENSORS_FILE: &str = "iio:device0/in_illuminance_input";
const ALS: &str = "name=als in_illuminance_input=70";

#[tokio::test]
async fn sysfs_is_polled_only_while_wanted_and_only_changes_are_told() {
    let devices =
        ["in_accel_x_raw=1", "name=acpi-als in_illuminance_input=0", "name=cros-ec-light in_illuminance_input=5"];
    let (mut rig, _) = Rig::start(&devices, None).await;
    rig.expect_source("cros-ec-light (iio:device2)", true, 5.0).await;
    rig.expect_silence().await;
    add_device(&rig.sysfs, 2, "in_illuminance_input=5000");
    rig.expect(&[Light(Lux(5000.0))]).await;
    rig.send(Want(false));
    add_device(&rig.sysfs, 2, "in_illuminance_input=9");
    rig.expect_silence().await;
    rig.send(Want(true));
    rig.expect(&[Started, Light(Lux(9.0))]).await;
}

#[tokio::test]
async fn a_sensor_may_come_late_vanish_and_return() {
    let (mut rig, _) = Rig::start(&[], None).await;
    for number in [0, 1] {
        rig.expect(&[Found(Err("no light sensor was found".into()))]).await;
        let folder = add_device(&rig.sysfs, number, ALS);
        rig.send(Rescan);
        rig.expect_source(&format!("als (iio:device{number})"), true, 70.0).await;
        fs::remove_dir_all(folder).unwrap();
        rig.send(Rescan);
    }
}

#[tokio::test]
async fn a_broken_sensor_gives_way_to_the_next() {
    let (mut rig, _) = Rig::start(&["name=broken in_illuminance_input=-1", ALS], None).await;
    rig.next().await;
    assert!(matches!(rig.next().await, Found(Err(problem)) if problem.contains("broken (iio:device0)")));
    rig.expect_source("als (iio:device1)", true, 70.0).await;
}

#[tokio::test]
async fn a_read_that_hangs_is_reported_and_its_late_zero_is_dropped() {
    let (mut rig, _) = Rig::start(&[ALS], None).await;
    rig.expect_source("als (iio:device0)", true, 70.0).await;
    let (mut driver, file) = (rig.hang_first_sensor(), rig.sysfs.path().join(FIRST_SENSORS_FILE));
    rig.expect(&[Found(Err("als (iio:device0) does not answer".into()))]).await;

    (0..5).for_each(|_| rig.send(Rescan));
    rig.expect_silence().await;
    let descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten();
    let opened = descriptors.filter(|fd| fs::read_link(fd.path()).is_ok_and(|target| target == file)).count();
    assert_eq!(opened, 2, "the driver's end and one read");

    add_device(&rig.sysfs, 0, "in_illuminance_input=80");
    driver.write_all(b"0\n").unwrap();
    drop(driver);
    rig.expect_source("als (iio:device0)", true, 80.0).await;
}

#[tokio::test]
async fn the_proxy_is_claimed_followed_and_released() {
    let (mut rig, proxy) = Rig::start(&[ALS], Some((300.0, "lux"))).await;
    rig.expect_source("iio-sensor-proxy", true, 300.0).await;
    assert!(rig.switches.claimed.load(SeqCst));
    for level in [f64::NAN, -1.0, 300.0, 40.0] {
        set_level(proxy.as_ref().unwrap(), level).await;
        sleep(Duration::from_millis(50)).await;
    }
    rig.expect(&[Light(Lux(40.0))]).await;
    rig.send(Rescan);
    rig.expect_silence().await;
    rig.send(Want(false));
    until(|| !rig.switches.claimed.load(SeqCst)).await;
    rig.send(Want(true));
    rig.expect(&[Started, Light(Lux(40.0))]).await;
}

#[tokio::test]
async fn the_proxy_may_come_late_vanish_and_return() {
    let (mut rig, _) = Rig::start(&[ALS], None).await;
    for level in [300.0, 400.0] {
        rig.expect_source("als (iio:device0)", true, 70.0).await;
        let proxy = rig.start_proxy(level, "lux").await;
        rig.expect_source("iio-sensor-proxy", true, level).await;
        proxy.close().await.unwrap();
    }
}

#[tokio::test]
async fn sysfs_stands_in_while_the_proxy_refuses_or_stalls() {
    let faults: [fn(&Switches) -> &AtomicBool; 2] = [|switches| &switches.refuses, |switches| &switches.stalls];
    for fault in faults {
        let (mut rig, _proxy) = Rig::start(&[ALS], Some((300.0, "lux"))).await;
        fault(&rig.switches).store(true, SeqCst);
        rig.skip_to(Light(Lux(70.0))).await;
        rig.send(Rescan);
        rig.expect_silence().await;
        fault(&rig.switches).store(false, SeqCst);
        rig.expect_source("iio-sensor-proxy", true, 300.0).await;
    }
}

#[tokio::test]
async fn the_proxy_is_not_taken_at_its_word() {
    let offset = "name=als in_illuminance_raw=100 in_illuminance_scale=1 in_illuminance_offset=-60";
    for (devices, unit, name, calibrated, lux) in [
        (&["in_intensity_clear_raw=100"][..], "lux", "iio-sensor-proxy", false, 100.0),
        (&[], "vendor", "iio-sensor-proxy", false, 1000.0),
        (&[offset], "lux", "als (iio:device0)", true, 40.0),
    ] {
        let (mut rig, _proxy) = Rig::start(devices, Some((100.0, unit))).await;
        rig.expect_source(name, calibrated, lux).await;
    }
}

#[tokio::test]
async fn the_backlights_sensor_is_never_the_rooms() {
    let (mut rig, _proxy) = Rig::start(&["name=opt3001 in_illuminance_input=900", ALS], Some((900.0, "lux"))).await;
    rig.skip_to(Light(Lux(900.0))).await;
    rig.send(WatchBacklightWith(Some("opt3001".into())));
    rig.expect_source("als (iio:device1)", true, 70.0).await;
    until(|| !rig.switches.claimed.load(SeqCst)).await;
    rig.send(ReadBacklightLight);
    rig.expect(&[BacklightLight(Ok(900.0))]).await;
    rig.send(WatchBacklightWith(Some("iio:device7".into())));
    rig.send(ReadBacklightLight);
    rig.skip_to(BacklightLight(Err("no light sensor is named iio:device7".into()))).await;
}
