//! All that is kept of a frame.
//!
//! Pixels are counted by their *peak*, the largest of red, green and blue, which is the first to lose light when the
//! backlight falls. How much that shows depends on the other two: cream turns grey long before blue looks darker. So
//! bright colours are also told apart by how far each channel lies below the peak.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// No lower peak ever loses light, so its colour does not matter.
pub(super) const FIRST_COLOUR: u32 = 96;
/// The number of peak codes that share a colour bin.
pub(super) const BAND: u32 = 4;
/// A channel's distance below the peak falls in the first class whose end it does not pass, or else in a last one.
const GAP_ENDS: [u32; 3] = [0, 12, 40];
const GAPS: u32 = GAP_ENDS.len() as u32 + 1;
/// Going round red, green and blue, the peak is the channel that is level with it while the one before is not.
const SHADES: u32 = 3 * GAPS * (GAPS - 1);

/// One bin for each grey or dark peak, then the colour bins.
pub(super) const BINS: usize = (256 + (256 - FIRST_COLOUR) / BAND * SHADES) as usize;

/// Written without branches or tables, so that a loop over it becomes vector instructions.
#[inline(always)]
pub(super) fn bin_of([red, green, blue]: [u16; 3]) -> u16 {
    let peak = red.max(green).max(blue);
    let gap = |code: u16| GAP_ENDS.iter().fold(0, |class, &end| class + u16::from(peak - code > end as u16));
    let [red, green, blue] = [gap(red), gap(green), gap(blue)];
    let shade =
        |leader: u16, before: u16, after: u16| (leader * (GAPS as u16 - 1) + before.max(1) - 1) * GAPS as u16 + after;
    let shade = if (red == 0) & (blue != 0) {
        shade(0, blue, green)
    } else if (green == 0) & (red != 0) {
        shade(1, red, blue)
    } else {
        shade(2, green, red)
    };
    let band = peak.saturating_sub(FIRST_COLOUR as u16) / BAND as u16;
    if (peak < FIRST_COLOUR as u16) | (red + green + blue == 0) { peak } else { 256 + band * SHADES as u16 + shade }
}

/// The highest peak that a bin counts.
pub(super) fn peak_of(bin: usize) -> u32 {
    (bin as u32).checked_sub(256).map_or(bin as u32, |colour| FIRST_COLOUR + (colour / SHADES + 1) * BAND - 1)
}

/// The red, green and blue codes that a bin counts at its highest peak. Dark colours pass for grey.
pub(super) fn codes_of(bin: usize) -> [RangeInclusive<u32>; 3] {
    let peak = peak_of(bin);
    let mut gaps = [0; 3];
    if let Some(colour) = (bin as u32).checked_sub(256) {
        let (row, after) = (colour % SHADES / GAPS, colour % GAPS);
        let leader = (row / (GAPS - 1)) as usize;
        gaps[(leader + 1) % 3] = after as usize;
        gaps[(leader + 2) % 3] = (row % (GAPS - 1) + 1) as usize;
    }
    gaps.map(|class| {
        let nearest = class.checked_sub(1).map_or(0, |before| GAP_ENDS[before] + 1);
        GAP_ENDS.get(class).map_or(0, |end| peak.saturating_sub(*end))..=peak.saturating_sub(nearest)
    })
}

/// How many samples fell in each bin. It crosses the bus as those counts followed by the darkest code.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<u32>", into = "Vec<u32>")]
pub struct Histogram {
    /// Never all zero.
    pub(super) counts: [u32; BINS],
    /// The lowest code in any channel of any sample.
    pub(super) darkest: u8,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum HistogramError {
    #[error("a histogram has {expected} values, not {0}", expected = BINS + 1)]
    WrongSize(usize),
    #[error("the histogram is empty")]
    Empty,
    #[error("the histogram's darkest code, {0}, is above its brightest")]
    Darkest(u32),
}

impl TryFrom<Vec<u32>> for Histogram {
    type Error = HistogramError;

    fn try_from(values: Vec<u32>) -> Result<Self, HistogramError> {
        let Some((&counts, &[darkest])) = values.split_first_chunk() else {
            return Err(HistogramError::WrongSize(values.len()));
        };
        let histogram = Self { counts, darkest: darkest as u8 };
        if counts == [0; BINS] {
            Err(HistogramError::Empty)
        } else if darkest > u32::from(histogram.peak()) {
            Err(HistogramError::Darkest(darkest))
        } else {
            Ok(histogram)
        }
    }
}

impl From<Histogram> for Vec<u32> {
    fn from(histogram: Histogram) -> Self {
        [&histogram.counts[..], &[u32::from(histogram.darkest)]].concat()
    }
}

impl std::fmt::Debug for Histogram {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Histogram({} samples, codes {} to {})", self.total(), self.darkest, self.peak())
    }
}

impl Histogram {
    /// The highest code of any sample. For a colour it is rounded up by at most 3.
    pub fn peak(&self) -> u8 {
        self.filled().map(|(bin, _)| peak_of(bin)).max().unwrap_or(255) as u8
    }

    /// The share of the picture that has each code as its peak. A colour bin is spread over its band.
    pub fn shares(&self) -> [f64; 256] {
        let mut shares = [0.0; 256];
        let (greys, colours) = self.counts.split_at(256);
        let bands = shares[FIRST_COLOUR as usize..].chunks_mut(BAND as usize);
        for (band, shades) in bands.zip(colours.chunks(SHADES as usize)) {
            band.fill(sum(shades) as f64 / f64::from(BAND));
        }
        let total = self.total() as f64;
        std::array::from_fn(|code| (shares[code] + f64::from(greys[code])) / total)
    }

    /// The least mean change of peak, in codes, that turns one picture into the other. Moving things about is no change.
    pub fn distance(&self, other: &Self) -> f64 {
        let mut surplus = 0.0;
        let carried = self.shares().into_iter().zip(other.shares()).map(|(ours, theirs)| {
            surplus += ours - theirs;
            f64::abs(surplus)
        });
        carried.sum()
    }

    pub(super) fn total(&self) -> u64 {
        sum(&self.counts)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = (usize, u32)> {
        self.counts.iter().copied().enumerate().filter(|&(_, count)| count > 0)
    }
}

fn sum(counts: &[u32]) -> u64 {
    counts.iter().copied().map(u64::from).sum()
}

#[cfg(test)]
impl Histogram {
    /// A picture with this many pixels of each colour.
    pub fn of_colours(colours: &[([u8; 3], u32)]) -> Self {
        let mut histogram = Self { counts: [0; BINS], darkest: 255 };
        for &(colour, count) in colours.iter().filter(|(_, count)| *count > 0) {
            histogram.counts[usize::from(bin_of(colour.map(u16::from)))] += count;
            histogram.darkest = colour.into_iter().fold(histogram.darkest, u8::min);
        }
        histogram
    }

    pub fn of_greys(greys: &[(u8, u32)]) -> Self {
        Self::of_colours(&greys.iter().map(|&(code, count)| ([code; 3], count)).collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bin_describes_the_colours_that_it_counts() {
        for bin in FIRST_COLOUR as usize..BINS {
            let codes = codes_of(bin);
            for corner in 0..8 {
                let pick = |channel: usize| {
                    if corner >> channel & 1 == 0 { codes[channel].start() } else { codes[channel].end() }
                };
                assert_eq!(usize::from(bin_of([0, 1, 2].map(|channel| *pick(channel) as u16))), bin, "{codes:?}");
            }
        }
    }

    #[test]
    fn crosses_the_bus_whole_or_not_at_all() {
        let histogram = Histogram::of_colours(&[([9, 20, 30], 5), ([200, 100, 50], 7)]);
        let values = Vec::from(histogram.clone());
        assert_eq!(Histogram::try_from(values.clone()), Ok(histogram));
        for length in [0, 256, BINS, BINS + 2] {
            assert_eq!(Histogram::try_from(vec![1; length]), Err(HistogramError::WrongSize(length)));
        }
        assert_eq!(Histogram::try_from(vec![0; BINS + 1]), Err(HistogramError::Empty));
        for darkest in [204, 256, u32::MAX] {
            assert_eq!(
                Histogram::try_from([&values[..BINS], &[darkest]].concat()),
                Err(HistogramError::Darkest(darkest))
            );
        }
    }

    #[test]
    fn distance_is_the_mean_change_of_code() {
        let terminal = Histogram::of_greys(&[(20, 100)]);
        let with_dialog = Histogram::of_greys(&[(20, 90), (220, 10)]);
        assert!((terminal.distance(&with_dialog) - 20.0).abs() < 1e-9);
        assert_eq!(terminal.distance(&terminal), 0.0);
    }
}
