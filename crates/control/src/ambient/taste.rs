//! What the user's corrections say about light levels where they made none.
//!
//! Corrections that bear each other out make a trend, which holds at every level. One that stands alone or disagrees
//! with its neighbours only raises a bump around its own level.

use super::light::default_nits;

/// What a trend is a variation of: the default curve with this share of its bends. With none it is a plain power law.
#[derive(Clone, Copy)]
struct Shape(f64);

impl Shape {
    const DEFAULT: Self = Self(1.0);
    const STRAIGHTER: [Self; 3] = [Self(2.0 / 3.0), Self(1.0 / 3.0), Self(0.0)];

    fn nits(self, level: f64) -> f64 {
        let plain = 12.0 * (0.45 * level).exp();
        plain * (default_nits(level) / plain).powf(self.0)
    }
}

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
/// The span of level over which that slope is taken.
const SLOPE_BASE: f64 = 2.0;

pub struct Taste {
    shape: Shape,
    /// Both are sorted by level.
    all: Vec<Point>,
    trend: Vec<Point>,
}

impl Taste {
    /// From pairs of [`level`](super::light::level) and nits.
    pub fn new(corrections: &[(f64, f64)]) -> Self {
        let taste = |shape| Self::with_shape(shape, corrections);
        let fit = |taste: &Self| (taste.trend.len(), -discord(&taste.trend));
        let better = |best: Self, other: Self| if fit(&other) > fit(&best) { other } else { best };
        Shape::STRAIGHTER.map(taste).into_iter().fold(taste(Shape::DEFAULT), better)
    }

    fn with_shape(shape: Shape, corrections: &[(f64, f64)]) -> Self {
        let mut all: Vec<Point> =
            corrections.iter().map(|&(level, nits)| Point { level, gain: (nits / shape.nits(level)).ln() }).collect();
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
        self.shape.nits(level) * (along(&self.trend, level) + bumps).exp()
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
    let (end, other_end) = if level < first.level { (first, last) } else { (last, first) };
    // Close corrections say little about a slope, and distant ones little about the slope at this end.
    let distance = |point: &Point| (point.level - end.level).abs();
    let apart = points.iter().filter(|point| distance(point) >= SLOPE_BASE);
    let inner = apart.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(other_end);
    let trust = (distance(inner) / SLOPE_BASE).min(1.0);
    let run = (level - end.level).clamp(-TREND_RUNS_ON, TREND_RUNS_ON);
    end.gain + trust * slope(inner, end).clamp(-STEEPEST_TREND, STEEPEST_TREND) * run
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
