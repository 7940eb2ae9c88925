//! The backlight's watts, from the battery's readings while the light goes up and down.
//!
//! A reading is fitted as a constant, a steady drift, and the light as a lagging gauge would show it. The lag is the
//! one that fits best. Such a gauge smooths its noise too, so each row first loses what it carries over from the
//! one before. The error bar assumes nothing about that noise within a hold: it is the jackknife's, from how far the
//! answer moves when each hold is left out in turn.

use super::lag::Lag;
use super::least_squares::{Row, solve};
use super::schedule::LEAD_IN;

/// The widest error bar that is worth keeping, as a share of the estimate.
const WIDEST_ERROR: f64 = 0.25;
const FEWEST_HOLDS: usize = 4;
const FEWEST_UPDATES_A_HOLD: usize = 3;

/// One look at the battery. The gauge is slower than the looks, so most repeat the one before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub seconds: f64,
    pub watts: f64,
    /// What the backlight has given since the sample before.
    pub light: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// What full light draws more than none.
    pub backlight_watts: f64,
    /// Half the width of the 95% confidence interval.
    pub error_watts: f64,
    /// What the rest of the laptop drew.
    pub idle_watts: f64,
    pub lag_seconds: f64,
    pub update_seconds: f64,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Inconclusive {
    #[error("the backlight did not go up and down")]
    SteadyLight,
    #[error("the battery's reading changed only {0} times, which is too seldom to measure with")]
    SlowGauge(usize),
    #[error("the noise was too large: the backlight came out at {:.2} ± {:.2} W", .0.backlight_watts, .0.error_watts)]
    Noisy(Estimate),
}

/// The samples, cut down to the moments at which something changed. Times are from the first sample.
struct Changes {
    first_light: f64,
    /// When, and by how much.
    light: Vec<(f64, f64)>,
    /// When, and to what.
    watts: Vec<(f64, f64)>,
}

impl Changes {
    fn of(samples: &[Sample]) -> Self {
        let (start, first_light) = samples.first().map_or((0.0, 0.0), |first| (first.seconds, first.light));
        let mut changes = Self { first_light, light: Vec::new(), watts: Vec::new() };
        for (before, after) in samples.iter().zip(samples.iter().skip(1)) {
            if after.light != before.light {
                changes.light.push((before.seconds - start, after.light - before.light));
            }
            let time = after.seconds - start;
            if after.watts != before.watts && time >= LEAD_IN {
                changes.watts.push((time, after.watts));
            }
        }
        changes
    }

    /// The light as a gauge with this lag would show it.
    fn lagged_light(&self, lag: Lag, time: f64) -> f64 {
        self.first_light + self.light.iter().map(|&(then, step)| step * lag.shown_after(time - then)).sum::<f64>()
    }

    /// A row for each update after the first, less the noise that it shares with the one before. `memory` is the time
    /// constant with which that noise dies away.
    fn rows<const N: usize>(&self, memory: f64, columns: impl Fn(f64) -> [f64; N]) -> Vec<Row<N>> {
        let rows: Vec<_> =
            self.watts.iter().map(|&(time, value)| (time, Row { columns: columns(time), value })).collect();
        let pairs = rows.iter().zip(rows.iter().skip(1));
        pairs.map(|((then, before), (time, row))| row.less(((then - time) / memory).exp(), before)).collect()
    }

    fn misfit(&self, lag: Lag) -> f64 {
        let rows = self.rows(lag.time_constant + lag.window, |time| [self.lagged_light(lag, time), 1.0, time / 3600.0]);
        let coefficients = solve(&rows);
        rows.iter().map(|row| row.residual(&coefficients).powi(2)).sum()
    }

    /// The number of changes of light before each row's update.
    fn hold_of_each_row(&self) -> Vec<usize> {
        self.watts.iter().skip(1).map(|&(time, _)| self.light.partition_point(|&(then, _)| then < time)).collect()
    }
}

pub fn estimate(samples: &[Sample]) -> Result<Estimate, Inconclusive> {
    let changes = Changes::of(samples);
    let hold_of_row = changes.hold_of_each_row();
    let mut holds = hold_of_row.clone();
    holds.dedup();
    if changes.light.len() < FEWEST_HOLDS {
        return Err(Inconclusive::SteadyLight);
    }
    if holds.len() < FEWEST_HOLDS || hold_of_row.len() < FEWEST_UPDATES_A_HOLD * holds.len() {
        return Err(Inconclusive::SlowGauge(changes.watts.len()));
    }

    let lag = Lag::fit(|lag| changes.misfit(lag));
    // The window is left out of the memory here. It lets each burst of noise go again, and the differences of rows
    // would carry that echo into the next hold.
    let rows = changes.rows(lag.time_constant, |time| {
        let light = |by: [f64; 3]| changes.lagged_light(lag.moved(by), time);
        let slope = |by: [f64; 3]| light(by) - light(by.map(|seconds| -seconds));
        // The slopes let the lag move as holds are left out, which brings the doubt about it into the error bar.
        [light([0.0; 3]), 1.0, time / 3600.0, slope([4.0, 0.0, 0.0]), slope([0.0, 8.0, 0.0]), slope([0.0, 0.0, 2.0])]
    });
    let backlight_watts = solve(&rows)[0];
    let without = |hold| solve(rows.iter().zip(&hold_of_row).filter(|&(_, of)| of != hold).map(|(row, _)| row))[0];
    let error_watts = jackknife_error(&holds.iter().map(without).collect::<Vec<_>>());

    let rest = changes.watts.iter().map(|&(time, watts)| watts - backlight_watts * changes.lagged_light(lag, time));
    let mut gaps: Vec<_> = changes.watts.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    gaps.sort_by(f64::total_cmp);
    let estimate = Estimate {
        backlight_watts,
        error_watts,
        idle_watts: rest.sum::<f64>() / changes.watts.len() as f64,
        lag_seconds: lag.seconds(),
        update_seconds: gaps[gaps.len() / 2],
    };
    if error_watts < WIDEST_ERROR * backlight_watts { Ok(estimate) } else { Err(Inconclusive::Noisy(estimate)) }
}

/// Half the 95% interval, from the estimates that each leave out one part of the data.
fn jackknife_error(estimates: &[f64]) -> f64 {
    let count = estimates.len() as f64;
    let mean = estimates.iter().sum::<f64>() / count;
    let squares: f64 = estimates.iter().map(|estimate| (estimate - mean).powi(2)).sum();
    students_t(count - 1.0) * (squares * (count - 1.0) / count).sqrt()
}

/// The 97.5th percentile of Student's t, by the Cornish-Fisher series.
fn students_t(freedom: f64) -> f64 {
    [1.590, 2.556, 2.823, 2.372, 1.960].into_iter().fold(0.0, |sum, term| sum / freedom + term)
}

/// `device::simulated::battery` tests the error bar, on gauges of several kinds.
#[cfg(test)]
mod tests {
    use super::*;

    fn samples(light: impl Fn(u32) -> f64, watts: impl Fn(u32) -> f64) -> Vec<Sample> {
        (0..900).map(|second| Sample { seconds: second.into(), watts: watts(second), light: light(second) }).collect()
    }

    fn by_turns(second: u32) -> f64 {
        f64::from(second / 120 % 2)
    }

    #[test]
    fn students_t_is_the_tables() {
        for (freedom, table) in [(3.0, 3.182), (6.0, 2.447), (30.0, 2.042)] {
            assert!((students_t(freedom) - table).abs() < 0.005, "{}", students_t(freedom));
        }
    }

    #[test]
    fn a_steady_drift_is_not_taken_for_the_backlight() {
        let found = estimate(&samples(by_turns, |second| 4.0 + 3.0 * by_turns(second) + f64::from(second) / 300.0));
        assert!((found.as_ref().unwrap().backlight_watts - 3.0).abs() < 0.01, "{found:?}");
    }

    #[test]
    fn says_why_there_is_no_answer() {
        assert_eq!(estimate(&[]), Err(Inconclusive::SteadyLight));
        assert_eq!(estimate(&samples(|_| 0.5, f64::from)), Err(Inconclusive::SteadyLight));
        assert_eq!(estimate(&samples(by_turns, |_| 5.0)), Err(Inconclusive::SlowGauge(0)));
        assert_eq!(estimate(&samples(by_turns, |second| f64::from(second / 100))), Err(Inconclusive::SlowGauge(8)));
        let falling = |second| 9.0 - by_turns(second) + f64::from(second % 7) / 100.0;
        assert!(matches!(estimate(&samples(by_turns, falling)), Err(Inconclusive::Noisy(_))));
        assert!(matches!(estimate(&samples(by_turns, |_| f64::NAN)), Err(Inconclusive::Noisy(_))));
    }
}
