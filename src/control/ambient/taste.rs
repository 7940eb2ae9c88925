//! What the user's corrections say about light levels where they made none.
//!
//! Corrections that bear each other out make a trend, which holds at every level. One that stands alone or disagrees
//! with its neighbours only raises a bump around its own level.

use super::default_nits;

/// Nits against [`level`](super::level).
type Shape = fn(f64) -> f64;

/// What a trend may be a variation of: the default curve, or a plain power law for those who dislike its bends.
const SHAPES: [Shape; 2] = [default_nits, |level| 12.0 * (0.45 * level).exp()];

/// A correction: its level, and the logarithm of the chosen nits over the shape's.
#[derive(Clone, Copy)]
struct Point {
    level: f64,
    gain: f64,
}

/// How far a bump reaches to each side: a factor of 7 in light.
const REACH: f64 = 2.0;
/// How far a gain may be from what its neighbours suggest, and how much more for each unit of level to the nearest.
const AGREEMENT: f64 = 0.15;
const AGREEMENT_PER_LEVEL: f64 = 0.25;
/// Beyond its last correction a trend keeps its slope, up to this steepness, for this far.
const STEEPEST_TREND: f64 = 0.4;
const TREND_RUNS_ON: f64 = 4.0;

pub struct Taste {
    shape: Shape,
    /// Both are sorted by level.
    all: Vec<Point>,
    trend: Vec<Point>,
}

impl Taste {
    /// From pairs of level and nits.
    pub fn new(corrections: &[(f64, f64)]) -> Self {
        let [default, plain] = SHAPES.map(|shape| Self::with_shape(shape, corrections));
        let fit = |taste: &Self| (taste.trend.len(), -discord(&taste.trend));
        if fit(&plain) > fit(&default) { plain } else { default }
    }

    fn with_shape(shape: Shape, corrections: &[(f64, f64)]) -> Self {
        let mut all: Vec<Point> =
            corrections.iter().map(|&(level, nits)| Point { level, gain: (nits / shape(level)).ln() }).collect();
        all.sort_by(|a, b| a.level.total_cmp(&b.level));
        let mut trend = all.clone();
        while (0..trend.len()).any(|index| oddness(&trend, index) > 1.0) {
            // An odd point makes its neighbours look odd too. Drop the one that leaves the rest in best agreement.
            let rests = (0..trend.len()).map(|index| without(&trend, index));
            trend = rests.min_by(|a, b| discord(a).total_cmp(&discord(b))).unwrap_or_default();
        }
        Self { shape, all, trend }
    }

    pub fn is_in_trend(&self, level: f64) -> bool {
        self.trend.iter().any(|point| point.level == level)
    }

    /// Passes through every correction.
    pub fn nits(&self, level: f64) -> f64 {
        let (below, above) = self.all.split_at(self.all.partition_point(|point| point.level <= level));
        let gap = below.last().zip(above.first()).map_or(REACH, |(below, above)| above.level - below.level);
        let bump = |point: &Point| {
            let nearness = 1.0 - (level - point.level).abs() / gap.min(REACH);
            (point.gain - along(&self.trend, point.level)) * nearness.max(0.0)
        };
        let bumps: f64 = below.last().into_iter().chain(above.first()).map(bump).sum();
        (self.shape)(level) * (along(&self.trend, level) + bumps).exp()
    }
}

/// The gain on the line through `points`.
fn along(points: &[Point], level: f64) -> f64 {
    let slope = |a: &Point, b: &Point| (b.gain - a.gain) / (b.level - a.level);
    let (first, last) = match points {
        [] => return 0.0,
        [only] => return only.gain,
        [first, .., last] => (first, last),
    };
    if let Some([a, b]) = points.windows(2).find(|pair| (pair[0].level..=pair[1].level).contains(&level)) {
        return a.gain + slope(a, b) * (level - a.level);
    }
    let end = if level < first.level { first } else { last };
    // Close corrections say little about a slope.
    let trust = ((last.level - first.level) / REACH).min(1.0);
    let run = (level - end.level).clamp(-TREND_RUNS_ON, TREND_RUNS_ON);
    end.gain + trust * slope(first, last).clamp(-STEEPEST_TREND, STEEPEST_TREND) * run
}

fn without(points: &[Point], index: usize) -> Vec<Point> {
    [&points[..index], &points[index + 1..]].concat()
}

/// Above 1 if the other points do not bear this one out.
fn oddness(points: &[Point], index: usize) -> f64 {
    let (point, others) = (points[index], without(points, index));
    let nearest = others.iter().map(|other| (other.level - point.level).abs()).reduce(f64::min);
    nearest.map_or(f64::INFINITY, |distance| {
        (point.gain - along(&others, point.level)).abs() / (AGREEMENT + AGREEMENT_PER_LEVEL * distance)
    })
}

/// How badly the points agree, with a little weight on their distance from the default to settle ties.
fn discord(points: &[Point]) -> f64 {
    (0..points.len()).map(|index| oddness(points, index).min(10.0) + 0.01 * points[index].gain.abs()).sum()
}
