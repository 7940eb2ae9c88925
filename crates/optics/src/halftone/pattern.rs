//! Which subpixels are bright, and whether that makes the panel flicker.

use super::table::Table;
use crate::modes::named_enum;

/// The fewest subpixels that are both whole blocks and whole vectors.
pub(super) const GROUP: usize = 96;
pub(super) type Group = [u8; GROUP];
/// The subpixels of a row that are halftoned at a time: whole periods of every pattern, and few enough to stay in the
/// nearest cache.
pub(super) const STRIP: usize = 21 * GROUP;

named_enum! {
    /// How a panel spreads the two drive polarities, which trade places on every frame.
    Inversion, "inversion" {
        /// Whole rows alternate.
        Row = "row",
        /// Each subpixel is opposite to its four neighbours.
        Dot = "dot",
    }
}

named_enum! {
    /// Sizes are the width and height of the tile that repeats.
    Pattern, "pattern" {
        Pixel2x2 = "pixel-2x2",
        Pixel2x4 = "pixel-2x4",
        Pixel4x2 = "pixel-4x2",
        DoubleSubpixel4x2 = "double-subpixel-4x2",
        /// Green against magenta, in columns. As a checkerboard it would be dot inversion's own pattern.
        Subpixel2x2 = "subpixel-2x2",
        /// These two repeat every 7 pixels, and with their polarities every 14.
        Staggered4In7 = "staggered-4in7",
        Staggered3In7 = "staggered-3in7",
    }
}

impl Inversion {
    fn is_positive(self, x: usize, y: usize, channel: usize) -> bool {
        match self {
            Self::Row => y.is_multiple_of(2),
            Self::Dot => (3 * x + channel + y).is_multiple_of(2),
        }
    }
}

impl Pattern {
    fn is_bright(self, x: usize, y: usize, channel: usize) -> bool {
        // These steps keep the stagger fine, yet away from the two-pixel rhythm of either inversion.
        let stagger = (3 * x + 2 * y) % 7;
        match self {
            Self::Pixel2x2 => (x + y).is_multiple_of(2),
            Self::Pixel2x4 => (x + y.div_ceil(2)).is_multiple_of(2),
            Self::Pixel4x2 => (x / 2 + y).is_multiple_of(2),
            Self::DoubleSubpixel4x2 => ((3 * x + channel) / 2 + y).is_multiple_of(2),
            Self::Subpixel2x2 => (x + channel).is_multiple_of(2),
            Self::Staggered4In7 => stagger < 4,
            Self::Staggered3In7 => stagger < 3,
        }
    }

    fn is_staggered(self) -> bool {
        matches!(self, Self::Staggered4In7 | Self::Staggered3In7)
    }
}

/// A pattern as a table uses it: each subpixel shows one part of a split code, and part 0 is the brightest.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pattern: Pattern,
    quads: bool,
}

impl Layout {
    pub fn new(pattern: Pattern, table: Table) -> Option<Self> {
        let quads = table == Table::Quad;
        (!(quads && pattern.is_staggered())).then_some(Self { pattern, quads })
    }

    /// How many pixels across and down have their light averaged.
    pub fn block_size(self) -> (usize, usize) {
        match self.pattern {
            _ if self.quads => (2, 2),
            Pattern::Subpixel2x2 => (2, 1),
            _ => (1, 2),
        }
    }

    /// How many subpixels show each part.
    pub fn weights(self) -> &'static [f64] {
        match self.pattern {
            _ if self.quads => &[1.0; 4],
            Pattern::Staggered4In7 => &[4.0, 3.0],
            Pattern::Staggered3In7 => &[3.0, 4.0],
            _ => &[1.0; 2],
        }
    }

    /// The parts repeat after this many pixels, both across and down.
    pub fn period(self) -> usize {
        if self.pattern.is_staggered() { 7 } else { 4 }
    }

    pub fn part(self, x: usize, y: usize, channel: usize) -> u8 {
        let bright = self.pattern.is_bright(x, y, channel);
        if !self.quads {
            return u8::from(!bright);
        }
        // A quad has two bright and two dark places. Neighbouring quads fill each two in opposite order,
        // so that the polarities also balance at one and three quarters.
        let mut earlier = (0..x % 2 + 2 * (y % 2)).map(|place| (x - x % 2 + place % 2, y - y % 2 + place / 2));
        let is_second = earlier.any(|(x, y)| self.pattern.is_bright(x, y, channel) == bright);
        2 * u8::from(!bright) + u8::from(is_second == (x / 2 + y / 2).is_multiple_of(2))
    }

    /// The part of every subpixel of a strip, in each row of one period.
    pub fn strips_of_parts(self) -> Vec<[u8; STRIP]> {
        (0..self.period()).map(|y| std::array::from_fn(|at| self.part(at / 3, y, at % 3))).collect()
    }

    /// Whether each part of each channel is driven as often with one polarity as with the other.
    pub fn balances(self, inversion: Inversion) -> bool {
        let side = 2 * self.period();
        (0..3).all(|channel| {
            let mut excess = [0; 4];
            for (x, y) in (0..side * side).map(|place| (place % side, place / side)) {
                let polarity = if inversion.is_positive(x, y, channel) { 1 } else { -1 };
                excess[usize::from(self.part(x, y, channel))] += polarity;
            }
            excess == [0; 4]
        })
    }
}
