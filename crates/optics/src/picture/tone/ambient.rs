//! The `ambient` tone: as reflections swamp the shadows, each code keeps the share of the lightness range it has indoors.

use super::viewing::Viewing;
use crate::picture::appearance::Style;
use crate::units::Lux;

/// The brightest light that counts as ordinary indoors. Offices are lit to 300 to 750 lux.
const INDOORS: Lux = Lux(1000.0);

pub(super) struct Lift {
    viewing: Viewing,
    reference: Lux,
    room: Lux,
    /// The lightness of black, and from black to white: in the reference room and in this one.
    spans: [(f64, f64); 2],
}

impl Lift {
    /// `None` in a room no brighter than the reference.
    pub fn new(viewing: Viewing, room: Option<Lux>, style: &Style) -> Option<Self> {
        let reference = style.content_room.filter(|light| light.0 >= 0.0).unwrap_or(INDOORS);
        // Strength scales the light that is made up for, so that any value gives a rising curve.
        let excess = (room?.0 - reference.0).max(0.0) * style.strength.clamp(0.0, 2.0);
        let room = Lux(reference.0 + excess);
        let spans = [reference, room].map(|room| {
            let [black, white] = [0.0, 1.0].map(|light| viewing.seen(light, room).cbrt());
            (black, white - black)
        });
        (excess * viewing.reflectance > 0.0).then_some(Self { viewing, reference, room, spans })
    }

    pub fn apply(&self, light: f64) -> f64 {
        let [(black, span), (black_here, span_here)] = self.spans;
        let share = (self.viewing.seen(light, self.reference).cbrt() - black) / span;
        self.viewing.light((black_here + share * span_here).powi(3), self.room)
    }
}
