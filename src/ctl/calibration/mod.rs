//! `nitsctl panel`, `calibrate` and `verify`.

mod calibrate;
mod import;
mod meter;
mod panel;
mod screen;
mod spotread;
mod verify;
mod walk;

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::Context;
use serde::Deserialize;

use crate::bus::proxies::CalibrationProxy;
use crate::device::files::read_limited;
use crate::formats::panel_data::{Hardware, PanelFile, resolve};
use crate::formats::sheet;
use crate::optics::panel::Panel;
use crate::optics::picture::Style;
use crate::optics::units::{Lux, Nits};

#[derive(clap::Subcommand)]
pub enum Command {
    Panel(panel::Args),
    Calibrate(calibrate::Args),
    Verify(verify::Args),
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Panel(args) => panel::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Verify(args) => verify::run(args),
    }
}

fn load(path: &Path) -> anyhow::Result<PanelFile> {
    let read = || anyhow::Ok(PanelFile::parse(&read_limited(path, PanelFile::SIZE_LIMIT)?)?);
    read().with_context(|| path.display().to_string())
}

/// The bare panel that a file describes, with ordinary values for what it does not give. A table's levels are greys.
pub(super) fn read_panel(path: &Path) -> anyhow::Result<Panel> {
    let profile = match load(path)? {
        PanelFile::Edid(edid) => return Ok(edid.panel()),
        PanelFile::Calibration(calibration) => return Ok(resolve(&Hardware::default(), &[], Some(&calibration)).panel),
        PanelFile::Profile(_, profile) => profile.bare(),
        PanelFile::Table(table) => table.profile(table.top()),
    };
    let model = || {
        let (profile, mut panel) = (profile?, Panel::default());
        profile.tones.context("the file gives no tone curves")?.apply(&mut panel)?;
        anyhow::Ok(Panel { max_nits: profile.white.unwrap_or(panel.max_nits), ..panel })
    };
    model().with_context(|| path.display().to_string())
}

/// What the daemon has in force.
#[derive(Deserialize)]
struct Description {
    panel: Panel,
    style: Style,
    white: Nits,
    room: Option<Lux>,
    identity: String,
}

impl Description {
    async fn ask(daemon: &CalibrationProxy<'_>) -> anyhow::Result<Self> {
        serde_json::from_str(&daemon.describe().await?).context("the daemon's description of the panel")
    }
}

/// Parses an option's value, with a decimal point or comma.
fn number_in(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = sheet::typed_number(text).filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}
