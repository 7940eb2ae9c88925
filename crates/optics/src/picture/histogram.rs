//! All that is kept of a frame.

use serde::{Deserialize, Serialize};

use super::budget::cells::GAMMA;
use super::budget::{Knee, Tally};
use crate::modes::DimmingLevel;

/// It crosses the bus as its fields in order. Recordings of earlier releases lack the last.
const VALUES: usize = 256 + 1 + 3 + 1;
/// A picture that needs more of the backlight than this at `balanced` has next to nothing to give.
const NO_ROOM: f64 = 0.9;
/// A mean change of code, and a change of a knee in 256ths of a code, below which a picture is nearly the same.
const NEARLY: f64 = 0.2;
const NEARLY_KNEE: u32 = 2 * 256;
/// The same for a film's slow pan, whose knees also hop with the rows that happen to be read.
const STEADY: f64 = 3.0;
const STEADY_KNEE: u32 = 5 * 256;
/// One code on this share of the screen is the ground of a window. In a film none has a tenth.
const FLAT_GROUND: f64 = 0.12;
/// Codes below this are black, as a film's bars are after compression.
const BLACK: usize = 3;
const MOSTLY_BLACK: f64 = 0.75;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<u32>", into = "Vec<u32>")]
pub struct Histogram {
    /// How many samples had each code as their *peak*, the largest of their red, green and blue. Never all zero.
    peaks: [u32; 256],
    /// The lowest code in any channel of any sample.
    pub(super) darkest: u8,
    /// How far each level may dim. That depends on the colours, which only the sampler sees.
    knees: [Knee; 3],
    /// The percentage of the picture that has changed since the sample before.
    motion: u8,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum HistogramError {
    #[error("a histogram has {VALUES} values, not {0}")]
    WrongSize(usize),
    #[error("the histogram is empty")]
    Empty,
    #[error("the histogram's darkest code, {0}, is above its brightest")]
    Darkest(u32),
    #[error("the histogram has a knee of {0}, which is out of range")]
    Knee(u32),
    #[error("the histogram has a motion of {0}%")]
    Motion(u32),
}

impl TryFrom<Vec<u32>> for Histogram {
    type Error = HistogramError;

    fn try_from(values: Vec<u32>) -> Result<Self, HistogramError> {
        let (peaks, darkest, knees, motion) = match values.split_first_chunk() {
            Some((&peaks, &[darkest, subtle, balanced, strong, ref motion @ ..])) if motion.len() <= 1 => {
                (peaks, darkest, [subtle, balanced, strong], motion.first().copied().unwrap_or(0))
            }
            _ => return Err(HistogramError::WrongSize(values.len())),
        };
        let histogram = Self { peaks, darkest: darkest as u8, knees: knees.map(Knee), motion: motion as u8 };
        if peaks == [0; 256] {
            Err(HistogramError::Empty)
        } else if darkest > u32::from(histogram.peak()) {
            Err(HistogramError::Darkest(darkest))
        } else if let Some(knee) = histogram.knees.iter().find(|knee| !(Knee::LOWEST..=Knee::NONE).contains(knee)) {
            Err(HistogramError::Knee(knee.0))
        } else if motion > 100 {
            Err(HistogramError::Motion(motion))
        } else {
            Ok(histogram)
        }
    }
}

impl From<Histogram> for Vec<u32> {
    fn from(Histogram { peaks, darkest, knees, motion }: Histogram) -> Self {
        [&peaks[..], &[u32::from(darkest)], &knees.map(|knee| knee.0), &[u32::from(motion)]].concat()
    }
}

impl std::fmt::Debug for Histogram {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Histogram(codes {} to {}, {:?})", self.darkest, self.peak(), self.knees)
    }
}

impl Histogram {
    pub(super) fn new(tally: &Tally, darkest: u8) -> Self {
        Self { peaks: tally.peaks, darkest, knees: tally.knees(), motion: 0 }
    }

    pub fn with_motion(self, share: f64) -> Self {
        Self { motion: (100.0 * share).round().min(100.0) as u8, ..self }
    }

    /// The share of the picture, black apart, that has changed since the sample before.
    pub fn motion(&self) -> f64 {
        f64::from(self.motion) / 100.0
    }

    /// The mean light of the peaks, as a share of white's.
    pub fn mean_light(&self) -> f64 {
        let lit = self.shares().into_iter().zip(0..=255_u8).filter(|&(share, _)| share > 0.0);
        lit.map(|(share, code)| share * (f64::from(code) / 255.0).powf(GAMMA)).sum()
    }

    /// With these counts, which are not all zero and are of the same picture, in place of its own.
    pub(super) fn with_peaks(self, peaks: [u32; 256]) -> Self {
        let histogram = Self { peaks, ..self };
        Self { darkest: histogram.darkest.min(histogram.peak()), ..histogram }
    }

    /// The highest code of any sample.
    pub fn peak(&self) -> u8 {
        self.peaks.iter().rposition(|&count| count > 0).unwrap_or(255) as u8
    }

    /// The share of the picture that has each code as its peak.
    pub fn shares(&self) -> [f64; 256] {
        let total: u64 = self.peaks.iter().copied().map(u64::from).sum();
        self.peaks.map(|count| f64::from(count) / total as f64)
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

    /// Whether the two differ by no more than a few words make them: in their codes, and in the light that they need.
    pub fn is_nearly(&self, other: &Self) -> bool {
        let mut knees = self.knees.iter().zip(other.knees);
        self.distance(other) < NEARLY && knees.all(|(ours, theirs)| ours.0.abs_diff(theirs.0) < NEARLY_KNEE)
    }

    /// Whether this follows `earlier` so calmly that the next frame can wait longer.
    pub fn is_steady_after(&self, earlier: &Self) -> bool {
        let needs_no_more = self.knees.iter().zip(earlier.knees).all(|(now, then)| now.0 < then.0 + STEADY_KNEE);
        if self.may_have_text() { self.is_nearly(earlier) } else { self.distance(earlier) < STEADY && needs_no_more }
    }

    pub fn may_have_text(&self) -> bool {
        self.has_flat_ground() || self.is_mostly_black()
    }

    /// False for a page that is mostly white. Whatever is typed on it changes little, so frames can come less often.
    pub fn leaves_room_to_dim(&self) -> bool {
        self.ceiling(DimmingLevel::Balanced).powf(GAMMA) < NO_ROOM
    }

    /// Whether this looks like windows and pages rather than a film or a photograph. Black says neither.
    pub fn has_flat_ground(&self) -> bool {
        self.shares()[BLACK..].iter().any(|&share| share >= FLAT_GROUND)
    }

    /// As a black terminal is, or a film's title card.
    pub fn is_mostly_black(&self) -> bool {
        self.shares()[..BLACK].iter().sum::<f64>() >= MOSTLY_BLACK
    }

    /// The code, from 0 to 1, whose light the backlight must still reach.
    pub(super) fn ceiling(&self, level: DimmingLevel) -> f64 {
        Knee::of_level(self.knees, level).ceiling()
    }
}

/// For tests.
impl Histogram {
    pub fn of_greys(greys: &[(u8, u32)]) -> Self {
        Self::of_colours(&greys.iter().map(|&(code, count)| ([code; 3], count)).collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crosses_the_bus_whole_or_not_at_all() {
        let histogram = Histogram::of_colours(&[([9, 20, 30], 5), ([200, 100, 50], 7)]).with_motion(0.3);
        let values = Vec::from(histogram.clone());
        assert_eq!(Histogram::try_from(values.clone()), Ok(histogram.clone()));
        assert_eq!(Histogram::try_from(values[..260].to_vec()), Ok(histogram.with_motion(0.0)));
        for length in [0, 256, VALUES - 2, VALUES + 1] {
            assert_eq!(Histogram::try_from(vec![1; length]), Err(HistogramError::WrongSize(length)));
        }
        assert_eq!(Histogram::try_from(vec![0; VALUES]), Err(HistogramError::Empty));
        let with =
            |index: usize, value: u32| Histogram::try_from([&values[..index], &[value], &values[index + 1..]].concat());
        for value in [201, 256, u32::MAX] {
            assert_eq!(with(256, value), Err(HistogramError::Darkest(value)));
            assert_eq!(with(258, value), Err(HistogramError::Knee(value)));
            assert_eq!(with(260, value), Err(HistogramError::Motion(value)));
        }
    }

    #[test]
    fn distance_is_the_mean_change_of_code() {
        let terminal = Histogram::of_greys(&[(20, 1)]);
        let with_dialog = Histogram::of_greys(&[(20, 7), (220, 1)]);
        assert_eq!([&with_dialog, &terminal].map(|other| terminal.distance(other)), [25.0, 0.0]);
    }

    #[test]
    fn a_white_page_leaves_no_room_to_dim_and_a_terminal_does() {
        assert!(!Histogram::of_greys(&[(255, 9), (0, 1)]).leaves_room_to_dim());
        assert!(Histogram::of_greys(&[(255, 1), (0, 9)]).leaves_room_to_dim());
    }
}
