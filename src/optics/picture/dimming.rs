//! The lowest backlight that keeps a frame's colour error within a budget.
//!
//! Under a dimmed backlight the LUT gives every code up to a *knee* its exact light. Above the knee each step keeps
//! [`LEAST_SLOPE`] of its size, and white lands on full drive. Every pixel is charged the error of the worst colour in
//! its bin, so for the pixels sampled the result is a bound, not a guess.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::GAMMA;
use super::colour::Lab;
use super::histogram::{BAND, BINS, FIRST_COLOUR, Histogram, codes_of, peak_of};
use super::sampler::SAMPLES;
use crate::optics::modes::DimmingLevel;

/// The share of its encoded size that every grey step keeps, so that nothing clips.
pub(super) const LEAST_SLOPE: f64 = 0.25;
/// The share of the backlight that always stays on.
pub(super) const LEAST_SCALE: f64 = 0.25;

/// Errors are worked out for knees one band apart, and interpolated between them.
const LOWEST_KNEE: u32 = FIRST_COLOUR - 1;
const RUNGS: usize = ((255 - LOWEST_KNEE) / BAND + 1) as usize;

/// CIEDE2000 error allowed in a frame, on a gamma 2.2, 1000:1, sRGB panel.
#[derive(Clone, Copy)]
struct Budget {
    mean: f64,
    /// At the 99th and the 99.9th percentile.
    tails: [f64; 2],
}

/// The shares of the picture that may pass each of [`Budget::tails`].
const TAIL_SHARES: [f64; 2] = [0.01, 0.001];
/// Standard deviations of sampling noise that are kept in hand.
const CAUTION: f64 = 2.5;
/// Near black the slope rule leaves a little light unmade, which costs up to this error at the lowest backlight.
const TOE_ERROR: f64 = 0.05;
/// Mid-tones are what the eye judges brightness by. Whatever the budget, only this share of the picture may be both
/// above the knee and no brighter than [`MID_GREY`].
const MID_TONE_SHARE: f64 = 0.02;
const MID_GREY: u32 = 131;

impl Budget {
    fn of(level: DimmingLevel) -> Option<Self> {
        match level {
            DimmingLevel::Off => None,
            DimmingLevel::Subtle => Some(Self { mean: 0.25, tails: [1.0, 3.0] }),
            DimmingLevel::Balanced => Some(Self { mean: 1.0, tails: [5.0, 10.0] }),
            DimmingLevel::Strong => Some(Self { mean: 3.0, tails: [10.0, 15.0] }),
        }
    }

    /// Whether a knee `between` (0 to 1) this rung and the next keeps the budget.
    fn allows(self, picture: &Brights, rung: usize, between: f64) -> bool {
        let knee = knee_at(rung as f64 + between);
        let (mut sum, mut squares, mut over, mut mid_tones) = (0.0, 0.0, [0.0; 2], 0.0);
        for bright in picture.bins() {
            let (bin, count) = (usize::from(bright.bin), f64::from(bright.count));
            if u32::from(bright.peak) <= LOWEST_KNEE + rung as u32 * BAND {
                continue;
            }
            let mut error = worst_error(bin, rung);
            if between > 0.0 {
                error += (worst_error(bin, rung + 1) - error) * between;
            }
            sum += count * error;
            squares += count * error * error;
            for (over, limit) in over.iter_mut().zip(self.tails) {
                *over += if error > limit { count } else { 0.0 };
            }
            if u32::from(bright.peak) <= MID_GREY && f64::from(bright.peak) > knee {
                mid_tones += count;
            }
        }
        let noise = |variance: f64| CAUTION * (variance.max(0.0) / SAMPLES as f64).sqrt();
        let mean = sum / picture.total;
        let toe = TOE_ERROR * (1.0 - ceiling(knee).powf(GAMMA)) / (1.0 - LEAST_SCALE);
        mean + toe + noise(squares / picture.total - mean * mean) <= self.mean
            && over.iter().zip(TAIL_SHARES).all(|(over, share)| over / picture.total + noise(share) <= share)
            && mid_tones / picture.total <= MID_TONE_SHARE
    }
}

/// The filled bins that dimming can touch.
struct Brights {
    slots: [Bright; BINS],
    used: usize,
    total: f64,
}

#[derive(Clone, Copy, Default)]
struct Bright {
    bin: u16,
    peak: u16,
    count: u32,
}

impl Brights {
    fn of(histogram: &Histogram) -> Self {
        let mut brights = Self { slots: [Bright::default(); BINS], used: 0, total: histogram.total() as f64 };
        for (bin, count) in histogram.filled().filter(|&(bin, _)| bin >= FIRST_COLOUR as usize) {
            brights.slots[brights.used] = Bright { bin: bin as u16, peak: peak_of(bin) as u16, count };
            brights.used += 1;
        }
        brights
    }

    fn bins(&self) -> &[Bright] {
        &self.slots[..self.used]
    }
}

fn knee_at(rung: f64) -> f64 {
    f64::from(LOWEST_KNEE) + rung * f64::from(BAND)
}

/// The encoded light that white is left with under this knee.
fn ceiling(knee: f64) -> f64 {
    LEAST_SLOPE + (1.0 - LEAST_SLOPE) * knee / 255.0
}

/// The code, from 0 to 1, whose light the backlight must still reach.
pub(super) fn lowest_ceiling(histogram: &Histogram, level: DimmingLevel) -> f64 {
    let Some(budget) = Budget::of(level) else {
        return 1.0;
    };
    let picture = Brights::of(histogram);
    const PARTS: usize = 16;
    // The last rung is no dimming at all. Each other answer has been tested, though errors need not rise evenly.
    let (mut low, mut allowed) = (0, (RUNGS - 1) * PARTS);
    let mut stride = 32 * PARTS;
    while stride > 0 {
        if let Some(trial) = allowed.checked_sub(stride).filter(|&trial| trial >= low) {
            if budget.allows(&picture, trial / PARTS, (trial % PARTS) as f64 / PARTS as f64) {
                allowed = trial;
            } else {
                low = trial + 1;
            }
        }
        stride /= 2;
    }
    ceiling(knee_at(allowed as f64 / PARTS as f64))
}

impl Histogram {
    /// Whether even `balanced` finds something worth having. False for a page that is mostly white.
    ///
    /// On such a page the saving is the same few percent whatever is typed, so frames can come less often.
    pub fn leaves_room_to_dim(&self) -> bool {
        let nearly_white: f64 = self.shares()[244..].iter().sum();
        nearly_white < 0.3
    }
}

/// The error of a bin's worst colour at a rung. Each is worked out when first needed, since most never are.
fn worst_error(bin: usize, rung: usize) -> f64 {
    /// In thousandths, plus one; zero is not known yet.
    static KNOWN: [[AtomicU16; BINS]; RUNGS] = [const { [const { AtomicU16::new(0) }; BINS] }; RUNGS];
    let known = &KNOWN[rung][bin];
    if known.load(Relaxed) == 0 {
        let error = search_bin(bin, LOWEST_KNEE + rung as u32 * BAND);
        known.store(((error * 1000.0).ceil() as u16).saturating_add(1), Relaxed);
    }
    f64::from(known.load(Relaxed) - 1) * 0.001
}

/// The error is largest where each channel is at an end of its range or at the knee.
#[cold]
fn search_bin(bin: usize, knee: u32) -> f64 {
    let [reds, greens, blues] = codes_of(bin).map(|range| {
        let (low, high) = range.into_inner();
        let inside = (low < knee && knee < high).then_some(knee);
        [Some(low), inside, (high > low).then_some(high)].map(|code| code.map(|code| lights(code, knee)))
    });
    let mut worst = 0.0;
    for red in reds.iter().flatten() {
        for green in greens.iter().flatten() {
            for blue in blues.iter().flatten() {
                let [before, after] = [0, 1].map(|when| Lab::from_light([red[when], green[when], blue[when]]));
                worst = before.difference(after).max(worst);
            }
        }
    }
    worst
}

/// A code's light without dimming, and under this knee.
fn lights(code: u32, knee: u32) -> [f64; 2] {
    const BLACK: f64 = 0.001;
    let rolled_off = f64::from(code.min(knee)) + LEAST_SLOPE * f64::from(code.saturating_sub(knee));
    [f64::from(code), rolled_off].map(|code| BLACK + (1.0 - BLACK) * (code / 255.0).powf(GAMMA))
}
