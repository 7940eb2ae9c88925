//! The one interface to a light. Its calls may take seconds, so they are made on another thread.

use std::path::PathBuf;

use control::{LightAnswer, LightRequest, Problem, Reading};
use optics::units::Steps;

use super::files::{attribute, name_of, write_attribute};

pub trait Light: Send {
    fn read(&mut self, even_if_off: bool) -> LightAnswer;

    fn write(&mut self, step: Steps) -> LightAnswer;

    /// What the driver says that the hardware is at, which on amdgpu is after the firmware's curve.
    fn read_back(&mut self) -> Option<Steps> {
        None
    }

    fn answer(&mut self, request: LightRequest) -> LightAnswer {
        match request {
            LightRequest::Read { even_if_off } => self.read(even_if_off),
            LightRequest::ReadBack => loop {
                let (before, actual) = (self.read(false)?, self.read_back());
                // A write between the two would put the reading at the wrong step.
                if self.read(false)? == before {
                    return Ok(Reading { actual, ..before });
                }
            },
            LightRequest::Write { step, expected, .. } => match expected.map(|_| self.read(false)).transpose()? {
                Some(found) if Some(found.value) != expected && !found.is_blind => Ok(found),
                _ => Ok(Reading { is_written: true, ..self.write(step)? }),
            },
        }
    }
}

/// A folder in `/sys/class/backlight` or `/sys/class/leds`.
pub struct SysfsLight(pub PathBuf);

impl SysfsLight {
    fn number(&self, name: &str) -> Result<Steps, Problem> {
        let unread = || Problem::LightFailed { why: format!("cannot read the {name} of {}", name_of(&self.0)) };
        attribute(&self.0, name).map(Steps).ok_or_else(unread)
    }
}

impl Light for SysfsLight {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        Ok(Reading { max: self.number("max_brightness")?, value: self.number("brightness")?, ..Reading::default() })
    }

    /// It is not read afterwards, as an LED's driver may pass the value on later.
    fn write(&mut self, step: Steps) -> LightAnswer {
        write_attribute(&self.0.join("brightness"), step.0).map_err(|error| Problem::LightFailed {
            why: format!("cannot write the backlight {}: {error}", name_of(&self.0)),
        })?;
        Ok(Reading { max: self.number("max_brightness")?, value: step, ..Reading::default() })
    }

    /// It wakes the GPU, so it is for just after a write, which has done that already.
    fn read_back(&mut self) -> Option<Steps> {
        self.number("actual_brightness").ok()
    }
}

/// A light that exists only in a replay.
impl Light for Reading {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        Ok(Reading { is_written: false, ..*self })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        self.value = step;
        Ok(*self)
    }
}

/// A light that a desktop keeps to itself. It is read as before, and `ask` has the desktop set a share of its range.
pub struct DesktopLight<'a, F> {
    pub hardware: &'a mut dyn Light,
    pub ask: F,
}

impl<F: Fn(f64) + Send> Light for DesktopLight<'_, F> {
    fn read(&mut self, even_if_off: bool) -> LightAnswer {
        self.hardware.read(even_if_off)
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        let reading = self.read(false)?;
        (self.ask)(f64::from(step.0) / f64::from(reading.max.0.max(1)));
        Ok(reading)
    }
}
