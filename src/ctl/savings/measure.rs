//! `nitsctl savings measure`: holds the backlight bright and dim by turns, and reads the battery meanwhile.
//!
//! The daemon paces the readings and stamps them, so there is no clock here.

use anyhow::{Context, bail, ensure};
use bus::BusError;
use bus::proxies::{CalibrationProxy, SavingsProxy};
use optics::modes::Technology;
use optics::power::estimate::{Estimate, Inconclusive, Sample, estimate};
use optics::power::schedule::holds;
use zbus::Connection;

use super::awake::keep_awake;
use crate::ctl::calibration::unless_interrupted;
use crate::ctl::client::describe;

/// The dim level is this part of the raw range: far from full, and still readable.
const DIM_DIVISOR: u32 = 10;
/// Firmware drops a reading now and then, and two batteries may both rest as one takes over.
const TRIES: u32 = 10;
/// In seconds. A longer gap between readings means that the laptop slept or this program was stopped.
const LONGEST_GAP: f64 = 30.0;
/// In seconds, and longer than any hold.
const LONGEST_STANDSTILL: f64 = 200.0;

pub async fn run(bus: &Connection, minutes: u32) -> anyhow::Result<()> {
    let (panel, savings) = (CalibrationProxy::new(bus).await?, SavingsProxy::new(bus).await?);
    ensure!(describe(&panel).await?.panel.technology != Technology::Oled, "an OLED panel has no backlight to measure");
    let max = panel.begin_measuring().await?;
    let samples = unless_interrupted(async {
        let first = read(&savings).await.context("cannot measure")?;
        eprintln!("This takes {minutes} minutes. Leave the laptop unplugged and alone.");
        let (logind_lock, session_bus) = keep_awake(bus).await;
        if logind_lock.is_none() && session_bus.is_none() {
            eprintln!("nitsctl: warning: cannot keep the screen on; if it goes off, the measurement stops");
        }
        collect(&panel, &savings, max, minutes, first).await.context("the measurement stopped, and nothing was stored")
    })
    .await;
    let ended = panel.end_measuring().await;
    let samples = samples?;
    ended?;

    let Estimate { backlight_watts, error_watts, idle_watts, lag_seconds, update_seconds } = match estimate(&samples) {
        Err(noisy @ Inconclusive::Noisy(_)) => {
            bail!("{noisy}, so nothing was stored; close other programs and try again, or give more --minutes")
        }
        outcome => outcome.context("nothing was stored")?,
    };
    eprintln!("The battery's reading changes every {update_seconds:.0} s and lags by about {lag_seconds:.0} s.");
    let stored = savings.store_power(backlight_watts, error_watts, idle_watts).await;
    stored.with_context(|| {
        format!("the backlight draws {backlight_watts:.2} ± {error_watts:.2} W, but that was not stored")
    })
}

async fn collect(
    panel: &CalibrationProxy<'_>,
    savings: &SavingsProxy<'_>,
    max: u32,
    minutes: u32,
    first: Sample,
) -> anyhow::Result<Vec<Sample>> {
    let mut readings = Readings::starting_with(first);
    let count = holds(minutes).count();
    for (number, hold) in (1..).zip(holds(minutes)) {
        let raw = panel.measure_at(if hold.is_bright { max } else { max / DIM_DIVISOR }).await?;
        let minutes_left = f64::from(minutes) - readings.seconds() / 60.0;
        let percent = 100.0 * f64::from(raw) / f64::from(max);
        eprintln!("[{number}/{count}] Backlight at {percent:.0}%, {minutes_left:.0} minutes left");
        while readings.seconds() < hold.until {
            readings.add(read(savings).await?)?;
        }
    }
    Ok(readings.samples)
}

async fn read(savings: &SavingsProxy<'_>) -> anyhow::Result<Sample> {
    let mut tries = 1;
    loop {
        match savings.read_battery().await {
            Ok((seconds, watts, light)) => return Ok(Sample { seconds, watts, light }),
            Err(BusError::Failed(_)) if tries < TRIES => tries += 1,
            Err(error) => return Err(error.into()),
        }
    }
}

/// Never empty.
struct Readings {
    samples: Vec<Sample>,
    changed_at: f64,
}

impl Readings {
    fn starting_with(first: Sample) -> Self {
        Self { samples: vec![first], changed_at: first.seconds }
    }

    fn last(&self) -> Sample {
        self.samples[self.samples.len() - 1]
    }

    fn seconds(&self) -> f64 {
        self.last().seconds - self.samples[0].seconds
    }

    /// Fails as soon as it is plain that the rest would be of no use.
    fn add(&mut self, sample: Sample) -> anyhow::Result<()> {
        let gap = sample.seconds - self.last().seconds;
        ensure!(gap < LONGEST_GAP, "there was no reading for {gap:.0} s, as when the laptop sleeps");
        if sample.watts != self.last().watts {
            self.changed_at = sample.seconds;
        }
        ensure!(sample.seconds - self.changed_at < LONGEST_STANDSTILL, "the battery always says {} W", sample.watts);
        self.samples.push(sample);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_or_a_stuck_gauge_ends_it_early() {
        let sample = |second: u32, watts| Sample { seconds: second.into(), watts, light: 1.0 };
        let mut readings = Readings::starting_with(sample(0, 4.0));
        assert!(readings.add(sample(600, 5.0)).unwrap_err().to_string().contains("no reading for 600 s"));
        let stuck =
            (1..900).find(|&second| readings.add(sample(second, if second < 150 { 4.0 } else { 0.0 })).is_err());
        assert_eq!(stuck, Some(350));
    }
}
