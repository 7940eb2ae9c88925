//! A DRM connector's folder in sysfs.

use std::path::Path;

use crate::device::files::{attribute, name_of};

pub const HARDWARE_DIMMING: &str = "amdgpu/panel_power_savings";

/// The card and the connector in a name such as `card0-eDP-1`.
pub fn connector_names(device: &Path) -> Option<(&str, &str)> {
    name_of(device).split_once('-').filter(|(card, _)| card.starts_with("card"))
}

/// A connector lies at GPU/drm/cardN/cardN-NAME.
pub fn gpu_of(connector: &Path) -> Option<&Path> {
    connector.ancestors().nth(3)
}

pub fn driver_of(device: &Path) -> Option<String> {
    std::fs::read_link(device.join("driver")).ok().map(|driver| name_of(&driver).into())
}

pub fn has_driver(device: &Path, drivers: &[&str]) -> bool {
    driver_of(device).is_some_and(|driver| drivers.contains(&driver.as_str()))
}

/// The kernel announces no change of this. Under NVIDIA's driver X11 goes round DRM, which then knows nothing.
pub fn is_lit(connector: &Path) -> bool {
    let is = |name, value| attribute::<String>(connector, name).is_none_or(|found| found == value);
    is("enabled", "enabled") && is("dpms", "On") || gpu_of(connector).is_some_and(|gpu| has_driver(gpu, &["nvidia"]))
}
