//! The white level for each room.

use std::ops::RangeInclusive;

use optics::units::{Lux, Nits};
use serde::{Deserialize, Serialize};

use super::light::{BRIGHTEST, DEFAULT_CURVE, default_nits, level, power_law};
use super::taste::Taste;

/// A correction replaces those within this much [`level`], a factor of 1.4 in light.
const SAME_LIGHT: f64 = 0.35;
const MOST_LESSONS: usize = 16;
/// The highest exponent anywhere on the curve. A cliff would turn a sensor's noise into a see-saw.
const STEEPEST: f64 = 2.0;
const NITS: RangeInclusive<f64> = 0.001..=100_000.0;
/// The knots that carry the curve's shape between and beyond the lessons, evenly spaced in [`level`].
const GRID: u32 = 46;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Lesson {
    lux: Lux,
    nits: Nits,
}

impl Lesson {
    fn knot(self) -> Knot {
        Knot { level: level(self.lux), nits: self.nits.0 }
    }

    fn is_in_same_light(self, other: Self) -> bool {
        (level(self.lux) - level(other.lux)).abs() < SAME_LIGHT
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Knot {
    level: f64,
    nits: f64,
}

impl Knot {
    /// The nearest to `other` that a curve through this knot can come, never falling and never too steep.
    fn constrain(self, other: Self) -> Self {
        let steepest = self.nits * (STEEPEST * (other.level - self.level)).exp();
        Self { nits: other.nits.clamp(self.nits.min(steepest), self.nits.max(steepest)), ..other }
    }
}

/// The white level for each room, bent by what the user has taught. It is saved in the state file.
///
/// Lessons are in lux and nits, so they outlast a change of the backlight's steps or of the panel's range.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Saved", into = "Saved")]
pub struct BrightnessCurve {
    /// Oldest first.
    lessons: Vec<Lesson>,
    /// Made from the lessons and sorted by level. Empty for the default curve.
    knots: Vec<Knot>,
}

impl BrightnessCurve {
    /// Never above `max`, the panel's brightest.
    pub fn nits(&self, room: Lux, max: Nits) -> Nits {
        let level = level(room);
        let (below, above) = self.knots.split_at(self.knots.partition_point(|knot| knot.level <= level));
        let nits = match (below.last(), above.first()) {
            (Some(a), Some(b)) => power_law((a.level, a.nits), (b.level, b.nits), level).min(b.nits),
            (Some(end), None) | (None, Some(end)) => end.nits,
            (None, None) => default_nits(level),
        };
        Nits(nits.min(max.0))
    }

    /// Afterwards `nits(room, max)` is `chosen`.
    pub fn teach(&mut self, room: Lux, chosen: Nits, max: Nits) {
        if room.0.is_nan() || chosen.0.is_nan() {
            return;
        }
        // Asking for all that the panel has is no wish for less than the curve would give if it could.
        let wish = if chosen >= max { self.nits(room, Nits(f64::INFINITY)).0.max(max.0) } else { chosen.0 };
        let new =
            Lesson { lux: Lux(room.0.clamp(0.0, BRIGHTEST.0)), nits: Nits(wish.clamp(*NITS.start(), *NITS.end())) };
        let mut lessons = std::mem::take(&mut self.lessons);
        lessons.retain(|old| !old.is_in_same_light(new));
        lessons.push(new);

        // One odd correction against several only overrules them, so they return when it is put right.
        if lessons.len() <= 2 || taste_of(&lessons).is_in_trend(level(new.lux)) {
            lessons.retain(|old| new.knot().constrain(old.knot()) == old.knot());
        }
        lessons.drain(..lessons.len().saturating_sub(MOST_LESSONS));
        *self = Self::from_lessons(lessons);
    }

    /// The curve without the correction that a new one in this room would replace first.
    pub fn without_lesson_at(&self, room: Lux) -> Self {
        let distance = |lesson: &Lesson| (level(lesson.lux) - level(room)).abs();
        let near = self.lessons.iter().filter(|lesson| distance(lesson) < SAME_LIGHT);
        let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Self::from_lessons(self.lessons.iter().filter(|&lesson| Some(lesson) != nearest).copied().collect())
    }

    /// The corrections that shape the curve, oldest first.
    pub fn lessons(&self) -> Vec<(Lux, Nits)> {
        self.lessons.iter().map(|lesson| (lesson.lux, lesson.nits)).collect()
    }

    /// Places the newest lesson, then the older ones and last the grid, each as nearly as those before it allow.
    fn from_lessons(lessons: Vec<Lesson>) -> Self {
        if lessons.is_empty() {
            return Self::default();
        }
        let taste = taste_of(&lessons);
        let grid = (0..=GRID).map(|step| level(BRIGHTEST) * f64::from(step) / f64::from(GRID));
        let grid = grid.chain(DEFAULT_CURVE.map(|(lux, _)| level(Lux(lux))));
        let grid = grid.map(|level| Knot { level, nits: taste.nits(level) });
        let mut knots: Vec<Knot> = Vec::new();
        for wanted in lessons.iter().rev().map(|lesson| lesson.knot()).chain(grid) {
            if let Err(place) = knots.binary_search_by(|knot| knot.level.total_cmp(&wanted.level)) {
                let neighbours = knots[..place].last().into_iter().chain(knots.get(place));
                let mut knot = neighbours.fold(wanted, |knot, neighbour| neighbour.constrain(knot));
                // Rounding must not make the curve fall.
                knot.nits = knots[..place].last().map_or(knot.nits, |below| knot.nits.max(below.nits));
                knots.insert(place, knot);
            }
        }
        Self { lessons, knots }
    }
}

fn taste_of(lessons: &[Lesson]) -> Taste {
    Taste::new(&lessons.iter().map(|lesson| (level(lesson.lux), lesson.nits.0)).collect::<Vec<_>>())
}

#[derive(Serialize, Deserialize)]
struct Saved {
    lessons: Vec<Lesson>,
}

impl From<BrightnessCurve> for Saved {
    fn from(curve: BrightnessCurve) -> Self {
        Self { lessons: curve.lessons }
    }
}

impl TryFrom<Saved> for BrightnessCurve {
    type Error = String;

    fn try_from(Saved { lessons }: Saved) -> Result<Self, String> {
        if lessons.len() > MOST_LESSONS {
            return Err(format!("the curve has {} lessons, and at most {MOST_LESSONS} are kept", lessons.len()));
        }
        for (index, lesson) in lessons.iter().enumerate() {
            let (lux, nits) = (lesson.lux.0, lesson.nits.0);
            if !(0.0..=BRIGHTEST.0).contains(&lux) || !NITS.contains(&nits) {
                return Err(format!("the curve's lesson of {nits:?} nits at {lux:?} lux is out of range"));
            }
            if lessons[..index].iter().any(|other| other.is_in_same_light(*lesson)) {
                return Err(format!("the curve has two lessons near {lux} lux"));
            }
        }
        Ok(Self::from_lessons(lessons))
    }
}
