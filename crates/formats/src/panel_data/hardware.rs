//! What the machine says of its panel and its backlight.

use optics::modes::Technology;

use super::edid;
use crate::config::PanelSection;

/// What sysfs says. An attribute that is missing is empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hardware<'a> {
    pub edid: Option<&'a [u8]>,
    /// Whether it is a monitor, which has no backlight device.
    pub is_monitor: bool,
    /// The built-in panel's graphics driver.
    pub driver: &'a str,
    /// The backlight device's name.
    pub backlight: &'a str,
    /// Its `type`.
    pub kind: &'a str,
    pub scale: &'a str,
    pub max_brightness: u32,
    /// Intel's PWM duty at `brightness` 0, out of 255.
    pub vbt_minimum: Option<u8>,
    /// What the graphics driver makes of the panel.
    pub technology: Option<Technology>,
    /// What the configuration says instead.
    pub config: Option<&'a PanelSection>,
}

impl Hardware<'_> {
    /// The range that the kernel would give a backlight that counts in nits, if the EDID tells it one.
    pub(super) fn kernel_max_nits(&self) -> Option<u32> {
        edid::parse(self.edid?).kernel_max_nits
    }
}
