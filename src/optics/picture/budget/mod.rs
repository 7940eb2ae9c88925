//! The lowest backlight that keeps a frame's colour error within a budget.
//!
//! Under a dimmed backlight the LUT gives every code up to a *knee* its exact light. Above the knee each step keeps
//! [`LEAST_SLOPE`] of its size, and white lands on full drive. Every sample is charged the error of the worst colour in
//! its cell (see [`cells`]), so the result is a bound and not a guess from the look of the histogram.

pub(super) mod cells;
#[cfg(test)]
mod colour;

use self::cells::{CELLS, DEPTHS, GAMMA, LEAST_SLOPE, LIMITS, LOWEST_KNEE, PARTS, RATE_UNIT, ROW};
use crate::optics::modes::DimmingLevel;

/// The share of the backlight that always stays on.
pub(super) const LEAST_SCALE: f64 = 0.25;

static TABLE: &[u8; CELLS * ROW] = include_bytes!(concat!(env!("OUT_DIR"), "/cells"));

/// CIEDE2000 error allowed in a frame, on a gamma 2.2, 1000:1, sRGB panel.
struct Budget {
    mean: f64,
    /// At the 99th and the 99.9th percentile.
    tails: [f64; 2],
}

/// `subtle`, `balanced` and `strong`.
const BUDGETS: [Budget; 3] = [
    Budget { mean: 0.25, tails: [1.0, 3.0] },
    Budget { mean: 1.0, tails: [5.0, 10.0] },
    Budget { mean: 3.0, tails: [10.0, 15.0] },
];
/// The shares of the picture that may pass each of [`Budget::tails`].
const TAIL_SHARES: [f64; 2] = [0.01, 0.001];
/// Standard deviations of sampling noise that are kept in hand at each percentile.
const CAUTION: f64 = 2.5;
/// The share of the mean's budget that is used. The rest is for sampling noise and interpolation.
const MEAN_USED: f64 = 0.975;
/// Near black the slope rule leaves a little light unmade, which costs up to this error at the lowest backlight.
const TOE_ERROR: f64 = 0.05;
/// Mid-tones are what the eye judges brightness by. Whatever the budget, only this share of the picture may be both
/// above the knee and no brighter than [`MID_GREY`].
const MID_TONE_SHARE: f64 = 0.02;
const MID_GREY: usize = 131;

/// A code in 256ths, above which light is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Knee(pub u32);

impl Knee {
    pub const LOWEST: Self = Self(LOWEST_KNEE as u32 * 256);
    pub const NONE: Self = Self(255 * 256);

    fn code(self) -> f64 {
        f64::from(self.0) / 256.0
    }

    /// The code, from 0 to 1, whose light is all that white is left with.
    pub fn ceiling(self) -> f64 {
        LEAST_SLOPE + (1.0 - LEAST_SLOPE) * self.code() / 255.0
    }

    pub fn of_level(knees: [Self; 3], level: DimmingLevel) -> Self {
        match level {
            DimmingLevel::Off => Self::NONE,
            DimmingLevel::Subtle => knees[0],
            DimmingLevel::Balanced => knees[1],
            DimmingLevel::Strong => knees[2],
        }
    }
}

/// Added to a knee so that none is negative.
const BELOW_ZERO: usize = 256;

/// What the samples of one frame add up to. It holds up to 2^24 of them.
#[repr(C, align(32))]
pub(super) struct Tally {
    /// For each peak, the sum of the rates at each of [`DEPTHS`].
    rates: [[u32; DEPTHS.len()]; 256],
    /// For each of [`LIMITS`], the samples by the lowest knee that keeps them within it, in [`PARTS`].
    lowest_knees: [[u32; BELOW_ZERO + 256 * PARTS]; LIMITS.len()],
    pub peaks: [u32; 256],
}

impl Tally {
    pub fn new() -> Self {
        Self { rates: [[0; _]; _], lowest_knees: [[0; _]; _], peaks: [0; _] }
    }

    #[inline(always)]
    pub fn add(&mut self, peak: u8, cell: u32, count: u32) {
        let peak = usize::from(peak);
        let row: [u8; ROW] = TABLE.as_chunks().0[cell as usize];
        self.peaks[peak] += count;
        let sums = self.rates[peak];
        self.rates[peak] = std::array::from_fn(|depth| sums[depth] + count * u32::from(row[depth]));
        for limit in 0..LIMITS.len() {
            self.lowest_knees[limit][BELOW_ZERO + peak * PARTS - usize::from(row[DEPTHS.len() + limit])] += count;
        }
    }

    /// The lowest knee that each budget allows.
    pub fn knees(&self) -> [Knee; 3] {
        let total = f64::from(self.peaks.iter().sum::<u32>());
        let mid_tones = passes(&self.peaks[..=MID_GREY], MID_TONE_SHARE * total);
        let floor = Knee(mid_tones as u32 * 256).max(Knee::LOWEST);
        BUDGETS.map(|budget| {
            let tails = budget.tails.into_iter().zip(TAIL_SHARES).map(|(limit, share)| {
                let counts = &self.lowest_knees[LIMITS.partition_point(|&known| known < limit)][BELOW_ZERO..];
                let expected = share * total;
                Knee((passes(counts, expected - CAUTION * expected.sqrt()) * 256 / PARTS) as u32)
            });
            self.keeping_mean(tails.fold(floor, Knee::max), MEAN_USED * budget.mean, total)
        })
    }

    /// The lowest knee from `low` up that keeps the mean error, to within a sixteenth of a code.
    fn keeping_mean(&self, mut low: Knee, mean: f64, total: f64) -> Knee {
        let keeps = |knee: Knee| {
            let toe = TOE_ERROR * (1.0 - knee.ceiling().powf(GAMMA)) / (1.0 - LEAST_SCALE);
            self.error_sum(knee.code()) / total + toe <= mean
        };
        let mut high = if keeps(low) { low } else { Knee::NONE };
        while high.0 - low.0 > 16 {
            let middle = Knee(low.0.midpoint(high.0));
            if keeps(middle) { high = middle } else { low = middle }
        }
        high
    }

    fn error_sum(&self, knee: f64) -> f64 {
        let (mut sum, mut next) = (0.0, 0);
        for peak in knee as usize + 1..256 {
            let depth = peak as f64 - knee;
            next += usize::from(depth > f64::from(DEPTHS[next]));
            let point = |index: usize| {
                (f64::from(DEPTHS[index]), f64::from(DEPTHS[index]) * f64::from(self.rates[peak][index]))
            };
            let ((from, low), (to, high)) = (next.checked_sub(1).map_or((0.0, 0.0), point), point(next));
            sum += low + (high - low) * (depth - from) / (to - from);
        }
        sum * RATE_UNIT
    }
}

/// The index at which a sum from the top down passes `allowed`, or 0.
fn passes(counts: &[u32], allowed: f64) -> usize {
    let mut sum = 0;
    let found = counts.iter().rposition(|count| {
        sum += count;
        f64::from(sum) > allowed.max(0.0)
    });
    found.unwrap_or(0)
}
