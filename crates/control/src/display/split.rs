//! Splits the wanted white between the light and the LUT.
//!
//! ```text
//! level  x  shade  x  glare  =  the white that is wanted  =  light  x  the LUT's gain
//! ```
//!
//! The gain is above 1 for content dimming. It is below 1 under the light's lowest step, under a flicker floor, between
//! a monitor's rationed writes, for a shade that the light is spared, and where there is no light to set.

use optics::units::{Nits, Steps};

use super::backlight::{Backlight, DEEPEST_GAIN};

#[derive(Clone, Copy)]
pub struct Wanted {
    pub white: Nits,
    /// What the light is asked for: the white, or more if it is spared a shade.
    pub light: Nits,
    /// The step for that, if it is not ours to choose.
    pub step: Option<Steps>,
    /// The light stays at this step or above, and the LUT takes the rest.
    pub raised_to: Steps,
    /// The share of that light which the content needs.
    pub scale: f64,
    /// Content dimming does not go below this step.
    pub least_step: Option<Steps>,
    /// The LUT does not darken white below this.
    pub least_white: Nits,
}

#[derive(Clone, Copy)]
pub struct Split {
    pub step: Steps,
    /// Where the light would be without content dimming.
    pub undimmed: Steps,
    /// Where it would be with no LUT at all.
    pub plain: Steps,
    /// The share of the undimmed light that `step` gives.
    pub scale: f64,
    /// What is seen and what the light gives for it. Their ratio is the LUT's gain.
    pub white: Nits,
    pub light: Nits,
}

pub fn split(backlight: &Backlight, wanted: Wanted) -> Split {
    let step_map = backlight.step_map();
    let plain = wanted.step.unwrap_or_else(|| step_map.nearest(wanted.light));
    // A step below our lowest is another program's, and stays as it is.
    let is_foreign = plain < step_map.lowest();
    let undimmed = if is_foreign { plain } else { plain.max(wanted.raised_to) };
    let full = step_map.nits(undimmed.max(step_map.lowest()));
    // Rounding to a step is left as it is, so that an ordinary level needs no LUT.
    let uncut = match wanted.light.0 {
        _ if undimmed > plain => full.0,
        light if is_foreign => light,
        light => light.max(backlight.floor().0),
    };
    let cut = (wanted.white.0 / uncut).max(DEEPEST_GAIN);
    let white = if wanted.white.0 < uncut { Nits(full.0 * cut).within(wanted.least_white, full) } else { full };
    let covering = backlight.step_for(if is_foreign { 1.0 } else { wanted.scale }, undimmed);
    let step = wanted.least_step.filter(|_| wanted.scale != 1.0).map_or(covering, |it| it.max(covering.min(undimmed)));
    let step = step.max(wanted.raised_to.min(undimmed));
    let scale = backlight.share(step, undimmed);
    Split { step, undimmed, plain, scale, white, light: Nits(full.0 * scale) }
}
