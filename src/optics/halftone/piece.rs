//! The part of a band of two rows that is halftoned at a time.

/// A band is cut into pieces of 64 pixels, which is this many bytes.
pub(super) const PIECE: usize = 64 * 3;
/// The bytes that can be read to either side of a piece.
pub(super) const MARGIN: usize = 2 * 3;
pub(super) const SPAN: usize = PIECE + 2 * MARGIN;

pub(super) struct Piece<'a> {
    /// The row above, the band's own two, and the row below, each with its margins.
    pub rows: [&'a [u8; SPAN]; 4],
    pub output: [&'a mut [u8; PIECE]; 2],
}

#[inline]
pub(super) fn chunk<const LENGTH: usize>(bytes: &[u8], start: usize) -> &[u8; LENGTH] {
    bytes[start..].first_chunk().expect("the chunk lies within the row")
}
