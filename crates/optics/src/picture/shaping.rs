//! What one frame, taken alone, asks of the backlight and the LUT.

use super::appearance::Appearance;
use super::budget::{self, cells::GAMMA};
use super::histogram::Histogram;
use super::tone;
use super::vivid::{self, Contrast};
use crate::modes::{DimmingLevel, Technology, Tone};
use crate::panel::Panel;

/// What the content on screen asks of the backlight and the LUT.
#[derive(Clone, Debug, PartialEq)]
pub struct Shaping {
    /// The backlight as a share of the user's level. Only a fast-response range takes it above 1.
    pub scale: f64,
    /// The curve of the `vivid` tone.
    pub contrast: Option<Contrast>,
}

impl Default for Shaping {
    fn default() -> Self {
        Self { scale: 1.0, contrast: None }
    }
}

impl Shaping {
    pub fn for_frame(histogram: &Histogram, panel: &Panel, appearance: &Appearance, level: DimmingLevel) -> Self {
        // An OLED's power follows the light that it gives, and its pixels switch fast at any level.
        let lcd = panel.technology == Technology::Lcd;
        let level = if lcd { level } else { DimmingLevel::Off };
        let vivid =
            (appearance.style.tone == Tone::Vivid).then(|| vivid::decide(histogram, level != DimmingLevel::Off));
        let curve = tone::ToneCurve::new(panel, appearance, vivid.as_ref().map(|(contrast, _)| contrast));
        let light = |code: f64| panel.response.iter().map(|response| curve.light(response, code)).fold(0.0, f64::max);

        let mut scale = match vivid {
            Some((_, backlight)) => backlight,
            None if level == DimmingLevel::Off => 1.0,
            None => {
                // A curve that is flatter than the budget's needs more light for the same code. A steeper one would
                // lose more at the same code.
                let ceiling = histogram.ceiling(level);
                let lost_above_black = 1.0 - light(ceiling).max(ceiling.powf(GAMMA));
                (1.0 - (1.0 - panel.black) * lost_above_black).clamp(budget::LEAST_SCALE, 1.0)
            }
        };
        if let Some(range) = appearance.style.fast_range.filter(|_| lcd) {
            scale = scale.max(range.scale(histogram, panel, light).min(Self::headroom(panel, appearance)));
        }
        Self { scale, contrast: vivid.map(|(contrast, _)| contrast) }
    }

    /// The highest scale that the backlight can give.
    pub fn headroom(panel: &Panel, appearance: &Appearance) -> f64 {
        (panel.max_nits.0 / appearance.white.0).max(1.0)
    }
}
