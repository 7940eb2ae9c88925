//! Reads a fixed number of pixels, however large the frame.
//!
//! The samples lie on a golden-ratio lattice: each is a little further down than the last, and 0.618 of the width
//! further along. Every row and every column gets its even share, so thin lines and grids are counted at their true
//! weight, which no square grid can do. The places are the same each time, so a still picture gives a still histogram.

use super::budget::cells::cell_of;
use super::budget::{Tally, row_of};
use super::{Frame, Histogram};
use crate::optics::lut::Lut;

/// Each place costs a cache miss, which is most of the cost of a frame.
const PLACES: usize = 1 << 14;
/// The pixels read at a place: its own, and those whose columns differ by these bits, in the same cache line.
const NEIGHBOURS: [u32; 2] = [0, 11];
/// The places that are fetched from memory while the batch before them is counted.
const BATCH: usize = 256;
const BATCHES: usize = PLACES / BATCH;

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
    const SAMPLES: usize = BATCH * NEIGHBOURS.len();
    let mut tally = Tally::new(BATCHES * SAMPLES);
    let mut darkest = 255;
    let (mut words, mut peaks, mut cells) = ([0; SAMPLES], [0; SAMPLES], [0; SAMPLES]);
    let mut offsets = offsets_of(frame, 0);
    for batch in 1..=BATCHES {
        for (word, &offset) in words.iter_mut().zip(offsets.as_flattened()) {
            *word = read(frame.bytes, offset as usize);
        }
        offsets = offsets_of(frame, batch);
        // In a tight loop the page table walks overlap, as they do not when spread through the work below.
        offsets[0].iter().for_each(|&offset| prefetch(frame.bytes, offset as usize));
        let shifts = frame.format.shifts();
        if let Some(undo) = undo {
            for word in &mut words {
                let undone = |channel: usize| {
                    u32::from(undo[channel][usize::from((*word >> shifts[channel]) as u8)]) << shifts[channel]
                };
                *word = undone(0) | undone(1) | undone(2);
            }
        }
        for index in 0..SAMPLES {
            let code = |channel: usize| (words[index] >> shifts[channel] & 255) as i32;
            let [red, green, blue] = [code(0), code(1), code(2)];
            peaks[index] = red.max(green).max(blue);
            cells[index] = cell_of([red, green, blue]);
            darkest = red.min(green).min(blue).min(darkest);
        }
        for index in 0..BATCH {
            tally.add(peaks[index] as u8, row_of(cells[index]));
            for neighbour in 0..NEIGHBOURS.len() {
                let sample = neighbour * BATCH + index;
                tally.tails.add(peaks[sample] as u8, row_of(cells[sample]));
            }
        }
        tally.tails.settle();
    }
    Histogram::new(&tally, darkest as u8)
}

/// Where in the frame's bytes each neighbour of each place of a batch is.
#[inline(always)]
fn offsets_of(frame: &Frame, batch: usize) -> [[u32; BATCH]; NEIGHBOURS.len()] {
    /// The golden ratio's fraction, in units of 2^-32.
    const GOLDEN: u32 = 0x9E37_79B9;
    // Batches hop about the screen, so that its brightest parts are met early and the rest can be passed over.
    let first = (batch * 49 % BATCHES * BATCH) as u32;
    let part_of = |length: u32, part: u32| ((u64::from(part) * u64::from(length)) >> 32) as u32;
    let pixel = frame.format.bytes() as u32;
    let mut offsets = [[0; BATCH]; NEIGHBOURS.len()];
    for index in 0..BATCH {
        let place = first + index as u32;
        let column = part_of(frame.width, place.wrapping_mul(GOLDEN));
        let row = part_of(frame.height, place << (32 - PLACES.ilog2()));
        for (offsets, bits) in offsets.iter_mut().zip(NEIGHBOURS) {
            let column = if column ^ bits < frame.width { column ^ bits } else { column };
            offsets[index] = row * frame.stride + column * pixel;
        }
    }
    offsets
}

#[inline(always)]
fn read(bytes: &[u8], offset: usize) -> u32 {
    #[cold]
    fn last_of_three_byte_pixels(pixel: &[u8]) -> u32 {
        u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0])
    }
    let pixel = &bytes[offset..];
    pixel.first_chunk().map_or_else(|| last_of_three_byte_pixels(pixel), |word| u32::from_le_bytes(*word))
}

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
fn prefetch(bytes: &[u8], offset: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(bytes.as_ptr().wrapping_add(offset).cast()) }
    }
}
