//! Picks the built-in panel, its backlight and the power source from the devices that udev lists.
//!
//! Only attributes that the kernel caches are read, so a sleeping GPU stays asleep and no card is opened.

use std::path::{Path, PathBuf};

use crate::device::files::{attribute, read_limited};
use crate::device::kms::Output;
use crate::device::laptop::{BacklightDevice, PanelDevice};
use crate::formats::panel_data::edid;
use crate::optics::units::Steps;

const BUILT_IN_CONNECTORS: [&str; 3] = ["eDP-", "LVDS-", "DSI-"];

fn text(device: &Path, name: &str) -> String {
    attribute(device, name).unwrap_or_default()
}

fn name_of(device: &Path) -> &str {
    device.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// The card and the connector in a name such as `card0-eDP-1`.
fn connector_names(device: &Path) -> Option<(&str, &str)> {
    name_of(device).split_once('-').filter(|(card, _)| card.starts_with("card"))
}

/// The connector's folder and the panel on it. Of two GPUs wired to one panel, the one that drives it counts.
pub fn built_in_panel(drm_devices: &[PathBuf]) -> Option<(PathBuf, PanelDevice)> {
    let is_built_in = |name: &str| BUILT_IN_CONNECTORS.iter().any(|kind| name.starts_with(kind));
    let (device, (card, connector)) = drm_devices
        .iter()
        .filter_map(|device| Some((device, connector_names(device).filter(|(_, name)| is_built_in(name))?)))
        .filter(|(device, _)| text(device, "status") != "disconnected")
        .min_by_key(|&(device, names)| {
            (text(device, "enabled") != "enabled", text(device, "status") != "connected", names)
        })?;
    let panel = PanelDevice {
        output: Output { card: Path::new("/dev/dri").join(card), connector: connector.into() },
        edid: read_limited(&device.join("edid"), edid::SIZE_LIMIT).unwrap_or_default(),
        hardware_dimming: Some(device.join("amdgpu/panel_power_savings")).filter(|file| file.exists()),
    };
    Some((device.clone(), panel))
}

/// Firmware before platform before raw, as the kernel's ABI asks, and of raw devices the one nearest the panel.
pub fn backlight(devices: &[PathBuf], connector: Option<&Path>, named: Option<&str>) -> Option<BacklightDevice> {
    let is_under = |device: &Path, folder: Option<&Path>| folder.is_some_and(|folder| device.starts_with(folder));
    // A connector lies at GPU/drm/cardN/cardN-NAME.
    let gpu = connector.and_then(|connector| connector.ancestors().nth(3));
    let rank = |device: &BacklightDevice| match device.kind.as_str() {
        _ if named.is_some() => (named == Some(&device.name)).then_some(0),
        // That is an external monitor.
        _ if device.name.starts_with("ddcci") => None,
        "firmware" => Some(0),
        "platform" => Some(1),
        _ if is_under(&device.path, connector) => Some(2),
        _ if device.path.ancestors().any(|folder| connector_names(folder).is_some()) => Some(5),
        _ if is_under(&device.path, gpu) => Some(3),
        _ => Some(4),
    };
    devices
        .iter()
        .filter_map(|path| {
            let max = Steps(attribute(path, "max_brightness").filter(|&max| max > 0)?);
            let (name, kind, scale) = (name_of(path).into(), text(path, "type"), text(path, "scale"));
            let device = BacklightDevice { path: path.clone(), name, kind, scale, max };
            Some(((rank(&device)?, !is_under(path, gpu), device.name.clone()), device))
        })
        .min_by(|a, b| a.0.cmp(&b.0))
        .map(|(_, device)| device)
}

pub fn on_battery(supplies: &[PathBuf]) -> bool {
    // A mouse or a pen has a battery too.
    let of_the_laptop = supplies.iter().filter(|supply| text(supply, "scope") != "Device");
    let (batteries, chargers): (Vec<_>, Vec<_>) = of_the_laptop.partition(|supply| text(supply, "type") == "Battery");
    if chargers.iter().any(|charger| attribute::<u8>(charger, "online").is_some_and(|online| online > 0)) {
        return false;
    }
    // An idle USB port proves nothing, as the barrel jack may have no driver.
    chargers.iter().any(|charger| text(charger, "type") == "Mains")
        || batteries.iter().any(|battery| text(battery, "status") == "Discharging")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::backlight::{Backlight, SysfsBacklight};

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
    }

    #[test]
    fn the_panel_is_the_built_in_connector_that_is_driven() {
        let sysfs = Sysfs::new();
        let devices = [
            sysfs.add("a/drm/card0", "dev=226:0"),
            sysfs.add("a/drm/card0/card0-DP-1", "status=connected enabled=enabled"),
            sysfs.add("a/drm/card0/card0-eDP-1", "status=connected enabled=disabled"),
            sysfs
                .add("b/drm/card1/card1-eDP-2", "status=connected enabled=enabled edid=x amdgpu/panel_power_savings=0"),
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
        assert_eq!(SysfsBacklight(device.clone()).read(), Some(Steps(36390)));
    }

    #[test]
    fn only_the_laptops_own_supplies_count() {
        let sysfs = Sysfs::new();
        let unplugged = sysfs.add("AC", "type=Mains online=0");
        let usb_charging = sysfs.add("usb0", "type=USB online=2");
        let usb_idle = sysfs.add("usb1", "type=USB online=0");
        let draining = sysfs.add("BAT0", "type=Battery status=Discharging");
        let mouse = sysfs.add("mouse", "type=Battery scope=Device status=Discharging online=1");
        assert!(on_battery(&[unplugged.clone(), mouse.clone()]));
        assert!(on_battery(&[usb_idle.clone(), draining.clone()]));
        assert!(!on_battery(&[unplugged, usb_charging, draining]));
        assert!(!on_battery(&[usb_idle, mouse]));
    }
}
