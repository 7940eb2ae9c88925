//! Backlights and a meter for tests.

/// Nits against the setting.
pub type Backlight = fn(f64) -> f64;

pub const BACKLIGHTS: [(&str, Backlight); 3] = [
    ("linear", |setting| 400.0 * setting),
    ("offset", |setting| 20.0 + 380.0 * setting),
    ("exponential", |setting| 400.0 * 100f64.powf(setting - 1.0)),
];

/// Adds seeded Gaussian noise, as a share of the reading.
pub struct Meter {
    state: u64,
    deviation: f64,
}

impl Meter {
    pub fn new(seed: u64, deviation: f64) -> Self {
        Self { state: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15), deviation }
    }

    pub fn read(&mut self, truth: f64) -> f64 {
        let normal = (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos();
        truth * (1.0 + self.deviation * normal)
    }

    fn uniform(&mut self) -> f64 {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((self.state >> 11) + 1) as f64 / (1u64 << 53) as f64
    }
}
