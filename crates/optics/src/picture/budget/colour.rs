//! CIELAB and the CIEDE2000 colour difference (CIE 142), for `build.rs` and the tests.

#[derive(Clone, Copy, Debug)]
pub struct Lab {
    lightness: f64,
    a: f64,
    b: f64,
}

impl Lab {
    /// From the light of the sRGB primaries, each 1 at white.
    pub fn from_light(light: [f64; 3]) -> Self {
        const TO_XYZ: [[f64; 3]; 3] = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]];
        const D65: [f64; 3] = [0.95047, 1.0, 1.08883];
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let row = TO_XYZ[axis];
            let share = (row[0] * light[0] + row[1] * light[1] + row[2] * light[2]) / D65[axis];
            if share > 0.008856 { share.cbrt() } else { 7.787 * share + 16.0 / 116.0 }
        });
        Self { lightness: 116.0 * y - 16.0, a: 500.0 * (x - y), b: 200.0 * (y - z) }
    }

    pub fn difference(self, other: Self) -> f64 {
        let vividness = |chroma: f64| (chroma.powi(7) / (chroma.powi(7) + 25f64.powi(7))).sqrt();
        let stretch = 1.5 - 0.5 * vividness((self.a.hypot(self.b) + other.a.hypot(other.b)) / 2.0);
        let [(chroma_1, hue_1), (chroma_2, hue_2)] =
            [self, other].map(|Self { a, b, .. }| ((a * stretch).hypot(b), b.atan2(a * stretch).to_degrees()));

        // The short way round. With no chroma on one side the hue term is zero, whatever the angles.
        let turn = (hue_2 - hue_1 + 180.0).rem_euclid(360.0) - 180.0;
        let hue = (hue_1 + turn / 2.0).rem_euclid(360.0);
        let chroma = (chroma_1 + chroma_2) / 2.0;
        let from_middle = ((self.lightness + other.lightness) / 2.0 - 50.0).powi(2);

        let cos = |degrees: f64| degrees.to_radians().cos();
        let hue_weight = 1.0 - 0.17 * cos(hue - 30.0) + 0.24 * cos(2.0 * hue) + 0.32 * cos(3.0 * hue + 6.0)
            - 0.20 * cos(4.0 * hue - 63.0);
        let in_lightness =
            (other.lightness - self.lightness) / (1.0 + 0.015 * from_middle / (20.0 + from_middle).sqrt());
        let in_chroma = (chroma_2 - chroma_1) / (1.0 + 0.045 * chroma);
        let in_hue =
            2.0 * (chroma_1 * chroma_2).sqrt() * (turn / 2.0).to_radians().sin() / (1.0 + 0.015 * chroma * hue_weight);
        let blue_tilt = -2.0 * vividness(chroma) * (60.0 * (-((hue - 275.0) / 25.0).powi(2)).exp()).to_radians().sin();
        (in_lightness.powi(2) + in_chroma.powi(2) + in_hue.powi(2) + blue_tilt * in_chroma * in_hue).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pairs from the test data of Sharma, Wu and Dalal (2005).
    #[test]
    fn matches_the_published_differences() {
        for (first, second, expected) in [
            ([50.0, 2.6772, -79.7751], [50.0, 0.0, -82.7485], 2.0425),
            ([50.0, 0.0, 0.0], [50.0, -1.0, 2.0], 2.3669),
            ([50.0, 2.49, -0.001], [50.0, -2.49, 0.0009], 7.1792),
            ([50.0, 2.49, -0.001], [50.0, -2.49, 0.0012], 7.2195),
            ([50.0, 2.5, 0.0], [73.0, 25.0, -18.0], 27.1492),
            ([60.2574, -34.0099, 36.2677], [60.4626, -34.1751, 39.4387], 1.2644),
            ([2.0776, 0.0795, -1.135], [0.9033, -0.0636, -0.5514], 0.9082),
        ] {
            let [first, second] = [first, second].map(|[lightness, a, b]| Lab { lightness, a, b });
            assert!((first.difference(second) - expected).abs() < 1e-4, "{first:?} {second:?}");
        }
    }
}
