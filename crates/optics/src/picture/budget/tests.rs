use proptest::prelude::*;

use super::colour::Lab;
use crate::modes::{DimmingLevel, Technology, Tone};
use crate::panel::Panel;
use crate::picture::testing::{appearance, assert_near, greys, lut_for, seeded};
use crate::picture::{Histogram, Shaping};

/// The mean, and the 99th and 99.9th percentile.
const BUDGETS: [(DimmingLevel, [f64; 3]); 3] = [
    (DimmingLevel::Subtle, [0.25, 1.0, 3.0]),
    (DimmingLevel::Balanced, [1.0, 5.0, 10.0]),
    (DimmingLevel::Strong, [3.0, 10.0, 15.0]),
];

/// The backlight for a colour that covers so many thousandths of a black screen, and its error through the real LUT.
fn dim(colour: [u8; 3], thousandths: u32, level: DimmingLevel) -> (f64, f64) {
    let (panel, appearance) = (Panel::default(), appearance(Tone::Off, 200.0, None));
    let histogram = Histogram::of_colours(&[(colour, thousandths), ([0; 3], 1000 - thousandths)]);
    let [before, after] =
        [Shaping::default(), Shaping::for_frame(&histogram, &panel, &appearance, level)].map(|shaping| {
            let lights = greys(&panel, &appearance, &shaping);
            (shaping.scale, Lab::from_light(colour.map(|code| lights[usize::from(code)] / 200.0)))
        });
    (after.0, before.1.difference(after.1))
}

/// Any colour, a pale one, or a grey.
fn colours() -> impl Strategy<Value = [u8; 3]> {
    let pale = (96..=255u8, [0..40u8, 0..40, 0..40]).prop_map(|(top, gaps)| gaps.map(|gap| top - gap));
    prop_oneof![any::<[u8; 3]>(), pale, (96..=255u8).prop_map(|code| [code; 3])]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_colour_keeps_each_budget_as_a_field_a_patch_or_a_speck(colour in colours()) {
        for (level, budget) in BUDGETS {
            for (thousandths, limit) in [1000, 11, 1].into_iter().zip(budget) {
                let (_, error) = dim(colour, thousandths, level);
                prop_assert!(error <= limit, "{level}, {thousandths} in 1000: {error}");
            }
        }
    }
}

#[test]
fn the_budget_is_used_and_not_just_kept() {
    for colour in [[255; 3], [255, 0, 0], [0, 0, 255], [255, 244, 220]] {
        let (_, error) = dim(colour, 1000, DimmingLevel::Balanced);
        assert!(error > 0.85, "{colour:?}: {error}");
    }
    let scales = BUDGETS.map(|(level, _)| dim([255; 3], 5, level).0);
    for (scale, best) in scales.into_iter().zip([0.87, 0.64, 0.51]) {
        assert_near(scale, best, 0.01);
    }
}

#[test]
fn a_quarter_of_the_backlight_stays_on() {
    assert_near(dim([0; 3], 1000, DimmingLevel::Strong).0, 0.25, 0.001);
}

#[test]
fn a_mid_grey_patch_keeps_its_light_although_the_budget_could_spend_it() {
    assert!(dim([128; 3], 30, DimmingLevel::Strong).1 < 0.05);
    assert!(dim([128; 3], 15, DimmingLevel::Strong).1 > 5.0);
}

#[test]
fn an_oled_is_never_dimmed() {
    let panel = Panel { technology: Technology::Oled, ..Panel::default() };
    for tone in [Tone::Off, Tone::Vivid] {
        let appearance = appearance(tone, 200.0, None);
        let shaping = Shaping::for_frame(&Histogram::of_greys(&[(30, 1)]), &panel, &appearance, DimmingLevel::Strong);
        assert_eq!(shaping.scale, 1.0);
        assert!(lut_for(&panel, &appearance, &shaping).levels(255)[0] > 0.97);
    }
}

#[test]
fn a_tone_curve_costs_no_more_light_at_the_top_than_the_budget_allows() {
    let (panel, page) = (Panel::default(), Histogram::of_greys(&[(230, 1)]));
    for (tone, lux) in [(Tone::Ambient, 30_000.0), (Tone::Gsdf, 0.0), (Tone::Perceptual, 0.0)] {
        let appearance = appearance(tone, 200.0, Some(lux));
        let shaping = Shaping::for_frame(&page, &panel, &appearance, DimmingLevel::Balanced);
        let [before, after] = [&Shaping::default(), &shaping]
            .map(|shaping| Lab::from_light([greys(&panel, &appearance, shaping)[230] / 200.0; 3]));
        assert!(shaping.scale < 0.9 && before.difference(after) <= 1.0, "{tone}: {shaping:?}");
    }
}
