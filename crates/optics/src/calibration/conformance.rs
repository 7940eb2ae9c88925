//! How closely a grey scale follows its target, judged by the contrast between neighbouring greys.

use serde::Serialize;

use super::gsdf;
use crate::units::Nits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Gsdf,
    Gamma(f64),
}

impl Target {
    /// The luminance of a level from 0 to 1, between a black and a white that include reflected light.
    pub fn nits(self, black: f64, white: f64, level: f64) -> f64 {
        match self {
            Self::Gsdf => {
                let [first, last] = [black, white].map(|nits| gsdf::jnd_index(Nits(nits)));
                gsdf::luminance(first + (last - first) * level).0
            }
            Self::Gamma(gamma) => black + (white - black) * level.powf(gamma),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Grey {
    /// From 0 to 255, and not whole where the source counts otherwise.
    pub code: f64,
    pub nits: f64,
    pub target_nits: f64,
    /// How far the contrast from the grey below is above the target's, in percent. Black has none.
    pub error_percent: Option<f64>,
}

/// Judges (level, nits) pairs that run from black to white. `None` unless they do.
pub fn assess(target: Target, readings: &[(f64, f64)]) -> Option<Vec<Grey>> {
    let &[(0.0, black), _, .., (1.0, white)] = readings else {
        return None;
    };
    let contrast = |darker: f64, lighter: f64| 2.0 * (lighter - darker) / (lighter + darker).max(f64::MIN_POSITIVE);
    let mut greys: Vec<Grey> = Vec::new();
    for same in readings.chunk_by(|a, b| a.0 == b.0) {
        let (level, nits) = (same[0].0, same.iter().map(|reading| reading.1).sum::<f64>() / same.len() as f64);
        let target_nits = target.nits(black, white, level);
        let ratio = greys.last().map(|below| contrast(below.nits, nits) / contrast(below.target_nits, target_nits));
        greys.push(Grey { code: level * 255.0, nits, target_nits, error_percent: ratio.map(|r| (r - 1.0) * 100.0) });
    }
    (white > black && greys.iter().filter_map(|grey| grey.error_percent).all(f64::is_finite)).then_some(greys)
}

/// The largest error in either direction, in percent.
pub fn worst(greys: &[Grey]) -> f64 {
    greys.iter().filter_map(|grey| grey.error_percent).fold(0.0, |worst, error| error.abs().max(worst))
}

#[cfg(test)]
mod tests {
    use super::super::colour;
    use super::*;
    use crate::modes::Tone;
    use crate::panel::{Panel, Response};
    use crate::picture::{Appearance, Shaping, Style, build_lut};
    use crate::units::{Kelvin, Lux};

    fn uneven_panel() -> Panel {
        Panel { response: [1.9, 2.3, 2.6].map(Response::Gamma), ..Panel::default() }
    }

    /// The levels that the LUT gives each code.
    fn through_lut(panel: &Panel, style: Style, white: f64, lux: f64) -> Vec<[f64; 3]> {
        let appearance = Appearance { style, white: Nits(white), room: Some(Lux(lux)) };
        let lut = build_lut(panel, &appearance, &Shaping::default(), appearance.white);
        (0..=255).map(|code| lut.levels(code)).collect()
    }

    fn gsdf_style() -> Style {
        Style { tone: Tone::Gsdf, ..Style::default() }
    }

    #[test]
    fn the_code_of_forty_percent_grey_moves_with_white() {
        for (white, expected) in [(600.0, 203), (300.0, 196)] {
            let panel = Panel { black: 1.0 / white, ..uneven_panel() };
            let levels = through_lut(&panel, gsdf_style(), white, 0.0);
            let miss = |code: &usize| (panel.luminance(levels[*code]) - 0.4).abs();
            assert_eq!((0..256).min_by(|a, b| miss(a).total_cmp(&miss(b))), Some(expected));
        }
    }

    #[test]
    fn the_lut_meets_each_target_at_any_level_room_and_white_point() {
        let panel = uneven_panel();
        let power_law = Style { tone: Tone::Off, gamma: Some(2.4), ..Style::default() };
        for (style, target) in [(gsdf_style(), Target::Gsdf), (power_law, Target::Gamma(2.4))] {
            for (white, lux) in [(80.0, 0.0), (400.0, 50.0), (400.0, 2000.0)] {
                for (kelvin, expected) in [(7500, [0.2991, 0.3150]), (12500, [0.2675, 0.2778])] {
                    let levels = through_lut(&panel, Style { white_point: Some(Kelvin(kelvin)), ..style }, white, lux);
                    let glare = Lux(lux).reflected(panel.reflectance).0;
                    let reading = |code: usize| (code as f64 / 255.0, white * panel.luminance(levels[code]) + glare);
                    let greys = assess(target, &(0..256).step_by(15).map(reading).collect::<Vec<_>>()).unwrap();
                    assert!(worst(&greys) < 1.0, "{target:?} {white} {lux} {kelvin}: {}", worst(&greys));
                    for code in [30, 128, 255] {
                        let light = [0, 1, 2].map(|channel| panel.response[channel].light(levels[code][channel]));
                        let [x, y] = colour::chromaticity(colour::mix(&panel.primaries, light));
                        assert!((x - expected[0]).hypot(y - expected[1]) < 0.002, "{kelvin} K: {x} {y}");
                    }
                }
            }
        }
    }

    #[test]
    fn finds_lost_contrast_and_needs_both_ends() {
        let greys = assess(Target::Gamma(1.0), &[(0.0, 1.0), (0.5, 1.5), (1.0, 3.0)]).unwrap();
        assert_eq!(
            greys.iter().map(|grey| grey.error_percent.map(f64::round)).collect::<Vec<_>>(),
            [None, Some(-40.0), Some(67.0)]
        );
        assert_eq!(assess(Target::Gsdf, &[(0.1, 1.0), (0.5, 9.0), (1.0, 99.0)]), None);
        assert_eq!(assess(Target::Gsdf, &[(0.0, 9.0), (0.5, 9.0), (1.0, 9.0)]), None);
    }
}
