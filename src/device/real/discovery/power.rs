//! Whether the laptop runs on its battery, from the devices in `/sys/class/power_supply`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::device::files::{attribute, children, name_of};

fn says(device: &Path, name: &str, value: &str) -> bool {
    attribute::<String>(device, name).is_some_and(|found| found == value)
}

/// `proven` are the adapters that have been seen offline, and it adds to them. Some are online for good.
pub fn on_battery(supplies: &[PathBuf], proven: &mut BTreeSet<PathBuf>) -> bool {
    // A mouse, a pen or a phone has a supply too.
    let of_the_laptop = supplies.iter().filter(|supply| !says(supply, "scope", "Device"));
    let (batteries, chargers): (Vec<_>, Vec<_>) = of_the_laptop.partition(|supply| says(supply, "type", "Battery"));
    let (adapters, ports): (Vec<_>, Vec<_>) = chargers.into_iter().partition(|supply| says(supply, "type", "Mains"));
    let is_online = |supply: &Path| attribute::<u8>(supply, "online").is_some_and(|online| online > 0);
    let a_battery_is = |status| batteries.iter().any(|battery| says(battery, "status", status));
    let is_discharging = a_battery_is("Discharging") && !a_battery_is("Charging");

    let (online, offline): (Vec<&PathBuf>, Vec<_>) = adapters.iter().partition(|adapter| is_online(adapter));
    proven.extend(offline.iter().copied().cloned());
    // A battery can be slow to say that it is charging, so an adapter that is known to respond outweighs it.
    if online.iter().any(|&adapter| proven.contains(adapter)) {
        return false;
    }
    if !online.is_empty() {
        return is_discharging && batteries.iter().any(|battery| gives_current(battery));
    }
    // A port is online for a phone that gives a trickle too, and with some firmware for whatever is plugged in.
    // Idle ports alone prove nothing, as the barrel jack may have no driver.
    is_discharging || !adapters.is_empty() && !ports.iter().any(|port| is_online(port) && !gives_power(port))
}

/// Some batteries say `Discharging` on mains while they are full, or held at a limit.
fn gives_current(battery: &Path) -> bool {
    let draw = ["power_now", "current_now"].into_iter().find_map(|name| attribute::<i64>(battery, name));
    says(battery, "status", "Discharging") && draw.map_or(!says(battery, "capacity", "100"), |draw| draw != 0)
}

/// Whether this supply's USB-C port is a source. UCSI says so in `status`, and every driver in the port's `power_role`.
fn gives_power(supply: &Path) -> bool {
    let is_source =
        |port: &PathBuf| attribute::<String>(port, "power_role").is_some_and(|role| role.contains("[source]"));
    // A controller has power_supply/NAME and typec/portN for each connector, numbered in the same order.
    let Some((folder, controller)) = supply.parent().and_then(|folder| Some((folder, folder.parent()?))) else {
        return false;
    };
    let (supplies, ports) = (in_order(folder), in_order(&controller.join("typec")));
    let has_source_role = match supplies.iter().position(|other| other == supply) {
        Some(index) if supplies.len() == ports.len() => is_source(&ports[index]),
        _ => !ports.is_empty() && ports.iter().all(is_source),
    };
    has_source_role || says(supply, "status", "Discharging")
}

/// What the folder holds, with `port9` before `port10`.
fn in_order(folder: &Path) -> Vec<PathBuf> {
    let mut entries = children(folder);
    entries.sort_by_key(|entry| name_of(entry).len());
    entries
}
