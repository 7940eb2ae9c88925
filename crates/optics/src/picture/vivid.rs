//! The `vivid` tone: contrast for the tones that fill the picture, and less backlight in return.

use super::budget::LEAST_SCALE;
use super::budget::cells::{GAMMA, LEAST_SLOPE};
use super::histogram::Histogram;

const BINS: usize = 16;
/// The codes that black and white are kept within.
const OUTPUT: [f64; 2] = [5.0, 250.0];
/// Bins at either end are squeezed while their top codes, weighted by share, add up to no more than this.
const NEGLIGIBLE: f64 = 5.0;
/// A bin counts for no more than this, or a plain background would take all the contrast.
const LARGEST_SHARE: f64 = 0.2;
/// The share of the picture's mean light that is always kept. Without it a white page would get 16%.
const LEAST_LIGHT: f64 = 0.7;

/// The code to show, from 0 to 1, at 17 evenly spaced input codes. It includes the light given up to the backlight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contrast([f64; BINS + 1]);

impl Contrast {
    pub(super) fn at(&self, code: f64) -> f64 {
        let position = code * BINS as f64;
        let bin = (position as usize).min(BINS - 1);
        self.0[bin] + (self.0[bin + 1] - self.0[bin]) * (position - bin as f64)
    }

    /// The largest difference at any code.
    pub fn distance(&self, other: &Self) -> f64 {
        self.0.iter().zip(other.0).map(|(ours, theirs)| (ours - theirs).abs()).fold(0.0, f64::max)
    }

    /// As far towards `goal` as changes a mid-grey's light by this share, and no code by more than one.
    pub fn towards(&self, goal: &Self, light_change: f64) -> Self {
        let middle = self.at(0.5);
        let for_middle = middle * light_change / GAMMA / (goal.at(0.5) - middle).abs();
        let part = for_middle.min(1.0 / 255.0 / self.distance(goal));
        if part >= 1.0 {
            *goal
        } else {
            Self(std::array::from_fn(|knot| self.0[knot] + (goal.0[knot] - self.0[knot]) * part))
        }
    }
}

/// The bins that are stretched, and what follows from them.
struct Stretch {
    /// The number of bins squeezed at the dark end.
    low: usize,
    /// The number of the last bin that is stretched, counting from 1.
    high: usize,
    unevenness: f64,
}

impl Stretch {
    fn of(shares: &[f64; BINS]) -> Self {
        let negligible =
            |bins: std::ops::Range<usize>| bins.map(|bin| top_code(bin) * shares[bin]).sum::<f64>() <= NEGLIGIBLE;
        let high = (10..=BINS).find(|&first| negligible(first - 1..BINS)).unwrap_or(BINS);
        let low = (1..=6).rfind(|&last| negligible(0..last)).unwrap_or(0);
        let unevenness = shares.iter().map(|share| share * share).sum::<f64>().sqrt();
        Self { low, high, unevenness }
    }

    fn gain(&self) -> f64 {
        BINS as f64 / (self.high - self.low) as f64
    }

    fn backlight(&self) -> f64 {
        (0.25 / (self.unevenness * self.gain())).min(1.0)
    }

    /// Above the floor, the range goes to the stretched bins: part of it evenly, and part by their shares.
    fn contrast(&self, shares: &[f64; BINS]) -> Contrast {
        let stretched = self.low..self.high;
        let even = 1.0 / stretched.len() as f64;
        let weight = |bin: usize| if stretched.contains(&bin) { even + shares[bin].min(LARGEST_SHARE) } else { 0.0 };
        let floor = LEAST_SLOPE / BINS as f64;
        let spare = (OUTPUT[1] - OUTPUT[0]) / 255.0 - LEAST_SLOPE;
        let per_weight = spare / (0..BINS).map(weight).sum::<f64>();
        let mut knots = [OUTPUT[0] / 255.0; BINS + 1];
        for bin in 0..BINS {
            knots[bin + 1] = knots[bin] + floor + per_weight * weight(bin);
        }
        Contrast(knots)
    }
}

fn top_code(bin: usize) -> f64 {
    (16 * bin + 15) as f64
}

/// The curve and the backlight scale for a frame.
pub(super) fn decide(histogram: &Histogram, may_dim: bool) -> (Contrast, f64) {
    let codes = histogram.shares();
    let shares: [f64; BINS] = std::array::from_fn(|bin| codes[16 * bin..][..16].iter().sum());
    let stretch = Stretch::of(&shares);
    let contrast = stretch.contrast(&shares);
    if !may_dim {
        return (contrast, 1.0);
    }
    let mean_light = |shown: &dyn Fn(f64) -> f64| -> f64 {
        (0..BINS).map(|bin| shares[bin] * shown((bin as f64 + 0.5) / BINS as f64).powf(GAMMA)).sum()
    };
    let floor = LEAST_LIGHT * mean_light(&|code| code) / mean_light(&|code| contrast.at(code));
    let backlight = stretch.backlight().max(floor).clamp(LEAST_SCALE, 1.0);
    (Contrast(contrast.0.map(|knot| knot * backlight.powf(GAMMA.recip()))), backlight)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::testing::assert_near;

    const WORKED: [u32; 9] = [7, 9, 12, 14, 16, 14, 12, 9, 7];

    fn slopes(contrast: Contrast) -> [f64; BINS] {
        std::array::from_fn(|bin| (contrast.0[bin + 1] - contrast.0[bin]) * BINS as f64)
    }

    #[test]
    fn gives_the_worked_values() {
        let shares = std::array::from_fn(|bin| WORKED.get(bin).map_or(0.0, |&percent| f64::from(percent) / 100.0));
        assert_near((0..BINS).map(|bin| top_code(bin) * shares[bin]).sum(), 79.0, 1e-9);
        let stretch = Stretch::of(&shares);
        assert_eq!((stretch.low, stretch.high, stretch.gain()), (2, 10, 2.0));
        assert_near(stretch.unevenness.powi(2), 0.1196, 1e-9);
        assert_near(stretch.backlight(), 0.361, 5e-4);
        assert_near(Stretch::of(&[1.0 / 16.0; BINS]).backlight(), 0.875, 1e-9);

        let picture: Vec<_> = (0..).step_by(16).zip(WORKED).collect();
        assert_near(decide(&Histogram::of_greys(&picture), true).1, 0.361, 0.002);
    }

    #[test]
    fn full_bins_get_the_contrast_and_empty_ones_keep_some() {
        let picture: Vec<_> = (0..).step_by(16).zip(WORKED).collect();
        let (contrast, backlight) = decide(&Histogram::of_greys(&picture), false);
        let slopes = slopes(contrast);
        assert!(backlight == 1.0 && slopes[4] > slopes[7] && slopes[7] > 1.0);
        assert_near(slopes[15], LEAST_SLOPE, 1e-9);
        assert_near(contrast.at(0.0) * 255.0, 5.0, 1e-9);
        assert_near(contrast.at(1.0) * 255.0, 250.0, 1e-9);
    }

    #[test]
    fn a_white_page_keeps_most_of_its_light() {
        let mut shares = [0.0; BINS];
        shares[15] = 1.0;
        assert_near(Stretch::of(&shares).backlight(), 0.16, 0.005);
        let (contrast, backlight) = decide(&Histogram::of_greys(&[(255, 1)]), true);
        assert!(backlight < 1.0 && contrast.at(1.0).powf(GAMMA) >= LEAST_LIGHT);
    }
}
