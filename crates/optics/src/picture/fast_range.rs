//! Keeps the liquid crystal where it switches fast, by trading pixel values against the backlight.

use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use crate::panel::Panel;

/// The codes between which the liquid crystal switches fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodeRange {
    pub low: u8,
    pub high: u8,
}

const NOT_A_RANGE: &str = "expected two codes from 0 to 255, the lower first, such as 0-160";

impl std::str::FromStr for CodeRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (low, high) = text.split_once('-').or_else(|| text.split_once("..")).ok_or(NOT_A_RANGE)?;
        match (low.trim().parse(), high.trim().parse()) {
            (Ok(low), Ok(high)) if low < high => Ok(Self { low, high }),
            _ => Err(NOT_A_RANGE),
        }
    }
}

impl CodeRange {
    /// The backlight scale that moves the frame's brightest code to the top of the range or, if the range has no top,
    /// its darkest code to the bottom. `light` is the tone curve. The caller keeps the result within reach.
    pub(super) fn scale(self, histogram: &Histogram, panel: &Panel, light: impl Fn(f64) -> f64) -> f64 {
        let (reference, edge) = match self {
            Self { high: ..=254, .. } => (histogram.peak(), self.high),
            Self { low: 1.., .. } => (histogram.darkest, self.low),
            _ => return 0.0,
        };
        let at_edge = panel.response.iter().map(|response| response.light(f64::from(edge) / 255.0));
        // A range that holds no light cannot be reached by any backlight.
        light(f64::from(reference) / 255.0) / at_edge.fold(1.0, f64::min).max(1e-3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modes::{DimmingLevel, Tone};
    use crate::panel::Response;
    use crate::picture::Shaping;
    use crate::picture::testing::{appearance, assert_near, lut_for};

    fn gamma_2() -> Panel {
        Panel { response: std::array::from_fn(|_| Response::Gamma(2.0)), ..Panel::default() }
    }

    /// The scale, and what becomes of four reds, on a 300-nit panel.
    fn narrow(range: &str, greys: [u8; 2], white: f64, level: DimmingLevel) -> (f64, [f64; 4]) {
        let mut appearance = appearance(Tone::Off, white, None);
        appearance.style.fast_range = range.parse().ok();
        let shaping =
            Shaping::for_frame(&Histogram::of_greys(&greys.map(|code| (code, 1))), &gamma_2(), &appearance, level);
        let lut = lut_for(&gamma_2(), &appearance, &shaping);
        (shaping.scale, [250, 248, 242, 160].map(|red| (lut.levels(red)[0] * 255.0).round()))
    }

    #[test]
    fn gives_the_worked_values() {
        for (range, references, backlights) in
            [("0-160", [250, 196, 95], [623.0, 383.0, 90.0]), ("100-255", [153, 110, 69], [597.0, 309.0, 121.0])]
        {
            for (reference, backlight) in references.into_iter().zip(backlights) {
                let frame = Histogram::of_greys(&[(reference, 1)]);
                let scale = range.parse::<CodeRange>().unwrap().scale(&frame, &gamma_2(), |code| code * code);
                assert_near(255.0 * scale, backlight, 0.5);
            }
        }
        assert_eq!(narrow("0-160", [153, 250], 50.0, DimmingLevel::Off).1, [160.0, 159.0, 155.0, 102.0]);
        assert_eq!(narrow("100-255", [153, 250], 50.0, DimmingLevel::Off).1, [163.0, 162.0, 158.0, 105.0]);
    }

    #[test]
    fn narrows_only_as_far_as_there_is_headroom() {
        assert_eq!(narrow("0-160", [0, 255], 200.0, DimmingLevel::Off).0, 1.5);
        assert_eq!(narrow("0-160", [0, 255], 300.0, DimmingLevel::Off).0, 1.0);
    }

    #[test]
    fn black_in_the_frame_takes_no_more_light_than_dimming_may() {
        assert_eq!(narrow("100-255", [0, 200], 100.0, DimmingLevel::Off).0, 1.0);
        assert_eq!(
            narrow("100-255", [0, 200], 100.0, DimmingLevel::Strong),
            narrow("", [0, 200], 100.0, DimmingLevel::Strong)
        );
    }

    #[test]
    fn only_a_rising_pair_of_codes_is_a_range() {
        assert_eq!("0..160".parse(), Ok(CodeRange { low: 0, high: 160 }));
        for text in ["", "160", "160-0", "7-7", "0-256", "-1-9"] {
            assert_eq!(text.parse::<CodeRange>(), Err(NOT_A_RANGE));
        }
    }
}
