//! The tone curve, the night light and the room's white as they fade, and the LUT that shows them.

use std::time::Duration;

use optics::lut::Lut;
use optics::panel::Panel;
use optics::picture::{Appearance, Shaping, Style, build_lut};
use optics::units::{Kelvin, Lux, Nits};

use crate::fade::Fade;
use crate::time::Time;

const FADE: Duration = Duration::from_millis(1200);
/// The eye adapts to a room's colour over many seconds.
const ROOM_WHITE_FADE: Duration = Duration::from_secs(8);
/// The light that the tone curve fades from and to while the room is unknown.
const ORDINARY_ROOM: Lux = Lux(300.0);

pub struct Colour {
    /// The room that the tone curve shows, as `ln(1 + lux)`.
    room: Option<Fade>,
    mireds: Fade,
    /// What the room's colour adds to neutral, in mireds.
    room_shift: Fade,
    /// The last LUT made, with the look, the shaping and the backlight that it was made for.
    built: Option<((Appearance, Shaping, Nits), Box<Lut>)>,
}

impl Colour {
    pub fn new(temperature: Kelvin) -> Self {
        Self { room: None, mireds: Fade::still(temperature.mireds()), room_shift: Fade::still(0.0), built: None }
    }

    pub fn is_fading(&self, now: Time) -> bool {
        [self.mireds, self.room_shift].into_iter().chain(self.room).any(|fade| fade.is_moving(now))
    }

    pub fn follow(&mut self, now: Time, room: Option<Lux>, temperature: Kelvin, room_white: Option<Kelvin>) {
        if room.is_some() || self.room.is_some() {
            let fade = self.room.get_or_insert(Fade::still(ORDINARY_ROOM.0.ln_1p()));
            fade.head_for(now, room.unwrap_or(ORDINARY_ROOM).0.ln_1p(), FADE);
            self.room.take_if(|fade| room.is_none() && !fade.is_moving(now));
        }
        self.mireds.head_for(now, temperature.mireds(), FADE);
        match room_white {
            Some(white) => self.room_shift.head_for(now, white.mireds() - Kelvin::NEUTRAL.mireds(), ROOM_WHITE_FADE),
            None => self.room_shift.head_for(now, 0.0, FADE),
        }
    }

    /// `style` gets the temperature and the room as they have faded so far.
    pub fn appearance(&self, now: Time, style: Style, white: Nits) -> Appearance {
        let (night, room) = (self.mireds.at(now), self.room_shift.at(now));
        // Night light is warm enough for a warm room already, so the warmer of the two counts.
        let overlap = (night - Kelvin::NEUTRAL.mireds()).min(room).max(0.0);
        let style = Style { temperature: Kelvin::from_mireds(night + room - overlap), ..style };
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
