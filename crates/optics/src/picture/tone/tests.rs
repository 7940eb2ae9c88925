use crate::calibration::gsdf::jnd_index;
use crate::lut::Lut;
use crate::modes::Tone;
use crate::panel::{Panel, Response};
use crate::picture::testing::{appearance, assert_near, greys, lut_for};
use crate::picture::{Appearance, Shaping};
use crate::units::{Kelvin, Lux, Nits};

fn is_untouched(panel: &Panel, appearance: &Appearance) -> bool {
    lut_for(panel, appearance, &Shaping::default()) == Lut::identity()
}

/// The just-noticeable steps from code 0 to 64 at 10000 lux on a 400-nit panel.
fn shadow_steps(tone: Tone, strength: f64) -> f64 {
    let (panel, mut appearance) = (Panel::default(), appearance(tone, 400.0, Some(10_000.0)));
    appearance.style.strength = strength;
    let seen =
        greys(&panel, &appearance, &Shaping::default()).map(|nits| Nits(nits + Lux(10_000.0).reflected(0.015).0));
    jnd_index(seen[64]) - jnd_index(seen[0])
}

#[test]
fn ambient_gives_half_as_many_shadow_steps_again_in_sunlight() {
    let plain = shadow_steps(Tone::Off, 1.0);
    let steps = [0.0, 0.5, 1.0, 2.0].map(|strength| shadow_steps(Tone::Ambient, strength));
    println!("just-noticeable steps: {steps:.1?}");
    assert_near(plain, 42.0, 0.5);
    assert!(steps[0] == plain && steps[2] >= 1.5 * plain && steps.is_sorted_by(|a, b| a + 3.0 < *b));
}

#[test]
fn ambient_changes_nothing_indoors_and_sets_in_gently() {
    let panel = Panel::default();
    for (white, lux) in [(5.0, None), (5.0, Some(1000.0)), (400.0, Some(0.0)), (100.0, Some(500.0))] {
        assert!(is_untouched(&panel, &appearance(Tone::Ambient, white, lux)));
    }
    let [indoors, brighter] = [1000.0, 1010.0]
        .map(|lux| greys(&panel, &appearance(Tone::Ambient, 200.0, Some(lux)), &Shaping::default())[64]);
    assert!(indoors < brighter && brighter < 1.01 * indoors);
}

#[test]
fn ambient_makes_up_for_the_light_beyond_what_the_content_was_made_for() {
    let mut appearance = appearance(Tone::Ambient, 100.0, Some(500.0));
    appearance.style.content_room = Some(Lux(5.0));
    assert!(lut_for(&Panel::default(), &appearance, &Shaping::default()).0[32][1] > 36 * 257);
}

fn perfect_panel() -> Panel {
    Panel { black: 0.0, reflectance: 0.0, ..Panel::default() }
}

#[test]
fn perceptual_gives_the_worked_luminances() {
    let lit = [3.8874, 8.9588, 16.6432, 27.5034, 34.1718, 48.2139, 111.8787, 259.8925, 500.0];
    let dark = [0.0003, 0.0632, 0.5115, 1.8622, 4.7566, 9.9347, 47.7845, 188.0567, 500.0];
    for (room, content_room, expected) in [(300.0, None, lit), (0.0, None, dark), (300.0, Some(Lux(0.0)), dark)] {
        let mut appearance = appearance(Tone::Perceptual, 500.0, Some(room));
        appearance.style.content_room = content_room;
        let found = greys(&perfect_panel(), &appearance, &Shaping::default());
        for (code, nits) in [0, 15, 31, 47, 63, 79, 127, 191, 255].into_iter().zip(expected) {
            assert_near(found[code], nits, 1e-4 + 2e-4 * nits);
        }
        assert!(found.is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn perceptual_leaves_a_straight_panel_alone() {
    let with_gamma = |gamma| Panel { response: std::array::from_fn(|_| Response::Gamma(gamma)), ..perfect_panel() };
    let dark_room = appearance(Tone::Perceptual, 500.0, Some(0.0));
    assert!(is_untouched(&with_gamma(3.4), &dark_room));
    assert!(!is_untouched(&with_gamma(3.0), &dark_room));
}

#[test]
fn perceptual_blends_between_rooms_and_keeps_every_step_on_a_dim_panel() {
    let at =
        |white, lux| greys(&Panel::default(), &appearance(Tone::Perceptual, white, Some(lux)), &Shaping::default());
    assert!([0.0, 3.0, 30.0, 300.0].map(|lux| at(500.0, lux)[127]).is_sorted_by(|a, b| a + 5.0 < *b));
    for white in [1.0, 3.0, 30.0] {
        assert!(at(white, 300.0).is_sorted_by(|a, b| a < b) && at(white, 300.0)[0] < 0.02 * white);
    }
}

#[test]
fn gsdf_steps_are_even_under_a_white_point_glare_and_dimming() {
    let response = [2.0, 2.3, 2.6].map(Response::Gamma);
    let (panel, mut appearance) = (Panel { response, ..Panel::default() }, appearance(Tone::Gsdf, 250.0, Some(100.0)));
    appearance.style.white_point = Some(Kelvin(4000));
    let indices = |scale| {
        greys(&panel, &appearance, &Shaping { scale, contrast: None })
            .map(|nits| jnd_index(Nits(nits + Lux(100.0).reflected(0.015).0)))
    };
    let (full, dimmed) = (indices(1.0), indices(0.7));
    for code in 0..256 {
        assert_near(full[code], full[0] + (full[255] - full[0]) * code as f64 / 255.0, 0.2);
    }
    for code in 8..200 {
        assert_near(dimmed[code], full[code], 0.3);
    }
}
