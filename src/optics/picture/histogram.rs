//! All that is kept of a frame.

use serde::{Deserialize, Serialize};

use super::Frame;
use crate::optics::lut::Lut;

/// How many samples had each code as the largest of their red, green and blue.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<u32>", into = "Vec<u32>")]
pub struct Histogram([u32; 256]);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum HistogramError {
    #[error("a histogram has 256 bins, not {0}")]
    WrongSize(usize),
    #[error("the histogram is empty")]
    Empty,
}

impl TryFrom<Vec<u32>> for Histogram {
    type Error = HistogramError;

    fn try_from(counts: Vec<u32>) -> Result<Self, HistogramError> {
        let bins: [u32; 256] = counts[..].try_into().map_err(|_| HistogramError::WrongSize(counts.len()))?;
        if bins == [0; 256] { Err(HistogramError::Empty) } else { Ok(Self(bins)) }
    }
}

impl From<Histogram> for Vec<u32> {
    fn from(histogram: Histogram) -> Self {
        histogram.0.to_vec()
    }
}

impl Histogram {
    pub fn peak(&self) -> u8 {
        self.0.iter().rposition(|&count| count > 0).unwrap_or(255) as u8
    }
}

/// Takes histograms of frames.
#[derive(Default)]
pub struct Sampler;

impl Sampler {
    /// `seen_through` is the LUT that the pixels have passed already, which is then undone.
    pub fn sample(&mut self, frame: &Frame, seen_through: Option<&Lut>) -> Histogram {
        let undo = |channel: usize, value: u8| match seen_through {
            Some(lut) => {
                lut.0.partition_point(|row| row[channel] < (u16::from(value) * 257).saturating_sub(128)).min(255)
            }
            None => usize::from(value),
        };
        let mut bins = [0; 256];
        for y in (0..frame.height).step_by(3) {
            for x in (0..frame.width).step_by(3) {
                let [r, g, b] = frame.format.rgb(&frame.bytes[y * frame.stride + x * frame.format.bytes()..]);
                bins[undo(0, r).max(undo(1, g)).max(undo(2, b))] += 1;
            }
        }
        Histogram(bins)
    }
}
