//! Mixing three primaries.

/// CIE XYZ.
pub type Xyz = [f64; 3];

/// The colour with this chromaticity and a luminance of 1.
pub fn from_chromaticity([x, y]: [f64; 2]) -> Xyz {
    [x / y, 1.0, (1.0 - x - y) / y]
}

pub fn chromaticity([x, y, z]: Xyz) -> [f64; 2] {
    [x / (x + y + z), y / (x + y + z)]
}

/// The sum of these amounts of each primary.
pub fn mix(primaries: &[Xyz; 3], amounts: [f64; 3]) -> Xyz {
    std::array::from_fn(|axis| (0..3).map(|channel| primaries[channel][axis] * amounts[channel]).sum())
}

/// The amounts of each primary that add up to `colour`. Not finite if the primaries lie on one line.
pub fn unmix(primaries: &[Xyz; 3], colour: Xyz) -> [f64; 3] {
    std::array::from_fn(|channel| {
        let mut replaced = *primaries;
        replaced[channel] = colour;
        determinant(&replaced) / determinant(primaries)
    })
}

/// The primaries scaled to add up to `white` at a luminance of 1, if a screen could have them.
pub fn balanced(primaries: &[Xyz; 3], white: Xyz) -> Option<[Xyz; 3]> {
    let amounts = unmix(primaries, white.map(|axis| axis / white[1]));
    let scaled = std::array::from_fn(|channel| primaries[channel].map(|axis| axis * amounts[channel]));
    plausible(&scaled).then_some(scaled)
}

/// Whether these are a red, a green and a blue whose luminances add up to 1 and whose sum is whitish.
pub fn plausible(primaries: &[Xyz; 3]) -> bool {
    let [red, green, blue] = primaries.map(chromaticity);
    let white = mix(primaries, [1.0; 3]);
    let [x, y] = chromaticity(white);
    primaries.iter().all(|primary| primary[1] > 0.01 && primary.iter().all(|axis| (-0.05..3.0).contains(axis)))
        && (white[1] - 1.0).abs() < 0.001
        && (0.22..0.42).contains(&x)
        && (0.22..0.45).contains(&y)
        && red[0] > x + 0.08
        && green[1] > y + 0.08
        && blue[1] < y - 0.05
        && determinant(primaries) > 0.01
}

fn determinant([a, b, c]: &[Xyz; 3]) -> f64 {
    a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) + a[2] * (b[0] * c[1] - b[1] * c[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::SRGB_PRIMARIES;

    #[test]
    fn the_srgb_chromaticities_give_the_srgb_matrix() {
        let [red, green, blue, white] =
            [[0.64, 0.33], [0.30, 0.60], [0.15, 0.06], [0.3127, 0.3290]].map(from_chromaticity);
        let found = balanced(&[red, green, blue], white).unwrap();
        assert!(found.as_flattened().iter().zip(SRGB_PRIMARIES.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-4));
        assert_eq!(balanced(&[green, red, blue], white), None);
        assert_eq!(balanced(&[white; 3], white), None);
    }
}
