//! The light that each code should give, before the white point and dimming.

mod ambient;
mod perceptual;
#[cfg(test)]
mod tests;
mod viewing;

use self::viewing::Viewing;
use super::appearance::Appearance;
use super::budget::cells::GAMMA;
use super::vivid::Contrast;
use crate::calibration::gsdf;
use crate::modes::Tone;
use crate::panel::{Panel, Response};
use crate::units::{Lux, Nits};

pub(super) struct ToneCurve {
    gamma: Option<f64>,
    kind: Kind,
}

#[expect(clippy::large_enum_variant, reason = "a box would allocate for each LUT")]
enum Kind {
    Plain,
    Ambient(ambient::Lift),
    /// The light of each code.
    Table([f64; 256]),
    Vivid(Contrast),
}

impl ToneCurve {
    pub fn new(panel: &Panel, appearance: &Appearance, contrast: Option<&Contrast>) -> Self {
        let style = &appearance.style;
        // A white point takes light from white but not from black. Dimming changes neither: the LUT makes up for it.
        let gains = style.gains(panel);
        let share: f64 = (0..3).map(|channel| gains[channel] * panel.primaries[channel][1]).sum();
        let black = appearance.white.0 * panel.black;
        let white = black + ((appearance.white.0 - black) * share).max(1e-3);
        let viewing = Viewing { black, white, reflectance: panel.reflectance };
        let room = appearance.room.filter(|room| room.0 >= 0.0).map(|room| Lux(room.0.min(1e6)));
        let gamma = style.gamma.filter(|gamma| gamma.is_finite()).map(|gamma| gamma.clamp(0.5, 4.0));

        let kind = match (style.tone, contrast) {
            (Tone::Ambient, _) => ambient::Lift::new(viewing, room, style).map_or(Kind::Plain, Kind::Ambient),
            (Tone::Perceptual, _) => {
                let present = |code| plain(gamma, &panel.response[1], code);
                perceptual::curve(viewing, room, style.content_room, present).map_or(Kind::Plain, Kind::Table)
            }
            (Tone::Gsdf, _) => {
                let [black, white] = [0.0, 1.0].map(|light| Nits(viewing.seen(light, room.unwrap_or(Lux(0.0)))));
                Kind::Table(gsdf::grey_scale(black, white))
            }
            (Tone::Vivid, Some(contrast)) => Kind::Vivid(*contrast),
            (Tone::Vivid | Tone::Off, _) => Kind::Plain,
        };
        Self { gamma, kind }
    }

    /// Whether this is just the panel's own response.
    pub fn changes_nothing(&self) -> bool {
        self.gamma.is_none() && matches!(self.kind, Kind::Plain)
    }

    /// The light above black, from 0 to 1, of a code from 0 to 1 in a channel with this response.
    pub fn light(&self, response: &Response, code: f64) -> f64 {
        match &self.kind {
            Kind::Plain => plain(self.gamma, response, code),
            Kind::Ambient(lift) => lift.apply(plain(self.gamma, response, code)),
            Kind::Table(lights) => {
                let below = ((code * 255.0) as usize).min(254);
                lights[below] + (lights[below + 1] - lights[below]) * (code * 255.0 - below as f64)
            }
            Kind::Vivid(contrast) => contrast.at(code).powf(self.gamma.unwrap_or(GAMMA)),
        }
    }
}

fn plain(gamma: Option<f64>, response: &Response, code: f64) -> f64 {
    gamma.map_or_else(|| response.light(code), |gamma| code.powf(gamma))
}
