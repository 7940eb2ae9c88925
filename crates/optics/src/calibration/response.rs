//! How a panel answers its input levels, from measured patches.

use serde::{Deserialize, Serialize};

use super::colour::{self, Xyz};
use super::rising;
use crate::curve::Curve;
use crate::panel::{Panel, Response};

/// Curves are interpolated after taking this root, which makes them nearly straight.
const ROOT: f64 = 2.2;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ResponseError {
    #[error("there is no reading of {0}")]
    Missing(&'static str),
    #[error("a level or a reading is out of range")]
    OutOfRange,
    #[error("black is over a twentieth of white: is the meter flat on the screen?")]
    NoContrast,
    #[error("the readings fall as the level rises, at level {:.0} of 255", .0 * 255.0)]
    Falling(f64),
    #[error("no screen has such a tone curve: mid-grey gives {:.1}% of white", .0 * 100.0)]
    Shape(f64),
    #[error("no screen has such primaries")]
    Primaries,
}

/// Red, green and blue levels from 0 to 1, and the light that they gave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    pub levels: [f64; 3],
    pub luminance: f64,
    /// With `luminance` as its Y. `None` from a meter that reads no colour.
    pub colour: Option<Xyz>,
}

/// The part of a [`Panel`] that does not depend on the backlight. `None` leaves the panel's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tones {
    pub black: Option<f64>,
    pub primaries: Option<[Xyz; 3]>,
    /// Each channel's light above black against its level, both from 0 to 1, where it was measured.
    pub channels: [Vec<(f64, f64)>; 3],
}

impl Tones {
    /// From black, white, greys and, for colour, the three primaries. Also gives white's luminance.
    ///
    /// Channels do not quite add up on a real panel, and the grey scale matters most. So each channel's curve comes
    /// from its part in the greys, and from its own ramp only where greys are too few or lack colour.
    pub fn from_patches(patches: &[Patch]) -> Result<(Self, f64), ResponseError> {
        let sound = |patch: &Patch| {
            let mut light = patch.colour.into_iter().flatten().chain([patch.luminance]);
            patch.levels.iter().all(|level| (0.0..=1.0).contains(level)) && light.all(|v| (-1.0..1e9).contains(&v))
        };
        if !patches.iter().all(sound) {
            return Err(ResponseError::OutOfRange);
        }
        let white = mean_at(patches, [1.0; 3]).ok_or(ResponseError::Missing("white"))?;
        let black = mean_at(patches, [0.0; 3]).ok_or(ResponseError::Missing("black"))?;
        if white.luminance <= 0.0 || black.luminance > white.luminance / 20.0 {
            return Err(ResponseError::NoContrast);
        }
        let range = white.luminance - black.luminance;
        let share = |patch: &Patch| (patch.luminance - black.luminance) / range;
        let above_black = |patch: &Patch| -> Option<Xyz> {
            let (colour, black) = patch.colour.zip(black.colour)?;
            Some(std::array::from_fn(|axis| (colour[axis] - black[axis]) / range))
        };
        let full = [0, 1, 2].map(|channel| mean_at(patches, alone(channel, 1.0)));
        let primaries = match (full.map(|patch| above_black(&patch?)), above_black(&white)) {
            ([Some(red), Some(green), Some(blue)], Some(white)) => {
                Some(colour::balanced(&[red, green, blue], white).ok_or(ResponseError::Primaries)?)
            }
            _ => None,
        };

        let between = |patch: &&Patch| patch.levels.iter().any(|&level| level > 0.0 && level < 1.0);
        let greys: Vec<&Patch> = patches.iter().filter(between).filter(|p| p.levels == [p.levels[0]; 3]).collect();
        let measured = |channel: usize| -> Vec<(f64, f64)> {
            let ramp = patches.iter().filter(between).filter(|p| p.levels == alone(channel, p.levels[channel]));
            let part = |grey: &Patch| Some(colour::unmix(primaries.as_ref()?, above_black(grey)?)[channel]);
            let greys_serve = greys.len() >= 5 && primaries.is_some();
            match full[channel] {
                Some(full) if !greys_serve && ramp.clone().count() >= greys.len().min(5) => {
                    ramp.map(|patch| (patch.levels[channel], share(patch) / share(&full))).collect()
                }
                _ => greys.iter().map(|grey| (grey.levels[0], part(grey).unwrap_or(share(grey)))).collect(),
            }
        };
        let [red, green, blue] = [0, 1, 2].map(|channel| rising_between_ends(measured(channel)));
        let black = Some(black.luminance.max(0.0) / white.luminance);
        let tones = Self { black, primaries, channels: [red?, green?, blue?] };
        tones.responses()?;
        Ok((tones, white.luminance))
    }

    /// From each channel's light at any level, as a profile gives it.
    pub fn from_curves(light: impl Fn(usize, f64) -> f64) -> Result<Self, ResponseError> {
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let (low, high) = (light(channel, 0.0), light(channel, 1.0));
            let levels = (1..85).map(|step| f64::from(step) / 85.0);
            rising_between_ends(levels.map(|level| (level, (light(channel, level) - low) / (high - low))).collect())
        });
        let tones = Self { black: None, primaries: None, channels: [red?, green?, blue?] };
        tones.responses()?;
        Ok(tones)
    }

    /// The bare panel, if these tones were measured through a calibration curve, and how much brighter its white is.
    ///
    /// A curve that sets the white point stops short of full drive. The rest is continued as a power law.
    pub fn without_curve(&self, curve: impl Fn(usize, f64) -> f64) -> Result<(Self, f64), ResponseError> {
        let mut bare = self.clone();
        let mut gains = [1.0; 3];
        for (channel, points) in bare.channels.iter_mut().enumerate() {
            let driven = rising::pooled(points.iter().map(|&(level, light)| (curve(channel, level), light)));
            let top = driven.last().copied().filter(|top| top.0 > 0.5).ok_or(ResponseError::OutOfRange)?;
            let lower = driven.iter().rfind(|point| point.0 < 0.85 * top.0).ok_or(ResponseError::OutOfRange)?;
            let exponent = ((top.1 / lower.1).ln() / (top.0 / lower.0).ln()).clamp(1.0, 3.0);
            gains[channel] = top.1 / top.0.powf(exponent);
            *points = rising_between_ends(driven.iter().map(|p| (p.0, p.1 / gains[channel])).collect())?;
        }
        let primaries = self.primaries.unwrap_or(Panel::default().primaries);
        let white = colour::mix(&primaries, gains);
        let balanced = colour::balanced(&primaries, white).ok_or(ResponseError::Primaries)?;
        bare.primaries = self.primaries.and(Some(balanced));
        bare.black = self.black.map(|black| black / white[1]);
        bare.responses()?;
        Ok((bare, white[1]))
    }

    /// Puts these tones into the panel, or leaves it alone if they could make the screen unreadable.
    pub fn apply(&self, panel: &mut Panel) -> Result<(), ResponseError> {
        panel.response = self.responses()?;
        panel.black = self.black.unwrap_or(panel.black);
        panel.primaries = self.primaries.unwrap_or(panel.primaries);
        Ok(())
    }

    fn responses(&self) -> Result<[Response; 3], ResponseError> {
        if self.black.is_some_and(|black| !(0.0..=0.05).contains(&black)) {
            return Err(ResponseError::NoContrast);
        }
        if self.primaries.is_some_and(|primaries| !colour::plausible(&primaries)) {
            return Err(ResponseError::Primaries);
        }
        let [red, green, blue] = self.channels.each_ref().map(|points| smooth(points).map(Response::Measured));
        Ok([red?, green?, blue?])
    }
}

fn alone(channel: usize, level: f64) -> [f64; 3] {
    std::array::from_fn(|index| if index == channel { level } else { 0.0 })
}

fn mean_at(patches: &[Patch], levels: [f64; 3]) -> Option<Patch> {
    let same: Vec<&Patch> = patches.iter().filter(|patch| patch.levels == levels).collect();
    let mean = |value: &dyn Fn(&Patch) -> f64| same.iter().map(|patch| value(patch)).sum::<f64>() / same.len() as f64;
    let has_colour = same.iter().all(|patch| patch.colour.is_some());
    let colour = has_colour.then(|| [0, 1, 2].map(|axis| mean(&|patch| patch.colour.unwrap_or_default()[axis])));
    (!same.is_empty()).then(|| Patch { levels, luminance: mean(&|patch| patch.luminance), colour })
}

/// The points made to rise from (0, 0) to (1, 1), unless they fall by more than noise can explain.
fn rising_between_ends(mut points: Vec<(f64, f64)>) -> Result<Vec<(f64, f64)>, ResponseError> {
    if points.is_empty() {
        return Err(ResponseError::Missing("a grey between black and white"));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut brightest = 0.0_f64;
    for &(level, light) in points.iter().chain([&(1.0, 1.0)]) {
        if !light.is_finite() {
            return Err(ResponseError::OutOfRange);
        } else if light < 0.75 * brightest - 0.02 {
            return Err(ResponseError::Falling(level));
        }
        brightest = brightest.max(light);
    }
    let inside = |&(level, light): &(f64, f64)| level > 1e-6 && level < 1.0 - 1e-6 && light > 0.0 && light < 1.0;
    let points = rising::pooled(points);
    let thinned = points.iter().copied().step_by(points.len().div_ceil(256));
    Ok([(0.0, 0.0)].into_iter().chain(thinned.filter(inside)).chain([(1.0, 1.0)]).collect())
}

fn smooth(points: &[(f64, f64)]) -> Result<Curve, ResponseError> {
    let from_end_to_end = matches!(points, [(0.0, 0.0), .., (1.0, 1.0)]);
    if !from_end_to_end || !points.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1) {
        return Err(ResponseError::OutOfRange);
    }
    let roots: Vec<_> = points.iter().map(|&(level, light)| (level, light.powf(ROOT.recip()))).collect();
    let light = |level: f64| rising::interpolate(&roots, level).powf(ROOT);
    if !(0.03..0.7).contains(&light(0.5)) {
        return Err(ResponseError::Shape(light(0.5)));
    }
    let levels = (0..=255).map(|code| f64::from(code) / 255.0);
    Curve::try_from(levels.map(|level| (level, light(level))).collect::<Vec<_>>())
        .map_err(|_| ResponseError::OutOfRange)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::SRGB_PRIMARIES;

    const GAMMAS: [f64; 3] = [1.9, 2.3, 2.6];

    /// A 300-nit panel with a black of 0.3 nits, measured through `curve`.
    fn measure(greys: u32, ramps: u32, curve: impl Fn(usize, f64) -> f64) -> Vec<Patch> {
        let greys = (0..=greys).map(|step| [f64::from(step) / f64::from(greys); 3]);
        let ramps = (1..=ramps).flat_map(|step| [0, 1, 2].map(|c| alone(c, f64::from(step) / f64::from(ramps))));
        let patch = |levels: [f64; 3]| {
            let amounts = [0, 1, 2].map(|channel| 0.3 + 299.7 * curve(channel, levels[channel]).powf(GAMMAS[channel]));
            let colour = colour::mix(&SRGB_PRIMARIES, amounts);
            Patch { levels, luminance: colour[1], colour: Some(colour) }
        };
        greys.chain(ramps).map(patch).collect()
    }

    fn assert_is_the_panel(tones: &Tones) {
        let mut panel = Panel { black: 0.0, ..Panel::default() };
        tones.apply(&mut panel).unwrap();
        assert!((panel.black - 0.001).abs() < 1e-5);
        for (channel, gamma) in GAMMAS.into_iter().enumerate() {
            assert!((panel.primaries[channel][1] - SRGB_PRIMARIES[channel][1]).abs() < 1e-3);
            for level in [0.15, 0.3, 0.55, 0.9] {
                let ratio = panel.response[channel].light(level) / f64::powf(level, gamma);
                assert!((ratio - 1.0).abs() < 0.01, "channel {channel} at {level}: {ratio}");
            }
        }
    }

    #[test]
    fn finds_each_channel_from_greys_or_from_its_own_ramp() {
        for (greys, ramps) in [(16, 1), (1, 16)] {
            assert_is_the_panel(&Tones::from_patches(&measure(greys, ramps, |_, level| level)).unwrap().0);
        }
        let without_colour: Vec<_> =
            measure(16, 16, |_, level| level).into_iter().map(|patch| Patch { colour: None, ..patch }).collect();
        assert_is_the_panel(&Tones::from_patches(&without_colour).unwrap().0);
    }

    #[test]
    fn takes_out_the_curve_that_it_was_measured_through() {
        let curve = |channel: usize, level: f64| [1.0, 0.93, 0.82][channel] * level.powf(0.85);
        let (seen, white) = Tones::from_patches(&measure(32, 1, curve)).unwrap();
        let (bare, gain) = seen.without_curve(curve).unwrap();
        assert_is_the_panel(&bare);
        assert!(white < 260.0 && (white * gain - 300.0).abs() < 0.5);
    }

    #[test]
    fn refuses_nonsense() {
        let greys = |readings: &[f64]| {
            let level = |index: usize| [index as f64 / (readings.len() - 1) as f64; 3];
            let patch = |(index, &luminance)| Patch { levels: level(index), luminance, colour: None };
            Tones::from_patches(&readings.iter().enumerate().map(patch).collect::<Vec<_>>()).map(|_| ())
        };
        assert_eq!(greys(&[0.2, 0.19, 20.0, 61.0, 60.0, 150.0, 200.0]), Ok(()));
        assert_eq!(greys(&[0.2, 10.0, 440.0, 110.0, 200.0]), Err(ResponseError::Falling(0.75)));
        assert_eq!(greys(&[50.0, 80.0, 200.0]), Err(ResponseError::NoContrast));
        assert_eq!(greys(&[0.2, f64::NAN, 200.0]), Err(ResponseError::OutOfRange));
        assert!(matches!(greys(&[0.2, 190.0, 200.0]), Err(ResponseError::Shape(_))));
        assert!(matches!(greys(&[0.2, 200.0]), Err(ResponseError::Missing(_))));
    }
}
