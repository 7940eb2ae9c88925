//! Holds the level against warm-up and ageing, by a sensor that watches the backlight.
//!
//! The result is one gain: the light that the backlight gives now, over what it gave at calibration.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use optics::curve::Curve;
use optics::panel::Panel;

/// Beyond these the sensor is wrong, not the backlight. They bound what a faulty sensor can do to the screen.
const BELIEVABLE: RangeInclusive<f64> = 0.55..=1.3;
/// Readings that are kept, and how many make a verdict.
const WINDOW: usize = 24;
const ENOUGH: usize = 8;
/// The smallest drift worth a correction.
const DEAD_BAND: f64 = 0.012;
/// A correction moves in steps too small and slow to catch the eye.
const LARGEST_STEP: f64 = 0.03;
const STEP_INTERVAL: Duration = Duration::from_secs(1);
/// A change of light that any working sensor shows.
const CLEAR_CHANGE: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SensorFault {
    #[error("the backlight sensor's readings are too far from its calibration to be true")]
    Absurd,
    #[error("the backlight sensor does not follow the backlight")]
    Stuck,
}

#[derive(Clone, Debug)]
pub struct Drift {
    calibrated: Panel,
    sensor: Curve,
    gain: f64,
    target: f64,
    next_step: Duration,
    ratios: VecDeque<f64>,
    /// A correction rests partly on readings from before the change, so it is reviewed once they are gone.
    until_review: usize,
    doubts: usize,
    /// The sensor's value, and the calibrated nits of the setting at which it first had it.
    unchanged_since: (f64, f64),
    /// With the nits that the sensor showed then.
    fault: Option<(SensorFault, f64)>,
}

impl Drift {
    /// `sensor` is the reading against nits, and `calibrated` the panel with no gain in it.
    pub fn new(calibrated: Panel, sensor: Curve) -> Self {
        Self {
            calibrated,
            sensor,
            gain: 1.0,
            target: 1.0,
            next_step: Duration::ZERO,
            ratios: VecDeque::new(),
            until_review: 0,
            doubts: 0,
            unchanged_since: (f64::NAN, f64::NAN),
            fault: None,
        }
    }

    /// What to multiply the panel's `max_nits` by.
    #[cfg(test)]
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// While there is one, the gain goes back to 1.
    pub fn fault(&self) -> Option<SensorFault> {
        self.fault.map(|(fault, _)| fault)
    }

    /// How long to wait before the next reading: short only while something seems to be changing.
    pub fn interval(&self) -> Duration {
        let strays = self.ratios.back().is_some_and(|ratio| (ratio / self.gain - 1.0).abs() > LARGEST_STEP);
        let starting = (1..ENOUGH).contains(&self.ratios.len());
        let busy = strays || starting || self.gain != self.target || (self.doubts > 0 && self.fault.is_none());
        if busy { Duration::from_millis(250) } else { Duration::from_secs(3) }
    }

    /// Takes a reading at this share of `max_brightness`, with the screen on. Gives the gain if it has changed.
    pub fn observe(&mut self, now: Duration, setting: f64, reading: f64) -> Option<f64> {
        self.weigh(self.calibrated.nits_at(setting).0, reading);
        if self.gain == self.target || now < self.next_step {
            return None;
        }
        self.gain = self.target.clamp(self.gain * (1.0 - LARGEST_STEP), self.gain * (1.0 + LARGEST_STEP));
        self.next_step = now + STEP_INTERVAL;
        Some(self.gain)
    }

    fn weigh(&mut self, expected: f64, reading: f64) {
        // Down here a whole count, or the sensor's dark current, would pass for drift.
        let dark = self.sensor.at(0.0);
        let signal = self.sensor.at(expected) - dark;
        if signal <= dark || (signal < 50.0 && reading.fract() == 0.0) {
            return;
        }
        let seen = self.nits_of(reading);
        let differs = |a: f64, b: f64| (a - b).abs() > CLEAR_CHANGE * a.min(b);
        if reading != self.unchanged_since.0 {
            self.unchanged_since = (reading, expected);
        }
        let doubt = if !BELIEVABLE.contains(&(seen / expected)) {
            Some(SensorFault::Absurd)
        } else {
            differs(expected, self.unchanged_since.1).then_some(SensorFault::Stuck)
        };
        if let Some(fault) = doubt {
            self.doubts += 1;
            if self.doubts >= ENOUGH {
                self.fault = Some((self.fault().unwrap_or(fault), seen));
                self.target = 1.0;
                self.ratios.clear();
            }
            return;
        }
        self.doubts = 0;
        // A stuck value looks believable again once the gain is back, so the sensor has to move first.
        if self.fault.is_some_and(|(_, then)| !differs(seen, then)) {
            return;
        }
        self.fault = None;
        if self.ratios.len() == WINDOW {
            self.ratios.pop_front();
        }
        self.ratios.push_back(seen / expected);
        let Some((ratio, uncertainty)) = self.estimate() else {
            return;
        };
        if (ratio - self.target).abs() > (DEAD_BAND * self.target).max(5.0 * uncertainty) {
            self.target = ratio;
            self.until_review = WINDOW;
        } else if self.until_review == 1 {
            self.target = ratio;
        }
        self.until_review = self.until_review.saturating_sub(1);
    }

    /// A cold backlight can be brighter than any reading of the calibration.
    fn nits_of(&self, reading: f64) -> f64 {
        let top = self.sensor.at(f64::INFINITY);
        if reading.is_finite() { self.sensor.inverse(reading) * (reading / top).max(1.0) } else { 0.0 }
    }

    /// The mean ratio without the extremes, which fades cause, and its standard error.
    fn estimate(&self) -> Option<(f64, f64)> {
        let mut ratios = Vec::from(self.ratios.clone());
        ratios.sort_by(f64::total_cmp);
        let (count, cut) = (ratios.len(), ratios.len() / 8);
        let kept = &ratios[cut..count - cut];
        // The middle three quarters of normal noise span 2.3 deviations.
        let deviation = (kept.last()? - kept.first()?) / 2.3;
        let mean = kept.iter().sum::<f64>() / kept.len() as f64;
        (count >= ENOUGH).then(|| (mean, deviation / (count as f64).sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use optics::calibration::levels;
    use optics::calibration::simulation::{BACKLIGHTS, Backlight, Meter};
    use optics::units::{Nits, Steps};

    /// A calibrated laptop whose meter and sensor both have 1% noise.
    struct Rig {
        drift: Drift,
        backlight: Backlight,
        noise: Meter,
        seconds: u64,
        changes: u32,
    }

    fn counts(nits: f64) -> f64 {
        3.0 + 20.0 * nits
    }

    impl Rig {
        fn new(backlight: Backlight, seed: u64) -> Self {
            let mut noise = Meter::new(seed, 0.01);
            let settings = levels::walk(9, Steps(1), Steps(100)).into_iter().map(|step| f64::from(step.0) / 100.0);
            let white: Vec<_> = settings.clone().map(|s| (s, noise.read(backlight(s)))).collect();
            let white = levels::fit(&white, &|s| s).unwrap();
            let max = white.at(1.0);
            let sensor: Vec<_> = settings.map(|s| (white.at(s) / max, noise.read(counts(backlight(s))))).collect();
            let sensor = levels::fit(&sensor, &|s| s).unwrap();
            let scaled = |curve: &Curve, x: f64, y: f64| {
                Curve::try_from(curve.points().iter().map(|p| (p.0 * x, p.1 * y)).collect::<Vec<_>>()).unwrap()
            };
            let panel =
                Panel { max_nits: Nits(max), backlight: Some(scaled(&white, 1.0, 1.0 / max)), ..Panel::default() };
            Self { drift: Drift::new(panel, scaled(&sensor, max, 1.0)), backlight, noise, seconds: 0, changes: 0 }
        }

        /// The true nits after each second of asking for `wanted`.
        fn run(
            &mut self,
            seconds: u64,
            wanted: f64,
            health: f64,
            mut sense: impl FnMut(&mut Meter, f64) -> f64,
        ) -> Vec<f64> {
            let second = |_| {
                let setting = self.drift.calibrated.setting_for(Nits(wanted / self.drift.gain()));
                let nits = (self.backlight)(setting) * health;
                self.seconds += 1;
                let reading = sense(&mut self.noise, nits);
                self.changes +=
                    u32::from(self.drift.observe(Duration::from_secs(self.seconds), setting, reading).is_some());
                nits
            };
            (0..seconds).map(second).collect()
        }
    }

    fn working(noise: &mut Meter, nits: f64) -> f64 {
        noise.read(counts(nits))
    }

    #[test]
    fn stays_within_three_percent_after_a_fifth_of_the_light_is_lost() {
        for (name, backlight) in BACKLIGHTS {
            let mut worst = 0.0_f64;
            for seed in 0..20 {
                let mut rig = Rig::new(backlight, seed);
                for (health, wanted) in [(1.08, 400.0), (0.8, 150.0), (0.8, 25.0), (0.8, 310.0)] {
                    let shown = rig.run(100, wanted, health, working);
                    worst = shown[45..].iter().map(|nits| (nits / wanted - 1.0).abs()).fold(worst, f64::max);
                }
            }
            println!("{name}: worst {:.2}%", worst * 100.0);
            assert!(worst < 0.03, "{name}: {worst}");
        }
    }

    #[test]
    fn noise_and_stray_readings_leave_a_settled_gain_alone() {
        let mut rig = Rig::new(BACKLIGHTS[1].1, 7);
        rig.run(100, 150.0, 0.9, working);
        rig.changes = 0;
        let mut strays = [0.0, 0.8, 1e9].into_iter().flat_map(|stray| [1.0; 30].into_iter().chain([stray])).cycle();
        rig.run(3600, 150.0, 0.9, |noise, nits| working(noise, nits) * strays.next().unwrap());
        assert_eq!((rig.changes, rig.drift.fault()), (0, None));
    }

    #[test]
    fn a_broken_sensor_is_set_aside_until_it_works() {
        let stuck = [counts(120.0), counts(170.0)].map(|value| [(value, 0.0), (value, 0.003)]);
        let dead = [0.0, -5.0, 1e9, f64::NAN].map(|value| (value, 0.0));
        for (value, jitter) in stuck.into_iter().flatten().chain(dead) {
            let mut rig = Rig::new(BACKLIGHTS[0].1, 1);
            let mut jitter = Meter::new(2, jitter);
            let shown = rig.run(600, 150.0, 1.0, |_, _| jitter.read(value));
            assert!(shown.iter().all(|nits| (110.0..280.0).contains(nits)), "{value}");
            assert!(shown[400..].iter().all(|nits| (nits - 150.0).abs() < 3.0), "{value}: {:?}", &shown[400..]);
            assert!(rig.drift.fault().is_some());
            rig.run(60, 60.0, 0.8, working);
            assert!(rig.drift.fault().is_none() && (rig.drift.gain() - 0.8).abs() < 0.02);
        }
    }
}
