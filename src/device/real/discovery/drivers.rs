//! What a graphics driver knows of the panel and its backlight beyond their own attributes.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use formats::panel_data::{edid, vbt};
use optics::modes::Technology;

use super::connector::{HARDWARE_DIMMING, connector_names};
use crate::device::files::{attribute, read_limited};
use crate::device::laptop::BacklightDevice;

/// No PWM range of amdgpu's is wider. Beyond it, the unit is the millinit.
const WIDEST_PWM_RANGE: u32 = 0xffff;

pub struct Drivers {
    /// `/sys`.
    sysfs: PathBuf,
    /// The backlight whose video BIOS table was read, and the minimum in it.
    vbt_minimum: RefCell<Option<(PathBuf, Option<u8>)>>,
    pub(super) proven_adapters: RefCell<BTreeSet<PathBuf>>,
}

impl Drivers {
    pub fn new(sysfs: &Path) -> Self {
        Self { sysfs: sysfs.into(), vbt_minimum: RefCell::default(), proven_adapters: RefCell::default() }
    }

    pub fn complete(&self, backlight: BacklightDevice) -> BacklightDevice {
        BacklightDevice {
            vbt_minimum: self.vbt_minimum(&backlight),
            technology: self.technology(&backlight),
            ..backlight
        }
    }

    /// The table is read once, as the driver wakes the GPU for it if it is kept in the option ROM.
    fn vbt_minimum(&self, backlight: &BacklightDevice) -> Option<u8> {
        // A second panel's backlight has another name, and another entry in the table.
        let connector = backlight.path.parent().filter(|_| backlight.name == "intel_backlight")?;
        if let Some((_, minimum)) = self.vbt_minimum.borrow().as_ref().filter(|(path, _)| *path == backlight.path) {
            return *minimum;
        }
        let card_number = connector_names(connector)?.0.strip_prefix("card")?;
        let file = self.sysfs.join("kernel/debug/dri").join(card_number).join("i915_vbt");
        let table = match read_limited(&file, vbt::SIZE_LIMIT) {
            // The driver makes the file after the backlight, and looking for it wakes nothing.
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            outcome => outcome.inspect_err(|error| tracing::info!("cannot read {}: {error}", file.display())),
        };
        let edid = read_limited(&connector.join("edid"), edid::SIZE_LIMIT).unwrap_or_default();
        let minimum = table.ok().and_then(|table| vbt::backlight_minimum(&table, &edid));
        self.vbt_minimum.replace(Some((backlight.path.clone(), minimum)));
        minimum
    }

    /// amdgpu asks the panel itself whether it is an OLED. Its `panel_type` property has the answer, but to open the
    /// card for that could keep a desktop from starting, so this goes by what the answer changes in sysfs.
    fn technology(&self, backlight: &BacklightDevice) -> Option<Technology> {
        let parameter = |name| attribute::<i32>(&self.sysfs.join("module/amdgpu/parameters"), name);
        // `amdgpu.backlight=1` has any panel driven as an OLED is.
        if !backlight.name.starts_with("amdgpu_bl") || parameter("backlight") == Some(1) {
            return None;
        }
        if backlight.max.0 > WIDEST_PWM_RANGE {
            return Some(Technology::Oled);
        }
        // Every ordinary LCD on eDP is offered hardware dimming, unless `amdgpu.abmlevel` has settled that.
        let connector = backlight.path.parent()?;
        let is_offered_to_lcds = connector_names(connector)?.1.starts_with("eDP-") && parameter("abmlevel") == Some(-1);
        (is_offered_to_lcds && !connector.join(HARDWARE_DIMMING).exists()).then_some(Technology::Doubtful)
    }
}
