//! What the tests of this folder share.

use proptest::test_runner::{Config, RngSeed};

use super::{Appearance, Shaping, Style, build_lut};
use crate::lut::Lut;
use crate::modes::Tone;
use crate::panel::Panel;
use crate::units::{Lux, Nits};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}

pub fn appearance(tone: Tone, white: f64, lux: Option<f64>) -> Appearance {
    Appearance { style: Style { tone, ..Style::default() }, white: Nits(white), room: lux.map(Lux) }
}

/// The LUT on a backlight that gives just what the shaping asks.
pub fn lut_for(panel: &Panel, appearance: &Appearance, shaping: &Shaping) -> Lut {
    build_lut(panel, appearance, shaping, Nits(appearance.white.0 * shaping.scale))
}

/// The luminance that the panel gives for each grey.
pub fn greys(panel: &Panel, appearance: &Appearance, shaping: &Shaping) -> [f64; 256] {
    let lut = lut_for(panel, appearance, shaping);
    std::array::from_fn(|code| appearance.white.0 * shaping.scale * panel.luminance(lut.levels(code as u8)))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}
