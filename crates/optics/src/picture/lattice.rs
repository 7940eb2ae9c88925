//! Where a frame's pixels are picked.
//!
//! The places lie on a golden-ratio lattice: each is a little further down than the last, and 0.618 of the width
//! further along. Every row and every column gets its even share, so thin lines and grids are counted at their true
//! weight, which no square grid can do. The places are the same each time, so a still picture gives a still histogram.

use std::ops::Range;

/// The pixels that are read of any frame.
pub const PICKS: usize = 1 << 15;
/// Each place costs a cache miss, which is most of the cost of a frame.
pub(super) const PLACES: usize = PICKS / NEIGHBOURS.len();
/// The pixels read at a place: its own, and those whose columns differ by these bits, in the same cache line.
pub(super) const NEIGHBOURS: [u32; 2] = [0, 11];
/// The places that are fetched from memory together.
pub(super) const BATCH: usize = 256;

/// The row of a place, and the column of each pixel that is read there.
#[inline(always)]
pub(super) fn locate(place: u32, width: u32, height: u32) -> (u32, [u32; NEIGHBOURS.len()]) {
    /// The golden ratio's fraction, in units of 2^-32.
    const GOLDEN: u32 = 0x9E37_79B9;
    let part_of = |length: u32, part: u32| ((u64::from(part) * u64::from(length)) >> 32) as u32;
    let column = part_of(width, place.wrapping_mul(GOLDEN));
    let beside = |bits: u32| if column ^ bits < width { column ^ bits } else { column };
    (part_of(height, place << (32 - PLACES.ilog2())), [beside(NEIGHBOURS[0]), beside(NEIGHBOURS[1])])
}

/// The places that lie in these rows of a frame.
pub(super) fn places_in(rows: Range<u32>, height: u32) -> Range<u32> {
    let first_from = |row: u32| (u64::from(row.min(height)) * PLACES as u64).div_ceil(height.into()) as u32;
    first_from(rows.start)..first_from(rows.end)
}

/// The column and row of each pick, in order.
pub fn pick_positions(width: u32, height: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..PLACES as u32).flat_map(move |place| {
        let (row, columns) = locate(place, width, height);
        columns.map(|column| [column, row])
    })
}
