//! The picked pixels of a screen, kept so that only those in a changed part of it need be read again.

use super::frame::{Frame, PixelFormat};
use super::lattice::{self, BATCH, NEIGHBOURS, PICKS};

#[derive(Clone, PartialEq)]
pub struct Picks {
    /// Each as [`PixelFormat::Xrgb8888`], with the spare byte clear.
    pub(super) colours: Box<[u32]>,
    pub(super) width: u32,
    pub(super) height: u32,
}

impl Picks {
    pub fn of(frame: &Frame) -> Self {
        let mut picks = Self { colours: vec![0; PICKS].into(), width: frame.width, height: frame.height };
        if frame.is_picked {
            for (index, colour) in picks.colours.iter_mut().enumerate() {
                *colour = frame.colour_at(index * frame.format.bytes());
            }
        } else {
            picks.refresh(frame, [0, 0]);
        }
        picks
    }

    /// Takes in a part of the screen, whose first pixel is at this column and row. Says whether any pick changed.
    pub fn refresh(&mut self, part: &Frame, [left, top]: [u32; 2]) -> bool {
        let (places, pixel) =
            (lattice::places_in(top..top.saturating_add(part.height), self.height), part.format.bytes() as u32);
        let (mut found, mut changed) = ([(0, 0); BATCH * NEIGHBOURS.len()], 0);
        for first in places.clone().step_by(BATCH) {
            let mut count = 0;
            for place in first..places.end.min(first + BATCH as u32) {
                let (row, columns) = lattice::locate(place, self.width, self.height);
                for (pick, column) in (place * NEIGHBOURS.len() as u32..).zip(columns) {
                    let column = column.wrapping_sub(left);
                    found[count] = (pick, ((row - top) * part.stride).wrapping_add(column.wrapping_mul(pixel)));
                    count += usize::from(column < part.width);
                }
            }
            // In a tight loop the cache misses overlap.
            found[..count].iter().step_by(NEIGHBOURS.len()).for_each(|&(_, offset)| part.prefetch(offset as usize));
            for &(pick, offset) in &found[..count] {
                let fresh = part.colour_at(offset as usize);
                changed |= std::mem::replace(&mut self.colours[pick as usize], fresh) ^ fresh;
            }
        }
        changed != 0
    }

    /// The width and height of the frame that they were picked from.
    pub fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    /// How many picks differ.
    pub fn changes_since(&self, earlier: &Self) -> usize {
        self.colours.iter().zip(&earlier.colours).map(|(now, then)| u32::from(now != then)).sum::<u32>() as usize
    }

    pub fn frame(&self) -> Frame<'_> {
        let (bytes, format) = (bytemuck::cast_slice(&self.colours), PixelFormat::Xrgb8888);
        Frame { bytes, width: self.width, height: self.height, stride: 0, format, is_picked: true }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::picture::Sampler;
    use crate::picture::testing::seeded;

    fn noise(bytes: usize, mut seed: u32) -> Vec<u8> {
        let next = |_| {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (seed >> 24) as u8
        };
        (0..bytes).map(next).collect()
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn refreshing_the_changed_box_is_as_good_as_reading_the_whole_screen(
            size in [1..400usize, 1..400], corner in [0.0..1.0, 0.0..1.0], reach in [0.0..1.0, 0.0..1.0],
            format in proptest::sample::select(&[PixelFormat::Xbgr8888, PixelFormat::Xrgb2101010, PixelFormat::Bgr888]),
        ) {
            let start: [usize; 2] = [0, 1].map(|axis| (corner[axis] * size[axis] as f64) as usize);
            let [width, height] = [0, 1].map(|axis| 1 + (reach[axis] * (size[axis] - start[axis]) as f64) as usize);
            let (stride, part_stride) = (size[0] * format.bytes(), width * format.bytes());
            let (mut screen, part) = (noise(stride * size[1], 1), noise(part_stride * height, 2));
            let before = Picks::of(&Frame::new(&screen, size[0], size[1], stride, format).unwrap());
            for (row, bytes) in part.chunks(part_stride).enumerate() {
                screen[(start[1] + row) * stride + start[0] * format.bytes()..][..part_stride].copy_from_slice(bytes);
            }

            let mut picks = before.clone();
            let part = Frame::new(&part, width, height, part_stride, format).unwrap();
            let changed = picks.refresh(&part, start.map(|at| at as u32));
            let screen = Frame::new(&screen, size[0], size[1], stride, format).unwrap();
            prop_assert_eq!(picks.changes_since(&Picks::of(&screen)), 0);
            prop_assert_eq!(changed, picks.changes_since(&before) > 0);
            prop_assert_eq!(Sampler::default().sample(&picks.frame(), None), Sampler::default().sample(&screen, None));
        }
    }

    #[test]
    fn a_part_that_overhangs_the_screen_changes_only_what_is_on_it() {
        let grey = |bytes, size| Frame::new(bytes, size, size, 4 * size, PixelFormat::Xrgb8888).unwrap();
        let mut picks = Picks::of(&grey(&[0; 4 * 64 * 64], 64));
        let before = picks.clone();
        assert!(!picks.refresh(&grey(&[9; 4 * 64 * 64], 64), [0, u32::MAX]));
        picks.refresh(&grey(&[9; 4 * 64 * 64], 64), [32, 32]);
        assert!(picks.changes_since(&before).abs_diff(PICKS / 4) < 50);
    }
}
