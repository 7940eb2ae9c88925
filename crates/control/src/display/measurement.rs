//! What the screen shows while a meter or an eye measures it.

use std::ops::RangeInclusive;

use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Appearance, Shaping, Style, build_lut};
use optics::units::{Nits, Steps};

use super::output::Table;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Measurement {
    pub step: Steps,
    /// The share of each grey's light that the LUT lets through; `None` for the bare panel.
    pub gain: Option<f64>,
}

impl Measurement {
    pub const GAINS: RangeInclusive<f64> = 0.01..=1.0;

    pub(super) fn table(self, panel: &Panel) -> Table {
        let lut = self.gain.filter(|&gain| gain < 1.0).map(|gain| {
            let appearance =
                Appearance { style: Style { tone: Tone::Off, ..Style::default() }, white: Nits(gain), room: None };
            Box::new(build_lut(panel, &appearance, &Shaping::default(), Nits(1.0)))
        });
        Table { lut, ..Table::NONE }
    }
}
