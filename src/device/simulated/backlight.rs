//! The simulated backlight: the light that it really gives, and the little that its driver tells of that.

use optics::curve::Curve;
use optics::modes::named_enum;
use optics::units::Steps;

use crate::device::laptop::BacklightDevice;

/// amdgpu's default minimum PWM duty, out of 255.
const AMDGPU_FLOOR: u32 = 12;
const PWM_RANGE: u32 = 0xffff;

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
    pub device: BacklightDevice,
    law: Law,
    pub stuck_actual_brightness: Option<Steps>,
}

impl SimulatedBacklight {
    /// With no `driver` it is an ideal one, which the daemon takes to be linear. With no `max`, it has the usual range.
    ///
    /// Intel's video BIOS table is out of reach, and amdgpu claims to be linear whatever its curve, as Linux 7.2 does.
    pub fn new(driver: Option<Driver>, law: Law, max: Option<Steps>) -> Self {
        let (name, kind, scale, usual) = match driver {
            None => ("simulated", "raw", "unknown", 10_000),
            Some(Driver::I915) => ("intel_backlight", "raw", "unknown", 19_200),
            Some(Driver::Amdgpu) => ("amdgpu_bl1", "raw", "linear", PWM_RANGE - 257 * amdgpu_floor(&law)),
            Some(Driver::Acpi) => ("acpi_video0", "firmware", "unknown", 100),
        };
        let device = BacklightDevice {
            path: name.into(),
            name: name.into(),
            kind: kind.into(),
            scale: scale.into(),
            max: max.unwrap_or(Steps(usual)),
            vbt_minimum: None,
            technology: None,
        };
        Self::like(device, law)
    }

    pub fn like(device: BacklightDevice, law: Law) -> Self {
        Self { device, law, stuck_actual_brightness: None }
    }

    pub fn max(&self) -> Steps {
        self.device.max
    }

    /// As a share of full light.
    pub fn light(&self, step: Steps) -> f64 {
        self.law.light(f64::from(step.0) / f64::from(self.max().0))
    }

    /// Only amdgpu reads the PWM duty back: above its floor, and less what its own dimming has taken.
    pub fn actual_brightness(&self, step: Steps, hardware_dimming: u8) -> Steps {
        if self.stuck_actual_brightness.is_some() || !self.device.name.starts_with("amdgpu_bl") {
            return self.stuck_actual_brightness.unwrap_or(step);
        }
        let floor = amdgpu_floor(&self.law);
        // Where `max_brightness` is short of the whole range by the floor, the reading still counts to the whole.
        let full = if self.max().0 == PWM_RANGE - 257 * floor { PWM_RANGE } else { self.max().0 };
        let (floor, duty) = (f64::from(floor) / 255.0, self.light(step) * (1.0 - 0.1 * f64::from(hardware_dimming)));
        Steps((((duty - floor) / (1.0 - floor) * f64::from(full)).round() as u32).min(full))
    }
}

fn amdgpu_floor(law: &Law) -> u32 {
    AMDGPU_FLOOR.min((law.light(0.0) * 255.0 + 0.01) as u32)
}
