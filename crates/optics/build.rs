//! Works out how the worst colour of each cell takes dimming, so that no CIEDE2000 is computed while nitsd runs.

#[path = "src/picture/budget/cells.rs"]
mod cells;
#[path = "src/picture/budget/colour.rs"]
mod colour;

use std::path::Path;

use cells::{CELLS, DEPTHS, GAMMA, LEAST_SLOPE, LIMITS, LOWEST_KNEE, PARTS, RATE_UNIT, ROW};
use colour::Lab;

/// The black of the panel that the budgets are stated for.
const BLACK: f64 = 0.001;
/// With [`DEPTHS`] and a colour's own gaps, where the error bends, these leave it nearly straight between neighbours.
const MORE_DEPTHS: [u8; 5] = [5, 12, 37, 64, 116];
/// The share of each limit that is used. The rest covers what lies between the corners and between the depths.
const MARGIN: f64 = 0.985;
/// The error can crest where the knee meets a second channel. If a corner's crest reaches this share of a limit, that of
/// a colour inside the cell may pass it.
const NEAR_MISS: f64 = 0.92;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Cargo runs this again whenever its own sources change. Naming a file stops it doing so for all the others.
    println!("cargo::rerun-if-changed=build.rs");
    let mut blank = [0; ROW];
    blank[DEPTHS.len()..].fill(u8::MAX);
    let mut table = vec![blank; CELLS];

    let gaps = class_ends(0, cells::gap_class);
    // The eye is keenest at mid-grey, which lies inside a band.
    for peak in class_ends(LOWEST_KNEE, cells::band).into_iter().chain([108, 120, 144]) {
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
    let gaps = colour.map(|code| peak - code);
    let mut depths = [&DEPTHS[..], &MORE_DEPTHS, &gaps].concat();
    depths.sort_unstable();
    depths.dedup();

    let errors =
        depths.into_iter().map(f64::from).map(|depth| (depth, original.difference(under(f64::from(peak) - depth))));
    let errors: Vec<(f64, f64)> = errors.collect();

    let (rates, tolerated) = row.split_at_mut(DEPTHS.len());
    for ((rate, error), depth) in rates.iter_mut().zip(envelope(&errors)).zip(DEPTHS) {
        let needed = (error / f64::from(depth) / RATE_UNIT).ceil();
        assert!(needed <= 255.0, "RATE_UNIT is too small for {colour:?}: {needed}");
        *rate = (*rate).max(needed as u8);
    }
    for (tolerated, limit) in tolerated.iter_mut().zip(LIMITS.map(|limit| limit * MARGIN)) {
        for gap in gaps {
            let (depth, error) = errors[errors.partition_point(|point| point.0 < f64::from(gap))];
            if error > NEAR_MISS * limit {
                *tolerated = (*tolerated).min((depth * PARTS as f64) as u8);
            }
        }
        if let Some(past) = errors.iter().position(|&(_, error)| error > limit) {
            let ((from, low), (to, high)) = (errors[past - 1], errors[past]);
            let crossing = from + (to - from) * (limit - low) / (high - low);
            *tolerated = (*tolerated).min((crossing * PARTS as f64) as u8);
        }
    }
}

/// The errors at [`DEPTHS`], raised until the straight lines between them pass over all the others.
fn envelope(errors: &[(f64, f64)]) -> [f64; DEPTHS.len()] {
    let kept = DEPTHS.map(|depth| errors.partition_point(|point| point.0 < f64::from(depth)));
    let mut envelope = kept.map(|index| errors[index].1);
    for next in 1..DEPTHS.len() {
        let (from, to) = (errors[kept[next - 1]].0, errors[kept[next]].0);
        for &(depth, error) in &errors[kept[next - 1] + 1..kept[next]] {
            let line = envelope[next - 1] + (envelope[next] - envelope[next - 1]) * (depth - from) / (to - from);
            let factor = (error / line).max(1.0);
            envelope[next - 1] *= factor;
            envelope[next] *= factor;
        }
    }
    envelope
}
