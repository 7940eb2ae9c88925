//! How each code is split into brighter and darker parts of the same mean light.

use super::recipe::{MAX_SPREAD, Recipe};
use super::table::Table;

/// The share by which a split's mean light may be off, where that is more than half a code.
const TOLERANCE: f64 = 0.01;

/// Whole-number light stays below this, so that the sum of two fits in 16 bits.
pub(super) const LIGHT_LEVELS: usize = 1 << 15;

/// The light of each code, from 0 to 1.
type Light = [f64; 256];

/// The tables of one of red, green and blue.
pub(super) struct Channel {
    /// The light of each code. It rises strictly, so a flat block always finds its own code.
    pub light: [u16; 256],
    /// The code that is nearest to each light.
    pub nearest: Box<[u8; LIGHT_LEVELS]>,
    /// The parts of each code, brightest first. A pair repeats its dark part.
    pub parts: [[u8; 4]; 256],
    /// By [`pair_key`], the bright and the dark part of a pair's mean.
    pub pairs: Box<[[u8; 2]; 1 << 16]>,
}

/// Close codes, which most pairs have, get close keys, so that few lines of the table have to stay in the cache.
#[inline(always)]
pub(super) fn pair_key(first: u8, second: u8) -> [u8; 2] {
    [first.min(second), first.abs_diff(second)]
}

impl Channel {
    pub fn new(exact: &Light, recipe: &Recipe, weights: &[f64]) -> Self {
        let mut least = 0;
        let light = exact.map(|share| {
            // The top is kept free, so that light can still rise where the response is flat up to its end.
            let whole = ((share.clamp(0.0, 1.0) * (LIGHT_LEVELS - 512) as f64).round() as u16).max(least);
            least = whole + 1;
            whole
        });
        let parts = std::array::from_fn(|code| split(exact, code, recipe, weights));
        let mut channel =
            Self { light, nearest: Box::new([0; LIGHT_LEVELS]), parts, pairs: Box::new([[0; 2]; 1 << 16]) };
        for code in 1..=u8::MAX {
            let start = channel.threshold(code);
            channel.nearest[usize::from(start)..].fill(code);
        }
        for low in 0..=u8::MAX {
            for high in low..=low.saturating_add(MAX_SPREAD) {
                let mean = (light[usize::from(low)] + light[usize::from(high)]).div_ceil(2);
                let [bright, dark, ..] = parts[usize::from(channel.nearest[usize::from(mean)])];
                channel.pairs[usize::from(u16::from_le_bytes(pair_key(low, high)))] = [bright, dark];
            }
        }
        channel
    }

    /// The least light that rounds to this code, of 1 or more.
    ///
    /// It lies a little short of halfway, so that the ties which a straight stretch of response gives all go up.
    fn threshold(&self, code: u8) -> u16 {
        let (below, own) = (self.light[usize::from(code) - 1], self.light[usize::from(code)]);
        below + (u32::from(own - below) * 7).div_ceil(16) as u16
    }
}

/// The dark part of the power-law table, before it is rounded.
pub(super) fn power_law_dark(code: f64, exponent: f64) -> f64 {
    255.0 * (code / 255.0).powf(exponent)
}

/// Where the response is too coarse for the whole strength to keep the mean, this takes as much as does.
fn split(light: &Light, code: usize, recipe: &Recipe, weights: &[f64]) -> [u8; 4] {
    const TRIES: u32 = 50;
    let darkest = match recipe.table {
        Table::Power => (power_law_dark(code as f64, recipe.exponent).round() as usize).min(code),
        Table::Linear | Table::Quad => 0,
    };
    let total: f64 = weights.iter().sum();
    // Every part starts at the darkest, and the light that is then missing fills them in turn.
    let mut missing = (light[code] - light[darkest]) * total;
    let fill = |weight: &f64| {
        let added = (missing / weight).min(light[255] - light[darkest]);
        missing -= added * weight;
        light[darkest] + added
    };
    let ideal: Vec<f64> = weights.iter().map(fill).collect();
    let rounded = |strength: f64| -> [usize; 4] {
        let wanted = |part: usize| light[code] + strength * (ideal[part.min(ideal.len() - 1)] - light[code]);
        std::array::from_fn(|part| nearest_code(light, wanted(part), code))
    };
    let mean = |parts: &[usize; 4]| parts.iter().zip(weights).map(|(&part, weight)| light[part] * weight / total).sum();
    let keeps_light =
        |mean: f64| (mean - light[code]).abs() <= TOLERANCE * light[code] || nearest_code(light, mean, code) == code;
    let mut splits = (1..=TRIES).rev().map(|step| rounded(recipe.strength * f64::from(step) / f64::from(TRIES)));
    splits.find(|parts| keeps_light(mean(parts))).unwrap_or([code; 4]).map(|part| part as u8)
}

/// Of codes that give the same light, this picks the one closest to `home`.
fn nearest_code(light: &Light, wanted: f64, home: usize) -> usize {
    let miss = |code: usize| (light[code] - wanted).abs();
    let closer = |&a: &usize, &b: &usize| miss(a).total_cmp(&miss(b)).then(a.abs_diff(home).cmp(&b.abs_diff(home)));
    (0..light.len()).min_by(closer).unwrap_or(home)
}
