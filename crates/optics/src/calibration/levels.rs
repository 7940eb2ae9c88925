//! White against the backlight setting, from a few noisy readings.
//!
//! Joining the readings would keep each one's error. So the simplest law that explains them is fitted first, and
//! it is bent towards them only as far as they differ from it by more than a meter's noise.

use super::rising;
use crate::curve::Curve;
use crate::units::Steps;

/// A meter's relative error, with a margin.
const NOISE: f64 = 0.012;
/// What each parameter of a law must save, in squared units of noise.
const PARAMETER_COST: f64 = 4.0;
/// A reading may be this many times a later one before it is a mistake rather than noise.
const LARGEST_DIP: f64 = 1.25;
const SAMPLES: u32 = 256;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum LevelsError {
    #[error("there are no readings")]
    Empty,
    #[error("a backlight level of {:.1}% is outside 0 to 100%", .0 * 100.0)]
    Setting(f64),
    #[error("a reading of {} at {:.1}% backlight is impossible", .0.1, .0.0 * 100.0)]
    Reading((f64, f64)),
    #[error("the readings fall as the backlight rises: {} at {:.1}%, but {} at {:.1}%", .0.1, .0.0 * 100.0, .1.1, .1.0 * 100.0)]
    Falling((f64, f64), (f64, f64)),
    #[error("the readings hardly change with the backlight: is the meter on the screen?")]
    Flat,
}

/// The raw values to measure: `count` at most, from `lowest` to `highest`, closer together at the dark end.
pub fn walk(count: u32, lowest: Steps, highest: Steps) -> Vec<Steps> {
    let span = f64::from(highest.0.saturating_sub(lowest.0));
    let step = |index: u32| (span * (f64::from(index) / f64::from(count.max(2) - 1)).powf(1.8)).round() as u32;
    let mut steps: Vec<Steps> = (0..count).map(|index| Steps(lowest.0 + step(index))).collect();
    steps.dedup();
    steps
}

/// The rising curve from setting 0 to 1 behind readings of (setting, light), in any unit of light.
///
/// `usual` is the shape to expect. It decides where the readings are too few to.
pub fn fit(readings: &[(f64, f64)], usual: &dyn Fn(f64) -> f64) -> Result<Curve, LevelsError> {
    let readings = checked(readings)?;
    let mut settings: Vec<f64> = readings.iter().map(|reading| reading.0).collect();
    settings.dedup();

    let shapes = [Shape::Usual]
        .into_iter()
        .chain((20..=200).map(|step| Shape::Power(f64::from(step) / 50.0)))
        .chain((10..=500).map(|step| Shape::Exponential(f64::from(step) / 50.0)));
    let law = shapes
        .flat_map(|shape| [false, true].map(|offset| Law::fit(shape, offset, usual, &readings)))
        .flatten()
        .filter(|law| law.parameters <= settings.len())
        // Two levels fit many laws exactly; the usual shape comes first and wins the tie.
        .reduce(|best, law| if law.cost() < best.cost() - 1e-6 { law } else { best })
        .ok_or(LevelsError::Reading(readings[0]))?;

    let variance = law.squared_error / (readings.len() - law.parameters).max(1) as f64;
    let trust = (1.0 - NOISE * NOISE / variance).max(0.0);
    let misses: Vec<(f64, f64)> = readings
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|r| (r.1 / law.at(r.0)).ln()).sum::<f64>() / same.len() as f64))
        .collect();
    let mut highest = 0.0_f64;
    let points = (0..=SAMPLES).map(|index| {
        let setting = (f64::from(index) / f64::from(SAMPLES)).powi(2);
        let light = law.at(setting) * (trust * rising::interpolate(&misses, setting)).exp();
        // Strictly rising, so that each setting comes back from its light.
        highest = light.max(highest * (1.0 + 1e-6));
        (setting, highest)
    });
    Curve::try_from(points.collect::<Vec<_>>()).map_err(|_| LevelsError::Flat)
}

/// The readings in order, if a backlight could have given them.
fn checked(readings: &[(f64, f64)]) -> Result<Vec<(f64, f64)>, LevelsError> {
    // Many backlights are off at 0, which is never used.
    let mut readings: Vec<_> = readings.iter().copied().filter(|&reading| reading != (0.0, 0.0)).collect();
    readings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut brightest = *readings.first().ok_or(LevelsError::Empty)?;
    for &reading in &readings {
        if !(0.0..=1.0).contains(&reading.0) {
            return Err(LevelsError::Setting(reading.0));
        } else if !(1e-6..1e12).contains(&reading.1) {
            return Err(LevelsError::Reading(reading));
        } else if reading.1 * LARGEST_DIP < brightest.1 {
            return Err(LevelsError::Falling(brightest, reading));
        } else if reading.1 > brightest.1 {
            brightest = reading;
        }
    }
    let (first, last) = (readings[0], readings[readings.len() - 1]);
    if last.0 > first.0 && last.1 < first.1 * (1.0 + 0.3 * (last.0 - first.0)) {
        return Err(LevelsError::Flat);
    }
    Ok(readings)
}

#[derive(Clone, Copy)]
enum Shape {
    Usual,
    Power(f64),
    Exponential(f64),
}

/// `offset + gain * shape(setting)`.
struct Law<'a> {
    shape: Shape,
    usual: &'a dyn Fn(f64) -> f64,
    offset: f64,
    gain: f64,
    parameters: usize,
    /// Of the logarithms.
    squared_error: f64,
}

impl<'a> Law<'a> {
    /// Least squares of the relative error. `None` unless the law rises and is never negative.
    fn fit(shape: Shape, has_offset: bool, usual: &'a dyn Fn(f64) -> f64, readings: &[(f64, f64)]) -> Option<Self> {
        let parameters = 1 + usize::from(has_offset) + usize::from(!matches!(shape, Shape::Usual));
        let mut law = Self { shape, usual, offset: 0.0, gain: 1.0, parameters, squared_error: 0.0 };
        let terms: Vec<(f64, f64)> = readings.iter().map(|&(x, light)| (1.0 / light, law.at(x) / light)).collect();
        let sum = |term: fn(f64, f64) -> f64| terms.iter().map(|&(u, v)| term(u, v)).sum::<f64>();
        let (u, v, uu, uv, vv) =
            (sum(|u, _| u), sum(|_, v| v), sum(|u, _| u * u), sum(|u, v| u * v), sum(|_, v| v * v));
        if has_offset {
            law.offset = (u * vv - v * uv) / (uu * vv - uv * uv);
        }
        law.gain = (v - law.offset * uv) / vv;
        law.squared_error = readings.iter().map(|&(x, light)| (light / law.at(x)).ln().powi(2)).sum();
        (law.gain > 0.0 && law.at(0.0) >= 0.0 && law.squared_error.is_finite()).then_some(law)
    }

    fn at(&self, setting: f64) -> f64 {
        let shape = match self.shape {
            Shape::Usual => (self.usual)(setting),
            Shape::Power(exponent) => setting.powf(exponent),
            Shape::Exponential(rate) => (rate * (setting - 1.0)).exp(),
        };
        self.offset + self.gain * shape
    }

    fn cost(&self) -> f64 {
        self.squared_error / (NOISE * NOISE) + PARAMETER_COST * self.parameters as f64
    }
}

#[cfg(test)]
mod tests {
    use super::super::simulation::{BACKLIGHTS, Meter};
    use super::*;

    fn straight(readings: &[(f64, f64)]) -> Result<Curve, LevelsError> {
        fit(readings, &|setting| setting)
    }

    /// The largest error in the nits asked for, from the lowest step to the highest.
    fn worst_error(curve: &Curve, truth: impl Fn(f64) -> f64) -> f64 {
        let settings = (10..=100).map(|step| (f64::from(step) / 100.0).powi(2));
        settings.map(|s| (truth(curve.inverse(truth(s)).max(0.01)) / truth(s) - 1.0).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn nine_noisy_levels_give_nits_within_three_percent() {
        for (name, truth) in BACKLIGHTS {
            let mut errors: Vec<f64> = (0..100)
                .map(|seed| {
                    let mut meter = Meter::new(seed, 0.01);
                    let settings = walk(9, Steps(100), Steps(10_000)).into_iter().map(|s| f64::from(s.0) / 10_000.0);
                    let readings: Vec<_> = settings.map(|s| (s, meter.read(truth(s)))).collect();
                    worst_error(&straight(&readings).unwrap(), truth)
                })
                .collect();
            errors.sort_by(f64::total_cmp);
            println!("{name}: median {:.2}%, worst {:.2}%", errors[50] * 100.0, errors[99] * 100.0);
            assert!(errors[99] < 0.03, "{name}: {:?}", &errors[95..]);
        }
    }

    #[test]
    fn follows_a_backlight_that_obeys_no_law() {
        let s_shaped = |s: f64| 5.0 + 100.0 * s + 300.0 * s * s * (3.0 - 2.0 * s);
        let readings: Vec<_> = walk(9, Steps(1), Steps(100)).iter().map(|s| f64::from(s.0) / 100.0).collect();
        let curve = straight(&readings.iter().map(|&s| (s, s_shaped(s))).collect::<Vec<_>>()).unwrap();
        assert!(worst_error(&curve, s_shaped) < 0.02, "{}", worst_error(&curve, s_shaped));
    }

    #[test]
    fn few_readings_lean_on_the_usual_shape() {
        let near = |curve: Result<Curve, _>, nits: f64| (curve.unwrap().at(0.5) - nits).abs() < 0.1;
        assert!(near(straight(&[(0.0, 0.0), (1.0, 400.0)]), 200.0));
        assert!(near(fit(&[(1.0, 400.0)], &|s| s * s), 100.0));
        assert!(near(straight(&[(0.1, 60.0), (1.0, 420.0)]), 220.0));
    }

    #[test]
    fn smooths_a_dip_and_refuses_nonsense() {
        let dipping = straight(&[(0.1, 40.0), (0.5, 206.0), (0.52, 199.0), (1.0, 400.0)]).unwrap();
        assert!(dipping.points().is_sorted_by(|a, b| a.1 < b.1) && (dipping.at(0.51) - 203.0).abs() < 3.0);
        let fault = |readings: &[(f64, f64)]| straight(readings).unwrap_err();
        assert_eq!(fault(&[]), LevelsError::Empty);
        assert_eq!(fault(&[(1.5, 9.0)]), LevelsError::Setting(1.5));
        assert_eq!(fault(&[(0.5, -9.0), (1.0, 9.0)]), LevelsError::Reading((0.5, -9.0)));
        assert_eq!(fault(&[(0.5, 2000.0), (1.0, 400.0)]), LevelsError::Falling((0.5, 2000.0), (1.0, 400.0)));
        assert_eq!(fault(&[(0.1, 100.0), (1.0, 103.0)]), LevelsError::Flat);
    }
}
