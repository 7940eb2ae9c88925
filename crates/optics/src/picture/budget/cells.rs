//! The layout of the table that says how each colour takes dimming. `build.rs` fills it, and includes this file.
//!
//! A colour's *peak* is the largest of its red, green and blue, and its *depth* is how far the knee lies below that.
//! The error at a depth depends little on the peak and much on the *gaps* from the peak down to the other channels:
//! cream turns grey long before blue looks darker. So a cell is a band of peaks and a narrow class for each gap.

/// The power law of the panel that the budgets are stated for. Light raised to its inverse is called *encoded*.
pub const GAMMA: f64 = 2.2;
/// The share of its encoded size that every grey step keeps, so that nothing clips.
pub const LEAST_SLOPE: f64 = 0.25;
/// The knee under a quarter of the backlight.
pub const LOWEST_KNEE: u8 = 96;

/// The CIEDE2000 error allowed at the 99th and the 99.9th percentile, for `subtle`, `balanced` and `strong` in turn.
pub const LIMITS: [f64; 6] = [1.0, 3.0, 5.0, 10.0, 10.0, 15.0];
/// The depths at which the error itself is kept, for the mean.
pub const DEPTHS: [u8; 8] = [1, 3, 8, 16, 28, 48, 85, 160];
/// Depths and knees are counted in this many parts of a code.
pub const PARTS: usize = 2;
/// The unit of the error for each code of depth.
pub const RATE_UNIT: f64 = 1.0 / 256.0;

/// A row has a cell's worst rate at each of [`DEPTHS`], then the least depth that passes each of [`LIMITS`], then padding.
pub const ROW: usize = 16;
pub const CELLS: usize = BANDS * 3 * GAPS * GAPS;
const BANDS: usize = band(LOWEST_KNEE as i32) as usize + 1;
const GAPS: usize = gap_class(255) as usize + 1;

/// Numbers values in classes that widen as they grow, `2^bits` to each doubling, as a float's leading bits do.
#[inline(always)]
const fn widening(value: i32, bits: u32) -> u32 {
    (((value + (1 << bits)) as f32).to_bits() >> (23 - bits)) - ((127 + bits) << bits)
}

/// White, which fills many screens, has a band to itself.
#[inline(always)]
pub const fn band(peak: i32) -> u32 {
    widening(255 - peak, 1)
}

#[inline(always)]
pub const fn gap_class(gap: i32) -> u32 {
    widening(gap, 2)
}

/// Written without tables, so that a loop over it becomes vector instructions.
#[inline(always)]
pub fn cell_of([red, green, blue]: [i32; 3]) -> u32 {
    let peak = red.max(green).max(blue);
    let (leader, second, third) = if red == peak {
        (0, green, blue)
    } else if green == peak {
        (1, blue, red)
    } else {
        (2, red, green)
    };
    let gaps = GAPS as u32;
    let cell = ((band(peak) * 3 + leader) * gaps + gap_class(peak - second)) * gaps + gap_class(peak - third);
    // No knee reaches a darker colour, so any row will do.
    if peak < i32::from(LOWEST_KNEE) { 0 } else { cell }
}
