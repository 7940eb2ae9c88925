//! Reads a fixed number of pixels, however large the frame.
//!
//! The samples lie on a golden-ratio lattice: each is a little further down than the last, and 0.618 of the width
//! further along. Every row and every column gets its even share, so thin lines and grids are counted at their true
//! weight, which no square grid can do. The places are the same each time, so a still picture gives a still histogram.

use super::budget::Tally;
use super::budget::cells::cell_of;
use super::{Frame, Histogram};
use crate::optics::lut::Lut;

pub(super) const SAMPLES: usize = 1 << 15;
/// Samples that are read before any is sorted, so that their cache misses overlap.
const BATCH: usize = 256;

/// For each channel, the code that went into a LUT for each code that came out.
type Undo = [[u8; 256]; 3];

/// Takes histograms of frames. It allocates nothing.
#[derive(Default)]
pub struct Sampler {
    /// Leave wider vector instructions unused, to measure what they gain.
    pub baseline_only: bool,
}

impl Sampler {
    /// `seen_through` is the LUT that the pixels have passed already, which is then undone.
    pub fn sample(&mut self, frame: &Frame, seen_through: Option<&Lut>) -> Histogram {
        let undo = seen_through.map(invert);
        #[cfg(target_arch = "x86_64")]
        if !self.baseline_only && is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            return unsafe { count_with_avx2(frame, undo.as_ref()) };
        }
        count(frame, undo.as_ref())
    }
}

/// Where several codes came out alike this takes the highest, which errs towards more backlight.
fn invert(lut: &Lut) -> Undo {
    std::array::from_fn(|channel| {
        let mut code = 0;
        std::array::from_fn(|seen| {
            while code < 255 && usize::from(lut.0[code + 1][channel]) <= seen * 257 + 128 {
                code += 1;
            }
            code as u8
        })
    })
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn count_with_avx2(frame: &Frame, undo: Option<&Undo>) -> Histogram {
    count(frame, undo)
}

#[inline(always)]
fn count(frame: &Frame, undo: Option<&Undo>) -> Histogram {
    let mut tally = Tally::new();
    let mut darkest = 255;
    let mut words = [0; BATCH];
    let mut channels = [[0; BATCH]; 3];
    let (mut peaks, mut cells) = ([0; BATCH], [0; BATCH]);
    for first in (0..SAMPLES).step_by(BATCH) {
        for (index, word) in words.iter_mut().enumerate() {
            *word = read(frame, offset(frame, first + index));
        }
        for (codes, shift) in channels.iter_mut().zip(frame.format.shifts()) {
            for (code, word) in codes.iter_mut().zip(&words) {
                *code = (word >> shift) as u8;
            }
        }
        for (codes, table) in channels.iter_mut().zip(undo.into_iter().flatten()) {
            codes.iter_mut().for_each(|code| *code = table[usize::from(*code)]);
        }
        for index in 0..BATCH {
            let [red, green, blue] = [channels[0][index], channels[1][index], channels[2][index]];
            peaks[index] = red.max(green).max(blue);
            cells[index] = cell_of([red, green, blue]);
            darkest = red.min(green).min(blue).min(darkest);
        }
        for index in 0..BATCH {
            tally.add(peaks[index], cells[index], 1);
        }
    }
    Histogram::new(&tally, darkest)
}

#[inline(always)]
fn offset(frame: &Frame, sample: usize) -> usize {
    /// The golden ratio's fraction, in units of 2^-32.
    const GOLDEN: u32 = 0x9E37_79B9;
    let along = (sample as u32).wrapping_mul(GOLDEN);
    let x = (u64::from(along) * frame.width as u64) >> 32;
    let y = sample as u64 * frame.height as u64 / SAMPLES as u64;
    y as usize * frame.stride + x as usize * frame.format.bytes()
}

#[inline(always)]
fn read(frame: &Frame, offset: usize) -> u32 {
    match frame.bytes.get(offset..offset + 4) {
        Some(&[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]),
        // The last pixel of a three-byte format.
        _ => frame.bytes[offset..].iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
    }
}
