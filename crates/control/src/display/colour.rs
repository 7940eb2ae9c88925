//! The tone curve and the night light as they fade, and the LUT that shows them.

use std::time::Duration;

use optics::lut::Lut;
use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Appearance, Shaping, Style, build_lut};
use optics::units::{Kelvin, Lux, Nits};

use crate::events::Feature;
use crate::fade::Fade;
use crate::situation::Situation;
use crate::time::Time;

const FADE: Duration = Duration::from_millis(1200);
/// The light that the tone curve fades from and to while the room is unknown.
const ORDINARY_ROOM: Lux = Lux(300.0);

pub struct Colour {
    /// The room that the tone curve shows, as `ln(1 + lux)`.
    room: Option<Fade>,
    mireds: Fade,
    /// The last LUT made, with the look, the shaping and the backlight that it was made for.
    built: Option<((Appearance, Shaping, Nits), Box<Lut>)>,
}

impl Colour {
    pub fn new(temperature: Kelvin) -> Self {
        Self { room: None, mireds: Fade::still(temperature.mireds()), built: None }
    }

    pub fn is_fading(&self, now: Time) -> bool {
        self.mireds.is_moving(now) || self.room.is_some_and(|fade| fade.is_moving(now))
    }

    pub fn follow(&mut self, situation: Situation, room: Option<Lux>) {
        let now = situation.now;
        if room.is_some() || self.room.is_some() {
            let fade = self.room.get_or_insert(Fade::still(ORDINARY_ROOM.0.ln_1p()));
            fade.head_for(now, room.unwrap_or(ORDINARY_ROOM).0.ln_1p(), FADE);
            self.room.take_if(|fade| room.is_none() && !fade.is_moving(now));
        }
        let is_held = situation.is_held(Feature::NightLight);
        let temperature = if is_held { Kelvin::NEUTRAL } else { situation.choices.temperature() };
        self.mireds.head_for(now, temperature.mireds(), FADE);
    }

    pub fn appearance(&self, situation: Situation, white: Nits) -> Appearance {
        let (now, choices, modes) = (situation.now, situation.choices, situation.choices.modes);
        // `vivid` and the fast range move the backlight with the content, so a hold on dimming stops them too.
        let (tone_held, dimming_held) = (situation.is_held(Feature::Tone), situation.is_held(Feature::Dimming));
        let tone_is_off = tone_held || modes.tone == Tone::Vivid && dimming_held;
        let style = Style {
            tone: if tone_is_off { Tone::Off } else { modes.tone },
            strength: modes.tone_strength,
            content_room: choices.content_room,
            gamma: choices.settings.gamma,
            white_point: choices.settings.white_point,
            temperature: Kelvin::from_mireds(self.mireds.at(now)),
            fast_range: modes.fast_range.filter(|_| !tone_held && !dimming_held),
        };
        Appearance { style, white, room: self.room.map(|fade| Lux(fade.at(now).exp_m1())) }
    }

    /// Most events change nothing that the LUT is made from, so the last one is kept.
    pub fn lut(&mut self, panel: &Panel, appearance: &Appearance, shaping: &Shaping, backlight: Nits) -> &Lut {
        let inputs = (*appearance, shaping.clone(), backlight);
        self.built.take_if(|(built_from, _)| *built_from != inputs);
        &self.built.get_or_insert_with(|| (inputs, Box::new(build_lut(panel, appearance, shaping, backlight)))).1
    }

    /// The panel's model has changed.
    pub fn forget_lut(&mut self) {
        self.built = None;
    }
}

pub fn tone_needs_light(tone: Tone) -> bool {
    matches!(tone, Tone::Ambient | Tone::Perceptual | Tone::Gsdf)
}

pub fn tone_problem(situation: Situation) -> Option<String> {
    match situation.choices.modes.tone {
        Tone::Ambient | Tone::Perceptual => situation.sensor_problem(),
        Tone::Vivid => situation.facts.frames_problem.clone(),
        Tone::Off | Tone::Gsdf => None,
    }
}
