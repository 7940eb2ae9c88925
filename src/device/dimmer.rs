//! The way to a light other than the panel's. Its calls may take seconds, so they are made on a thread of their own.

use std::path::PathBuf;

use control::{BacklightState, DimmerAnswer};
use optics::units::Steps;

use super::files::{attribute, name_of, write_attribute};

pub trait Dimmer: Send {
    fn read(&mut self, even_if_off: bool) -> DimmerAnswer;
    fn write(&mut self, step: Steps) -> DimmerAnswer;
}

/// A folder in `/sys/class/backlight` or `/sys/class/leds`.
pub struct SysfsDimmer(pub PathBuf);

impl SysfsDimmer {
    fn number(&self, name: &str) -> Result<Steps, String> {
        attribute(&self.0, name).map(Steps).ok_or_else(|| format!("cannot read the {name} of {}", name_of(&self.0)))
    }
}

impl Dimmer for SysfsDimmer {
    fn read(&mut self, _even_if_off: bool) -> DimmerAnswer {
        Ok(BacklightState { max: self.number("max_brightness")?, value: self.number("brightness")? })
    }

    /// It is not read back, as an LED's driver may pass the value on later.
    fn write(&mut self, step: Steps) -> DimmerAnswer {
        let written = write_attribute(&self.0.join("brightness"), step.0);
        written.map_err(|error| format!("cannot write {}: {error}", name_of(&self.0)))?;
        Ok(BacklightState { max: self.number("max_brightness")?, value: step })
    }
}
