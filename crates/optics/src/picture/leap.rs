//! How far the backlight can go at once before the bright things on screen are seen to jump.

use std::ops::RangeInclusive;

use super::budget::cells::{GAMMA, LEAST_SLOPE};
use super::histogram::Histogram;

/// A change of light by 5%, on 1% of the screen, is seen as a jump. These keep the sample's noise in hand.
const JUMP: f64 = 1.045;
const AREA: f64 = 0.007;

impl Histogram {
    /// The backlight's scales that can be reached from `scale`. Even what is new in this picture counts, as it may
    /// have been on screen for half a second when it is sampled.
    pub fn unseen_leap(&self, scale: f64) -> RangeInclusive<f64> {
        let mut area = 0.0;
        let brightest = self.shares().into_iter().rposition(|share| {
            area += share;
            area >= AREA
        });
        let code = brightest.unwrap_or(0) as f64 / 255.0;
        // Above the knee a code lies this far below white, in encoded light.
        let below_white = LEAST_SLOPE * (1.0 - code);
        let shown = code.min(scale.powf(GAMMA.recip()) - below_white);
        let [least, most] = [JUMP.recip(), JUMP].map(|factor| shown * factor.powf(GAMMA.recip()));
        let scale_showing = |light: f64| (light + below_white).powf(GAMMA);
        scale_showing(least)..=if most < code { scale_showing(most) } else { f64::INFINITY }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modes::Tone;
    use crate::panel::Panel;
    use crate::picture::Shaping;
    use crate::picture::testing::{appearance, assert_near, greys};

    #[test]
    fn what_stays_changes_by_just_the_limit_under_the_real_lut() {
        let light = |scale, code: u8| {
            greys(&Panel::default(), &appearance(Tone::Off, 200.0, None), &Shaping { scale, contrast: None })
                [usize::from(code)]
        };
        for (code, scale) in [(255, 0.8), (230, 0.6), (180, 0.4)] {
            let picture = Histogram::of_greys(&[(30, 97), (code, 3)]);
            let (least, most) = picture.unseen_leap(scale).into_inner();
            assert_near(light(scale, code) / light(least, code), JUMP, 0.002);
            assert_near(light(most, code) / light(scale, code), JUMP, 0.002);
        }
    }

    #[test]
    fn what_is_dark_or_small_sets_no_limit() {
        let terminal = Histogram::of_greys(&[(30, 995), (255, 5)]);
        assert!(terminal.unseen_leap(0.25).contains(&1.0) && terminal.unseen_leap(1.0).contains(&0.25));
    }
}
