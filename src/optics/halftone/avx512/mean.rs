//! The code that has a pair's mean light, for all the pairs of one channel in a band.
//!
//! For close codes that is simply the code halfway between. The other pairs, a few in a hundred on most
//! pictures, are packed into a queue, worked out in full there, and spread back into their lanes.

use std::arch::x86_64::*;

use super::lanes::{LANES, Vector, load, look_up, store};
use crate::optics::halftone::channel::Channel;

#[repr(C, align(64))]
pub struct MeanTables {
    /// For every four halfway codes, the widest difference for which halfway is the right answer.
    close: [u8; LANES],
    /// The low and the high byte of each code's light.
    light: [[u8; 256]; 2],
    /// For each step of a binary search, the most light that gives a 0 bit after each outcome of the steps before.
    limits: [[u8; 256]; 8],
}

impl MeanTables {
    pub fn new(channel: &Channel) -> Self {
        let mut close = [u8::MAX; LANES];
        for (low, high) in (1..256usize).flat_map(|low| (low + 1..256).map(move |high| (low, high))) {
            let mean = (channel.light[low] + channel.light[high]).div_ceil(2);
            let halfway = (low + high).div_ceil(2);
            if usize::from(channel.nearest[usize::from(mean)]) != halfway {
                close[halfway / 4] = close[halfway / 4].min((high - low - 1) as u8);
            }
        }
        let limit = |step: usize, found: usize| channel.threshold(((2 * found + 1) << (7 - step)) as u8) - 1;
        Self {
            close,
            light: [0, 1].map(|byte| channel.light.map(|light| light.to_le_bytes()[byte])),
            limits: std::array::from_fn(|step| std::array::from_fn(|at| limit(step, at / 2).to_le_bytes()[at % 2])),
        }
    }

    #[inline]
    #[target_feature(enable = "avx512vbmi,avx512vbmi2")]
    fn in_full(&self, first: Vector, second: Vector) -> Vector {
        let light = |codes| {
            let (low, high) = (look_up(&self.light[0], codes), look_up(&self.light[1], codes));
            (_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high))
        };
        let (first, second) = (light(first), light(second));
        let means = (_mm512_avg_epu16(first.0, second.0), _mm512_avg_epu16(first.1, second.1));
        _mm512_packus_epi16(self.nearest(means.0), self.nearest(means.1))
    }

    /// Works on 32 lanes of 16 bits.
    #[inline]
    #[target_feature(enable = "avx512vbmi2")]
    fn nearest(&self, light: Vector) -> Vector {
        let mut found = _mm512_setzero_si512();
        for (step, limits) in self.limits.iter().enumerate() {
            let of_64 = |start| _mm512_permutex2var_epi16(load(limits, start), found, load(limits, start + LANES));
            let limit = match step {
                0..6 => _mm512_permutexvar_epi16(found, load(limits, 0)),
                6 => of_64(0),
                _ => _mm512_mask_mov_epi16(of_64(0), _mm512_test_epi16_mask(found, _mm512_set1_epi16(64)), of_64(128)),
            };
            // The sign of the difference is the next bit.
            found = _mm512_shldi_epi16::<1>(found, _mm512_sub_epi16(limit, light));
        }
        found
    }
}

/// The pairs that are too far apart for the halfway code.
pub struct Queue {
    first: Vec<u8>,
    second: Vec<u8>,
}

/// The halfway codes of 64 pairs, and the lanes that went into the queue.
#[derive(Clone, Copy)]
pub struct Guess {
    halfway: Vector,
    queued: u64,
}

impl Guess {
    pub const NONE: Self = Self {
        // SAFETY: any 64 bytes are a vector.
        halfway: unsafe { std::mem::transmute::<[u8; LANES], Vector>([0; LANES]) },
        queued: 0,
    };
}

impl Queue {
    pub fn new(pieces: usize) -> Self {
        Self { first: vec![0; (pieces + 1) * LANES], second: vec![0; (pieces + 1) * LANES] }
    }

    /// `end` is the queue's length, and grows.
    #[inline]
    #[target_feature(enable = "avx512vbmi,avx512vbmi2,popcnt")]
    pub fn guess(&mut self, end: &mut usize, tables: &MeanTables, first: Vector, second: Vector) -> Guess {
        let halfway = _mm512_avg_epu8(first, second);
        let difference = _mm512_sub_epi8(_mm512_max_epu8(first, second), _mm512_min_epu8(first, second));
        // The shuffle reads six bits, so those that the shift brings in from the next byte do no harm.
        let close = _mm512_permutexvar_epi8(_mm512_srli_epi16::<2>(halfway), load(&tables.close, 0));
        let queued = _mm512_cmpgt_epu8_mask(difference, close);
        store(&mut self.first, *end, _mm512_maskz_compress_epi8(queued, first));
        store(&mut self.second, *end, _mm512_maskz_compress_epi8(queued, second));
        *end += queued.count_ones() as usize;
        Guess { halfway, queued }
    }

    #[target_feature(enable = "avx512vbmi,avx512vbmi2")]
    pub fn work_out(&mut self, end: usize, tables: &MeanTables) {
        for start in (0..end).step_by(LANES) {
            let codes = tables.in_full(load(&self.first, start), load(&self.second, start));
            store(&mut self.first, start, codes);
        }
    }

    /// The right codes, for guesses taken in the order that they were made. `next` starts at 0, and moves on.
    #[inline]
    #[target_feature(enable = "avx512vbmi2,popcnt")]
    pub fn correct(&self, next: &mut usize, guess: Guess) -> Vector {
        let codes = _mm512_mask_expand_epi8(guess.halfway, guess.queued, load(&self.first, *next));
        *next += guess.queued.count_ones() as usize;
        codes
    }
}
