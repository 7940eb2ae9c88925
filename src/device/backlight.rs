//! The one interface through which a backlight is reached, and its form in sysfs.

use std::io;
use std::path::PathBuf;

use optics::units::Steps;

use super::files::{attribute, write_attribute};

pub trait Backlight {
    fn write(&self, step: Steps) -> io::Result<()>;
    /// What it was last asked for, by anyone. `None` if it cannot say.
    fn read(&self) -> Option<Steps>;
    /// What the driver says that the hardware is at, which on amdgpu is after the firmware's curve.
    fn read_back(&self) -> Option<Steps> {
        None
    }
}

/// A folder in `/sys/class/backlight`.
pub struct SysfsBacklight(pub PathBuf);

impl Backlight for SysfsBacklight {
    fn write(&self, step: Steps) -> io::Result<()> {
        write_attribute(&self.0.join("brightness"), step.0)
    }

    fn read(&self) -> Option<Steps> {
        attribute(&self.0, "brightness").map(Steps)
    }

    /// It wakes the GPU, so it is for just after a write, which has done that already.
    fn read_back(&self) -> Option<Steps> {
        attribute(&self.0, "actual_brightness").map(Steps)
    }
}
