//! What the machine says of its panel and its backlight.

use optics::modes::{NitsSource, Technology};

use super::edid;
use crate::config::PanelSection;

/// What sysfs says. An attribute that is missing is empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hardware<'a> {
    pub edid: Option<&'a [u8]>,
    /// Whether it is a monitor, which has no backlight device.
    pub is_monitor: bool,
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
    /// Whether `max_brightness` is the peak that the EDID states, give or take the kernel's rounding of it.
    pub(super) fn counts_to_edid_nits(&self) -> bool {
        let stated = self.edid.map(|bytes| edid::parse(bytes).panel()).filter(|panel| panel.source == NitsSource::Edid);
        stated.is_some_and(|panel| (panel.max_nits.0 - f64::from(self.max_brightness)).abs() <= 2.0)
    }
}
