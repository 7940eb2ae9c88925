use super::channel::power_law_dark;
use super::pattern::Layout;
use super::*;
use crate::curve::Curve;
use crate::lut::Lut;
use crate::panel::{Panel, Response};

/// A whole number of every pattern, with its polarities.
const SIDE: usize = 28;

fn build(recipe: Recipe) -> Halftone {
    Halftone::new(&recipe, &Panel::default(), &Lut::identity()).unwrap()
}

fn with_table(table: Table) -> Recipe {
    Recipe { table, ..Recipe::default() }
}

fn applied(halftone: &Halftone, input: &[u8], width: usize) -> Vec<u8> {
    let mut output = vec![0; input.len()];
    halftone.apply(input, &mut output, width);
    output
}

fn flat(halftone: &Halftone, code: u8) -> Vec<u8> {
    applied(halftone, &[code; SIDE * SIDE * 3], SIDE)
}

fn light(code: f64) -> f64 {
    (code / 255.0).powf(2.2)
}

/// Every pairing of table and pattern that is allowed under this inversion.
fn recipes(inversion: Inversion) -> impl Iterator<Item = Recipe> {
    let with_pattern = move |name: &&str| {
        [Table::Linear, Table::Power, Table::Quad].map(|table| Recipe {
            pattern: name.parse().unwrap(),
            inversion,
            ..with_table(table)
        })
    };
    let allowed =
        |recipe: &Recipe| Layout::new(recipe.pattern, recipe.table).is_some_and(|it| it.balances(recipe.inversion));
    Pattern::NAMES.iter().flat_map(with_pattern).filter(allowed)
}

/// Channels that differ, with a crushed foot, a kink and a clipped top, behind a warm LUT that lifts the shadows.
fn awkward_screen() -> (Panel, Lut) {
    let measured = Curve::try_from(vec![(0.0, 0.0), (0.1, 0.0), (0.5, 0.15), (0.6, 0.5), (0.9, 1.0), (1.0, 1.0)]);
    let response = [Response::Gamma(1.8), Response::Measured(measured.unwrap()), Response::Gamma(2.6)];
    let lut = Lut::from_levels(|code, channel| (code as f64 / 255.0).powf(0.8) * [1.0, 1.0, 0.7][channel]);
    (Panel { response, ..Panel::default() }, lut)
}

#[test]
fn the_linear_table_is_1_37_times_the_code_up_to_186() {
    let parts = build(with_table(Table::Linear)).channels[1].parts;
    for (code, [bright, dark, ..]) in parts.into_iter().enumerate().take(187).skip(2) {
        assert!((f64::from(bright) - 1.37 * code as f64).abs() < 0.57 && dark == 0, "{code}: {bright}, {dark}");
    }
    assert_eq!(parts.iter().position(|parts| parts[0] == 255), Some(186));
    assert!(parts[187..].is_sorted_by(|a, b| a[1] < b[1] && b[0] == 255) && parts[187][1] > 0);
}

#[test]
fn the_uncorrected_power_law_errs_as_published() {
    let shortfalls = |exponent: f64| -> Vec<f64> {
        let at_best = |code: f64| (1.0 + light(power_law_dark(code, exponent))) / 2.0;
        (1..255).map(f64::from).map(|code| 1.0 - at_best(code) / light(code)).filter(|&short| short > 0.0).collect()
    };
    let percent = |share: f64| format!("{:.1}", 100.0 * share);
    assert!(shortfalls(2.005).is_empty() && !shortfalls(2.02).is_empty());
    assert_eq!(percent(shortfalls(2.4).into_iter().fold(0.0, f64::max)), "1.4");
    assert_eq!(percent(shortfalls(3.0).iter().sum::<f64>() / shortfalls(3.0).len() as f64), "3.7");
}

#[test]
fn the_power_table_follows_its_law_until_bright_is_full_and_is_linear_after() {
    let linear = build(with_table(Table::Linear)).channels[0].parts;
    let power = build(Recipe { exponent: 3.0, ..with_table(Table::Power) }).channels[0].parts;
    assert_eq!([64, 128, 180].map(|code| power[code][1]), [4, 32, 90]);
    assert_eq!(power[205..], linear[205..]);
}

#[test]
fn a_quad_has_at_most_one_mid_tone() {
    let parts = build(with_table(Table::Quad)).channels[2].parts;
    assert!(parts[2..].iter().all(|parts| parts.iter().filter(|part| (1..255).contains(*part)).count() <= 1));
    assert_eq!([100, 160, 240].map(|code| parts[code]), [[188, 0, 0, 0], [255, 175, 0, 0], [255, 255, 255, 186]]);
}

#[test]
fn flat_fields_keep_their_light_within_one_percent_or_the_nearest_code() {
    for (panel, lut) in [(Panel::default(), Lut::identity()), awkward_screen()] {
        let light: [[f64; 256]; 3] = std::array::from_fn(|channel| {
            std::array::from_fn(|code| panel.response[channel].light(lut.levels(code as u8)[channel]))
        });
        let variants = [(1.0, 2.0), (0.4, 3.0)].into_iter().flat_map(|(strength, exponent)| {
            recipes(Inversion::Row).map(move |recipe| Recipe { strength, exponent, ..recipe })
        });
        for recipe in variants {
            let halftone = Halftone::new(&recipe, &panel, &lut).unwrap();
            for code in 0..=255 {
                let field = flat(&halftone, code);
                assert!(!(60..200).contains(&code) || field.iter().any(|&shown| shown != code), "{recipe:?}, {code}");
                for (channel, light) in light.iter().enumerate() {
                    let shown = field.iter().skip(channel).step_by(3).map(|&shown| light[usize::from(shown)]);
                    let mean = shown.sum::<f64>() / (SIDE * SIDE) as f64;
                    let miss = (mean - light[usize::from(code)]).abs();
                    let is_nearest = light.iter().all(|other| miss <= (mean - other).abs() + 1e-12);
                    assert!(miss <= 0.01 * light[usize::from(code)] || is_nearest, "{recipe:?}, {code}, {channel}");
                }
            }
        }
    }
}

#[test]
fn unlike_neighbours_are_averaged_in_light_and_not_in_code() {
    let stripes: Vec<u8> = [[40; 12], [130; 12]].concat().repeat(2);
    let halftone = build(Recipe::default());
    // Codes 40 and 130 have the light of code 98, although halfway between them is 85.
    assert_eq!(applied(&halftone, &stripes, 4), applied(&halftone, &[98; 48], 4));
}

/// The most by which one polarity outshines the other in any square of a channel, as a share of the light.
fn worst_flicker(field: &[u8], inversion: Inversion, side: usize) -> f64 {
    let flicker = |(left, top, channel): (usize, usize, usize)| {
        let mut by_polarity = [0.0; 2];
        for (x, y) in (0..side * side).map(|place| (left + place % side, top + place / side)) {
            let column = 3 * x + channel;
            let polarity = if inversion == Inversion::Row { y % 2 } else { (column + y) % 2 };
            by_polarity[polarity] += light(field[3 * SIDE * y + column].into());
        }
        (by_polarity[0] - by_polarity[1]).abs() / (by_polarity[0] + by_polarity[1])
    };
    (0..14 * 14 * 3).map(|place| flicker((place % 14, place / 14 % 14, place / 196))).fold(0.0, f64::max)
}

#[test]
fn each_allowed_pattern_balances_its_polarities_within_ten_pixels() {
    for (inversion, allowed) in [(Inversion::Row, 19), (Inversion::Dot, 16)] {
        assert_eq!(recipes(inversion).count(), allowed);
        for recipe in recipes(inversion) {
            let halftone = build(recipe);
            // These codes fill one, two, three and nearly four places of a quad.
            for field in [135, 186, 224, 245].map(|code| flat(&halftone, code)) {
                let within = |side| worst_flicker(&field, inversion, side);
                if halftone.layout.period() == 7 {
                    assert!(within(14) < 1e-9 && within(10) < 0.1, "{recipe:?}: {}", within(10));
                } else {
                    assert!(within(4) < 1e-9, "{recipe:?}");
                }
            }
        }
    }
}

#[test]
fn the_checkerboard_flickers_under_dot_inversion_and_is_refused() {
    let recipe = Recipe { pattern: Pattern::Pixel2x2, inversion: Inversion::Row, ..Recipe::default() };
    assert_eq!(worst_flicker(&flat(&build(recipe), 135), Inversion::Dot, 10), 1.0);
    let refusal = |recipe| Halftone::new(&recipe, &Panel::default(), &Lut::identity()).err();
    assert_eq!(
        refusal(Recipe { inversion: Inversion::Dot, ..recipe }),
        Some(RecipeError::Flickers(Pattern::Pixel2x2, Inversion::Dot))
    );
    assert_eq!(
        refusal(Recipe { pattern: Pattern::Staggered3In7, ..with_table(Table::Quad) }),
        Some(RecipeError::NoQuads(Pattern::Staggered3In7))
    );
}

#[test]
fn thin_strokes_and_their_surroundings_are_left_alone() {
    for halftone in recipes(Inversion::Row).map(build) {
        for (ink, paper) in [(204, 22), (141, 40), (200, 255), (60, 0)] {
            // Strokes two pixels wide and apart, at both alignments, running down and across.
            for (shift, unit) in [(0, 3), (1, 3), (0, 3 * SIDE), (1, 3 * SIDE)] {
                let stroke = |at: usize| if (at / unit + shift) % 4 < 2 { ink } else { paper };
                let page: Vec<u8> = (0..SIDE * SIDE * 3).map(stroke).collect();
                let shown = applied(&halftone, &page, SIDE);
                let mut inside = (0..page.len()).filter(|at| (2..SIDE - 2).contains(&(at / unit % SIDE)));
                assert!(inside.all(|at| shown[at] == page[at]), "{ink} on {paper}");
            }
        }
    }
    assert_ne!(applied(&build(Recipe::default()), &[140, 140, 140, 40, 40, 40], 1)[0], 140);
}

/// Seeded patches that range from flat to wild.
fn patchwork(width: usize, height: usize) -> Vec<u8> {
    let mut state = (width * 1000 + height) as u32;
    let mut code = |at: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let patch = at / 3 % width / 7 + at / 3 / width / 5 * 11;
        ((patch * 37 + at % 3 * 50) % 256 + (state >> 16) as usize % [1, 4, 30, 104][patch % 4]).min(255) as u8
    };
    (0..width * height * 3).map(&mut code).collect()
}

#[test]
fn no_strength_or_an_exponent_of_one_changes_nothing() {
    let picture = patchwork(150, 20);
    for recipe in [Recipe { strength: 0.0, ..Recipe::default() }, Recipe { exponent: 1.0, ..with_table(Table::Power) }]
    {
        assert!(applied(&build(recipe), &picture, 150) == picture);
    }
}

/// The module's three steps for one subpixel, with no regard for speed.
fn plainly(halftone: &Halftone, picture: &[u8], width: usize, at: usize) -> u8 {
    let (x, y, channel, height) = (at / 3 % width, at / 3 / width, at % 3, picture.len() / 3 / width);
    let (across, down) = halftone.layout.block_size();
    let (left, top) = (x - x % across, y - y % down);
    let codes = |ring: usize| {
        let columns = left.saturating_sub(ring)..(left + across + ring).min(width);
        let rows = top.saturating_sub(ring)..(top + down + ring).min(height);
        rows.flat_map(move |y| columns.clone().map(move |x| picture[3 * (y * width + x) + channel]))
    };
    let tables = &halftone.channels[channel];
    let mean = codes(0).map(|code| usize::from(tables.light[usize::from(code)])).sum::<usize>().div_ceil(across * down);
    let parts = tables.parts[usize::from(tables.nearest[mean])];
    let (low, high) = (codes(1).min().unwrap(), codes(1).max().unwrap());
    let alone = codes(0).count() < across * down || low == 0 || high == 255 || high - low > 100 || parts[0] == parts[3];
    if alone { picture[at] } else { parts[usize::from(halftone.layout.part(x, y, channel))] }
}

#[test]
fn the_vector_code_gives_the_bytes_of_the_scalar_rule_at_every_size() {
    let screens = [(Panel::default(), Lut::identity()), awkward_screen()];
    for (recipe, (panel, lut)) in recipes(Inversion::Row).flat_map(|recipe| screens.each_ref().map(|it| (recipe, it))) {
        let halftone = Halftone::new(&recipe, panel, lut).unwrap();
        for (width, height) in [
            (1, 1),
            (130, 8),
            (1, 4),
            (2, 2),
            (5, 1),
            (63, 7),
            (64, 2),
            (65, 9),
            (128, 6),
            (129, 5),
            (301, 45),
            (672, 4),
            (673, 3),
            (674, 4),
            (1345, 6),
        ] {
            let picture = patchwork(width, height);
            let expected: Vec<u8> = (0..picture.len()).map(|at| plainly(&halftone, &picture, width, at)).collect();
            assert!(applied(&halftone, &picture, width) == expected, "{recipe:?}, {width}x{height}");
        }
    }
}
