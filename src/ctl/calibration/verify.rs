//! `nitsctl verify`: the grey scale's contrast response against its target.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use formats::description::Description;
use formats::panel_data::PanelFile;
use formats::picture::Encoding;
use optics::calibration::conformance::{self, Grey, Target};
use optics::lut::Lut;
use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Appearance, Shaping, Style, build_lut};
use optics::units::{Kelvin, Lux, Nits};
use serde::Serialize;

use super::files::{load, read_panel};
use super::meter::{self, Meter, unless_interrupted};
use crate::ctl::arguments::Unit;
use crate::ctl::client::describe;
use crate::ctl::plot::{self, Axis, Chart, Mark};
use crate::ctl::target::{Choice, Target as Screen};

/// Report how far the grey scale is from DICOM's or from a power law; this is no medical certification
///
/// Without --measure or --readings, the figures are predicted from the panel model.
#[derive(clap::Args)]
pub struct Args {
    /// Measure 18 greys as the screen shows them now
    #[arg(long, group = "source")]
    measure: bool,
    /// Judge a table of grey level and nits; needs no daemon
    #[arg(long, value_name = "FILE", group = "source")]
    readings: Option<PathBuf>,
    /// Predict for the panel in this file; needs no daemon
    #[arg(long, value_name = "FILE", group = "source")]
    panel: Option<PathBuf>,
    /// Judge against this power law instead of DICOM's curve
    #[arg(long, value_parser = Unit::None.within(1.0..=3.5))]
    gamma: Option<f64>,
    /// The room light, whose reflection is added [default: the daemon's, or 0 with a file]
    #[arg(long, value_parser = Unit::Lux.within(0.0..=200_000.0))]
    lux: Option<f64>,
    /// Predict for this white level
    #[arg(long, conflicts_with_all = ["measure", "readings"], value_parser = Unit::Nits.within(1.0..=10_000.0))]
    nits: Option<f64>,
    /// Predict for this white point
    #[arg(long, value_name = "KELVIN", conflicts_with_all = ["measure", "readings"], value_parser = Unit::Kelvin.within(1700.0..=25_000.0))]
    white_point: Option<f64>,
    /// Predict for a LUT with this many bits of output
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u8).range(6..=16))]
    bits: u8,
    /// Fail if any contrast is further than this from its target
    #[arg(long, value_name = "PERCENT", default_value = "10", value_parser = Unit::Percent.within(0.0..=1e6))]
    tolerance: f64,
    /// Draw the result to this PNG or JPEG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    meter: meter::Options,
}

#[derive(Serialize)]
struct Report {
    /// `gsdf` or `gamma`.
    target: &'static str,
    measured: bool,
    max_error_percent: f64,
    greys: Vec<Grey>,
    /// The rest is for a prediction only.
    max_error_percent_without_lut: Option<f64>,
    greys_without_lut: Option<Vec<Grey>>,
    lut: Option<Vec<[u16; 3]>>,
}

fn codes() -> impl ExactSizeIterator<Item = u8> {
    (0..=17).map(|step| step * 15)
}

pub fn run(choice: Choice, args: Args) -> anyhow::Result<()> {
    args.plot.as_deref().map(Encoding::of).transpose()?;
    let report = if let Some(path) = &args.readings {
        let PanelFile::Table(table) = load(path)? else {
            bail!("{}: this is not a table of grey level and nits", path.display());
        };
        let glare = Lux(args.lux.unwrap_or(0.0)).reflected(Panel::default().reflectance);
        args.judge(&table.shares(table.top()), glare)?
    } else if let Some(path) = &args.panel {
        let panel = read_panel(path)?;
        args.predict(&panel, Appearance { style: Style::default(), white: panel.max_nits, room: None })?
    } else {
        choice.run(async |screen| {
            let Description { panel, appearance, .. } = describe(&screen.calibration().await?).await?;
            if !args.measure {
                return args.predict(&panel, appearance);
            }
            let readings = unless_interrupted(args.read_greys(&screen)).await?;
            args.judge(
                &readings,
                args.lux.map(Lux).or(appearance.room).unwrap_or(Lux(0.0)).reflected(panel.reflectance),
            )
        })?
    };
    let text = if args.json { serde_json::to_string(&report)? } else { report.in_words() };
    if let Some(path) = &args.plot {
        report.draw(path, args.tolerance)?;
    }
    writeln!(std::io::stdout(), "{text}")?;
    ensure!(report.max_error_percent <= args.tolerance, "the error is above the tolerance of {}%", args.tolerance);
    Ok(())
}

impl Args {
    fn judge(&self, readings: &[(f64, f64)], glare: Nits) -> anyhow::Result<Report> {
        let seen: Vec<_> = readings.iter().map(|&(level, nits)| (level, nits + glare.0)).collect();
        let greys = conformance::assess(self.gamma.map_or(Target::Gsdf, Target::Gamma), &seen)
            .context("the greys must rise from black to white, with at least one between")?;
        Ok(Report {
            target: if self.gamma.is_some() { "gamma" } else { "gsdf" },
            measured: true,
            max_error_percent: conformance::worst(&greys),
            greys,
            max_error_percent_without_lut: None,
            greys_without_lut: None,
            lut: None,
        })
    }

    fn predict(&self, panel: &Panel, now: Appearance) -> anyhow::Result<Report> {
        let style = Style {
            tone: if self.gamma.is_some() { Tone::Off } else { Tone::Gsdf },
            gamma: self.gamma,
            white_point: self.white_point.map(|kelvin| Kelvin(kelvin as u32)).or(now.style.white_point),
            ..Style::default()
        };
        let appearance =
            Appearance { style, white: self.nits.map_or(now.white, Nits), room: self.lux.map(Lux).or(now.room) };
        let through = |lut: &Lut, bits: u8| {
            let top = f64::from((1u32 << bits) - 1);
            let nits =
                |code| appearance.white.0 * panel.luminance(lut.levels(code).map(|level| (level * top).round() / top));
            let readings: Vec<_> = codes().map(|code| (f64::from(code) / 255.0, nits(code))).collect();
            self.judge(&readings, appearance.room.unwrap_or(Lux(0.0)).reflected(panel.reflectance))
        };
        let lut = build_lut(panel, &appearance, &Shaping::default(), appearance.white);
        let without = through(&Lut::identity(), 8)?;
        Ok(Report {
            measured: false,
            max_error_percent_without_lut: Some(without.max_error_percent),
            greys_without_lut: Some(without.greys),
            lut: Some(lut.0.to_vec()),
            ..through(&lut, self.bits)?
        })
    }

    async fn read_greys(&self, screen: &Screen) -> anyhow::Result<Vec<(f64, f64)>> {
        let tone = screen.state().await?.tone;
        if self.gamma.is_none() && tone != Tone::Gsdf.name() {
            eprintln!("nitsctl: warning: the tone is {tone}, not gsdf");
        }
        // The holds end with this program.
        for feature in ["dimming", "auto-brightness"] {
            screen.display().await?.hold(feature, "verifying the grey scale").await?;
        }
        let mut meter = Meter::start(&self.meter, codes().len())?;
        let mut readings = Vec::new();
        for code in codes() {
            let patch = meter.read([code; 3], &format!("Grey {code}"), 1).await?;
            readings.push((patch.levels[0], patch.luminance));
        }
        Ok(readings)
    }
}

impl Report {
    fn in_words(&self) -> String {
        let mut lines = vec![format!("{:>5} {:>10} {:>10} {:>15}", "Code", "Nits", "Target", "Contrast error")];
        lines.extend(self.greys.iter().map(|grey| {
            let error = grey.error_percent.map_or(String::new(), |error| format!("{error:>+15.1}%"));
            format!("{:>5.0} {:>10.3} {:>10.3}{error}", grey.code, grey.nits, grey.target_nits)
        }));
        lines.push(format!("\nLargest error against the {} target: {:.1}%", self.target, self.max_error_percent));
        lines.extend(self.max_error_percent_without_lut.map(|error| {
            format!(
                "Without the LUT: {error:.1}%. Both are predicted from the panel model; --measure tests the screen."
            )
        }));
        lines.push("This is no medical certification.".into());
        lines.join("\n")
    }

    fn draw(&self, path: &Path, tolerance: f64) -> anyhow::Result<()> {
        let name = if self.measured { "measured" } else { "predicted with the LUT" };
        let code = || Axis::linear("code").range(0.0, 255.0);
        let mut light = Chart::new(&format!("Luminance against the {} target", self.target), code(), Axis::log("nits"))
            .with(Mark::Line, "target", self.greys.iter().map(|grey| (grey.code, grey.target_nits)));
        let limits = [(0.0, tolerance), (255.0, tolerance), (255.0, f64::NAN), (0.0, -tolerance), (255.0, -tolerance)];
        let mut contrast =
            Chart::new("Contrast response", code(), Axis::linear("error, %")).with(Mark::Line, "tolerance", limits);
        for (name, greys) in
            [(name, &self.greys)].into_iter().chain(self.greys_without_lut.iter().map(|g| ("without", g)))
        {
            light = light.with(Mark::Points, name, greys.iter().map(|grey| (grey.code, grey.nits)));
            contrast = contrast.with(Mark::Points, name, greys.iter().filter_map(|g| Some((g.code, g.error_percent?))));
        }
        plot::save(path, plot::grid(1, &[light.draw(640, 300), contrast.draw(640, 300)]))
    }
}
