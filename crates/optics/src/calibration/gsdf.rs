//! The DICOM grey scale standard display function (PS3.14), valid from 0.05 to about 4000 nits.

use crate::units::Nits;

/// The number of just-noticeable differences below this luminance, counted from 1 at 0.05 nits.
pub fn jnd_index(luminance: Nits) -> f64 {
    const TERMS: [f64; 9] =
        [71.498068, 94.593053, 41.912053, 9.8247004, 0.28175407, -1.1878455, -0.18014349, 0.14710899, -0.017046845];
    polynomial(&TERMS, luminance.0.clamp(0.04, 4000.0).log10()).clamp(1.0, 1023.0)
}

pub fn luminance(jnd_index: f64) -> Nits {
    const ABOVE: [f64; 5] = [-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3];
    const BELOW: [f64; 6] = [1.0, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4];
    let x = jnd_index.clamp(1.0, 1023.0).ln();
    Nits(10f64.powf(polynomial(&ABOVE, x) / polynomial(&BELOW, x)))
}

/// Each code's light above black, from 0 to 1. Both ends include the reflected room light.
pub fn grey_scale(black: Nits, white: Nits) -> [f64; 256] {
    let (first, last) = (jnd_index(black), jnd_index(white));
    let (low, high) = (luminance(first).0, luminance(last).0);
    std::array::from_fn(|code| {
        let position = code as f64 / 255.0;
        if high > low { (luminance(first + (last - first) * position).0 - low) / (high - low) } else { position }
    })
}

fn polynomial(lowest_first: &[f64], x: f64) -> f64 {
    lowest_first.iter().rev().fold(0.0, |sum, term| sum * x + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_the_range_of_the_standard_in_both_directions() {
        assert!((luminance(1.0).0 - 0.05).abs() < 5e-5 && (luminance(1023.0).0 / 3993.404 - 1.0).abs() < 1e-3);
        assert!((1..=1023).map(f64::from).all(|index| (jnd_index(luminance(index)) - index).abs() < 0.1));
    }

    #[test]
    fn rises_from_black_to_white_even_outside_that_range() {
        for (black, white) in [(0.0, 400.0), (0.0, 0.01), (1.0, 9000.0), (5000.0, 5300.0)] {
            let scale = grey_scale(Nits(black), Nits(white));
            assert!(scale.is_sorted_by(|a, b| a < b) && scale[0] == 0.0 && (scale[255] - 1.0).abs() < 1e-9);
        }
    }
}
