//! LUTs on the desktop's outputs other than the panel.
//!
//! Each gets a [`Screen`] of its own, for as long as it has a LUT. Until then nothing is asked of it, so that a program
//! such as wlsunset finds it free.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use optics::lut::Lut;
use tokio::sync::watch;

use super::{Ability, Screen};

/// Between looks at a LUT that can change unannounced, while no backlight depends on it.
pub(crate) const WATCH_GAP: Duration = Duration::from_secs(5);

/// By the desktop's name for the output.
pub(crate) type OtherLuts = BTreeMap<String, Box<Lut>>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OtherOutput {
    pub name: String,
    /// Where names are not the kernel's.
    pub edid: Vec<u8>,
    pub lut: Ability,
}

impl OtherOutput {
    pub(super) fn named(name: String, lut: Ability) -> Self {
        Self { name, edid: Vec::new(), lut }
    }
}

/// Tells which outputs there are. Each has a line of its own to the desktop.
pub(crate) trait OutputWatch {
    /// Those that are in use, apart from the panel.
    async fn list(&mut self) -> Result<Vec<OtherOutput>>;

    /// Returns when the list may have changed. Loses nothing if cancelled.
    async fn changed(&mut self) -> Result<()>;
}

/// Keeps this output's LUT in place, and ends when it has none and the user's own is back.
pub(crate) async fn keep_lut(
    mut screen: impl Screen,
    name: &str,
    mut luts: watch::Receiver<OtherLuts>,
    report: impl Fn(Ability),
) -> Result<()> {
    loop {
        let lut = luts.borrow_and_update().get(name).cloned();
        let shown = screen.show(lut.as_deref()).await?;
        if lut.is_none() {
            return Ok(());
        }
        report(if screen.uses_panel() { shown } else { Ok(()) });
        let is_watched = screen.uses_panel() && screen.needs_watching();
        tokio::select! {
            changed = luts.wait_for(|luts| luts.get(name) != lut.as_ref()) => drop(changed?),
            news = screen.news() => drop(news?),
            () = tokio::time::sleep(WATCH_GAP), if is_watched => {}
        }
    }
}
