//! `nitsctl calibrate import`: adds what a file knows to the stored calibration.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use formats::panel_data::{Calibration, LevelKind, PanelFile, Profile};

use super::files::load;
use crate::ctl::arguments::Unit;

/// Use an ICC profile, a .ti3 or .cal file, a table of level and nits, or an exported calibration
#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    file: PathBuf,
    /// The backlight level at which the file was measured, in percent
    #[arg(long, value_name = "PERCENT", value_parser = Unit::Percent.within(1.0..=100.0))]
    at: Option<f64>,
    /// The desktop loads this file's calibration curve (vcgt), so model the panel as seen through it
    #[arg(long)]
    desktop_loads_curve: bool,
    /// What a table's levels are, if its header does not say: backlight or grey
    #[arg(long, value_name = "KIND")]
    table: Option<LevelKind>,
    /// The level in a table that means full backlight or white
    #[arg(long, value_name = "LEVEL", value_parser = Unit::None.within(1.0..=4e9))]
    full_scale: Option<f64>,
    /// Accept a calibration that was exported from another panel
    #[arg(long)]
    force: bool,
}

pub fn merge(options: &Options, identity: &str, stored: Calibration) -> anyhow::Result<Calibration> {
    let file = load(&options.file)?;
    let merged = combine(options, identity, file, stored).and_then(|merged| Ok(merged.check().map(|()| merged)?));
    merged.with_context(|| options.file.display().to_string())
}

fn combine(options: &Options, identity: &str, file: PanelFile, stored: Calibration) -> anyhow::Result<Calibration> {
    match file {
        PanelFile::Edid(_) => bail!("nitsd reads the panel's EDID itself; `nitsctl calibrate quick` overrides it"),
        PanelFile::Calibration(exported) => {
            let made_on = exported.panel.as_deref().unwrap_or(identity);
            ensure!(
                options.force || made_on == identity,
                "made on panel {made_on}, not {identity}; --force accepts it"
            );
            Ok(Calibration { panel: None, ..exported })
        }
        PanelFile::Profile(_, profile) => add_profile(options, profile, stored),
        PanelFile::Table(table) => {
            let kind = options.table.or(table.kind);
            let kind =
                kind.context("the header does not say what the levels are; add --table backlight or --table grey")?;
            let full_scale = options.full_scale.or(table.full_scale);
            let full_scale = full_scale.context("the table does not show which level is the top; add --full-scale")?;
            match kind {
                LevelKind::Grey => add_profile(options, table.profile(full_scale)?, stored),
                // The sensor's readings were paired with the old ones.
                LevelKind::Backlight => {
                    Ok(Calibration { measured: table.shares(full_scale), sensor: vec![], ..stored })
                }
            }
        }
    }
}

fn add_profile(options: &Options, profile: Profile, mut calibration: Calibration) -> anyhow::Result<Calibration> {
    let take_out_curve = profile.curve.is_some() && !options.desktop_loads_curve;
    let measured_white = profile.white;
    let Profile { white, tones, .. } = if take_out_curve { profile.bare()? } else { profile };
    ensure!(
        white.is_some() || tones.is_some(),
        "the file gives neither luminance nor tones; try the .ti3 made with it"
    );
    ensure!(white.is_some() || options.at.is_none(), "the file gives no luminance for --at to place");
    if take_out_curve {
        eprintln!("The file's calibration curve was taken out. If your desktop loads it, add --desktop-loads-curve.");
    }
    if let Some((bare, measured)) = white.zip(measured_white).filter(|(bare, measured)| bare.0 > 1.1 * measured.0) {
        eprintln!(
            "White is then {:.0} nits, an estimate: only {:.0} was measured, through the curve.",
            bare.0, measured.0
        );
    }
    calibration.tones = tones.or(calibration.tones);
    match (white, options.at) {
        (None, _) => {}
        _ if !calibration.measured.is_empty() => eprintln!("The backlight levels that were measured stay in force."),
        (Some(white), Some(percent)) => calibration.stated = Some((percent / 100.0, white.0)),
        (Some(white), None) => {
            calibration.at_least = Some(white);
            eprintln!(
                "The file does not say what backlight level gave its {:.0} nits, so they count only as a lower \
                 bound. If you know the level, add --at PERCENT.",
                white.0
            );
        }
    }
    Ok(calibration)
}
