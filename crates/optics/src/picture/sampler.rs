//! Reads a fixed number of pixels, however large the frame.

use super::budget::cells::cell_of;
use super::budget::{Tally, row_of};
use super::frame::{Frame, PixelFormat};
use super::histogram::Histogram;
use super::lattice::{self, BATCH, NEIGHBOURS, PLACES};
use crate::lut::Lut;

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
            *word = frame.word_at(offset as usize);
        }
        offsets = offsets_of(frame, batch);
        // In a tight loop the page table walks overlap, as they do not when spread through the work below.
        offsets[0].iter().for_each(|&offset| frame.prefetch(offset as usize));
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
    // Batches hop about the screen, so that its brightest parts are met early and the rest can be passed over.
    let first = (batch * 49 % BATCHES * BATCH) as u32;
    let pixel = frame.format.bytes() as u32;
    let mut offsets = [[0; BATCH]; NEIGHBOURS.len()];
    if frame.is_picked {
        for (neighbour, offsets) in (0..).zip(&mut offsets) {
            for (place, offset) in (first..).zip(offsets) {
                *offset = (place * NEIGHBOURS.len() as u32 + neighbour) * pixel;
            }
        }
        return offsets;
    }
    for index in 0..BATCH {
        let (row, columns) = lattice::locate(first + index as u32, frame.width, frame.height);
        for (offsets, column) in offsets.iter_mut().zip(columns) {
            offsets[index] = row * frame.stride + column * pixel;
        }
    }
    offsets
}

impl Histogram {
    /// A picture with these colours in these proportions.
    pub fn of_colours(colours: &[([u8; 3], u32)]) -> Self {
        let total: u64 = colours.iter().map(|&(_, count)| u64::from(count)).sum();
        let rows = colours.iter().flat_map(|&(colour, count)| {
            std::iter::repeat_n(colour, (u64::from(count) << 14).div_ceil(total) as usize)
        });
        let column: Vec<u8> = rows.flatten().collect();
        let frame = Frame::new(&column, 1, column.len() / 3, 3, PixelFormat::Bgr888).unwrap();
        Sampler::default().sample(&frame, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::PICKS;

    /// Rows are padded with white, which must not be counted.
    fn draw(width: usize, height: usize, format: PixelFormat, colour: impl Fn(usize, usize) -> [u8; 3]) -> Histogram {
        let (size, stride) = (format.bytes(), width * format.bytes() + 7);
        let mut bytes = vec![255; stride * height - 7];
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let [r, g, b] = colour(x, y).map(u32::from);
            let word = match format {
                PixelFormat::Xrgb8888 | PixelFormat::Rgb888 => 255 << 24 | r << 16 | g << 8 | b,
                PixelFormat::Xbgr8888 | PixelFormat::Bgr888 => 255 << 24 | b << 16 | g << 8 | r,
                PixelFormat::Xrgb2101010 => 0xc030_0c03 | r << 22 | g << 12 | b << 2,
                PixelFormat::Xbgr2101010 => 0xc030_0c03 | b << 22 | g << 12 | r << 2,
            };
            bytes[y * stride + x * size..][..size].copy_from_slice(&word.to_le_bytes()[..size]);
        }
        let frame = Frame::new(&bytes, width, height, stride, format).unwrap();
        let histogram = Sampler::default().sample(&frame, None);
        assert_eq!(histogram, Sampler { baseline_only: true }.sample(&frame, None));
        histogram
    }

    #[test]
    fn every_format_and_size_gives_the_same_colours() {
        use PixelFormat::*;
        for (width, height) in [(1, 1), (13, 2), (3, 700), (200, 150)] {
            let colour = |x: usize, y: usize| [250 - (x % 50) as u8, 170 + (y % 60) as u8, 40];
            let expected = draw(width, height, Bgr888, colour);
            assert_eq!((expected.peak(), expected.darkest), (250, 40));
            for format in [Xrgb8888, Xbgr8888, Xrgb2101010, Xbgr2101010, Rgb888] {
                assert_eq!(draw(width, height, format, colour), expected, "{format:?}");
            }
        }
    }

    #[test]
    fn every_pixel_of_a_picked_frame_is_read() {
        for index in (0..PICKS).step_by(1021).chain([PICKS - 1]) {
            let mut bytes = vec![100; 4 * PICKS];
            bytes[4 * index..][..3].copy_from_slice(&[20, 100, 100]);
            let frame = Frame::picked(&bytes, PixelFormat::Xbgr8888).unwrap();
            assert_eq!(Sampler::default().sample(&frame, None).darkest, 20, "{index}");
        }
        assert!(Frame::picked(&[0; 4 * PICKS - 1], PixelFormat::Xbgr8888).is_err());
    }

    #[test]
    fn thin_things_count_at_their_true_weight_in_any_colour() {
        type Pattern = fn(usize, usize) -> bool;
        let patterns: [(Pattern, [u8; 3]); 6] = [
            (|_, y| y == 1599, [255; 3]),
            (|x, _| x == 2559, [0, 0, 255]),
            (|x, y| x % 64 == 1 || y % 64 == 1, [255, 0, 0]),
            (|x, y| (x + y) % 2 == 1, [255; 3]),
            (|x, y| x % 8 == 3 && y % 8 == 5, [0, 0, 255]),
            (|x, y| x % 9 == 2 && y % 18 < 12 && y < 180 && x < 720, [255; 3]),
        ];
        for (index, (lit, colour)) in patterns.into_iter().enumerate() {
            let found =
                draw(2560, 1600, PixelFormat::Xrgb8888, |x, y| if lit(x, y) { colour } else { [20; 3] }).shares()[255];
            let truth = (0..2560 * 1600).filter(|at| lit(at % 2560, at / 2560)).count() as f64 / (2560.0 * 1600.0);
            assert!((0.75..1.25).contains(&(found / truth)), "pattern {index}: {found} for {truth}");
        }
    }

    #[test]
    fn a_lut_is_undone_for_each_channel() {
        let lut = Lut::from_levels(|code, channel| code as f64 / 255.0 * [1.0, 0.5, 1.25][channel]);
        let frame = Frame::new(&[90, 100, 50], 1, 1, 3, PixelFormat::Bgr888).unwrap();
        let histogram = Sampler::default().sample(&frame, Some(&lut));
        assert_eq!((histogram.peak(), histogram.darkest), (200, 40));
        assert_eq!(Sampler::default().sample(&frame, Some(&Lut::identity())), Sampler::default().sample(&frame, None));
    }

    #[test]
    fn a_buffer_that_cannot_hold_the_frame_is_refused() {
        for (width, height, stride) in [(0, 1, 4), (1, 0, 4), (2, 1, 4), (2, 3, 8), (1, usize::MAX, usize::MAX)] {
            assert!(Frame::new(&[0; 16], width, height, stride, PixelFormat::Xrgb8888).is_err());
        }
    }
}
