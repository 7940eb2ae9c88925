//! From picked pixels to a histogram, which is not worked out again for a letter or a blink of the caret.

use super::histogram::Histogram;
use super::lattice::PICKS;
use super::motion::MotionMeter;
use super::picks::Picks;
use super::sampler::Sampler;
use crate::lut::Lut;

/// Fewer changed picks than this are within the margin that the sampler keeps for its own noise.
const NOTICEABLE: usize = 14;
/// Motion is measured on one pick in this many. It is odd, so that both picks of a place have their turn.
const MOTION_STRIDE: usize = 15;

#[derive(Default)]
pub struct Analysis {
    /// Whether black may stand for a window that the compositor hides from captures.
    pub may_be_censored: bool,
    /// Whether to analyse a frame however little it has changed.
    pub spares_nothing: bool,
    last: Option<(Picks, Histogram)>,
    changes: usize,
    meter: MotionMeter,
}

impl Analysis {
    pub fn of(&mut self, picks: &Picks) -> Histogram {
        self.seen_through(picks, None)
    }

    /// For pixels that have passed this LUT already.
    pub fn seen_through(&mut self, picks: &Picks, lut: Option<&Lut>) -> Histogram {
        self.changes = self.last.as_ref().map_or(PICKS, |(earlier, _)| picks.changes_since(earlier));
        if let Some(histogram) = self.latest().filter(|_| self.changes < NOTICEABLE && !self.spares_nothing) {
            return histogram;
        }
        let assumed = self.may_be_censored.then(|| picks.with_censored_areas_white()).flatten();
        let histogram = Sampler::default().sample(&assumed.as_ref().unwrap_or(picks).frame(), lut);
        self.last = Some((picks.clone(), histogram.clone()));
        histogram.with_motion(self.meter.measure(picks.colours.iter().copied().step_by(MOTION_STRIDE).collect()))
    }

    pub fn latest(&self) -> Option<Histogram> {
        self.last.as_ref().map(|(_, histogram)| histogram.clone())
    }

    /// Whether the last frame changed as much of the screen as a film or a game does.
    pub fn saw_wide_change(&self) -> bool {
        self.changes > PICKS / 4
    }

    pub fn forget(&mut self) {
        self.last = None;
        self.meter = MotionMeter::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::{Frame, PixelFormat};

    #[test]
    fn a_blinking_caret_changes_nothing_but_letters_add_up() {
        let with_lit = |count: usize| {
            let mut bytes = vec![20; 4 * PICKS];
            bytes[..4 * count].fill(255);
            Picks::of(&Frame::picked(&bytes, PixelFormat::Xrgb8888).unwrap())
        };
        let mut analysis = Analysis::default();
        let peaks = [0, 6, 0, 6, 0, 6, 9, 14].map(|count| analysis.of(&with_lit(count)).peak());
        assert_eq!(peaks, [20, 20, 20, 20, 20, 20, 20, 255]);
    }
}
