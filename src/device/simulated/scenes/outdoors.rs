//! Scenes that stand in for photographs. `x` and `y` run from 0 to 1, rightwards and down.

use image::{Rgb, RgbImage};

type Colour = [f32; 3];

const SHORE: f32 = 0.72;
const SUN: (f32, f32) = (0.68, 0.43);
const DUSK_SKY: [Colour; 5] =
    [[44., 62., 116.], [84., 92., 148.], [156., 118., 150.], [218., 144., 118.], [236., 178., 112.]];
/// From far to near: the mean height of the crest, how far it strays, and the colour.
const RIDGES: [(f32, f32, Colour); 4] = [
    (0.50, 0.16, [142., 112., 140.]),
    (0.56, 0.15, [102., 88., 124.]),
    (0.62, 0.12, [66., 68., 98.]),
    (0.68, 0.07, [38., 52., 62.]),
];

pub fn dusk(width: u32, height: u32) -> RgbImage {
    let aspect = width as f32 / height as f32;
    let crests_at = |x: f32| -> [f32; 5] {
        std::array::from_fn(|layer| match RIDGES.get(layer) {
            Some((mean, swing, _)) => mean + swing * (rough(x * (3.0 + layer as f32), 9.0 * layer as f32, 6) - 0.5),
            None => 0.78 + 0.42 * x.powf(1.3) + 0.06 * (rough(x * 9.0, 77.0, 7) - 0.5),
        })
    };
    let crests: Vec<_> = (0..width).map(|column| crests_at(column as f32 / width as f32)).collect();
    let land_and_sky = |x: f32, y: f32, crests: &[f32; 5]| {
        let from_sun = (((x - SUN.0) * aspect).powi(2) + (y - SUN.1).powi(2)).sqrt();
        let glow = 1.0 / (1.0 + 60.0 * from_sun * from_sun);
        if let Some(layer) = (0..RIDGES.len()).rfind(|&layer| y > crests[layer]) {
            let relief = 0.84 + 0.32 * rough(x * 46.0 + y * 30.0, y * 60.0 + 40.0 * layer as f32, 3);
            let misty = mix(RIDGES[layer].2.map(|code| code * relief), [150., 130., 150.], (y - crests[layer]) * 2.2);
            return mix(misty, [240., 160., 110.], 0.4 * glow);
        }
        let sky = mix(gradient(&DUSK_SKY, y / 0.55), [250., 206., 140.], 0.8 * glow);
        let cloud = mix([112., 96., 134.], [244., 170., 132.], y * 1.6 + glow);
        let clouded = mix(sky, cloud, (rough(x * 4.0 + y * 2.0, y * 20.0, 4) - 0.5) * 3.5);
        mix(clouded, [255., 250., 228.], (0.032 - from_sun) * 140.0)
    };
    photograph(width, height, |column, x, y| {
        let crests = &crests[column];
        if y > crests[4] {
            return mix([8., 12., 12.], [52., 62., 40.], rough(x * 150.0, y * 70.0, 3) * 1.5 - (y - crests[4]) * 2.5);
        }
        if y < SHORE {
            return land_and_sky(x, y, crests);
        }
        let ripple = noise(x * 26.0, y * 330.0) - 0.5;
        let mirrored = land_and_sky(x, SHORE - (y - SHORE) * 1.5 + ripple * (y - SHORE + 0.04) * 0.25, crests);
        mix(mirrored, [34., 50., 84.], 0.3)
    })
}

pub fn night(width: u32, height: u32) -> RgbImage {
    const QUAY: f32 = 0.7;
    let aspect = width as f32 / height as f32;
    let city = |x: f32, y: f32| {
        for (towers, tallest, wall) in [(11.0, 0.3, [9., 12., 18.]), (19.0, 0.4, [19., 26., 38.])] {
            if y > QUAY - tallest * (0.15 + 0.85 * random((x * towers) as i32, towers as i32)) {
                let (bay, floor) = (x * towers * 7.0, y * towers * 5.0);
                let is_window = bay.fract() > 0.5 && floor.fract() > 0.55;
                let lamp = if is_window { (random(bay as i32, floor as i32) - 0.78) * 50.0 / towers } else { 0.0 };
                return mix(wall, [186., 142., 78.], lamp);
            }
        }
        let from_moon = (((x - 0.24) * aspect).powi(2) + (y - 0.24).powi(2)).sqrt();
        let sky = mix([8., 13., 26.], [36., 46., 66.], y * 1.3 + rough(x * 4.0, y * 12.0, 3) - 0.6);
        let haloed = mix(sky, [84., 102., 128.], 0.8 / (1.0 + 160.0 * from_moon * from_moon));
        mix(haloed, [196., 204., 210.], (0.022 - from_moon) * 300.0)
    };
    photograph(width, height, |_, x, y| match y {
        0.11..QUAY => city(x, y),
        QUAY..0.89 => {
            let ripple = noise(x * 40.0, y * 300.0) - 0.5;
            mix(city(x + 0.014 * ripple, QUAY - (y - QUAY) * 1.8), [8., 14., 24.], 0.55)
        }
        _ => [0.0; 3],
    })
}

/// Shades each pixel from its column, `x` and `y`, and adds a little grain, which leaves black alone.
fn photograph(width: u32, height: u32, shade: impl Fn(usize, f32, f32) -> Colour) -> RgbImage {
    RgbImage::from_fn(width, height, |column, row| {
        let colour = shade(column as usize, column as f32 / width as f32, row as f32 / height as f32);
        let grain = 2.0 * random(column as i32, row as i32) - 1.0;
        Rgb(colour.map(|code| (code + grain) as u8))
    })
}

fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    let share = share.clamp(0.0, 1.0);
    [0, 1, 2].map(|channel| from[channel] + (to[channel] - from[channel]) * share)
}

fn gradient(stops: &[Colour], along: f32) -> Colour {
    let position = along * (stops.len() - 1) as f32;
    let stop = (position as usize).min(stops.len() - 2);
    mix(stops[stop], stops[stop + 1], position - stop as f32)
}

/// A fixed value from 0 to 1 for each point of a lattice.
fn random(x: i32, y: i32) -> f32 {
    let seed = (x as u32).wrapping_mul(0x9e37_79b1) ^ (y as u32).wrapping_mul(0x85eb_ca77);
    let stirred = (seed ^ (seed >> 15)).wrapping_mul(0x2c1b_3c6d);
    ((stirred ^ (stirred >> 13)).wrapping_mul(0x297a_2d39) >> 8) as f32 / (1 << 24) as f32
}

/// [`random`], eased between the points of its lattice. For `x` and `y` of 0 and up.
fn noise(x: f32, y: f32) -> f32 {
    let (left, top) = (x as i32, y as i32);
    let ease = |from: f32, to: f32, share: f32| from + (to - from) * share * share * (3.0 - 2.0 * share);
    let along = |row| ease(random(left, row), random(left + 1, row), x - left as f32);
    ease(along(top), along(top + 1), y - top as f32)
}

/// [`noise`] with ever finer and fainter copies of itself added.
fn rough(x: f32, y: f32, octaves: u32) -> f32 {
    let scales = (0..octaves).map(|octave| (1 << octave) as f32);
    let sum: f32 = scales.map(|scale| noise(x * scale, y * scale) / scale).sum();
    sum / (2.0 - 2.0 / (1 << octaves) as f32)
}
