//! A battery whose gauge is slow, late and noisy, in time-lapse: a second passes at each reading.
//!
//! The figures are those published for a ThinkPad X1 Carbon 7 at amas.sh/backlight-power-usage. How its noise divides
//! into jitter, bursts and wander is a guess; only their sum over two minutes is known.

use std::collections::VecDeque;
use std::time::Duration;

use crate::device::battery::Discharge;

/// The real time that a second takes.
const TIME_LAPSE: Duration = Duration::from_millis(2);
/// Now and then the firmware gives no reading.
const DROPOUT_SECONDS: u32 = 97;
const BACKLIGHT_WATTS: f64 = 2.21;
const IDLE_WATTS: f64 = 1.9;
/// The deviation of one second's draw.
const JITTER_WATTS: f64 = 0.25;
/// A background job wakes about this often, and draws this much in all.
const BURST_GAP_SECONDS: f64 = 200.0;
const BURST_JOULES: f64 = 3.5;
/// The deviation of a slow wander, and how long it takes to forget itself.
const WANDER_WATTS: f64 = 0.02;
const WANDER_SECONDS: f64 = 300.0;
const DRIFT_WATTS_AN_HOUR: f64 = 0.05;

/// How the draw becomes `power_now`: a plain mean, then exponential smoothing, then a delay. All are in seconds.
#[derive(Clone, Copy, Debug)]
struct Gauge {
    update_period: u32,
    window: usize,
    time_constant: f64,
    delay: usize,
}

const THINKPAD: Gauge = Gauge { update_period: 8, window: 1, time_constant: 55.0, delay: 0 };

pub struct SimulatedBattery {
    /// The noise, as a multiple of an idle laptop's.
    pub noise: f64,
    gauge: Gauge,
    random: u64,
    seconds: u32,
    wander: f64,
    smoothed: f64,
    /// `smoothed` at each of the last seconds, newest first.
    history: VecDeque<f64>,
    shown: f64,
}

impl Default for SimulatedBattery {
    fn default() -> Self {
        Self::new(THINKPAD, 1)
    }
}

impl SimulatedBattery {
    /// The gauge still shows the busy time before the measurement.
    fn new(gauge: Gauge, seed: u32) -> Self {
        let shown = IDLE_WATTS + BACKLIGHT_WATTS + 2.0;
        let history = vec![shown; gauge.delay + gauge.window].into();
        Self {
            noise: 1.0,
            gauge,
            random: seed.into(),
            seconds: seed % 60,
            wander: 0.0,
            smoothed: shown,
            history,
            shown,
        }
    }

    /// Lets a second pass with the backlight at this share of its light.
    pub fn next_discharge(&mut self, light: f64) -> impl Future<Output = Result<Discharge, String>> + use<> {
        let discharge = Some(self.read(light)).filter(|_| !self.seconds.is_multiple_of(DROPOUT_SECONDS));
        async move {
            tokio::time::sleep(TIME_LAPSE).await;
            discharge.ok_or_else(|| "the simulated battery did not answer".into())
        }
    }

    fn read(&mut self, light: f64) -> Discharge {
        self.seconds = self.seconds.wrapping_add(1);
        let draw = self.draw(light);
        self.smoothed = draw + (self.smoothed - draw) * (-1.0 / self.gauge.time_constant).exp();
        self.history.pop_back();
        self.history.push_front(self.smoothed);
        if self.seconds.is_multiple_of(self.gauge.update_period) {
            let mean = self.history.iter().skip(self.gauge.delay).sum::<f64>() / self.gauge.window as f64;
            // ACPI counts in milliwatts.
            self.shown = (mean * 1000.0).round() / 1000.0;
        }
        Discharge { seconds: self.seconds.into(), watts: self.shown }
    }

    fn draw(&mut self, light: f64) -> f64 {
        self.wander += WANDER_WATTS * (2.0 / WANDER_SECONDS).sqrt() * self.normal() - self.wander / WANDER_SECONDS;
        let burst = if self.uniform() < 1.0 / BURST_GAP_SECONDS { BURST_JOULES } else { 0.0 };
        let noise = JITTER_WATTS * self.normal() + self.wander + burst;
        let drift = DRIFT_WATTS_AN_HOUR * f64::from(self.seconds) / 3600.0;
        // Work only ever adds to the draw, so a noisier laptop draws more.
        (IDLE_WATTS * self.noise.max(1.0) + BACKLIGHT_WATTS * light + drift + self.noise * noise).max(0.0)
    }

    /// Twelve uniform numbers add up to a nearly normal one of deviation 1.
    fn normal(&mut self) -> f64 {
        (0..12).map(|_| self.uniform() - 0.5).sum()
    }

    /// SplitMix64.
    fn uniform(&mut self) -> f64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ (self.random >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) as f64 / u64::MAX as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use optics::power::estimate::{Estimate, Sample, estimate};
    use optics::power::schedule::{USUAL_MINUTES, holds};

    fn measure(gauge: Gauge, noise: f64, seed: u32) -> Option<Estimate> {
        let mut battery = SimulatedBattery { noise, ..SimulatedBattery::new(gauge, seed) };
        let mut samples = Vec::new();
        for hold in holds(USUAL_MINUTES) {
            let light = if hold.is_bright { 1.0 } else { 0.1 };
            while (samples.len() as f64) < hold.until {
                let Discharge { seconds, watts } = battery.read(light);
                samples.push(Sample { seconds, watts, light });
            }
        }
        estimate(&samples).ok()
    }

    /// Shares of all runs, and the median error bar in watts.
    #[derive(Debug)]
    struct Score {
        answered: f64,
        /// Answered, with the truth outside the error bar.
        wrong: f64,
        error: f64,
    }

    fn score(name: &str, gauge: Gauge, noise: f64, runs: u32) -> Score {
        let mut answers: Vec<_> = (0..runs).filter_map(|seed| measure(gauge, noise, seed)).collect();
        answers.sort_by(|a, b| a.error_watts.total_cmp(&b.error_watts));
        let wrong = answers.iter().filter(|found| (found.backlight_watts - BACKLIGHT_WATTS).abs() > found.error_watts);
        let score = Score {
            answered: answers.len() as f64 / f64::from(runs),
            wrong: wrong.count() as f64 / f64::from(runs),
            error: answers.get(answers.len() / 2).map_or(f64::NAN, |median| median.error_watts),
        };
        println!("{name}, {runs} runs: {score:.3?}");
        score
    }

    #[test]
    fn two_minutes_scatter_as_the_thinkpads_do() {
        let mut battery = SimulatedBattery::default();
        let means: Vec<f64> = (0..50).map(|_| (0..120).map(|_| battery.draw(0.5) / 120.0).sum()).collect();
        let mean = means.iter().sum::<f64>() / 50.0;
        let deviation = (means.iter().map(|watts| (watts - mean).powi(2)).sum::<f64>() / 49.0).sqrt();
        assert!((0.03..0.05).contains(&deviation), "{deviation}");
    }

    #[test]
    fn the_error_bar_covers_the_truth_as_often_as_it_claims() {
        let Score { answered, wrong, error } = score("ThinkPad", THINKPAD, 1.0, 300);
        // The lower bound catches a bar that is wider than it need be.
        assert!(answered > 0.99 && (0.01..0.07).contains(&wrong) && error < 0.2);
        let found = measure(THINKPAD, 1.0, 1).unwrap();
        assert!((found.lag_seconds - 55.0).abs() < 12.0 && found.update_seconds == 8.0, "{found:?}");
        assert!((found.idle_watts - IDLE_WATTS).abs() < 0.15, "{found:?}");
    }

    #[test]
    fn the_error_bar_holds_on_other_gauges() {
        let gauge = |update_period, window, time_constant, delay| Gauge { update_period, window, time_constant, delay };
        for (name, gauge) in [
            ("no lag, every 2 s", gauge(2, 1, 0.0, 0)),
            ("a minute's mean", gauge(8, 60, 0.0, 0)),
            ("55 s late", gauge(8, 8, 0.0, 55)),
            ("every 30 s", gauge(30, 30, 0.0, 0)),
            ("smoothed twice", gauge(5, 30, 30.0, 5)),
        ] {
            let Score { answered, wrong, .. } = score(name, gauge, 1.0, 100);
            assert!(answered > 0.95 && wrong <= 0.1, "{name}");
        }
    }

    #[test]
    fn a_busy_laptop_gets_a_wider_bar_or_no_answer() {
        let restless = score("3 times the noise", THINKPAD, 3.0, 100);
        assert!(restless.wrong <= 0.1 && restless.error > 0.25);
        assert!(score("20 times the noise", THINKPAD, 20.0, 100).answered <= 0.02);
    }
}
