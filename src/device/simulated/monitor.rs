//! The simulated monitor, and the light that it really gives.

use half::f16;
use optics::lut::Lut;
use optics::modes::named_enum;
use optics::units::Nits;

use super::edid::finished_edid;
use crate::device::laptop::{MonitorLink, Screen, ScreenLight};

pub const MAX_NITS: Nits = Nits(350.0);
/// Near what the daemon assumes, and on purpose not the same.
const MIN_NITS: Nits = Nits(50.0);
pub(super) const MAX: u16 = 100;

named_enum! {
    Fault, "fault" {
        None = "none",
        Slow = "slow",
        /// The desktop has switched it off.
        Asleep = "asleep",
        /// DDC/CI is switched off in its menu.
        Deaf = "deaf",
        /// It obeys, and its answers are garbled.
        Nonsense = "nonsense",
        /// It answers, and keeps its brightness.
        Locked = "locked",
        /// Its cable comes out just after the next write.
        Loose = "loose",
        /// The kernel has not loaded i2c-dev.
        NoDriver = "no-driver",
    }
}

pub struct SimulatedMonitor {
    pub connector: String,
    pub edid: Vec<u8>,
    pub value: u16,
    pub writes: u32,
    /// Of any kind, answered or not.
    pub commands: u32,
    pub fault: Fault,
    pub lut: Option<Box<Lut>>,
}

impl Default for SimulatedMonitor {
    fn default() -> Self {
        Self {
            connector: "DP-1".into(),
            edid: edid(),
            value: 75,
            writes: 0,
            commands: 0,
            fault: Fault::None,
            lut: None,
        }
    }
}

impl SimulatedMonitor {
    /// Full-screen white with no LUT.
    pub fn white(&self) -> Nits {
        Nits(MIN_NITS.0 + (MAX_NITS.0 - MIN_NITS.0) * f64::from(self.value) / f64::from(MAX))
    }

    pub fn press_buttons(&mut self, value: u32) {
        self.value = value.min(MAX.into()) as u16;
    }

    pub fn screen(&self) -> Screen {
        let light = ScreenLight::Monitor(MonitorLink { connector: Default::default() });
        Screen {
            connector: self.connector.clone(),
            edid: self.edid.clone(),
            is_lit: self.fault != Fault::Asleep,
            light,
        }
    }
}

/// A name, and a DisplayID block with the full-screen luminance. HDR metadata has no code for exactly 350.
fn edid() -> Vec<u8> {
    let mut blocks = [[0; 128]; 2];
    blocks[0][54..72].copy_from_slice(b"\0\0\0\xfc\0Simulated\n   ");
    blocks[1][..8].copy_from_slice(&[0x70, 0x20, 32, 0, 0, 0x21, 0, 29]);
    let parameters = &mut blocks[1][8..];
    parameters[21..23].copy_from_slice(&f16::from_f64(MAX_NITS.0).to_le_bytes());
    parameters[27..29].copy_from_slice(&[0x12, 120]);
    finished_edid(2, blocks)
}
