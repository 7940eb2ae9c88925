//! The simulated backlight: the light that it really gives, and the little that its driver tells of that.

use optics::curve::Curve;
use optics::modes::named_enum;
use optics::units::Steps;

use crate::device::laptop::BacklightDevice;

/// amdgpu's default minimum PWM duty, out of 255.
const AMDGPU_FLOOR: u32 = 12;

named_enum! {
    Driver, "backlight driver" {
        I915 = "i915",
        Amdgpu = "amdgpu",
        Acpi = "acpi",
    }
}

/// The share of full light against the share of `max_brightness`.
#[derive(Clone)]
pub enum Law {
    Linear,
    Offset,
    Exponential,
    Table(Curve),
}

impl Law {
    fn light(&self, setting: f64) -> f64 {
        match self {
            Self::Linear => setting,
            Self::Offset => 0.04 + 0.96 * setting,
            Self::Exponential => 100f64.powf(setting - 1.0),
            Self::Table(curve) => curve.at(setting),
        }
    }
}

pub struct SimulatedBacklight {
    /// `None` for an ideal one, which the daemon takes to be linear.
    driver: Option<Driver>,
    law: Law,
    pub max: Steps,
}

impl SimulatedBacklight {
    /// With no `max`, it has the range that is usual for the driver.
    pub fn new(driver: Option<Driver>, law: Law, max: Option<Steps>) -> Self {
        let usual = match driver {
            None => 10_000,
            Some(Driver::I915) => 19_200,
            Some(Driver::Amdgpu) => 0xffff - 257 * amdgpu_floor(&law),
            Some(Driver::Acpi) => 100,
        };
        Self { driver, law, max: max.unwrap_or(Steps(usual)) }
    }

    /// As a share of full light.
    pub fn light(&self, step: Steps) -> f64 {
        self.law.light(f64::from(step.0) / f64::from(self.max.0))
    }

    /// Intel's video BIOS table is out of reach, and amdgpu claims to be linear whatever its curve, as Linux 7.2 does.
    pub fn device(&self) -> BacklightDevice {
        let (name, kind, scale) = match self.driver {
            None => ("simulated", "raw", "unknown"),
            Some(Driver::I915) => ("intel_backlight", "raw", "unknown"),
            Some(Driver::Amdgpu) => ("amdgpu_bl1", "raw", "linear"),
            Some(Driver::Acpi) => ("acpi_video0", "firmware", "unknown"),
        };
        BacklightDevice {
            path: Default::default(),
            name: name.into(),
            kind: kind.into(),
            scale: scale.into(),
            max: self.max,
            vbt_minimum: None,
            technology: None,
        }
    }

    /// Only amdgpu reads the PWM duty back: above its floor, and less what its own dimming has taken.
    pub fn actual_brightness(&self, step: Steps, hardware_dimming: u8) -> Steps {
        if self.driver != Some(Driver::Amdgpu) {
            return step;
        }
        let floor = f64::from(amdgpu_floor(&self.law)) / 255.0;
        let duty = self.light(step) * (1.0 - 0.1 * f64::from(hardware_dimming));
        Steps(((duty - floor) / (1.0 - floor) * f64::from(self.max.0)).round() as u32).min(self.max)
    }
}

fn amdgpu_floor(law: &Law) -> u32 {
    AMDGPU_FLOOR.min((law.light(0.0) * 255.0 + 0.01) as u32)
}
