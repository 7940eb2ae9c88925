//! Pairs, 64 at a time, on processors with AVX-512 VBMI2, whose byte shuffles can hold a whole table.

mod lanes;
mod mean;

use std::arch::x86_64::*;

use self::lanes::{CHANNEL_ORDER, LANES, Vector, Window, by_channel, either, lanes_where, load, look_up, store, three};
use self::mean::{Guess, MeanTables, Queue};
use super::channel::Channel;
use super::pattern::{Block, Layout};
use super::piece::{MARGIN, PIECE, Piece};
use super::recipe::MAX_SPREAD;

/// The lanes of each third of a piece that belong to an even pixel.
const EVEN: [u64; 3] = lanes_where(6, 3);

#[repr(C)]
struct Tables {
    mean: MeanTables,
    bright: [u8; 256],
    dark: [u8; 256],
}

/// Exists only where the processor can run it.
pub(super) struct Kernel {
    tables: Box<[Tables; 3]>,
    /// Whether the channels' tables are all the same, so that nothing needs sorting by channel.
    alike: bool,
    block: Block,
    /// The bright lanes, by row and then by piece. Both repeat with the pattern's period.
    bright: Vec<Vec<[u64; 3]>>,
}

/// Memory that the bands of a frame share.
pub(super) struct Scratch {
    guesses: Vec<[Guess; 3]>,
    queues: [Queue; 3],
}

impl Scratch {
    pub fn new(pieces: usize) -> Self {
        Self { guesses: vec![[Guess::NONE; 3]; pieces], queues: std::array::from_fn(|_| Queue::new(pieces)) }
    }
}

impl Kernel {
    pub fn new(channels: &[Channel; 3], layout: Layout) -> Option<Self> {
        let runs_here = is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("popcnt");
        if !runs_here || layout.block() == Block::Quad {
            return None;
        }
        let tables = CHANNEL_ORDER.map(|channel| &channels[channel]).map(|channel| Tables {
            mean: MeanTables::new(channel),
            bright: channel.parts.map(|parts| parts[0]),
            dark: channel.parts.map(|parts| parts[1]),
        });
        let mask = |parts: &[u8]| parts.iter().rev().fold(0, |mask, &part| mask << 1 | u64::from(part == 0));
        let masks = |piece: &[u8; PIECE]| three!(|third| mask(&piece[third * LANES..][..LANES]));
        let bright = layout.pieces_of_parts().iter().map(|row| row.iter().map(masks).collect()).collect();
        let alike = channels.iter().all(|other| (other.light, other.parts) == (channels[0].light, channels[0].parts));
        Some(Self { tables: Box::new(tables), alike, block: layout.block(), bright })
    }

    /// Halftones the band whose upper row is `top`, and meanwhile fetches the next band's share of `unread`.
    pub fn split(&self, top: usize, band: &mut [Piece], unread: &[u8], scratch: &mut Scratch) {
        // SAFETY: `new` found every feature that these functions are compiled for.
        unsafe {
            match (self.block == Block::Stacked, self.alike) {
                (true, true) => self.split_as::<true, true>(top, band, unread, scratch),
                (true, false) => self.split_as::<true, false>(top, band, unread, scratch),
                (false, _) => self.split_as::<false, false>(top, band, unread, scratch),
            }
        }
    }

    #[target_feature(enable = "avx512vbmi,avx512vbmi2,popcnt")]
    fn split_as<const STACKED: bool, const ALIKE: bool>(
        &self,
        top: usize,
        band: &mut [Piece],
        unread: &[u8],
        Scratch { guesses, queues }: &mut Scratch,
    ) {
        let all_tables = &*self.tables;
        let tables = three!(|at| &all_tables[if ALIKE { 0 } else { at }]);
        let sorted = |thirds| if ALIKE { thirds } else { by_channel(thirds) };

        let mut ends = [0; 3];
        for (piece, guesses) in band.iter().zip(&mut *guesses) {
            // The output is fetched now, so that the second pass does not wait to write it.
            for row in &piece.output {
                three!(|third| _mm_prefetch::<_MM_HINT_T0>(row[third * LANES..].as_ptr().cast()));
            }
            let member = |third, which| {
                if STACKED { pixels(piece, third, 0, which) } else { from_left_member(piece, third, which, 0) }
            };
            let (first, second) = (sorted(three!(|at| member(at, 0))), sorted(three!(|at| member(at, 1))));
            three!(|at| guesses[at] = queues[at].guess(&mut ends[at], &tables[at].mean, first[at], second[at]));
        }
        three!(|at| queues[at].work_out(ends[at], &tables[at].mean));

        let [upper, lower] = [top, top + 1].map(|y| &self.bright[y % self.bright.len()][..self.bright.len()]);
        // One pixel back from the second of two vectors, and one on from the first.
        let shifts = [Window::starting_at(LANES - 3), Window::starting_at(3)];
        let (mut next, mut phase) = ([0; 3], 0);
        for (index, (piece, guesses)) in band.iter_mut().zip(guesses).enumerate() {
            for line in 0..2 * PIECE / LANES {
                _mm_prefetch::<_MM_HINT_T0>(unread.as_ptr().wrapping_add(2 * PIECE * index + LANES * line).cast());
            }
            let codes = three!(|at| queues[at].correct(&mut next[at], guesses[at]));
            let bright = sorted(three!(|at| look_up(&tables[at].bright, codes[at])));
            let dark = sorted(three!(|at| look_up(&tables[at].dark, codes[at])));
            let shown = if STACKED {
                show_stacked(piece, shifts, bright, dark, [&upper[phase], &lower[phase]])
            } else {
                show_side_by_side(piece, shifts, bright, dark, &upper[phase])
            };
            three!(|third| store(piece.output[0], third * LANES, shown[third].0));
            three!(|third| store(piece.output[1], third * LANES, shown[third].1));
            phase = if phase + 1 < upper.len() { phase + 1 } else { 0 };
        }
    }
}

/// The upper and the lower row of each third. `pattern` is the bright lanes of those rows.
#[inline]
#[target_feature(enable = "avx512vbmi")]
fn show_stacked(
    piece: &Piece,
    [back, on]: [Window; 2],
    bright: [Vector; 3],
    dark: [Vector; 3],
    pattern: [&[u64; 3]; 2],
) -> [(Vector, Vector); 3] {
    let column = |third, x| {
        let at = |y| Spread::of(pixels(piece, third, x, y));
        at(-1).with(at(0)).with(at(1).with(at(2)))
    };
    let columns = three!(|third| column(third, 0));
    // Shifting what is at hand is cheaper than loading it again.
    let left = [column(0, -1), columns[0].shifted(back, columns[1]), columns[1].shifted(back, columns[2])];
    let right = [columns[0].shifted(on, columns[1]), columns[1].shifted(on, columns[2]), column(2, 1)];
    three!(|third| {
        let splits = columns[third].with(left[third]).with(right[third]).splits(bright[third], dark[third]);
        let shown = |y, lanes| either(splits, either(lanes, bright[third], dark[third]), pixels(piece, third, 0, y));
        (shown(0, pattern[0][third]), shown(1, pattern[1][third]))
    })
}

/// The same for pairs that lie side by side, whose pattern is alike in both rows.
#[inline]
#[target_feature(enable = "avx512vbmi")]
fn show_side_by_side(
    piece: &Piece,
    [back, on]: [Window; 2],
    bright: [Vector; 3],
    dark: [Vector; 3],
    pattern: &[u64; 3],
) -> [(Vector, Vector); 3] {
    let members = three!(|third| {
        let at = |x, y| Spread::of(from_left_member(piece, third, x, y));
        let column = |x| at(x, -1).with(at(x, 0)).with(at(x, 1));
        let splits = column(-1).with(column(0)).with(column(1).with(column(2))).splits(bright[third], dark[third]);
        let shown =
            |x, lanes| either(splits, either(lanes, bright[third], dark[third]), from_left_member(piece, third, x, 0));
        let right_is_bright = pattern[third] ^ EVEN[third];
        (shown(0, !right_is_bright), shown(1, right_is_bright))
    });
    three!(|third| {
        let (left, right) = members[third];
        let right_of_previous = back.over(members[third.saturating_sub(1)].1, right);
        let left_of_next = on.over(left, members[(third + 1).min(2)].0);
        (either(EVEN[third], left, right_of_previous), either(EVEN[third], left_of_next, right))
    })
}

/// A third of the piece's upper row, or of the pixels `x` to the right of it and `y` below.
#[inline]
#[target_feature(enable = "avx512bw")]
fn pixels(piece: &Piece, third: usize, x: isize, y: isize) -> Vector {
    load(piece.rows[(y + 1) as usize], (MARGIN + third * LANES).wrapping_add_signed(3 * x))
}

/// For pairs that lie side by side: the lanes of even pixels take the upper row's, and the others the lower row's.
#[inline]
#[target_feature(enable = "avx512bw")]
fn from_left_member(piece: &Piece, third: usize, x: isize, y: isize) -> Vector {
    either(EVEN[third], pixels(piece, third, x, y), pixels(piece, third, x - 1, y + 1))
}

/// The lowest and the highest code around each block.
#[derive(Clone, Copy)]
struct Spread {
    low: Vector,
    high: Vector,
}

impl Spread {
    #[inline]
    fn of(codes: Vector) -> Self {
        Self { low: codes, high: codes }
    }

    #[inline]
    #[target_feature(enable = "avx512bw")]
    fn with(self, other: Self) -> Self {
        Self { low: _mm512_min_epu8(self.low, other.low), high: _mm512_max_epu8(self.high, other.high) }
    }

    #[inline]
    #[target_feature(enable = "avx512vbmi")]
    fn shifted(self, window: Window, next: Self) -> Self {
        Self { low: window.over(self.low, next.low), high: window.over(self.high, next.high) }
    }

    /// The lanes that are free of edges and whose code has two different parts.
    #[inline]
    #[target_feature(enable = "avx512bw")]
    fn splits(self, bright: Vector, dark: Vector) -> u64 {
        // Each is 0 where it rules a split out. The subtractions stop at 0, which also catches a low of 0.
        let narrow = _mm512_subs_epu8(self.low, _mm512_subs_epu8(self.high, _mm512_set1_epi8(MAX_SPREAD as i8 + 1)));
        let below_white = _mm512_xor_si512(self.high, _mm512_set1_epi8(-1));
        let all = _mm512_min_epu8(_mm512_min_epu8(narrow, below_white), _mm512_xor_si512(bright, dark));
        _mm512_test_epi8_mask(all, all)
    }
}
