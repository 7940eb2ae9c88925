//! Folders laid out as sysfs does it.

use optics::modes::Technology;

use self::vbt_samples::with_minimum;
use super::*;
use crate::device::light::{Light, SysfsLight};

struct Sysfs(tempfile::TempDir);

impl Sysfs {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// `attributes` is `name=value` pairs with spaces between.
    fn add(&self, path: &str, attributes: &str) -> PathBuf {
        let device = self.0.path().join(path);
        for (name, value) in attributes.split(' ').map(|pair| pair.split_once('=').unwrap()) {
            crate::device::files::write_atomically(&device.join(name), format!("{value}\n").as_bytes()).unwrap();
        }
        device
    }

    fn bind(&self, device: &str, driver: &str) {
        std::os::unix::fs::symlink(format!("../drivers/{driver}"), self.0.path().join(device).join("driver")).unwrap();
    }
}

fn backlight(devices: &[PathBuf], connector: Option<&Path>, named: Option<&str>) -> Option<BacklightDevice> {
    BacklightChoice { named: named.map(Into::into), preferred: None }
        .take_from(&mut backlights(devices, connector, named))
}

fn on_battery(supplies: &[PathBuf]) -> bool {
    super::on_battery(supplies, &mut Default::default())
}

#[test]
fn the_panel_is_the_built_in_connector_that_is_driven() {
    let sysfs = Sysfs::new();
    let devices = [
        sysfs.add("a/drm/card0", "dev=226:0"),
        sysfs.add("a/drm/card0/card0-DP-1", "status=connected enabled=enabled"),
        sysfs.add("a/drm/card0/card0-eDP-1", "status=connected enabled=disabled"),
        sysfs.add("b/drm/card1/card1-eDP-2", "status=connected enabled=enabled edid=x amdgpu/panel_power_savings=0"),
    ];
    let (_, panel) = built_in_panel(&devices).unwrap();
    assert_eq!(panel.output, Output { card: "/dev/dri/card1".into(), connector: "eDP-2".into() });
    assert!(panel.hardware_dimming.is_some() && panel.edid == b"x\n");
    assert_eq!(built_in_panel(&devices[..2]), None);
}

#[test]
fn the_backlight_is_the_panels_own() {
    let sysfs = Sysfs::new();
    let connector = sysfs.add("igpu/drm/card1/card1-eDP-1", "status=connected");
    let mut devices = vec![
        sysfs.add("ec/backlight/nvidia_wmi_ec_backlight", "type=firmware max_brightness=255"),
        sysfs.add("acpi/backlight/thinkpad_screen", "type=platform max_brightness=15"),
        sysfs.add("igpu/drm/card1/card1-eDP-1/intel_backlight", "type=raw max_brightness=19200"),
        sysfs.add("igpu/backlight/radeon_bl0", "type=raw max_brightness=255"),
        sysfs.add("dgpu/backlight/nvidia_0", "type=raw max_brightness=100"),
        sysfs.add("dgpu/drm/card0/card0-eDP-2/amdgpu_bl0", "type=raw max_brightness=255"),
        sysfs.add("i2c/backlight/ddcci5", "type=raw max_brightness=100"),
        sysfs.add("acpi/backlight/broken", "type=firmware max_brightness=0"),
    ];
    let named = |name| backlight(&devices, Some(&connector), Some(name)).map(|device| device.max);
    assert_eq!((named("nvidia_0"), named("absent")), (Some(Steps(100)), None));
    while devices.len() > 2 {
        assert_eq!(backlight(&devices, Some(&connector), None).unwrap().path, devices.remove(0));
    }
    assert_eq!(backlight(&devices, Some(&connector), None), None);
}

#[test]
fn goes_by_brightness_and_not_by_actual_brightness() {
    let sysfs = Sysfs::new();
    let device = sysfs.add("amdgpu_bl1", "max_brightness=62451 brightness=36390 actual_brightness=28064");
    assert_eq!(SysfsLight(device).read(false).unwrap().value, Steps(36390));
}

const LIT: &str = "status=connected enabled=enabled";

#[test]
fn a_touch_bar_is_never_the_panel() {
    for (gpu, driver, more) in [
        ("228200000.display-pipe", None, ""),
        ("gpu", Some("adp"), ""),
        ("gpu", Some("appletbdrm"), ""),
        ("gpu", None, " modes=60x2008"),
        ("gpu", None, " modes=2170x60"),
    ] {
        let sysfs = Sysfs::new();
        let bar = sysfs.add(&format!("{gpu}/drm/card1/card1-DSI-1"), &format!("{LIT}{more}"));
        if let Some(driver) = driver {
            sysfs.bind(gpu, driver);
        }
        // With the lid shut, the screen is the one that is off.
        let screen = sysfs.add("dcp/drm/card2/card2-eDP-1", "status=connected enabled=disabled modes=2560x1600");
        let devices = [bar, screen.clone()];
        assert_eq!(built_in_panel(&devices).unwrap().0, screen, "{gpu} {driver:?}{more}");
        assert_eq!(other_screens(&devices, Some(&screen), &[]), []);
        assert_eq!(built_in_panel(&devices[..1]), None);
    }
}

#[test]
fn a_tablets_dsi_panel_and_its_backlight_count() {
    let sysfs = Sysfs::new();
    let screen = sysfs.add("mdss/drm/card0/card0-DSI-1", &format!("{LIT} modes=1200x1920"));
    let light = [sysfs.add("mdss/ae94000.dsi/ae94000.dsi.0/backlight/ae94000.dsi.0", "type=raw max_brightness=4095")];
    assert_eq!(built_in_panel(std::slice::from_ref(&screen)).unwrap().0, screen);
    assert_eq!(backlight(&light, Some(&screen), None).unwrap().path, light[0]);
}

#[test]
fn further_screens_are_listed_but_not_a_second_way_to_the_first() {
    let sysfs = Sysfs::new();
    let devices = [
        sysfs.add("usb/drm/card0/card0-DSI-1", LIT),
        sysfs.add("igpu/drm/card1/card1-eDP-2", "status=connected enabled=disabled"),
        sysfs.add("igpu/drm/card1/card1-eDP-1", LIT),
        sysfs.add("igpu/drm/card1/card1-DP-1", LIT),
        sysfs.add("igpu/drm/card1/card1-LVDS-1", "status=unknown enabled=disabled"),
        sysfs.add("dgpu/drm/card2/card2-eDP-3", "status=connected enabled=disabled"),
    ];
    let (chosen, _) = built_in_panel(&devices).unwrap();
    assert_eq!(chosen, devices[2]);
    let backlights = ["card1-eDP-1/intel_backlight", "card1-eDP-2/card1-eDP-2-backlight"]
        .map(|path| sysfs.add(&format!("igpu/drm/card1/{path}"), "max_brightness=400"));
    let summary =
        |screen: Screen| (screen.backlight().map(|device| device.path.clone()), screen.connector, screen.is_lit);
    assert_eq!(
        other_screens(&devices, Some(&chosen), &backlights).into_iter().map(summary).collect::<Vec<_>>(),
        [
            (None, "DSI-1".into(), true),
            (Some(backlights[1].clone()), "eDP-2".into(), false),
            (None, "DP-1".into(), true)
        ]
    );
}

#[test]
fn the_firmwares_frame_buffer_is_no_monitor() {
    let sysfs = Sysfs::new();
    let devices = ["Unknown-1", "DP-1"].map(|name| sysfs.add(&format!("gpu/drm/card0/card0-{name}"), LIT));
    assert!(other_screens(&devices, None, &[]).iter().map(|screen| &screen.connector).eq(["DP-1"]));
}

#[test]
fn a_monitor_is_looked_for_on_its_own_bus_or_on_a_spare_one_of_its_gpu() {
    let sysfs = Sysfs::new();
    let [direct, docked] = ["DP-1", "DP-5"].map(|name| sysfs.add(&format!("gpu/drm/card1/card1-{name}"), LIT));
    sysfs.add("gpu/drm/card1/card1-DP-1/i2c-7", "name=AUX");
    std::os::unix::fs::symlink("../../../i2c-2", direct.join("ddc")).unwrap();
    for (number, name) in
        [(2, "hw-bus-2"), (3, "AMDGPU-SMU-0"), (4, "OEM-bus"), (5, "SMBus-PIIX4"), (6, "DesignWare"), (9, "DPMST")]
    {
        sysfs.add(&format!("gpu/i2c-{number}"), &format!("name={name}"));
    }
    sysfs.add("other-gpu/i2c-10", "name=DPMST");
    assert_eq!((own_buses(&direct), own_buses(&docked)), (vec!["i2c-7".into(), "i2c-2".into()], vec![]));
    assert_eq!(spare_buses(&docked), ["i2c-9"]);

    let display_link = sysfs.add("evdi.0/drm/card2/card2-DVI-I-1", LIT);
    std::fs::write(sysfs.add("evdi.0/i2c-12", "name=later").join("name"), "DisplayLink I2C Adapter\n").unwrap();
    assert_eq!(own_buses(&display_link), ["i2c-12"]);
}

#[test]
fn a_screen_is_lit_while_it_is_in_use_and_has_power_or_the_driver_cannot_say() {
    let sysfs = Sysfs::new();
    let connector = |gpu: &str, attributes| sysfs.add(&format!("{gpu}/drm/card0/card0-DP-1"), attributes);
    let cases =
        [("a", "enabled=enabled dpms=On"), ("b", "enabled=enabled dpms=Off"), ("c", "enabled=disabled dpms=On")];
    assert_eq!(cases.map(|(gpu, attributes)| is_lit(&connector(gpu, attributes))), [true, false, false]);
    sysfs.bind("c", "nvidia");
    assert!(is_lit(&connector("c", cases[2].1)));
}

#[test]
fn the_keyboard_light_is_the_laptops_own() {
    let leds = ["input3/input3::capslock", "usb1/1-2/apple::kbd_backlight", "platform/tpacpi::kbd_backlight"]
        .map(PathBuf::from);
    assert_eq!(
        [1, 2, 3].map(|count| keyboard_light(&leds[..count])),
        [None, Some(leds[1].clone()), Some(leds[2].clone())]
    );
}

#[test]
fn a_backlight_of_something_else_is_taken_only_by_name() {
    let sysfs = Sysfs::new();
    let connector = sysfs.add("gpu/drm/card1/card1-eDP-1", LIT);
    for path in [
        "hid/backlight/appletb_backlight",
        "bce/usb7/7-6/7-6:1.0/0003:05AC:8102.0004/backlight/t2tb_backlight",
        "soc/228600000.dsi/228600000.dsi.0/backlight/228600000.dsi.0",
        "soc/228200000.display-pipe/backlight/228200000.display-pipe.0",
        "summit/backlight/bar",
        "asus-nb-wmi/backlight/asus_screenpad",
        "virtual/backlight/appledisplay0",
    ] {
        let devices = [sysfs.add(path, "type=platform max_brightness=255")];
        if path.starts_with("summit") {
            sysfs.bind("summit", "panel-summit");
        }
        for connector in [Some(connector.as_path()), None] {
            assert_eq!(backlight(&devices, connector, None), None, "{path}");
        }
        assert!(backlight(&devices, Some(&connector), Some(name_of(&devices[0]))).is_some(), "{path}");
    }
}

#[test]
fn only_power_that_reaches_the_laptop_is_mains() {
    let (unplugged, plugged) = ("type=Mains online=0", "type=Mains online=1");
    let [draining, charging, full] = ["Discharging", "Charging", "Full"].map(|is| format!("type=Battery status={is}"));
    let (idle_port, live_port) = ("type=USB online=0", "type=USB online=2");
    for (supplies, expected) in [
        (&[unplugged, "type=Battery scope=Device status=Charging online=1"][..], true),
        (&[unplugged, &full, "type=USB scope=Device online=1"], true),
        (&[unplugged, &full, "type=USB online=1 status=Discharging"], true),
        (&[unplugged, &draining, live_port], true),
        (&[idle_port, &draining], true),
        (&[unplugged, &charging, live_port], false),
        (&[unplugged, &draining, &charging, live_port], false),
        (&[unplugged, &full, live_port], false),
        (&[plugged, &draining], true),
        (&[plugged, unplugged, "type=Battery status=Discharging current_now=-800000"], true),
        (&[plugged, unplugged, &charging], false),
        (&[plugged, "type=Battery status=Discharging power_now=0 capacity=80"], false),
        (&[plugged, "type=Battery status=Discharging capacity=100"], false),
        (&[idle_port, &full], false),
        (&[idle_port, "type=Battery scope=Device status=Discharging"], false),
        (&[], false),
    ] {
        let sysfs = Sysfs::new();
        let add = |(index, supply): (usize, &&str)| sysfs.add(&format!("{index}/power_supply/supply"), supply);
        assert_eq!(on_battery(&supplies.iter().enumerate().map(add).collect::<Vec<_>>()), expected, "{supplies:?}");
    }
}

#[test]
fn an_adapter_that_has_been_seen_offline_outweighs_a_slow_battery() {
    let (sysfs, mut proven) = (Sysfs::new(), Default::default());
    let battery = sysfs.add("power_supply/BAT0", "type=Battery status=Discharging power_now=7000000");
    let seen = [1, 0, 1].map(|online| {
        let adapter = sysfs.add("power_supply/AC", &format!("type=Mains online={online}"));
        super::on_battery(&[adapter, battery.clone()], &mut proven)
    });
    assert_eq!(seen, [true, true, false]);
}

#[test]
fn a_port_in_the_role_of_source_is_not_mains() {
    for (online, roles, expected) in [
        (&[1][..], &["[source]"][..], true),
        (&[1], &["source[sink]"], false),
        (&[1, 0], &["[source]sink", "source[sink]"], true),
        (&[0, 1], &["[source]sink", "source[sink]"], false),
        (&[1, 1], &["[source]sink", "source[sink]"], false),
        (&[1], &["[source]sink", "[source]sink"], true),
        (&[1], &["[source]sink", "source[sink]"], false),
    ] {
        let sysfs = Sysfs::new();
        let mut supplies = vec![sysfs.add("acpi/power_supply/AC", "type=Mains online=0")];
        for (number, online) in (1..).zip(online) {
            let name = format!("USBC000:00/power_supply/ucsi-source-psy-USBC000:00{number}");
            supplies.push(sysfs.add(&name, &format!("type=USB online={online}")));
        }
        for (number, role) in (9..).zip(roles) {
            sysfs.add(&format!("USBC000:00/typec/port{number}"), &format!("power_role={role}"));
        }
        assert_eq!(on_battery(&supplies), expected, "{online:?} {roles:?}");
    }
}

#[test]
fn intels_minimum_comes_from_the_backlights_own_card_and_is_read_once() {
    let sysfs = Sysfs::new();
    let drivers = Drivers::new(sysfs.0.path());
    let minimum = |path: &str| {
        let device = backlight(&[sysfs.add(path, "type=raw max_brightness=19200")], None, None);
        drivers.complete(device.unwrap()).vbt_minimum
    };
    let put_table = |card: u8, table: &[u8]| {
        let file = sysfs.0.path().join(format!("kernel/debug/dri/{card}/i915_vbt"));
        crate::device::files::write_atomically(&file, table).unwrap();
    };
    let first = "igpu/drm/card1/card1-eDP-1/intel_backlight";
    put_table(0, &with_minimum(20));
    assert_eq!(minimum(first), None);
    for stated in [6, 15] {
        put_table(1, &with_minimum(stated));
        assert_eq!(minimum(first), Some(6));
    }
    assert_eq!(minimum("igpu/drm/card1/card1-eDP-2/card1-eDP-2-backlight"), None);
    assert_eq!(minimum("igpu/backlight/acpi_video0"), None);
    for table in [vec![], with_minimum(6)] {
        put_table(2, &table);
        assert_eq!(minimum("dgpu/drm/card2/card2-eDP-3/intel_backlight"), None);
    }
}

#[test]
fn amdgpu_gives_an_oled_away() {
    let (usual, dimmable) = ("abmlevel=-1 backlight=-1", "amdgpu/panel_power_savings=0");
    for (path, max, parameters, connector, technology) in [
        ("card1-eDP-1/amdgpu_bl1", 399_000, usual, LIT, Some(Technology::Oled)),
        ("card1-eDP-1/amdgpu_bl1", 255, usual, LIT, Some(Technology::Doubtful)),
        ("card1-eDP-1/amdgpu_bl1", 65535, usual, dimmable, None),
        ("card1-eDP-1/amdgpu_bl1", 399_000, "abmlevel=-1 backlight=1", LIT, None),
        ("card1-eDP-1/amdgpu_bl1", 255, "abmlevel=0 backlight=-1", LIT, None),
        ("card1-LVDS-1/amdgpu_bl1", 255, usual, LIT, None),
        ("card1-eDP-1/intel_backlight", 96000, usual, LIT, None),
    ] {
        let sysfs = Sysfs::new();
        sysfs.add("module/amdgpu/parameters", parameters);
        sysfs.add(path.split('/').next().unwrap(), connector);
        let device = backlight(&[sysfs.add(path, &format!("max_brightness={max}"))], None, None).unwrap();
        assert_eq!(Drivers::new(sysfs.0.path()).complete(device).technology, technology, "{path} {max} {parameters}");
    }
}

#[path = "../../../../crates/formats/src/panel_data/vbt_samples.rs"]
mod vbt_samples;
