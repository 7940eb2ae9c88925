//! The I2C buses that may lead to a connector's monitor.

use std::fs;
use std::path::{Path, PathBuf};

use super::connector::{connector_names, gpu_of};
use crate::device::files::{attribute, children, name_of};

/// Parts of the names of buses with sensors, regulators or lamps on them, where a stray byte can do harm.
const NEVER_PROBED: [&str; 4] = ["smbus", "designware", "smu", "oem"];

const DISPLAYLINK: &str = "DisplayLink I2C Adapter";

fn buses_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_bus = |path: &PathBuf| name_of(path).strip_prefix("i2c-").is_some_and(|it| it.parse::<u32>().is_ok());
    children(folder).into_iter().filter(is_bus)
}

/// Names such as `i2c-7`. DisplayPort's AUX channel comes first; `ddc` may be the wires that a passive adapter uses.
pub fn own_buses(connector: &Path) -> Vec<String> {
    // A DisplayLink dock has a card for each monitor, whose bus passes no EDID.
    let is_docks = |bus: &PathBuf| attribute::<String>(bus, "name").is_some_and(|name| name == DISPLAYLINK);
    let docks = gpu_of(connector).into_iter().flat_map(buses_in).filter(is_docks);
    let buses = buses_in(connector).chain(fs::read_link(connector.join("ddc"))).chain(docks);
    let mut names: Vec<_> = buses.map(|bus| name_of(&bus).to_owned()).collect();
    names.dedup();
    names
}

/// The buses of the connector's GPU that no connector claims, as those of a dock's hub and NVIDIA's are.
pub fn spare_buses(connector: &Path) -> Vec<String> {
    let siblings = connector.parent().map(children).unwrap_or_default();
    let connectors = siblings.iter().filter(|sibling| connector_names(sibling).is_some());
    let claimed: Vec<_> = connectors.flat_map(|sibling| own_buses(sibling)).collect();
    let is_safe = |bus: &PathBuf| {
        let name = attribute::<String>(bus, "name").map(|name| name.to_lowercase());
        name.is_some_and(|name| !NEVER_PROBED.iter().any(|part| name.contains(part)))
    };
    let buses = gpu_of(connector).into_iter().flat_map(buses_in).filter(is_safe);
    buses.map(|bus| name_of(&bus).to_owned()).filter(|name| !claimed.contains(name)).collect()
}
