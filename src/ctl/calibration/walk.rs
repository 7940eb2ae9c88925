//! The guided calibration: white at each backlight level, then the ramps.

use anyhow::{Context, ensure};
use bus::proxies::CalibrationProxy;
use formats::panel_data::{Calibration, CalibrationError};
use optics::backlight::StepMap;
use optics::calibration::levels;
use optics::calibration::response::{Patch, Tones};
use optics::units::Steps;

use super::meter::{self, Meter, unless_interrupted};
use crate::ctl::client::describe;

/// Every request in nits rests on the readings of white, so an instrument takes several.
const WHITE_REPEATS: u32 = 3;

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// How many backlight levels to measure
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u32).range(2..=64))]
    levels: u32,
    /// Also measure the grey ramp, which the gsdf tone and a gamma target rely on
    #[arg(long, alias = "gray")]
    grey: bool,
    /// Also measure the grey, red, green and blue ramps, which a white point relies on
    #[arg(long, alias = "color")]
    colour: bool,
    /// How many patches each ramp has above black
    #[arg(long, default_value_t = 17, value_parser = clap::value_parser!(u8).range(4..=64))]
    ramp_steps: u8,
    #[command(flatten)]
    meter: meter::Options,
}

#[derive(Default)]
struct Readings {
    white: Vec<(f64, f64)>,
    sensor: Vec<(f64, f64)>,
    ramps: Vec<Patch>,
}

/// `stored` with the new readings in place of the old.
pub async fn run(daemon: &CalibrationProxy<'_>, options: &Options, stored: Calibration) -> anyhow::Result<Calibration> {
    let description = describe(daemon).await?;
    let max = daemon.begin_measuring().await?;
    let step_map = StepMap::new(&description.panel, Steps(max));
    let steps = levels::walk(options.levels, step_map.lowest(), step_map.highest());
    let readings = unless_interrupted(measure(daemon, options, &steps, max)).await;
    let ended = daemon.end_measuring().await;
    let readings = readings?;
    // If the daemon has restarted meanwhile, the last patches were not what they were meant to be.
    ended?;
    readings
        .added_to(stored)
        .inspect_err(|_| readings.print())
        .context("the readings were refused; nothing was changed")
}

async fn measure(
    daemon: &CalibrationProxy<'_>,
    options: &Options,
    steps: &[Steps],
    max: u32,
) -> anyhow::Result<Readings> {
    ensure!(steps.len() > 1, "this backlight has only one usable level; use `nitsctl calibrate quick`");
    let ramps = ramp_codes(options);
    let mut meter = Meter::start(&options.meter, steps.len() + ramps.len())?;
    let mut readings = Readings::default();
    for step in steps.iter().rev() {
        let setting = f64::from(daemon.measure_at(step.0).await?) / f64::from(max);
        let title = format!("White at {:.1}% backlight", setting * 100.0);
        readings.white.push((setting, meter.read([255; 3], &title, WHITE_REPEATS).await?.luminance));
        // A sensor that fails must not cost the meter's readings.
        let sensor = daemon.read_backlight_sensor().await.unwrap_or_else(|error| {
            eprintln!("nitsctl: warning: {error}");
            -1.0
        });
        readings.sensor.extend((sensor >= 0.0).then_some((setting, sensor)));
    }
    for codes @ [red, green, blue] in ramps {
        daemon.measure_at(steps[steps.len() - 1].0).await?;
        readings.ramps.push(meter.read(codes, &format!("Red {red}, green {green}, blue {blue}"), 1).await?);
    }
    Ok(readings)
}

fn ramp_codes(options: &Options) -> Vec<[u8; 3]> {
    let ramps: &[[u8; 3]] = match (options.colour, options.grey) {
        (true, _) => &[[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        (false, true) => &[[1, 1, 1]],
        (false, false) => return Vec::new(),
    };
    let code = |step: u8| (255.0 * f64::from(step) / f64::from(options.ramp_steps)).round() as u8;
    let ramp = |lit: &'static [u8; 3]| (1..=options.ramp_steps).rev().map(move |step| lit.map(|on| on * code(step)));
    ramps.iter().flat_map(ramp).chain([[0; 3]]).collect()
}

impl Readings {
    fn added_to(&self, stored: Calibration) -> anyhow::Result<Calibration> {
        let mut calibration = Calibration { measured: self.white.clone(), sensor: self.sensor.clone(), ..stored };
        if !self.ramps.is_empty() {
            calibration.tones = Some(Tones::from_patches(&self.ramps)?.0);
        }
        match calibration.check() {
            Err(problem @ CalibrationError::Sensor(_)) => {
                eprintln!("nitsctl: warning: the closed loop stays off: {problem}");
                calibration.sensor.clear();
            }
            outcome => outcome?,
        }
        Ok(calibration)
    }

    /// So that one slip does not cost all the readings.
    fn print(&self) {
        eprintln!("Each of these tables can be corrected and given to `nitsctl calibrate import`.\n\nbacklight %,nits");
        self.white.iter().for_each(|(setting, nits)| eprintln!("{:.3},{nits}", setting * 100.0));
        if !self.ramps.is_empty() {
            eprintln!("\ngrey,nits");
            let greys = self.ramps.iter().filter(|patch| patch.levels == [patch.levels[0]; 3]);
            greys.for_each(|grey| eprintln!("{:.0},{}", grey.levels[0] * 255.0, grey.luminance));
        }
        eprintln!();
    }
}
