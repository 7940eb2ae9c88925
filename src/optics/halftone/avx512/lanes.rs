//! Operations on 64 codes at once.

use std::arch::x86_64::*;

use crate::optics::halftone::piece::{PIECE, chunk};

pub const LANES: usize = 64;

pub type Vector = __m512i;

/// One value for each of three vectors. Unlike a closure given to `map`, this is always inlined.
macro_rules! three {
    (|$index:ident| $value:expr) => {
        three!(|$index| $value, 0 1 2)
    };
    (|$index:ident| $value:expr, $($each:literal)+) => {
        [$({ let $index: usize = $each; $value }),+]
    };
}
pub(super) use three;

/// For each of a piece's three vectors, the lanes that hold the first `count` of every `period` bytes.
pub const fn lanes_where(period: usize, count: usize) -> [u64; 3] {
    let (mut masks, mut at) = ([0; 3], 0);
    while at < PIECE {
        masks[at / LANES] |= ((at % period < count) as u64) << (at % LANES);
        at += 1;
    }
    masks
}

/// The channels that [`by_channel`] gives. In this order, doing it again gives the piece back.
pub const CHANNEL_ORDER: [usize; 3] = [0, 2, 1];

/// In any one lane a piece's three vectors hold one red, one green and one blue, so blends alone sort them.
#[inline]
#[target_feature(enable = "avx512bw")]
pub fn by_channel(piece: [Vector; 3]) -> [Vector; 3] {
    const RED: [u64; 3] = lanes_where(3, 1);
    three!(|place| either(RED[(place + 2) % 3], piece[2], either(RED[(place + 1) % 3], piece[1], piece[0])))
}

#[inline]
#[target_feature(enable = "avx512bw")]
pub fn either(lanes: u64, within: Vector, elsewhere: Vector) -> Vector {
    _mm512_mask_mov_epi8(elsewhere, lanes, within)
}

#[inline]
#[target_feature(enable = "avx512vbmi")]
pub fn look_up(table: &[u8; 256], codes: Vector) -> Vector {
    let half = |start| _mm512_permutex2var_epi8(load(table, start), codes, load(table, start + LANES));
    either(_mm512_movepi8_mask(codes), half(2 * LANES), half(0))
}

/// Takes 64 bytes from two vectors laid end to end.
#[derive(Clone, Copy)]
pub struct Window(Vector);

impl Window {
    #[inline]
    #[target_feature(enable = "avx512bw")]
    pub fn starting_at(start: usize) -> Self {
        let places: [u8; LANES] = std::array::from_fn(|lane| (start + lane) as u8);
        // If the compiler knows the places, it makes two shuffles of each one.
        Self(std::hint::black_box(load(&places, 0)))
    }

    #[inline]
    #[target_feature(enable = "avx512vbmi")]
    pub fn over(self, first: Vector, second: Vector) -> Vector {
        _mm512_permutex2var_epi8(first, self.0, second)
    }
}

#[inline]
#[target_feature(enable = "avx512bw")]
pub fn load(bytes: &[u8], start: usize) -> Vector {
    // SAFETY: the chunk has a vector's size, and this load needs no alignment.
    unsafe { _mm512_loadu_si512(chunk::<LANES>(bytes, start).as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512bw")]
pub fn store(bytes: &mut [u8], start: usize, codes: Vector) {
    // SAFETY: the slice has a vector's size, and this store needs no alignment.
    unsafe { _mm512_storeu_si512(bytes[start..][..LANES].as_mut_ptr().cast(), codes) }
}
