//! The white that suits the colour of the room's light. The eye adapts only part of the way, so the screen does too.

use optics::units::{Kelvin, Lux};

/// The room's kelvin against the screen's, as ChromeOS has them.
const WHITES: [(f64, f64); 9] = [
    (2700.0, 4500.0),
    (3100.0, 5000.0),
    (3700.0, 5300.0),
    (4200.0, 5500.0),
    (4800.0, 5800.0),
    (5300.0, 6000.0),
    (6000.0, 6400.0),
    (7000.0, 6800.0),
    (8000.0, 7500.0),
];
/// In less light the sensor sees noise, and the screen itself.
const LEAST_LIGHT: Lux = Lux(5.0);
/// A smaller change of the screen's white, in mireds, is not followed.
const NOTICEABLE: f64 = 5.0;

pub fn white_for(room: Kelvin) -> Kelvin {
    let room = f64::from(room.0).clamp(WHITES[0].0, WHITES[WHITES.len() - 1].0);
    let above = WHITES.partition_point(|&(from, _)| from < room).max(1);
    let ((from, low), (to, high)) = (WHITES[above - 1], WHITES[above]);
    Kelvin((low + (high - low) * (room - from) / (to - from)).round() as u32)
}

/// The room's colour, once the sensor has given this reading in this light.
pub fn accept(room: Option<Kelvin>, reading: Kelvin, light: Option<Lux>) -> Option<Kelvin> {
    let is_change = |room| (white_for(room).mireds() - white_for(reading).mireds()).abs() >= NOTICEABLE;
    if light.is_some_and(|light| light >= LEAST_LIGHT) && room.is_none_or(is_change) { Some(reading) } else { room }
}
