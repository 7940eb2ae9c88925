//! Finds the blocks of a strip that are free of edges.

use std::ops::Range;

use super::pattern::{GROUP, Group, STRIP};
use super::recipe::MAX_SPREAD;

const PIXEL: usize = 3;
/// Room for the two pixels that a ring reaches from a member of its block, and a whole vector to keep the alignment.
const MARGIN: usize = 32;

#[repr(C, align(32))]
pub(super) struct Edges {
    /// The lowest and the highest code in each column of subpixels, over the rows of the blocks and their rings.
    lows: [u8; STRIP + 2 * MARGIN],
    highs: [u8; STRIP + 2 * MARGIN],
    /// Whether each subpixel is in the left half of a block that is two wide.
    is_left: [bool; STRIP],
    smooth: [u8; STRIP],
}

impl Edges {
    pub fn new() -> Self {
        let (columns, is_left) = ([0; STRIP + 2 * MARGIN], std::array::from_fn(|at| at % (2 * PIXEL) < PIXEL));
        Self { lows: columns, highs: columns, is_left, smooth: [0; STRIP] }
    }

    #[inline(always)]
    pub fn read_group(&mut self, index: usize, rows: [&Group; 4]) {
        self.read([rows[0], rows[1], rows[2], rows[3]], 0, MARGIN + index * GROUP, GROUP);
    }

    #[inline(always)]
    fn read(&mut self, rows: [&[u8]; 4], from: usize, to: usize, count: usize) {
        let of = |y: usize| &rows[y][from..][..count];
        let (first, second, third, fourth) = (of(0), of(1), of(2), of(3));
        let (lows, highs) = (&mut self.lows[to..][..count], &mut self.highs[to..][..count]);
        for at in 0..count {
            lows[at] = first[at].min(second[at]).min(third[at].min(fourth[at]));
            highs[at] = first[at].max(second[at]).max(third[at].max(fourth[at]));
        }
    }

    /// For each subpixel of this strip of the rows, whose groups have been read: 0 unless its block is free of edges.
    #[inline(always)]
    pub fn smooth<const ACROSS: usize>(&mut self, rows: [&[u8]; 4], strip: Range<usize>) -> &[u8] {
        let length = strip.len();
        // At either end of a row, the last pixel stands in for the ring.
        self.read(rows, strip.start.saturating_sub(PIXEL), MARGIN - PIXEL, PIXEL);
        self.read(rows, strip.end.min(rows[0].len() - PIXEL), MARGIN + length, PIXEL);
        let (lows, highs) = (shifts(&self.lows, length), shifts(&self.highs, length));
        let (is_left, smooth) = (&self.is_left[..length], &mut self.smooth[..length]);
        for at in 0..length {
            let far = |columns: [&[u8]; 5]| match ACROSS {
                1 => columns[2][at],
                _ => std::hint::select_unpredictable(is_left[at], columns[4][at], columns[0][at]),
            };
            let low = lows[1][at].min(lows[2][at]).min(lows[3][at].min(far(lows)));
            let high = highs[1][at].max(highs[2][at]).max(highs[3][at].max(far(highs)));
            // The subtractions stop at 0, so the first is 0 for too wide a spread or a low of 0, and the second for 255.
            smooth[at] = low.saturating_sub(high.saturating_sub(MAX_SPREAD + 1)).min(!high);
        }
        smooth
    }
}

/// The columns from two pixels to the left to two to the right.
#[inline(always)]
fn shifts(columns: &[u8], length: usize) -> [&[u8]; 5] {
    let from = |pixel: usize| &columns[MARGIN - 2 * PIXEL + pixel * PIXEL..][..length];
    [from(0), from(1), from(2), from(3), from(4)]
}
