//! One sitting: what to show next, and what the answers mean. The caller has the screen, the keys and the clock.

use std::time::Duration;

use super::estimate::{Comparison, Estimate};
use crate::calibration::rising;
use crate::curve::Curve;
use crate::units::Steps;

/// The least time to show a pair. Each change may blink, and three flashes a second can set off a seizure.
pub const SHORTEST_HOLD: Duration = Duration::from_millis(400);

/// About two minutes, at four or five seconds each.
const FEWEST_MATCHES: usize = 20;
const MOST_MATCHES: usize = 30;
/// Once every level is known this well, as a standard deviation, the rest of the matches are spared.
const LITTLE_DOUBT: f64 = 0.012;
/// The most levels that the curve is worked out at.
const LEVELS: u32 = 41;
/// A wider ratio of light would rest on the panel's dark greys, where its response is least known.
const WIDEST_RATIO: f64 = 16.0;
/// The least that the daemon's LUT lets through.
const LEAST_GAIN: f64 = 0.01;
/// How far from the expected match each one starts, so that answers given blindly contradict each other.
const STARTS: [f64; 7] = [0.1, -0.12, -0.08, 0.13, -0.1, 0.08, 0.11];
/// An answer this far from the curve may be a slip, and is asked for again.
const SLIP: f64 = 0.05;
const RETAKES: usize = 2;
/// The standard deviation of a careful person's match.
const MATCH_ERROR: f64 = 0.02;
/// The first of these must explain the answers better than any other does.
const SCATTERS: [f64; 5] = [0.025, 0.05, 0.07, 0.1, 0.15];
/// How far from the curve any one answer may be in the end.
const MOST_MISS: f64 = 0.08;
/// How much darker a higher level may come out, before that is more than noise.
const MOST_FALL: f64 = 0.08;
/// The lowest level gives no more than this share of the highest's light.
const MOST_FLOOR: f64 = 0.8;

/// A backlight level, and the share of each grey's light that the LUT lets through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub step: Steps,
    pub gain: f64,
}

/// A change to the second pair's light, against the first's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nudge {
    MuchDarker,
    Darker,
    Brighter,
    MuchBrighter,
}

impl Nudge {
    /// The logarithm of its factor.
    pub fn size(self) -> f64 {
        match self {
            Self::MuchDarker => -0.05,
            Self::Darker => -0.01,
            Self::Brighter => 0.01,
            Self::MuchBrighter => 0.05,
        }
    }
}

/// Settings are shares of `max_brightness`.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("this backlight has only one usable level, so it has no curve to find")]
    OneLevel,
    #[error("some matches are still to be made")]
    Unfinished,
    #[error("the answers disagree with each other by about {:.0}%, and 3% is the most that will do", .0 * 100.0)]
    Scattered(f64),
    #[error(
        "the match of {:.0}% backlight with {:.0}% is {:.0}% off what the other answers say",
        .low * 100.0, .high * 100.0, .miss * 100.0
    )]
    Contradiction { low: f64, high: f64, miss: f64 },
    #[error("the answers make {:.0}% backlight darker than {:.0}%", .high * 100.0, .low * 100.0)]
    Falling { low: f64, high: f64 },
    #[error("the answers say that the light hardly changes with the backlight; does the brightness control work?")]
    Flat,
}

#[derive(Clone, Copy)]
struct Match {
    comparison: Comparison,
    /// The logarithm of the high level's gain over the low one's. Once they look the same, that is also the logarithm
    /// of the low level's light over the high one's.
    balance: f64,
}

pub struct Session {
    steps: Vec<Steps>,
    max: Steps,
    estimate: Estimate,
    answers: Vec<Match>,
    retakes: usize,
    /// `None` when all are answered.
    current: Option<Match>,
}

impl Session {
    /// For the steps from `lowest` to `highest` of a backlight that counts to `max`.
    pub fn new(lowest: Steps, highest: Steps, max: Steps) -> Result<Self, Refusal> {
        let steps = spread(lowest.0.max(1), highest.min(max).0).ok_or(Refusal::OneLevel)?;
        let estimate = fit(&steps, &[], MATCH_ERROR);
        let mut session = Self { steps, max, estimate, answers: Vec::new(), retakes: 0, current: None };
        session.ask_next();
        Ok(session)
    }

    /// The two pairs to alternate between, the lower backlight first. `None` when it is time to [`Self::finish`].
    pub fn pairs(&self) -> Option<[Pair; 2]> {
        let Match { comparison, balance } = self.current?;
        // A LUT can only darken, so past equal gains it is the first pair that changes.
        let pair = |level: usize, gain: f64| Pair { step: self.steps[level], gain: gain.exp().clamp(LEAST_GAIN, 1.0) };
        Some([pair(comparison.low, -balance), pair(comparison.high, balance)])
    }

    /// How many matches are made, and of how many at most. The second grows when one is asked for again.
    pub fn progress(&self) -> (usize, usize) {
        (self.answers.len() + self.retakes, MOST_MATCHES + self.retakes)
    }

    pub fn nudge(&mut self, nudge: Nudge) {
        if let Some(current) = &mut self.current {
            current.balance = within_reach(current.balance + nudge.size());
        }
    }

    /// The two pairs look the same.
    pub fn accept(&mut self) {
        if let Some(answer) = self.current.take() {
            self.estimate.learn(answer.comparison, answer.balance);
            self.answers.push(answer);
            self.ask_next();
        }
    }

    /// Opens the last answer again, as it was given.
    pub fn go_back(&mut self) {
        if let Some(last) = self.answers.len().checked_sub(1) {
            self.current = Some(self.forget(last));
        }
    }

    /// The share of full light against the share of `max_brightness`, from 0 to 1 and strictly rising.
    pub fn finish(&self) -> Result<Curve, Refusal> {
        if self.current.is_some() {
            return Err(Refusal::Unfinished);
        }
        let light = self.estimate.light();
        self.check_agreement(&light)?;
        self.check_rise(&light)?;
        self.curve(&light).ok_or(Refusal::Flat)
    }

    fn ask_next(&mut self) {
        let light = self.estimate.light();
        let made = self.answers.len();
        let comparison = if made < FEWEST_MATCHES || (made < MOST_MATCHES && self.estimate.doubt() > LITTLE_DOUBT) {
            self.estimate.best_comparison(WIDEST_RATIO.ln())
        } else if let Some((index, _)) = self.worst_miss(&light).filter(|miss| miss.1 > SLIP && self.retakes < RETAKES)
        {
            self.retakes += 1;
            self.forget(index).comparison
        } else {
            return;
        };
        let start = comparison.across(&light) + STARTS[self.progress().0 % STARTS.len()];
        self.current = Some(Match { comparison, balance: within_reach(start) });
    }

    fn forget(&mut self, index: usize) -> Match {
        let forgotten = self.answers.remove(index);
        self.estimate = fit(&self.steps, &self.answers, MATCH_ERROR);
        forgotten
    }

    fn worst_miss(&self, light: &[f64]) -> Option<(usize, f64)> {
        let misses = self.answers.iter().map(|answer| (answer.balance - answer.comparison.across(light)).abs());
        misses.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn check_agreement(&self, light: &[f64]) -> Result<(), Refusal> {
        // The misses alone would flatter careless answers, since the curve bends to meet them.
        let evidence = SCATTERS.map(|scatter| (scatter, fit(&self.steps, &self.answers, scatter).evidence()));
        let (scatter, _) =
            evidence.into_iter().fold(evidence[0], |best, next| if next.1 > best.1 { next } else { best });
        match self.worst_miss(light) {
            _ if scatter > SCATTERS[0] => Err(Refusal::Scattered(scatter)),
            Some((index, miss)) if miss > MOST_MISS => {
                let Comparison { low, high } = self.answers[index].comparison;
                Err(Refusal::Contradiction { low: self.setting(low), high: self.setting(high), miss })
            }
            _ => Ok(()),
        }
    }

    fn check_rise(&self, light: &[f64]) -> Result<(), Refusal> {
        let mut brightest = 0;
        for level in 1..light.len() {
            if light[level] > light[brightest] {
                brightest = level;
            } else if light[brightest] - light[level] > MOST_FALL {
                return Err(Refusal::Falling { low: self.setting(brightest), high: self.setting(level) });
            }
        }
        if light[0].exp() > MOST_FLOOR { Err(Refusal::Flat) } else { Ok(()) }
    }

    fn curve(&self, light: &[f64]) -> Option<Curve> {
        let mut points = rising::pooled(light.iter().enumerate().map(|(at, light)| (self.setting(at), light.exp())));
        let (&[first, second], &last) = (points.first_chunk()?, points.last()?);
        // Pooling moves an end inwards where the backlight is flat there.
        let top = self.setting(light.len() - 1);
        let slope = if first.0 > self.setting(0) { 0.0 } else { (second.1 - first.1) / (second.0 - first.0) };
        points.insert(0, (0.0, (first.1 - slope * first.0).clamp(0.0, first.1 * 0.999)));
        let top_light = if last.0 < top { last.1 * 1.001 } else { last.1 };
        points.extend((last.0 < top).then_some((top, top_light)));
        // Above the highest step that may be shown, light is taken to be proportional to the setting.
        let full = top_light / top;
        points.extend((top < 1.0).then_some((1.0, full)));
        points.into_iter().map(|(setting, light)| (setting, light / full)).collect::<Vec<_>>().try_into().ok()
    }

    fn setting(&self, level: usize) -> f64 {
        f64::from(self.steps[level].0) / f64::from(self.max.0)
    }
}

/// Every step of a coarse backlight. Otherwise they are closer together at the dark end, where curves bend most.
fn spread(lowest: u32, highest: u32) -> Option<Vec<Steps>> {
    if highest.checked_sub(lowest).filter(|&span| span > 0)? < LEVELS {
        return Some((lowest..=highest).map(Steps).collect());
    }
    let (from, to) = (f64::from(lowest).sqrt(), f64::from(highest).sqrt());
    let step = |index: u32| (from + (to - from) * f64::from(index) / f64::from(LEVELS - 1)).powi(2).round() as u32;
    let mut steps: Vec<Steps> = (0..LEVELS).map(|index| Steps(step(index))).collect();
    steps.dedup();
    Some(steps)
}

fn fit(steps: &[Steps], answers: &[Match], match_error: f64) -> Estimate {
    let highest = f64::from(steps[steps.len() - 1].0);
    let settings: Vec<f64> = steps.iter().map(|step| f64::from(step.0) / highest).collect();
    let mut estimate = Estimate::new(&settings, match_error);
    answers.iter().for_each(|answer| estimate.learn(answer.comparison, answer.balance));
    estimate
}

fn within_reach(balance: f64) -> f64 {
    balance.clamp(LEAST_GAIN.ln(), -LEAST_GAIN.ln())
}
