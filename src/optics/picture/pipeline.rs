//! The one way that a LUT is made: code, tone curve, dimming gain, white point, inverse panel response.
//!
//! The white point and the gain are both factors, so their order shows only where the top tones roll off. Rolling off
//! first keeps every grey the same colour.

use super::tone::ToneCurve;
use super::{GAMMA, LEAST_SLOPE, Look, Shaping};
use crate::optics::lut::Lut;
use crate::optics::panel::{Panel, Response};
use crate::optics::units::Nits;

/// The LUT that shows `look` on a backlight that really gives `backlight`.
///
/// That is `look.white * shaping.scale` rounded up to a whole step, so it can be above `look.white`.
pub fn build_lut(panel: &Panel, look: &Look, shaping: &Shaping, backlight: Nits) -> Lut {
    let scale = backlight.0 / look.white.0;
    let unusable = !(scale.is_finite() && scale > 0.0);
    let scale = if unusable || (scale - 1.0).abs() < 1e-6 { 1.0 } else { scale };
    let tone = ToneCurve::new(panel, look, shaping.contrast.as_ref());
    let gains = look.style.gains(panel);

    let mut lut = Lut::identity();
    let mut shared: Option<(&Response, [f64; 256])> = None;
    for (channel, response) in panel.response.iter().enumerate() {
        if scale == 1.0 && gains[channel] == 1.0 && tone.changes_nothing() {
            continue;
        }
        if channel > 0 && gains[channel] == gains[channel - 1] && *response == panel.response[channel - 1] {
            lut.0.iter_mut().for_each(|row| row[channel] = row[channel - 1]);
            continue;
        }
        let lights = match shared {
            Some((earlier, lights)) if earlier == response => lights,
            _ => compensate(std::array::from_fn(|code| tone.light(response, code as f64 / 255.0)), scale, panel.black),
        };
        shared = Some((response, lights));
        let mut highest = 0;
        for (row, light) in lut.0.iter_mut().zip(lights) {
            highest = highest.max((response.level(light * gains[channel]) * 65535.0 + 0.5) as u16);
            row[channel] = highest;
        }
    }
    lut
}

/// The share of the backlight that each code must let through to give its light, or as near as the slope rule allows.
fn compensate(mut lights: [f64; 256], scale: f64, black: f64) -> [f64; 256] {
    if scale >= 1.0 {
        return lights.map(|light| light / scale);
    }
    // Black leaks less under a lower backlight. Making that up too keeps the shadows from moving with it.
    let leak = black / (1.0 - black) * (1.0 - scale);
    // Down from white, each code takes its exact light unless that is too close to the code above. All are encoded.
    let mut above: Option<(f64, f64)> = None;
    for light in lights.iter_mut().rev() {
        let undimmed = encode(*light);
        let exact = *light + leak;
        let highest = above.map_or(encode(scale), |(was, is)| (is - LEAST_SLOPE * (was - undimmed)).max(0.0));
        let exact_encoded = encode(exact);
        *light = if exact_encoded <= highest { exact } else { highest.powf(GAMMA) } / scale;
        above = Some((undimmed, exact_encoded.min(highest)));
    }
    lights
}

fn encode(light: f64) -> f64 {
    light.max(0.0).powf(GAMMA.recip())
}
