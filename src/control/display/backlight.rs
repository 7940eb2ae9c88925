//! The panel and the backlight behind it, as far as they are known.

use crate::optics::backlight::Ladder;
use crate::optics::panel::Panel;
use crate::optics::units::{Nits, Steps};

/// How far the LUT takes the level below the backlight's lowest step.
const DARKEST: Nits = Nits(1.0);

pub struct Backlight {
    /// The model as given, times `drift`.
    panel: Panel,
    drift: f64,
    /// `max_brightness`, while there is a device.
    pub max: Option<Steps>,
    /// The `max_brightness` that the level was set under; `None` before there was ever a device.
    pub last_max: Option<Steps>,
    /// Whether there has been a device in this run, so that the level is not just a remembered one.
    pub was_present: bool,
}

impl Backlight {
    pub fn new(panel: Panel, last_max: Option<Steps>) -> Self {
        Self { panel, drift: 1.0, max: None, last_max, was_present: false }
    }

    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    pub fn change_panel(&mut self, panel: Panel) {
        (self.panel, self.drift) = (panel, 1.0);
    }

    pub fn correct_drift(&mut self, gain: f64) {
        self.panel.max_nits.0 *= gain / self.drift;
        self.drift = gain;
    }

    pub fn ladder(&self) -> Ladder<'_> {
        // A panel with no backlight device is taken to be at full.
        Ladder::new(&self.panel, self.max.unwrap_or(Steps(1)))
    }

    /// The darkest and the brightest level.
    pub fn range(&self, has_lut: bool) -> (Nits, Nits) {
        let ladder = self.ladder();
        let lowest = ladder.nits(ladder.lowest());
        let goes_lower = has_lut && self.max.is_some() && DARKEST < lowest;
        (if goes_lower { DARKEST } else { lowest }, ladder.nits(ladder.highest()))
    }

    /// The share of the light at `whole` that `step` gives.
    pub fn share(&self, step: Steps, whole: Steps) -> f64 {
        let ladder = self.ladder();
        if step == whole { 1.0 } else { ladder.nits(step).0 / ladder.nits(whole).0 }
    }

    /// The lowest step that gives at least this share of the light at `whole`.
    pub fn step_for(&self, share: f64, whole: Steps) -> Steps {
        let ladder = self.ladder();
        if share == 1.0 { whole } else { ladder.at_least(Nits(ladder.nits(whole).0 * share)) }
    }
}
