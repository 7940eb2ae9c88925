//! A DRM connector's folder in sysfs.

use std::path::Path;

use crate::device::files::name_of;

pub const HARDWARE_DIMMING: &str = "amdgpu/panel_power_savings";

/// The card and the connector in a name such as `card0-eDP-1`.
pub fn connector_names(device: &Path) -> Option<(&str, &str)> {
    name_of(device).split_once('-').filter(|(card, _)| card.starts_with("card"))
}
