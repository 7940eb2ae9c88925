//! Which of several sources is believed.

use super::*;

const STUDIO_DISPLAY: &str = "usb5/5-1/5-1:1.8/0003:05AC:1114.0007";
const MONITORS: &str = "name=als in_illuminance_input=17";
const DEAD_ACPI: &str = "name=acpi-als in_illuminance_input=0";

/// Each step of `path` may end in `=` and its `removable` attribute.
fn add_below(sysfs: &TempDir, path: &str, number: u32, files: &str) -> PathBuf {
    let mut parent = sysfs.path().to_owned();
    for step in path.split('/') {
        let (name, removable) = step.split_once('=').unwrap_or((step, ""));
        parent.push(name);
        fs::create_dir_all(&parent).unwrap();
        if !removable.is_empty() {
            fs::write(parent.join("removable"), format!("{removable}\n")).unwrap();
        }
    }
    let folder = parent.join(format!("iio:device{number}"));
    fs::rename(add_device(sysfs, number, files), &folder).unwrap();
    folder
}

#[test]
fn a_sensor_is_placed_by_the_way_to_it() {
    use Placement::{BuiltIn, External, LikelyBuiltIn, Unclear};
    for (path, placement) in [
        ("0000:00:12.0/ishtp/001F:8087:0AC2.0002/HID-SENSOR-200041.2.auto", BuiltIn),
        ("virtual/misc/uhid/0003:0001:0001.0001/HID-SENSOR-200041.1.auto", BuiltIn),
        ("usb1/1-6=fixed/1-6:1.0/0003:0483:91D1.0001", BuiltIn),
        ("usb1/1-1=fixed/1-1.4=fixed/1-1.4:1.0/0003:0483:91D1.0001", BuiltIn),
        ("bce/usb7/7-3=unknown/7-3:1.0/0003:05AC:8262.0002", LikelyBuiltIn),
        ("usb1/1-1=fixed/1-1.4=unknown/1-1.4:1.0/0003:0483:91D1.0001", Unclear),
        ("usb3/3-2/3-2.4=fixed/3-2.4:1.0/0003:1234:0001.0001", Unclear),
        ("usb3/3-2=removable/3-2.4=fixed/3-2.4:1.0/0003:1234:0001.0001", External),
        ("usb3/3-2=removable/3-2:1.3/0003:1234:0001.0001", External),
        ("0000:00:07.0/0000:01:00.0=removable/usb5/5-1=fixed/5-1:1.0/0003:1234:0001.0001", External),
        (STUDIO_DISPLAY, External),
        ("usb5/5-1/5-1:1.5/0003:05AC:9243.0003", External),
        ("usb5/5-1/5-1:1.2/0003:043E:9A63.000B", External),
        ("virtual/misc/uhid/0005:1234:0001.0001", External),
    ] {
        assert_eq!(Placement::of(&add_below(&TempDir::new().unwrap(), path, 0, ALS)), placement, "{path}");
    }
    let sysfs = TempDir::new().unwrap();
    let bare = add_below(&sysfs, "usb3/3-2=removable/3-2:1.0/0003:1234:0001.0001", 0, ALS);
    fs::write(sysfs.path().join("usb3/3-2/bNumInterfaces"), " 1\n").unwrap();
    assert_eq!(Placement::of(&bare), Unclear);
}

#[test]
fn the_surer_a_sensor_is_the_laptops_the_sooner_it_comes() {
    let sysfs = TempDir::new().unwrap();
    let folders = vec![
        add_below(&sysfs, "a/usb1/1-1/1-1.1/1-1.1:1.0", 0, ALS),
        add_below(&sysfs, "b", 1, "name=als in_intensity_both_raw=1"),
        add_below(&sysfs, "c", 2, DEAD_ACPI),
        add_below(&sysfs, "d/usb2/2-1/2-1:1.0", 3, ALS),
        add_below(&sysfs, "e", 4, ALS),
    ];
    let sensors = IioSensor::best_first(folders);
    assert!(sensors.iter().rev().zip(0..5).all(|(sensor, number)| sensor.is_called(&format!("iio:device{number}"))));
}

#[tokio::test]
async fn docking_keeps_to_the_laptops_sensor_and_off_a_proxy_that_may_not() {
    for monitor in [STUDIO_DISPLAY, "a/usb3/3-2/3-2.4/3-2.4:1.0/0003:1234:0001.0001"] {
        let (mut rig, _proxy) = Rig::start(&[ALS], Some((300.0, "lux"))).await;
        rig.expect_source("iio-sensor-proxy", true, 300.0).await;
        let folder = add_below(&rig.sysfs, monitor, 1, MONITORS);
        rig.send(Rescan);
        rig.expect_source("als (iio:device0)", true, 70.0).await;
        fs::remove_dir_all(folder).unwrap();
        rig.send(Rescan);
        rig.expect_source("iio-sensor-proxy", true, 300.0).await;
    }
}

#[tokio::test]
async fn a_monitor_lends_no_sensor_to_a_laptop_without_one() {
    let (mut rig, _) = Rig::start(&[], None).await;
    rig.next().await;
    add_below(&rig.sysfs, STUDIO_DISPLAY, 1, MONITORS);
    let proxy = rig.start_proxy(17.0, "lux").await;
    assert!(matches!(rig.next().await, Found(Err(problem)) if problem.contains("(iio:device1) is a monitor's")));
    rig.expect_silence().await;

    proxy.close().await.unwrap();
    let _hwmon = rig.start_proxy(20.0, "vendor").await;
    rig.expect_source("iio-sensor-proxy", false, 200.0).await;
    rig.send(WatchBacklightWith(Some("iio:device1".into())));
    rig.send(ReadBacklightLight);
    rig.skip_to(BacklightLight(Ok(17.0))).await;
}

#[tokio::test]
async fn a_proxy_stuck_at_zero_gives_way_until_it_sees_light() {
    let (mut rig, proxy) = Rig::start(&[ALS, DEAD_ACPI], Some((0.0, "lux"))).await;
    rig.expect_source("iio-sensor-proxy", true, 0.0).await;
    rig.expect_source("als (iio:device0)", true, 70.0).await;
    add_device(&rig.sysfs, 0, "in_illuminance_input=0");
    rig.expect(&[Light(Lux(0.0))]).await;
    rig.expect_silence().await;
    set_level(proxy.as_ref().unwrap(), 40.0).await;
    rig.expect_source("iio-sensor-proxy", true, 40.0).await;
}

#[tokio::test]
async fn a_proxy_that_reads_a_dummy_gives_way_when_the_room_changes() {
    let (mut rig, _proxy) = Rig::start(&[ALS, "name=acpi-als in_illuminance_input=400"], Some((400.0, "lux"))).await;
    rig.expect_source("iio-sensor-proxy", true, 400.0).await;
    // Well after the first look.
    sleep(Duration::from_secs(5)).await;
    add_device(&rig.sysfs, 0, "in_illuminance_input=5");
    rig.expect_source("als (iio:device0)", true, 5.0).await;
}

#[tokio::test]
async fn a_proxys_zero_stands_in_the_dark_and_against_a_constant_acpi_sensor() {
    let stays = async |devices: &[&str]| {
        let (mut rig, _proxy) = Rig::start(devices, Some((0.0, "lux"))).await;
        rig.expect_source("iio-sensor-proxy", true, 0.0).await;
        sleep(Duration::from_secs(3)).await;
        rig.expect_silence().await;
    };
    tokio::join!(
        stays(&["name=als in_illuminance_input=0"]),
        stays(&["name=acpi-als in_illuminance_input=400", "name=als in_intensity_both_raw=0"]),
    );
}

#[tokio::test]
async fn a_slow_read_does_not_lead_to_a_dead_sensor() {
    let holds = async |dead: &str| {
        let (mut rig, _) = Rig::start(&[ALS, dead], None).await;
        rig.expect_source("als (iio:device0)", true, 70.0).await;
        let driver = rig.hang_first_sensor();
        rig.expect(&[Found(Err("als (iio:device0) does not answer".into()))]).await;
        rig.expect_silence().await;
        add_device(&rig.sysfs, 0, "in_illuminance_input=80");
        drop(driver);
        rig.expect_source("als (iio:device0)", true, 80.0).await;
    };
    tokio::join!(
        holds(DEAD_ACPI),
        holds("name=acpi-als in_illuminance_input=400"),
        holds("name=other in_illuminance_input=0"),
    );
}

#[tokio::test]
async fn a_live_sensor_stands_in_only_until_the_best_is_back() {
    let (mut rig, _) = Rig::start(&["name=als in_illuminance_input=-1", DEAD_ACPI], None).await;
    rig.next().await;
    assert!(matches!(rig.next().await, Found(Err(_))));
    rig.expect_silence().await;
    add_device(&rig.sysfs, 1, "in_illuminance_input=55");
    rig.expect_source("acpi-als (iio:device1)", true, 55.0).await;
    rig.send(Rescan);
    rig.expect_silence().await;
    add_device(&rig.sysfs, 0, "in_illuminance_input=70");
    rig.expect_source("als (iio:device0)", true, 70.0).await;
}

#[tokio::test]
async fn the_lids_sensor_is_read_in_either_order_and_not_through_the_proxy() {
    for (base, lid) in [("location=base", "location=lid"), ("label=als-base", "label=als-display")] {
        let [base, lid] =
            [(base, 8), (lid, 400)].map(|(place, lux)| format!("name=ec {place} in_illuminance_input={lux}"));
        for (devices, name) in [([&base[..], &lid], "ec (iio:device1)"), ([&lid, &base], "ec (iio:device0)")] {
            let (mut rig, _proxy) = Rig::start(&devices, Some((8.0, "lux"))).await;
            rig.expect_source(name, true, 400.0).await;
        }
    }
}

#[tokio::test]
async fn a_sensor_that_has_said_only_zero_gives_way_until_it_sees_light() {
    let (mut rig, _) =
        Rig::start(&["name=dead in_illuminance_input=0", "name=als in_illuminance_input=55"], None).await;
    rig.skip_to(Light(Lux(55.0))).await;
    add_device(&rig.sysfs, 0, "in_illuminance_input=70");
    rig.skip_to(Light(Lux(70.0))).await;
}

#[tokio::test]
async fn each_sensor_is_surveyed_by_a_name_that_chooses_it() {
    let devices =
        ["name=a in_illuminance_input=10", "name=a in_illuminance_input=20", "name=b in_illuminance_input=30"];
    let (mut rig, _proxy) = Rig::start(&devices, Some((10.0, "lux"))).await;
    let readings = [("iio:device0", 10.0), ("iio:device1", 20.0), ("b", 30.0)];
    rig.send(SensorCommand::Survey);
    rig.skip_to(SensorEvent::Survey(readings.map(|(name, lux)| (name.into(), Lux(lux))).into())).await;
    for (name, lux) in &readings[1..] {
        rig.send(SensorCommand::Prefer(Some(name.to_string())));
        rig.skip_to(Light(Lux(*lux))).await;
    }
}
