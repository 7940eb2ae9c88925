//! Works out how the worst colour of each cell takes dimming, so that no CIEDE2000 is computed while nitsd runs.

#[path = "src/optics/picture/budget/cells.rs"]
mod cells;
#[path = "src/optics/picture/budget/colour.rs"]
mod colour;

use std::path::Path;

use cells::{CELLS, DEPTHS, GAMMA, LEAST_SLOPE, LIMITS, LOWEST_KNEE, PARTS, RATE_UNIT, ROW};
use colour::Lab;

/// The black of the panel that the budgets are stated for.
const BLACK: f64 = 0.001;
/// With [`DEPTHS`] and a colour's own gaps, where the error bends, these leave it nearly straight between neighbours.
const MORE_DEPTHS: [u8; 5] = [5, 11, 32, 80, 128];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Cargo runs this again whenever its own sources change. Naming a file stops it doing so for all the others.
    println!("cargo::rerun-if-changed=build.rs");
    let mut blank = [0; ROW];
    blank[DEPTHS.len()..].fill(u8::MAX);
    let mut table = vec![blank; CELLS];

    let gaps = class_ends(0, cells::gap_class);
    for peak in class_ends(LOWEST_KNEE, cells::band) {
        let mut codes: Vec<u8> = gaps.iter().map(|&gap| peak.saturating_sub(gap)).collect();
        codes.dedup();
        for leader in 0..3 {
            for (&second, &third) in codes.iter().flat_map(|second| codes.iter().map(move |third| (second, third))) {
                let mut colour = [peak, second, third];
                colour.rotate_right(leader);
                worsen(&mut table[cells::cell_of(colour.map(i32::from)) as usize], colour, peak);
            }
        }
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("cells"), table.as_flattened())?)
}

/// The first and last value of each class. A cell's worst colour is at or near one of its corners.
fn class_ends(first: u8, class: fn(i32) -> u32) -> Vec<u8> {
    let class = |value: u8| class(value.into());
    let is_end = |&value: &u8| value == first || value == 255 || class(value - 1) != class(value + 1);
    (first..=255).filter(is_end).collect()
}

/// Makes the row cover this colour too.
fn worsen(row: &mut [u8; ROW], colour: [u8; 3], peak: u8) {
    let under = |knee: f64| {
        Lab::from_light(colour.map(f64::from).map(|code| {
            let shown = code.min(knee + LEAST_SLOPE * (code - knee));
            BLACK + (1.0 - BLACK) * (shown.max(0.0) / 255.0).powf(GAMMA)
        }))
    };
    let original = under(255.0);
    let mut depths = [&DEPTHS[..], &MORE_DEPTHS, &colour.map(|code| peak - code)].concat();
    depths.sort_unstable();
    depths.dedup();

    let (rates, tolerated) = row.split_at_mut(DEPTHS.len());
    let (mut last_depth, mut last_error) = (0.0, 0.0);
    for depth in depths.into_iter().filter(|&depth| depth > 0) {
        let rate_index = DEPTHS.iter().position(|&kept| kept == depth);
        if rate_index.is_none() && last_error > LIMITS[LIMITS.len() - 1] {
            continue;
        }
        let depth = f64::from(depth);
        let error = original.difference(under(f64::from(peak) - depth));
        if let Some(index) = rate_index {
            let rate = (error / depth / RATE_UNIT).ceil();
            assert!(rate <= 255.0, "RATE_UNIT is too small for {colour:?}: {rate}");
            rates[index] = rates[index].max(rate as u8);
        }
        for (tolerated, limit) in tolerated.iter_mut().zip(LIMITS) {
            if last_error <= limit && limit < error {
                let crossing = last_depth + (depth - last_depth) * (limit - last_error) / (error - last_error);
                *tolerated = (*tolerated).min((crossing * MARGIN * PARTS as f64) as u8);
            }
        }
        (last_depth, last_error) = (depth, error);
    }
}

/// For what lies between the corners and between the depths.
const MARGIN: f64 = 0.985;
