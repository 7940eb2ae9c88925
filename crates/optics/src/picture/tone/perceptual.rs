//! The `perceptual` tone: perceived brightness rises in a straight line with the code.

use super::viewing::Viewing;
use crate::units::Lux;

/// The room that the lit model was measured in.
const LIT: Lux = Lux(300.0);
/// The lit model sees nothing below 3.9 nits, so it gives way to the dark one as white falls through this range.
const DIM_WHITE: [f64; 2] = [20.0, 100.0];
/// A curve that is never further from straight than the first share of white's brightness is left alone. It is
/// replaced whole from the second, and in part between them, so that a slow change of light causes no jump.
const CROOKED: [f64; 2] = [0.02, 0.04];

/// Brightness as `factor * nits^power - offset`.
#[derive(Clone, Copy)]
struct Piece {
    factor: f64,
    power: f64,
    offset: f64,
}

impl Piece {
    fn brightness(self, nits: f64) -> f64 {
        self.factor * nits.powf(self.power) - self.offset
    }

    fn nits(self, brightness: f64) -> f64 {
        ((brightness + self.offset) / self.factor).max(0.0).powf(self.power.recip())
    }
}

const DARK: Piece = Piece { factor: 27.0, power: 0.29, offset: 2.65 };
const LIT_LOW: Piece = Piece { factor: 15.0, power: 0.34, offset: 23.8 };
const LIT_MIDDLE: Piece = Piece { factor: 17.2, power: 0.34, offset: 28.6 };
const LIT_HIGH: Piece = Piece { factor: 20.2, power: 0.34, offset: 34.3 };
/// The lit pieces do not meet at 25 nits. A straight line joins them between these two luminances.
const BRIDGE: [f64; 2] = [28.0, 32.0];

#[derive(Clone, Copy)]
enum Eye {
    Dark,
    /// With the brightness at the end of the low piece and at both ends of the bridge.
    Lit(f64, [f64; 2]),
}

impl Eye {
    fn lit() -> Self {
        Self::Lit(LIT_LOW.brightness(10.0), [LIT_MIDDLE.brightness(BRIDGE[0]), LIT_HIGH.brightness(BRIDGE[1])])
    }

    fn brightness(self, nits: f64) -> f64 {
        match self {
            Self::Dark => DARK.brightness(nits),
            Self::Lit(..) if nits <= 10.0 => LIT_LOW.brightness(nits),
            Self::Lit(..) if nits <= BRIDGE[0] => LIT_MIDDLE.brightness(nits),
            Self::Lit(_, bridge) if nits < BRIDGE[1] => mix(bridge, progress(BRIDGE, nits)),
            Self::Lit(..) => LIT_HIGH.brightness(nits),
        }
    }

    fn nits(self, brightness: f64) -> f64 {
        match self {
            Self::Dark => DARK.nits(brightness),
            Self::Lit(low_end, _) if brightness <= low_end => LIT_LOW.nits(brightness),
            Self::Lit(_, bridge) if brightness <= bridge[0] => LIT_MIDDLE.nits(brightness).max(10.0),
            Self::Lit(_, bridge) if brightness < bridge[1] => mix(BRIDGE, progress(bridge, brightness)),
            Self::Lit(..) => LIT_HIGH.nits(brightness),
        }
    }
}

/// The light of each code, or `None` if the `present` curve is straight enough.
///
/// The eye is taken to be adapted to `content_room` if there is one. Reflections are always those of the real room.
pub(super) fn curve(
    viewing: Viewing,
    room: Option<Lux>,
    content_room: Option<Lux>,
    present: impl Fn(f64) -> f64,
) -> Option<[f64; 256]> {
    let adapted = content_room.filter(|light| light.0 >= 0.0).or(room).unwrap_or(LIT);
    let lit = progress([0.0, LIT.0.ln_1p()], adapted.0.ln_1p()) * progress(DIM_WHITE, viewing.white);
    let room = room.unwrap_or(Lux(0.0));
    let present: [f64; 256] = std::array::from_fn(|code| present(code as f64 / 255.0));

    let (mut straight, mut crookedness) = ([0.0; 256], 0.0);
    for (eye, weight) in [(Eye::Dark, 1.0 - lit), (Eye::lit(), lit)].into_iter().filter(|(_, weight)| *weight > 0.0) {
        let brightness = |light: f64| eye.brightness(viewing.seen(light, room));
        let ends = [brightness(0.0).max(0.0), brightness(1.0)];
        let mut furthest = 0.0;
        for code in 0..256 {
            let wanted = mix(ends, code as f64 / 255.0);
            straight[code] += weight * viewing.light(eye.nits(wanted), room);
            furthest = (brightness(present[code]) - wanted).abs().max(furthest);
        }
        crookedness += weight * furthest / ends[1];
    }
    let change = progress(CROOKED, crookedness);
    (change > 0.0).then(|| std::array::from_fn(|code| mix([present[code], straight[code]], change)))
}

fn mix([from, to]: [f64; 2], part: f64) -> f64 {
    from + (to - from) * part
}

/// How far `value` is from `from` to `to`, within 0 to 1.
fn progress([from, to]: [f64; 2], value: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::testing::assert_near;

    #[test]
    fn white_has_the_worked_brightness() {
        assert_near(Eye::lit().brightness(500.0), 132.8095, 1e-4);
        assert_near(Eye::Dark.brightness(500.0), 161.0562, 1e-4);
    }
}
