//! Splits the blocks of a strip into their parts.

use std::hint::select_unpredictable;

use super::channel::{Channel, LIGHT_LEVELS, pair_key};
use super::pattern::{GROUP, STRIP};

/// For each subpixel, the key of its pair, and that pair's bright and dark part.
#[repr(C, align(32))]
pub(super) struct Pairs {
    keys: [[[u8; 2]; GROUP]; STRIP / GROUP],
    splits: [[[u8; 2]; GROUP]; STRIP / GROUP],
}

impl Pairs {
    pub fn new() -> Self {
        let empty = [[[0; 2]; GROUP]; STRIP / GROUP];
        Self { keys: empty, splits: empty }
    }

    #[inline(always)]
    pub fn read_group(&mut self, index: usize, first: &[u8], second: &[u8]) {
        for ((key, &first), &second) in self.keys[index].iter_mut().zip(first).zip(second) {
            *key = pair_key(first, second);
        }
    }

    /// The key at each `ACROSS` pixels serves them all. Neither AVX2 nor NEON has a quicker way than one at a time.
    #[inline(always)]
    pub fn look_up_group<const ACROSS: usize>(&mut self, index: usize, channels: &[Channel; 3]) {
        /// Few enough for the compiler to unroll.
        const TURN: usize = 8 * 3;
        let tables = [&*channels[0].pairs, &*channels[1].pairs, &*channels[2].pairs];
        let keys = self.keys[index].as_chunks::<TURN>().0;
        for (keys, splits) in keys.iter().zip(self.splits[index].as_chunks_mut::<TURN>().0) {
            // Loads are what the processor is short of, so four keys share one.
            let words: [[u8; 8]; TURN / 4] = bytemuck::cast(*keys);
            let words = words.map(u64::from_le_bytes);
            for (at, split) in splits.iter_mut().enumerate() {
                let key = at - at % (3 * ACROSS) + at % 3;
                *split = tables[at % 3][usize::from((words[key / 4] >> (16 * (key % 4))) as u16)];
            }
        }
    }
}

/// An upper and a lower row, each with what decides its subpixels.
pub(super) struct Band<'a> {
    pub smooth: &'a [u8],
    pub codes: [&'a [u8]; 2],
    pub parts: [&'a [u8]; 2],
}

impl Band<'_> {
    #[inline(always)]
    pub fn show_pairs(&self, pairs: &Pairs, upper: &mut [u8], lower: &mut [u8]) {
        // Equal lengths let the compiler drop its bounds checks.
        let length = self.smooth.len();
        let (splits, upper, lower) =
            (&pairs.splits.as_flattened()[..length], &mut upper[..length], &mut lower[..length]);
        let codes = [&self.codes[0][..length], &self.codes[1][..length]];
        let parts = [&self.parts[0][..length], &self.parts[1][..length]];
        for at in 0..length {
            let [bright, dark] = splits[at];
            let is_split = (self.smooth[at] != 0) & (bright != dark);
            let shown = |y: usize| {
                select_unpredictable(is_split, select_unpredictable(parts[y][at] == 0, bright, dark), codes[y][at])
            };
            let (above, below) = (shown(0), shown(1));
            upper[at] = above;
            lower[at] = below;
        }
    }

    #[inline(always)]
    pub fn show_quads(&self, channels: &[Channel; 3], upper: &mut [u8], lower: &mut [u8]) {
        let [codes, parts] = [self.codes, self.parts].map(|rows| rows.map(|row| row.as_chunks::<6>().0));
        let outputs = upper.as_chunks_mut::<6>().0.iter_mut().zip(lower.as_chunks_mut::<6>().0);
        for (block, (output, smooth)) in outputs.zip(self.smooth.as_chunks::<6>().0).enumerate() {
            let (codes, parts) = ([codes[0][block], codes[1][block]], [parts[0][block], parts[1][block]]);
            let output = [output.0, output.1];
            for (left, channel) in channels.iter().enumerate() {
                let members = [(0, left), (0, left + 3), (1, left), (1, left + 3)];
                let light = |&(y, at): &(usize, usize)| usize::from(channel.light[usize::from(codes[y][at])]);
                let mean = members.iter().map(light).sum::<usize>().div_ceil(4);
                let split = &channel.parts[usize::from(channel.nearest[mean % LIGHT_LEVELS])];
                let is_split = (smooth[left] != 0) & (split[0] != split[3]);
                for (y, at) in members {
                    output[y][at] = select_unpredictable(is_split, split[usize::from(parts[y][at] % 4)], codes[y][at]);
                }
            }
        }
    }
}
