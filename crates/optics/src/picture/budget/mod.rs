//! The lowest backlight that keeps a frame's colour error within a budget.
//!
//! Under a dimmed backlight the LUT gives every code up to a *knee* its exact light. Above the knee each step keeps
//! [`cells::LEAST_SLOPE`] of its size, and white lands on full drive. Every sample is charged the error of the worst colour in
//! its cell (see [`cells`]), so the result does not rest on a guess about which colours are common.

pub(super) mod cells;
#[cfg(test)]
mod colour;
mod knee;
mod tails;
#[cfg(test)]
mod tests;

use self::cells::{CELLS, DEPTHS, GAMMA, RATE_UNIT, ROW};
pub(super) use self::knee::Knee;
use self::tails::{Row, Tails};

/// The share of the backlight that always stays on.
pub(super) const LEAST_SCALE: f64 = 0.25;

#[inline(always)]
pub(super) fn row_of(cell: u32) -> &'static Row {
    #[repr(align(16))]
    struct Aligned([u8; CELLS * ROW]);
    static TABLE: Aligned = Aligned(*include_bytes!(concat!(env!("OUT_DIR"), "/cells")));
    &TABLE.0.as_chunks().0[cell as usize]
}

/// The mean CIEDE2000 error allowed at `subtle`, `balanced` and `strong`, on a gamma 2.2, 1000:1, sRGB panel.
const MEANS: [f64; 3] = [0.25, 1.0, 3.0];
/// The shares of the picture that may pass each of a level's two [`cells::LIMITS`].
const TAIL_SHARES: [f64; 2] = [0.01, 0.001];
/// Standard deviations of sampling noise that are kept in hand at each percentile.
const CAUTION: f64 = 2.5;
/// The share of the mean's budget that is used. The rest is for sampling noise and interpolation.
const MEAN_USED: f64 = 0.975;
/// Near black the slope rule leaves a little light unmade, which costs up to this error at the lowest backlight.
const TOE_ERROR: f64 = 0.05;
/// Mid-tones are what the eye judges brightness by. Whatever the budget, a knee below [`MID_GREY`] may have only
/// this share of the picture above it.
const MID_TONE_SHARE: f64 = 0.02;
const MID_GREY: usize = 128;

/// What the samples of one frame add up to.
#[repr(C, align(32))]
pub(super) struct Tally {
    /// For each peak, the sum of the rates at each of [`DEPTHS`].
    rates: [[u32; DEPTHS.len()]; 256],
    pub peaks: [u32; 256],
    pub tails: Tails,
}

impl Tally {
    /// For this many samples in [`Self::tails`].
    pub fn new(samples: usize) -> Self {
        let allowed = std::array::from_fn(|limit| {
            let expected = TAIL_SHARES[limit % 2] * samples as f64;
            (expected - CAUTION * expected.sqrt()) as u32
        });
        Self { rates: [[0; _]; _], peaks: [0; _], tails: Tails::new(allowed) }
    }

    /// Counts a sample towards the histogram and the mean. The percentiles need more samples, and are fed apart.
    #[inline(always)]
    pub fn add(&mut self, peak: u8, row: &Row) {
        let peak = usize::from(peak);
        self.peaks[peak] += 1;
        let mut sums = self.rates[peak];
        for depth in 0..DEPTHS.len() {
            sums[depth] += u32::from(row[depth]);
        }
        self.rates[peak] = sums;
    }

    /// The lowest knee that each level allows.
    pub fn knees(&self) -> [Knee; 3] {
        let total = f64::from(self.peaks.iter().sum::<u32>());
        let mut above = 0;
        let floor = self.peaks.iter().rposition(|count| {
            above += count;
            f64::from(above) > MID_TONE_SHARE * total
        });
        let floor = Knee(floor.unwrap_or(0).min(MID_GREY) as u32 * 256);
        std::array::from_fn(|level| {
            let lowest = floor.max(self.tails.knee(2 * level)).max(self.tails.knee(2 * level + 1));
            self.keeping_mean(lowest, MEAN_USED * MEANS[level], total)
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
