//! A rising curve through measured points.

use serde::{Deserialize, Serialize};

/// Straight lines between points whose `x` rises and whose `y` never falls. Flat beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<(f64, f64)>")]
pub struct Curve(Vec<(f64, f64)>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum CurveError {
    #[error("a curve needs at least two points")]
    TooShort,
    #[error("a point of the curve is not a finite number")]
    NotFinite,
    #[error("the curve does not rise")]
    NotRising,
}

impl TryFrom<Vec<(f64, f64)>> for Curve {
    type Error = CurveError;

    fn try_from(points: Vec<(f64, f64)>) -> Result<Self, CurveError> {
        let [first, .., last] = points[..] else {
            return Err(CurveError::TooShort);
        };
        if !points.iter().all(|(x, y)| x.is_finite() && y.is_finite()) {
            return Err(CurveError::NotFinite);
        }
        let in_order = points.is_sorted_by(|a, b| a.0 < b.0 && a.1 <= b.1);
        if !in_order || last.1 <= first.1 {
            return Err(CurveError::NotRising);
        }
        Ok(Self(points))
    }
}

impl Curve {
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn at(&self, x: f64) -> f64 {
        self.look_up(x, |&point| point)
    }

    /// The lowest `x` that reaches `y`.
    pub fn inverse(&self, y: f64) -> f64 {
        self.look_up(y, |&(x, y)| (y, x))
    }

    fn look_up(&self, key: f64, axes: impl Fn(&(f64, f64)) -> (f64, f64)) -> f64 {
        let next = self.0.partition_point(|point| axes(point).0 < key);
        if next == 0 || next == self.0.len() {
            return axes(&self.0[next.saturating_sub(1)]).1;
        }
        let ((from, low), (to, high)) = (axes(&self.0[next - 1]), axes(&self.0[next]));
        low + (high - low) * (key - from) / (to - from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolates_both_ways_and_stays_flat_outside() {
        let curve = Curve::try_from(vec![(0.0, 10.0), (0.5, 10.0), (1.0, 30.0)]).unwrap();
        assert_eq!([-1.0, 0.75, 2.0].map(|x| curve.at(x)), [10.0, 20.0, 30.0]);
        assert_eq!([10.0, 20.0, 99.0].map(|y| curve.inverse(y)), [0.0, 0.75, 1.0]);
    }

    #[test]
    fn refuses_points_that_cannot_be_inverted() {
        let fault = |points: &[(f64, f64)]| Curve::try_from(points.to_vec()).unwrap_err();
        assert_eq!(fault(&[(0.0, 1.0)]), CurveError::TooShort);
        assert_eq!(fault(&[(0.0, 1.0), (1.0, f64::NAN)]), CurveError::NotFinite);
        assert_eq!(fault(&[(0.0, 1.0), (1.0, 1.0)]), CurveError::NotRising);
        assert_eq!(fault(&[(0.0, 1.0), (0.0, 2.0)]), CurveError::NotRising);
    }
}
