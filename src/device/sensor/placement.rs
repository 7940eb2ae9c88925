//! Whether a sensor is part of the laptop, from the devices that lie between it and the processor.

use std::path::Path;

use crate::device::files::{attribute, is_usb_root_hub, name_of};

const BLUETOOTH: u16 = 0x0005;
const APPLE: u16 = 0x05ac;
/// The vendor of the UltraFine monitors.
const LG: u16 = 0x043e;

/// From the most to the least likely to face the laptop's user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Placement {
    /// Not on USB, or on a port that firmware calls hard-wired.
    BuiltIn,
    /// Straight on a USB port of which firmware says nothing, as in Macs with a T2.
    LikelyBuiltIn,
    /// Used only when the laptop has nothing better.
    Unclear,
    /// In a monitor, a dock or another accessory.
    External,
}

impl Placement {
    pub fn of(sensor: &Path) -> Self {
        if sensor.ancestors().filter_map(hid_identity).any(is_accessory) {
            return Self::External;
        }
        let removable = |device: &Path| attribute::<String>(device, "removable").unwrap_or_default();
        let Some(root_hub) = sensor.ancestors().find(|device| is_usb_root_hub(device)) else { return Self::BuiltIn };
        // A controller is removable when it is reached through Thunderbolt.
        if root_hub.ancestors().any(|device| removable(device) == "removable") {
            return Self::External;
        }
        let chain = usb_devices_between(root_hub, sensor);
        let Some((&first, behind_hub)) = chain.split_first() else { return Self::Unclear };
        // A monitor brings a hub or more functions. A bare sensor is there on purpose, or firmware has its port wrong.
        let is_bare = behind_hub.is_empty() && attribute(first, "bNumInterfaces") == Some(1_u8);
        if chain.iter().all(|device| removable(device) == "fixed") {
            Self::BuiltIn
        } else if removable(first) == "removable" {
            if is_bare { Self::Unclear } else { Self::External }
        } else if behind_hub.is_empty() {
            Self::LikelyBuiltIn
        } else {
            // Even a hard-wired hub may lead to the laptop's sockets.
            Self::Unclear
        }
    }
}

/// From the root hub outwards. A device is named as `3-1.2`, and the chain ends at an interface, as `3-1.2:1.0`.
fn usb_devices_between<'a>(root_hub: &Path, sensor: &'a Path) -> Vec<&'a Path> {
    let inwards: Vec<&Path> = sensor.ancestors().take_while(|&folder| folder != root_hub).collect();
    inwards.into_iter().rev().take_while(|folder| !name_of(folder).contains(':')).collect()
}

/// The bus, vendor and product in a HID device's name, such as `0003:05AC:1114.0007`.
fn hid_identity(device: &Path) -> Option<[u16; 3]> {
    let (identity, _instance) = name_of(device).split_once('.')?;
    let number = |digits: &str| u16::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 4);
    identity.split(':').map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Known by name, for the many ports that firmware does not describe.
fn is_accessory([bus, vendor, product]: [u16; 3]) -> bool {
    // Apple's Studio Displays are 111x, and its Cinema, Thunderbolt and Pro Displays 92xx.
    bus == BLUETOOTH || vendor == LG || (vendor == APPLE && matches!(product, 0x1110..=0x111f | 0x9200..=0x92ff))
}
