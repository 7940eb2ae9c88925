//! Reading a few rows of a film in place of the whole screen. Neighbouring rows of a film are nearly alike.
//!
//! Most of the rows stay put, so that a change in them is a change in the film. The rest rove, to find the subtitle or
//! the lamp that lies between those. They count only towards the light that is needed.

use super::frame::Frame;
use super::histogram::Histogram;
use super::motion::MotionMeter;
use super::sampler::Sampler;

const FIXED_ROWS: u32 = 16;
const ROVING_ROWS: u32 = 4;
/// The pixels of each fixed row that are counted, at the least.
const COLUMNS: u32 = 256;
/// A film is taken for one after this many samples in a row in which most of the screen changed.
const BUSY_SAMPLES: u32 = 3;
/// A shot whose codes have moved less than this on average is steady, and only every other sample of it is analysed.
const STEADY: f64 = 1.0;

#[derive(Default)]
pub struct RowScan {
    busy_samples: u32,
    analysed_last: Option<Histogram>,
    meter: MotionMeter,
}

impl RowScan {
    pub const ROWS: usize = (FIXED_ROWS + ROVING_ROWS) as usize;

    /// `is_busy` is whether most of the screen has changed since the sample before.
    pub fn observe(&mut self, is_busy: bool, picture: &Histogram) {
        // Text is missed or overrated, by whether a row happens to run through it.
        if is_busy && !picture.may_have_text() {
            self.busy_samples = self.busy_samples.saturating_add(1);
        } else {
            *self = Self::default();
        }
    }

    pub fn suffices(&self) -> bool {
        self.busy_samples >= BUSY_SAMPLES
    }

    /// The rows to read next, in the order in which they are to be stacked.
    pub fn rows(&self, height: u32) -> impl Iterator<Item = u32> + use<> {
        let spread = |count: u32, shift: f64| {
            (0..count).map(move |row| ((f64::from(row) + shift) * f64::from(height) / f64::from(count)) as u32)
        };
        spread(FIXED_ROWS, 0.5).chain(spread(ROVING_ROWS, (f64::from(self.busy_samples) * 0.618_034).fract()))
    }

    /// Nothing if the stack of rows no longer shows a film. Each row may be some pixels thick.
    pub fn histogram_of(&mut self, stack: &Frame) -> Option<Histogram> {
        let (pixels, mut peaks) = (fixed_pixels(stack), [0; 256]);
        for [blue, green, red, _] in pixels.iter().map(|pixel| pixel.to_le_bytes()) {
            peaks[usize::from(red.max(green).max(blue))] += 1;
        }
        let steady = self.analysed_last.take().filter(|last| last.clone().with_peaks(peaks).distance(last) < STEADY);
        let analyse = || self.analysed_last.insert(Sampler::default().sample(stack, None).with_peaks(peaks)).clone();
        Some(steady.unwrap_or_else(analyse).with_motion(self.meter.measure(pixels)))
            .filter(|picture| !picture.may_have_text())
    }
}

fn fixed_pixels(stack: &Frame) -> Vec<u32> {
    let mut pixels = Vec::with_capacity((2 * FIXED_ROWS * COLUMNS) as usize);
    for row in (0..FIXED_ROWS).map(|row| row * stack.height / RowScan::ROWS as u32) {
        let columns = (0..stack.width).step_by((stack.width / COLUMNS).max(1) as usize);
        let offsets = columns.map(|column| row * stack.stride + column * stack.format.bytes() as u32);
        pixels.extend(offsets.map(|offset| stack.colour_at(offset as usize)));
    }
    pixels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modes::DimmingLevel;
    use crate::picture::PixelFormat;

    /// Ten samples of a still picture of these greys, 1800 rows high.
    fn samples(grey: impl Fn(u32, u32) -> u8) -> Vec<Option<Histogram>> {
        let mut scan = RowScan { busy_samples: BUSY_SAMPLES, ..RowScan::default() };
        let sample = |_| {
            let stack: Vec<u8> = scan
                .rows(1800)
                .flat_map(|y| (0..640).map(move |x| (x, y)))
                .flat_map(|(x, y)| [grey(x, y); 3])
                .collect();
            scan.busy_samples += 1;
            scan.histogram_of(&Frame::new(&stack, 640, RowScan::ROWS, 3 * 640, PixelFormat::Bgr888).unwrap())
        };
        (0..10).map(sample).collect()
    }

    #[test]
    fn a_subtitle_between_the_fixed_rows_is_found_and_makes_no_cut() {
        let found = samples(|x, y| if (1530..1620).contains(&y) && x % 4 == 0 { 255 } else { (x / 8 + y / 60) as u8 });
        let found: Vec<_> = found.into_iter().flatten().collect();
        let highest = found.iter().map(|histogram| histogram.ceiling(DimmingLevel::Balanced)).fold(0.0, f64::max);
        assert!(highest > 0.85 && found.iter().all(|histogram| histogram.distance(&found[0]) == 0.0), "{found:?}");
    }

    #[test]
    fn rows_never_stand_for_a_page() {
        assert!(samples(|x, _| if x % 4 == 0 { 0 } else { 250 }).iter().all(Option::is_none));
        let (mut scan, page) = (RowScan::default(), Histogram::of_greys(&[(250, 3), (0, 1)]));
        (0..9).for_each(|_| scan.observe(true, &page));
        assert!(!scan.suffices());
    }
}
