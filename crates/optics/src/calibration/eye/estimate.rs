//! What the matches so far say about the light at each level, and which match would say most.
//!
//! All light is the logarithm of a share of the top level's, so a match measures a difference. The backlight is taken
//! to be one of the [`laws`] plus a smooth departure from it (a Gaussian process). Each match bends every law towards
//! it by a Kalman update, and weighs the law by how well it foresaw the answer. The estimate is the weighted mean.
//! So a plain backlight gets the precision of a two-parameter fit, and an odd one is still followed.

use super::laws::{self, Law};

/// The sizes of departure from a law that are tried, as standard deviations.
const DEPARTURES: [f64; 4] = [0.01, 0.04, 0.1, 0.3];
/// How far a departure reaches, along the square root of the setting.
const REACH: f64 = 0.25;
/// Laws with less than this share of the weight are left out of the mean, to save time.
const NEGLIGIBLE: f64 = 3e-5;
/// A law whose weight falls this far behind the best, as a logarithm, is dropped for good.
const HOPELESS: f64 = 14.0;

/// Two levels, by their places in the list of settings.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub low: usize,
    pub high: usize,
}

impl Comparison {
    /// The low level's light, less the high one's.
    pub fn across(self, light: &[f64]) -> f64 {
        light[self.low] - light[self.high]
    }

    /// How each level varies with the difference between these two.
    fn covariances(self, covariance: &[Vec<f64>]) -> Vec<f64> {
        covariance.iter().map(|row| self.across(row)).collect()
    }
}

/// Every law under one size of departure, which gives them all the same covariance.
struct Group {
    candidates: Vec<Law>,
    covariance: Vec<Vec<f64>>,
}

impl Group {
    fn new(settings: &[f64], laws: &[Law], departure: f64) -> Self {
        // Matérn 3/2, which lets the slope change quickly, as it does at a firmware table's points.
        let likeness = |a: f64, b: f64| {
            let distance = 3f64.sqrt() * (a.sqrt() - b.sqrt()).abs() / REACH;
            (1.0 + distance) * (-distance).exp()
        };
        let from_top = |a, b| departure.powi(2) * (likeness(a, b) - likeness(a, 1.0) - likeness(b, 1.0) + 1.0);
        Self {
            candidates: laws.to_vec(),
            covariance: settings.iter().map(|&a| settings.iter().map(|&b| from_top(a, b)).collect()).collect(),
        }
    }

    fn learn(&mut self, comparison: Comparison, difference: f64, match_error: f64) {
        let pull = comparison.covariances(&self.covariance);
        let variance = comparison.across(&pull) + match_error.powi(2);
        let log_variance = variance.ln();
        for candidate in &mut self.candidates {
            let surprise = difference - comparison.across(&candidate.light);
            candidate.log_weight -= 0.5 * (surprise.powi(2) / variance + log_variance);
            add_scaled(&mut candidate.light, &pull, surprise / variance);
        }
        let best = self.candidates.iter().map(|candidate| candidate.log_weight).fold(f64::MIN, f64::max);
        self.candidates.retain(|candidate| candidate.log_weight > best - HOPELESS);
        for (row, own) in self.covariance.iter_mut().zip(&pull) {
            add_scaled(row, &pull, -own / variance);
        }
    }
}

pub struct Estimate {
    groups: Vec<Group>,
    levels: usize,
    /// The standard deviation of an answer.
    match_error: f64,
}

impl Estimate {
    /// Before any match. There are two `settings` or more, which rise from above 0 to 1.
    pub fn new(settings: &[f64], match_error: f64) -> Self {
        let laws = laws::all(settings);
        Self {
            groups: DEPARTURES.map(|size| Group::new(settings, &laws, size)).into(),
            levels: settings.len(),
            match_error,
        }
    }

    pub fn learn(&mut self, comparison: Comparison, difference: f64) {
        self.groups.iter_mut().for_each(|group| group.learn(comparison, difference, self.match_error));
    }

    /// The light at each level.
    pub fn light(&self) -> Vec<f64> {
        let mut mean = vec![0.0; self.levels];
        for (_, candidate, weight) in self.weighted() {
            add_scaled(&mut mean, &candidate.light, weight);
        }
        mean
    }

    /// The logarithm of how likely the answers were, give or take a constant.
    pub fn evidence(&self) -> f64 {
        // Any candidate's weight, over its share of the weight, is the total.
        self.weighted().first().map_or(f64::MIN, |(_, candidate, share)| candidate.log_weight - share.ln())
    }

    /// The standard deviation of the level that is least known.
    pub fn doubt(&self) -> f64 {
        let covariance = self.covariance(&self.light());
        covariance.iter().enumerate().map(|(level, row)| row[level]).fold(0.0, f64::max).sqrt()
    }

    /// The comparison that takes away most variance, summed over the levels.
    ///
    /// Unless its levels are neighbours, they are unlikely to differ by more than `widest`.
    pub fn best_comparison(&self, widest: f64) -> Comparison {
        let light = self.light();
        let covariance = self.covariance(&light);
        let mut best = (Comparison { low: 0, high: 1 }, 0.0);
        for comparison in (1..self.levels).flat_map(|high| (0..high).map(move |low| Comparison { low, high })) {
            let pull = comparison.covariances(&covariance);
            let variance = comparison.across(&pull);
            let fits = variance.sqrt() - comparison.across(&light) <= widest || comparison.high == comparison.low + 1;
            let removed: f64 = pull.iter().map(|pull| pull.powi(2)).sum();
            let worth = removed / (variance + self.match_error.powi(2));
            if fits && worth > best.1 {
                best = (comparison, worth);
            }
        }
        best.0
    }

    /// The doubt within each group, plus the disagreement between laws.
    fn covariance(&self, mean: &[f64]) -> Vec<Vec<f64>> {
        let mut covariance = vec![vec![0.0; self.levels]; self.levels];
        let mut group_weights = [0.0; DEPARTURES.len()];
        for (group, candidate, weight) in self.weighted() {
            group_weights[group] += weight;
            let offsets: Vec<f64> = candidate.light.iter().zip(mean).map(|(light, mean)| light - mean).collect();
            for (row, offset) in covariance.iter_mut().zip(&offsets) {
                add_scaled(row, &offsets, weight * offset);
            }
        }
        for (group, weight) in self.groups.iter().zip(group_weights) {
            covariance.iter_mut().zip(&group.covariance).for_each(|(row, own)| add_scaled(row, own, weight));
        }
        covariance
    }

    /// The candidates that count, each with its group and its share of the weight.
    fn weighted(&self) -> Vec<(usize, &Law, f64)> {
        let groups = self.groups.iter().enumerate();
        let all = groups.flat_map(|(index, group)| group.candidates.iter().map(move |candidate| (index, candidate)));
        let best = all.clone().map(|(_, candidate)| candidate.log_weight).fold(f64::MIN, f64::max);
        let mut weighted: Vec<_> =
            all.map(|(group, candidate)| (group, candidate, (candidate.log_weight - best).exp())).collect();
        let total = |list: &[(usize, &Law, f64)]| list.iter().map(|entry| entry.2).sum::<f64>();
        let least = NEGLIGIBLE * total(&weighted);
        weighted.retain(|entry| entry.2 >= least);
        let kept = total(&weighted);
        weighted.iter_mut().for_each(|entry| entry.2 /= kept);
        weighted
    }
}

fn add_scaled(sum: &mut [f64], terms: &[f64], factor: f64) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
