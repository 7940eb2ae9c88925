//! The one way that a LUT is made: code, tone curve, dimming gain, white point, inverse panel response.
//!
//! The white point and the gain are both factors, so their order shows only where the top tones roll off. Rolling off
//! first keeps every grey the same colour.

use super::appearance::Appearance;
use super::budget::cells::{GAMMA, LEAST_SLOPE};
use super::shaping::Shaping;
use super::tone::ToneCurve;
use crate::lut::Lut;
use crate::panel::{Panel, Response};
use crate::units::Nits;

/// The LUT that shows `look` on a backlight that really gives `backlight`.
///
/// That is `look.white * shaping.scale` rounded up to a whole step, so it can be above `look.white`.
pub fn build_lut(panel: &Panel, appearance: &Appearance, shaping: &Shaping, backlight: Nits) -> Lut {
    let scale = backlight.0 / appearance.white.0;
    let unusable = !(scale.is_finite() && scale > 0.0);
    let scale = if unusable || (scale - 1.0).abs() < 1e-6 { 1.0 } else { scale };
    let tone = ToneCurve::new(panel, appearance, shaping.contrast.as_ref());
    let gains = appearance.style.gains(panel);
    // Black leaks less under a lower backlight. Making that up too keeps the shadows from moving with it.
    let leak = panel.black / (1.0 - panel.black) * (1.0 - scale).max(0.0);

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
            _ => compensate(std::array::from_fn(|code| tone.light(response, code as f64 / 255.0)), scale, leak),
        };
        shared = Some((response, lights));
        let mut highest = 0;
        for (row, light) in lut.0.iter_mut().zip(lights) {
            // The white point does not act on black.
            let tinted = light * gains[channel] + leak / scale * (1.0 - gains[channel]);
            highest = highest.max((response.level(tinted) * 65535.0 + 0.5) as u16);
            row[channel] = highest;
        }
    }
    lut
}

/// The share of the backlight that each code must let through to give its light, or as near as the slope rule allows.
fn compensate(mut lights: [f64; 256], scale: f64, leak: f64) -> [f64; 256] {
    if scale >= 1.0 {
        return lights.map(|light| light / scale);
    }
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

#[cfg(test)]
mod tests {
    use proptest::option;
    use proptest::prelude::*;

    use super::*;
    use crate::backlight::StepMap;
    use crate::modes::{DimmingLevel, Tone};
    use crate::picture::testing::{appearance, assert_near, greys, lut_for, seeded};
    use crate::picture::{CodeRange, Histogram, Style};
    use crate::units::{Kelvin, Lux, Steps};

    /// Power laws, and measured curves that may have flat stretches.
    fn panels() -> impl Strategy<Value = Panel> {
        let measured = proptest::collection::vec(prop_oneof![Just(0.0), 0.0..1.0], 7).prop_map(|rises| {
            let total: f64 = rises.iter().sum::<f64>() + 0.5;
            let inner = (0..=7).map(|point| (point as f64 / 8.0, rises[..point].iter().sum::<f64>() / total));
            Response::Measured(inner.chain([(1.0, 1.0)]).collect::<Vec<_>>().try_into().unwrap())
        });
        let response = proptest::array::uniform3(prop_oneof![(1.0..3.5).prop_map(Response::Gamma), measured]);
        (response, 0.0..0.02, 0.0..0.08, 50.0..2000.0).prop_map(|(response, black, reflectance, max)| Panel {
            response,
            black,
            reflectance,
            max_nits: Nits(max),
            ..Panel::default()
        })
    }

    fn rooms() -> impl Strategy<Value = Option<Lux>> {
        option::of((0.0..14f64).prop_map(|log| Lux(log.exp_m1())))
    }

    fn styles() -> impl Strategy<Value = Style> {
        let tone = proptest::sample::select(Tone::NAMES).prop_map(|name| name.parse().unwrap());
        let kelvin = || Kelvin::RANGE.prop_map(Kelvin);
        let range = option::of(any::<[u8; 2]>().prop_map(|[low, high]| CodeRange { low, high }));
        (tone, 0.0..=2.0, rooms(), option::of(1.0..3.5), option::of(kelvin()), kelvin(), range).prop_map(
            |(tone, strength, content_room, gamma, white_point, temperature, fast_range)| Style {
                tone,
                strength,
                content_room,
                gamma,
                white_point,
                temperature,
                fast_range,
            },
        )
    }

    /// Anything that the bus would let through.
    fn histograms() -> impl Strategy<Value = Histogram> {
        let counts = proptest::collection::vec((0..256usize, prop_oneof![1..999u32, Just(u32::MAX)]), 1..20);
        (counts, proptest::array::uniform3(96 * 256..=255 * 256u32)).prop_map(|(counts, knees)| {
            let mut values = [&[0; 257][..], &knees].concat();
            counts.into_iter().for_each(|(code, count)| values[code] = count);
            values.try_into().unwrap()
        })
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn is_never_dark_and_always_rises(
            panel in panels(), style in styles(), room in rooms(), level in 0.0..=1f64, frame in histograms(),
        ) {
            let appearance = Appearance { style, white: Nits(panel.max_nits.0.powf(level)), room };
            let shaping = Shaping::for_frame(&frame, &panel, &appearance, DimmingLevel::Strong);
            prop_assert!((0.25..=Shaping::headroom(&panel, &appearance)).contains(&shaping.scale));

            // Before `build_lut`, which would hide a fall by flattening it.
            let tone = ToneCurve::new(&panel, &appearance, shaping.contrast.as_ref());
            let lights: [f64; 256] = std::array::from_fn(|code| tone.light(&panel.response[0], code as f64 / 255.0));
            prop_assert!(lights.is_sorted_by(|a, b| *a <= b + 1e-9), "{lights:?}");

            let lut = lut_for(&panel, &appearance, &shaping);
            prop_assert!((0..3).all(|channel| lut.0.is_sorted_by_key(|row| row[channel])));
            let span = |channel: usize| {
                let [black, white] = [0, 255].map(|code| panel.response[channel].light(lut.levels(code)[channel]));
                (white - black) * shaping.scale
            };
            prop_assert!((0..3).any(|channel| span(channel) > 0.1), "{:?}", [0, 1, 2].map(span));
        }

        #[test]
        fn does_nothing_when_nothing_is_asked(panel in panels(), white in 1.0..2000.0, lux in option::of(0.0..1000.0)) {
            for tone in [Tone::Off, Tone::Ambient] {
                prop_assert_eq!(lut_for(&panel, &appearance(tone, white, lux), &Shaping::default()), Lut::identity());
            }
        }
    }

    #[test]
    fn makes_up_exactly_for_a_coarse_bent_backlight_on_a_measured_panel() {
        let s_curve = vec![(0.0, 0.0), (0.2, 0.02), (0.5, 0.25), (0.8, 0.7), (1.0, 1.0)].try_into().unwrap();
        let response = [Response::Gamma(1.9), Response::Measured(s_curve), Response::Gamma(2.5)];
        let bent = vec![(0.0, 0.01), (0.5, 0.2), (1.0, 1.0)].try_into().unwrap();
        let (panel, appearance) =
            (Panel { response, backlight: Some(bent), ..Panel::default() }, appearance(Tone::Off, 180.0, None));
        let undimmed = greys(&panel, &appearance, &Shaping::default());
        for (max, scale) in [(15, 0.55), (15, 0.97), (100, 0.61), (15, 1.3)] {
            let step_map = StepMap::new(&panel, Steps(max));
            let backlight = step_map.nits(step_map.at_least(Nits(180.0 * scale)));
            let lut = build_lut(&panel, &appearance, &Shaping { scale, contrast: None }, backlight);
            for code in 64..=150 {
                assert_near(backlight.0 * panel.luminance(lut.levels(code)) / undimmed[usize::from(code)], 1.0, 0.008);
            }
        }
    }

    #[test]
    fn every_step_keeps_a_quarter_of_its_size_and_black_stays_put() {
        let (panel, appearance) = (Panel::default(), appearance(Tone::Off, 200.0, None));
        for scale in [0.25, 0.6, 0.99] {
            let shaping = Shaping { scale, contrast: None };
            let lut = lut_for(&panel, &appearance, &shaping);
            let least = lut.0.windows(2).map(|pair| pair[1][0] - pair[0][0]).min().unwrap();
            assert_near(f64::from(least) / 257.0 * encode(scale), 0.25, 0.005);
            assert_near(greys(&panel, &appearance, &shaping)[0], 0.2, 0.02);
        }
    }

    #[test]
    fn night_light_gives_every_grey_one_colour_under_dimming() {
        let (panel, mut appearance) = (Panel { black: 0.0, ..Panel::default() }, appearance(Tone::Off, 200.0, None));
        appearance.style.temperature = Kelvin(3000);
        let lut = lut_for(&panel, &appearance, &Shaping { scale: 0.5, contrast: None });
        let blue_to_red = [64, 200, 255].map(|code| lut.levels(code)[2] / lut.levels(code)[0]);
        assert!(blue_to_red[0] < 0.6);
        blue_to_red.into_iter().for_each(|ratio| assert_near(ratio, blue_to_red[0], 1e-3));
    }

    #[test]
    fn follows_a_chosen_gamma_and_goes_below_the_lowest_step() {
        let (panel, mut appearance) = (Panel { black: 0.0, ..Panel::default() }, appearance(Tone::Off, 1.0, None));
        appearance.style.gamma = Some(1.8);
        let lut = build_lut(&panel, &appearance, &Shaping::default(), Nits(3.0));
        assert_near(3.0 * panel.luminance(lut.levels(51)), 0.2f64.powf(1.8), 1e-4);
    }
}
