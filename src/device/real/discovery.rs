//! Picks the built-in panel, its backlight, the other screens and the power source from the devices that udev lists.
//!
//! No card is opened and no connector probed, so a sleeping GPU stays asleep. Reading an EDID does wait for another
//! program's probe.

mod buses;
mod connector;
mod drivers;
mod power;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use self::buses::{own_buses, spare_buses};
pub use self::connector::is_lit;
use self::connector::{HARDWARE_DIMMING, connector_names, driver_of, gpu_of, has_driver};
pub use self::drivers::Drivers;
use self::power::on_battery;
use crate::device::files::{attribute, is_usb_root_hub, name_of, read_limited};
use crate::device::kms::Output;
use crate::device::laptop::{
    BacklightChoice, BacklightDevice, Inventory, MonitorLink, PanelDevice, Screen, ScreenLight,
};
use formats::panel_data::edid;
use optics::units::Steps;

/// The likeliest to be the main screen first.
const BUILT_IN_CONNECTORS: [&str; 3] = ["eDP-", "LVDS-", "DSI-"];
/// Of the Touch Bar's display and of its backlight, on Apple silicon and on Intel Macs.
const TOUCH_BAR_DRIVERS: [&str; 4] = ["adp", "panel-summit", "appletbdrm", "hid-appletb-bl"];
/// How the names start of backlights that light a monitor, a Touch Bar or a touchpad.
const OTHER_BACKLIGHTS: [&str; 4] = ["ddcci", "appledisplay", "appletb", "asus_screenpad"];
/// No screen to work on is this many times as long as it is wide. A Touch Bar is over 30.
const STRIP_ASPECT: u32 = 8;

fn text(device: &Path, name: &str) -> String {
    attribute(device, name).unwrap_or_default()
}

/// `devices_of` lists the folders of a subsystem.
pub fn inventory(drivers: &Drivers, choice: &BacklightChoice, devices_of: impl Fn(&str) -> Vec<PathBuf>) -> Inventory {
    let drm_devices = devices_of("drm");
    let (connector, panel) = built_in_panel(&drm_devices).unzip();
    let hardware_dimming = connector.as_deref().and_then(|connector| attribute(connector, HARDWARE_DIMMING));
    let mut folders = devices_of("backlight");
    let mut other_backlights = backlights(&folders, connector.as_deref(), choice.named.as_deref());
    let backlight = choice.take_from(&mut other_backlights);
    folders.retain(|path| backlight.as_ref().is_none_or(|chosen| chosen.path != *path));
    let other_screens = other_screens(&drm_devices, connector.as_deref(), &folders);
    other_backlights.retain(|device| other_screens.iter().all(|screen| screen.backlight() != Some(device)));
    Inventory {
        backlight: backlight.map(|device| drivers.complete(device)),
        on_battery: on_battery(&devices_of("power_supply"), &mut drivers.proven_adapters.borrow_mut()),
        keyboard_light: keyboard_light(&devices_of("leds")),
        other_backlights,
        hardware_dimming,
        other_screens,
        panel,
    }
}

/// For a connector or a backlight.
fn is_touch_bar(device: &Path) -> bool {
    device.ancestors().any(|folder| has_driver(folder, &TOUCH_BAR_DRIVERS) || name_of(folder).contains(".display-pipe"))
}

/// Whether the connector's preferred mode has the shape of a row of keys.
fn is_strip(connector: &Path) -> bool {
    let modes = text(connector, "modes");
    let mut sides = modes.lines().next().unwrap_or_default().split('x').map(str::parse::<u32>);
    matches!((sides.next(), sides.next()), (Some(Ok(a)), Some(Ok(b))) if a.max(b) / STRIP_ASPECT >= a.min(b))
}

/// The connectors that may have a built-in screen, the likeliest to be the main one first, with their cards and names.
fn built_in_screens(drm_devices: &[PathBuf]) -> Vec<(&PathBuf, (&str, &str))> {
    let kind = |name: &str| BUILT_IN_CONNECTORS.iter().position(|kind| name.starts_with(kind));
    let mut screens: Vec<_> = drm_devices
        .iter()
        .filter_map(|device| Some((device, connector_names(device).filter(|(_, name)| kind(name).is_some())?)))
        .filter(|(device, _)| text(device, "status") != "disconnected" && !is_touch_bar(device) && !is_strip(device))
        .collect();
    screens.sort_by_cached_key(|&(device, names)| {
        (text(device, "enabled") != "enabled", text(device, "status") != "connected", kind(names.1), names)
    });
    screens
}

fn edid_of(connector: &Path) -> Vec<u8> {
    read_limited(&connector.join("edid"), edid::SIZE_LIMIT).unwrap_or_default()
}

/// The second is the firmware's frame buffer, which simpledrm keeps where no driver has replaced it.
const NO_MONITORS: [&str; 2] = ["Writeback-", "Unknown-"];

/// Further built-in screens, and then monitors. `panel` is the folder of the main screen's connector, and `backlights`
/// are those that it does not use.
fn other_screens(drm_devices: &[PathBuf], panel: Option<&Path>, backlights: &[PathBuf]) -> Vec<Screen> {
    // An idle connector of another GPU is the far side of a multiplexer, and leads to the same panel.
    let is_a_screen_of_its_own =
        |device: &Path| text(device, "enabled") == "enabled" || device.parent() == panel.and_then(Path::parent);
    let built_in = built_in_screens(drm_devices).into_iter().filter(|(device, _)| is_a_screen_of_its_own(device));
    let built_in = built_in.map(|(device, (_, name))| {
        let own = backlights.iter().filter(|backlight| backlight.starts_with(device));
        (device, name, ScreenLight::Backlight(own.map(PathBuf::as_path).find_map(backlight_at)))
    });
    let monitors = drm_devices.iter().filter_map(|device| {
        let (_, name) = connector_names(device).filter(|_| !is_touch_bar(device))?;
        let is_monitor = !BUILT_IN_CONNECTORS.iter().chain(&NO_MONITORS).any(|kind| name.starts_with(kind));
        is_monitor.then(|| (device, name, ScreenLight::Monitor(MonitorLink { connector: device.clone() })))
    });
    built_in
        .chain(monitors)
        .filter(|(device, ..)| Some(device.as_path()) != panel && text(device, "status") == "connected")
        .map(|(device, name, light)| Screen {
            connector: name.into(),
            edid: edid_of(device),
            is_lit: is_lit(device),
            light,
        })
        .collect()
}

/// The laptop's own comes before that of a keyboard on USB, which some laptops' is too.
fn keyboard_light(leds: &[PathBuf]) -> Option<PathBuf> {
    // The kernel adds a number to a name that is taken.
    let lights = leds.iter().filter(|led| name_of(led).contains("kbd_backlight"));
    lights.min_by_key(|led| (led.ancestors().any(is_usb_root_hub), name_of(led))).cloned()
}

/// The connector's folder and the panel on it. Of two GPUs wired to one panel, the one that drives it counts.
fn built_in_panel(drm_devices: &[PathBuf]) -> Option<(PathBuf, PanelDevice)> {
    let (device, (card, connector)) = built_in_screens(drm_devices).into_iter().next()?;
    let panel = PanelDevice {
        output: Output { card: Path::new("/dev/dri").join(card), connector: connector.into() },
        driver: gpu_of(device).and_then(driver_of).unwrap_or_default(),
        edid: edid_of(device),
        hardware_dimming: Some(device.join(HARDWARE_DIMMING)).filter(|file| file.exists()),
    };
    Some((device.clone(), panel))
}

fn lights_something_else(backlight: &Path, connector: Option<&Path>) -> bool {
    let name = name_of(backlight);
    // A DSI panel's own backlight is named after its place on that bus, as `228600000.dsi.0`.
    let screen_is_dsi = connector.and_then(connector_names).is_some_and(|(_, name)| name.starts_with("DSI-"));
    OTHER_BACKLIGHTS.iter().any(|start| name.starts_with(start))
        || (name.contains(".dsi.") && !screen_is_dsi)
        || backlight.ancestors().any(is_usb_root_hub)
        || is_touch_bar(backlight)
}

/// Firmware before platform before raw, as the kernel's ABI asks, and of raw devices the one nearest the panel. One that
/// lights something else is left out, unless it is `named`.
fn backlights(devices: &[PathBuf], connector: Option<&Path>, named: Option<&str>) -> Vec<BacklightDevice> {
    let is_under = |device: &Path, folder: Option<&Path>| folder.is_some_and(|folder| device.starts_with(folder));
    let gpu = connector.and_then(gpu_of);
    let rank = |device: &BacklightDevice| match device.kind.as_str() {
        "firmware" => 0,
        "platform" => 1,
        _ if is_under(&device.path, connector) => 2,
        _ if device.path.ancestors().any(|folder| connector_names(folder).is_some()) => 5,
        _ if is_under(&device.path, gpu) => 3,
        _ => 4,
    };
    let candidates =
        devices.iter().filter(|path| named == Some(name_of(path)) || !lights_something_else(path, connector));
    let mut found: Vec<_> = candidates.filter_map(|path| backlight_at(path)).collect();
    found.sort_by_cached_key(|device| (rank(device), !is_under(&device.path, gpu), device.name.clone()));
    found
}

fn backlight_at(path: &Path) -> Option<BacklightDevice> {
    let max = Steps(attribute(path, "max_brightness").filter(|&max| max > 0)?);
    let (name, kind, scale) = (name_of(path).into(), text(path, "type"), text(path, "scale"));
    Some(BacklightDevice { path: path.into(), name, kind, scale, max, vbt_minimum: None, technology: None })
}
