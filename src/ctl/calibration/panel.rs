//! `nitsctl panel`: what a file says about a panel.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use formats::panel_data::{Hardware, LevelKind, PanelFile, Profile, resolve};
use optics::calibration::colour::{self, Xyz};
use optics::calibration::levels;
use optics::modes::{NitsSource, Technology};
use optics::panel::Panel;
use optics::units::Nits;
use serde::Serialize;

use super::files::load;

/// Show what a file says about a panel; needs no daemon
#[derive(clap::Args)]
pub struct Args {
    /// An EDID, an ICC profile, a .ti3 or .cal file, a table of level and nits, or an exported calibration
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Null stands for what the file does not give.
#[derive(Default, Serialize)]
struct Facts {
    format: &'static str,
    identity: Option<String>,
    names: Vec<String>,
    /// `lcd` unless the file shows otherwise.
    technology: &'static str,
    technology_known: bool,
    max_nits: Option<Nits>,
    peak_nits: Option<Nits>,
    black_nits: Option<Nits>,
    /// White without the file's calibration curve, if it has one.
    uncalibrated_nits: Option<Nits>,
    gamma: Option<f64>,
    bits: Option<u8>,
    white_xy: Option<[f64; 2]>,
    /// Where the calibration curve ends, for red, green and blue.
    curve_white: Option<[f64; 3]>,
    warnings: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let facts = Facts::of(load(&args.file)?).with_context(|| args.file.display().to_string())?;
    facts.warnings.iter().for_each(|warning| eprintln!("nitsctl: warning: {warning}"));
    let text = if args.json { serde_json::to_string_pretty(&facts)? } else { facts.in_words() };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

impl Facts {
    fn of(file: PanelFile) -> anyhow::Result<Self> {
        let mut facts = Self { technology: Technology::Lcd.name(), ..Self::default() };
        match file {
            PanelFile::Edid(edid) => {
                facts = Self {
                    format: "edid",
                    identity: Some(edid.identity),
                    names: edid.names,
                    technology: edid.technology.map_or(facts.technology, Technology::name),
                    technology_known: edid.technology.is_some(),
                    max_nits: edid.max_nits,
                    peak_nits: edid.peak_nits,
                    black_nits: edid.black_nits,
                    gamma: edid.gamma,
                    bits: edid.bits,
                    white_xy: edid.primaries.map(white_xy),
                    warnings: edid.warnings,
                    ..facts
                };
            }
            PanelFile::Profile(format, profile) => {
                facts.format = format;
                facts.take(&profile)?;
            }
            PanelFile::Table(table) => {
                facts.format = "table";
                let (top, white) = table.rows[table.rows.len() - 1];
                let full_scale = table.top();
                if table.kind == Some(LevelKind::Grey) {
                    facts.take(&table.profile(full_scale)?)?;
                } else {
                    // Greys may start at 0 nits and stay there, which a backlight may not.
                    let lit = table.shares(full_scale).into_iter().skip_while(|row| row.1 == 0.0);
                    let fitted = levels::fit(&lit.collect::<Vec<_>>(), &|setting| setting)?;
                    facts.max_nits = Some(Nits(if top == full_scale { white } else { fitted.at(1.0) }));
                }
            }
            PanelFile::Calibration(calibration) => {
                let panel = resolve(&Hardware::default(), &[], Some(&calibration)).panel;
                facts.format = "calibration";
                facts.identity = calibration.panel;
                let white = (panel.source != NitsSource::Assumed).then_some(panel.max_nits);
                facts.take(&Profile { white, tones: calibration.tones, curve: None })?;
            }
        }
        Ok(facts)
    }

    fn take(&mut self, profile: &Profile) -> anyhow::Result<()> {
        self.max_nits = profile.white;
        self.curve_white = profile.curve.as_ref().map(|curve| curve.each_ref().map(|channel| channel.at(1.0)));
        let Some(tones) = &profile.tones else {
            return Ok(());
        };
        let mut panel = Panel::default();
        tones.apply(&mut panel)?;
        panel.black = 0.0;
        self.gamma = Some(-panel.luminance([0.5; 3]).log2());
        self.black_nits = tones.black.zip(profile.white).map(|(black, white)| Nits(black * white.0));
        self.white_xy = tones.primaries.map(white_xy);
        match profile.bare() {
            Ok(bare) => self.uncalibrated_nits = bare.white.filter(|_| profile.curve.is_some()),
            Err(problem) => self.warnings.push(format!("the calibration curve cannot be taken out: {problem}")),
        }
        Ok(())
    }

    fn in_words(&self) -> String {
        let nits = |value: Option<Nits>, decimals: usize| value.map(|nits| format!("{:.decimals$} nits", nits.0));
        let lines = [
            ("Format", Some(self.format.to_owned())),
            ("Panel", self.identity.as_ref().map(|id| [std::slice::from_ref(id), &self.names].concat().join(", "))),
            (
                "Technology",
                Some(format!("{}{}", self.technology, if self.technology_known { "" } else { " (assumed)" })),
            ),
            ("White", nits(self.max_nits, 1).or(Some("not given".into()))),
            ("Window peak", nits(self.peak_nits.filter(|&peak| Some(peak) != self.max_nits), 1)),
            ("Black", nits(self.black_nits, 4)),
            ("Gamma", self.gamma.map(|gamma| format!("{gamma:.2}"))),
            ("Depth", self.bits.map(|bits| format!("{bits} bits"))),
            ("White point", self.white_xy.map(|[x, y]| format!("x {x:.4}, y {y:.4}"))),
            ("Curve ends at", self.curve_white.map(|[r, g, b]| format!("red {r:.3}, green {g:.3}, blue {b:.3}"))),
            ("Without it", nits(self.uncalibrated_nits, 1)),
        ];
        lines
            .into_iter()
            .filter_map(|(name, value)| Some(format!("{name:<15}{}", value?)))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

fn white_xy(primaries: [Xyz; 3]) -> [f64; 2] {
    colour::chromaticity(colour::mix(&primaries, [1.0; 3]))
}
