//! The one interface through which a backlight is reached, and its form in sysfs.

use std::io;
use std::path::PathBuf;

use super::files::{attribute, write_attribute};
use crate::optics::units::Steps;

pub trait Backlight {
    fn write(&self, step: Steps) -> io::Result<()>;
    /// What it was last asked for, by anyone. `None` if it cannot say.
    fn read(&self) -> Option<Steps>;
}

/// A folder in `/sys/class/backlight`.
pub struct SysfsBacklight(pub PathBuf);

impl Backlight for SysfsBacklight {
    fn write(&self, step: Steps) -> io::Result<()> {
        write_attribute(&self.0.join("brightness"), step.0)
    }

    /// Not `actual_brightness`, which wakes the GPU and on amdgpu is on another scale.
    fn read(&self) -> Option<Steps> {
        attribute(&self.0, "brightness").map(Steps)
    }
}
