//! Reading a file that describes a panel.

use std::path::Path;

use anyhow::Context;
use formats::panel_data::{Hardware, PanelFile, resolve};
use optics::panel::Panel;

use crate::device::files::read_limited;

pub fn load(path: &Path) -> anyhow::Result<PanelFile> {
    let read = || PanelFile::parse(&read_limited(path, PanelFile::SIZE_LIMIT)?).map_err(anyhow::Error::msg);
    read().with_context(|| path.display().to_string())
}

/// The bare panel that a file describes, with ordinary values for what it does not give. A table's levels are greys.
pub fn read_panel(path: &Path) -> anyhow::Result<Panel> {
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
