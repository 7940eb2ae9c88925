//! The share of each channel that makes white a given colour temperature.

use super::calibration::colour;
use super::units::Kelvin;

/// Gains in linear light, the largest of them 1, that turn these primaries' white into `temperature`.
pub fn channel_gains(primaries: &[[f64; 3]; 3], temperature: Kelvin) -> [f64; 3] {
    let (x, y) = chromaticity(temperature);
    let gains = colour::unmix(primaries, colour::from_chromaticity([x, y]));
    let largest = gains.iter().fold(0.0, |a: f64, &b| a.max(b));
    if !gains.iter().all(|gain| gain.is_finite()) || largest <= 0.0 {
        return [1.0; 3];
    }
    // A channel is never switched off, so that every colour keeps some contrast.
    gains.map(|gain| (gain / largest).max(0.01))
}

/// Night light: the change from [`Kelvin::NEUTRAL`], so that 6500 K leaves any panel alone.
pub fn shift_gains(primaries: &[[f64; 3]; 3], temperature: Kelvin) -> [f64; 3] {
    let [wanted, neutral] = [temperature, Kelvin::NEUTRAL].map(|white| channel_gains(primaries, white));
    normalised(std::array::from_fn(|channel| wanted[channel] / neutral[channel]))
}

/// Scaled so that the largest is 1.
pub(crate) fn normalised(gains: [f64; 3]) -> [f64; 3] {
    let largest = gains.into_iter().fold(0.0, f64::max);
    gains.map(|gain| gain / largest)
}

/// CIE daylight from 5000 K up, a black body from 4000 K down, and a blend between.
fn chromaticity(temperature: Kelvin) -> (f64, f64) {
    let kelvin = f64::from(temperature.0.clamp(*Kelvin::RANGE.start(), *Kelvin::RANGE.end()));
    let share = ((kelvin - 4000.0) / 1000.0).clamp(0.0, 1.0);
    let (body, day) = (black_body(kelvin), daylight(kelvin));
    (body.0 + (day.0 - body.0) * share, body.1 + (day.1 - body.1) * share)
}

/// CIE 15, the D series.
fn daylight(kelvin: f64) -> (f64, f64) {
    let t = 1000.0 / kelvin;
    let x = if kelvin <= 7000.0 {
        0.244063 + t * (0.09911 + t * (2.9678 - t * 4.6070))
    } else {
        0.237040 + t * (0.24748 + t * (1.9018 - t * 2.0064))
    };
    (x, -0.275 + x * (2.870 - 3.0 * x))
}

/// Krystek's 1985 fit to the Planckian locus, in CIE 1960 coordinates.
fn black_body(t: f64) -> (f64, f64) {
    let u = (0.860117757 + t * (1.54118254e-4 + t * 1.28641212e-7)) / (1.0 + t * (8.42420235e-4 + t * 7.08145163e-7));
    let v = (0.317398726 + t * (4.22806245e-5 + t * 4.20481691e-8)) / (1.0 + t * (-2.89741816e-5 + t * 1.61456053e-7));
    let divisor = 2.0 * u - 8.0 * v + 4.0;
    (3.0 * u / divisor, 2.0 * v / divisor)
}

#[cfg(test)]
mod tests {
    use super::super::panel::SRGB_PRIMARIES;
    use super::*;

    #[test]
    fn matches_the_standard_illuminants() {
        for (kelvin, x, y) in [(2856, 0.4476, 0.4074), (6504, 0.3127, 0.3290), (7504, 0.2990, 0.3149)] {
            let found = chromaticity(Kelvin(kelvin));
            assert!((found.0 - x).abs() < 5e-4 && (found.1 - y).abs() < 5e-4, "{kelvin}: {found:?}");
        }
    }

    #[test]
    fn warm_cuts_blue_cool_cuts_red_and_neutral_nothing() {
        assert_eq!(shift_gains(&SRGB_PRIMARIES, Kelvin::NEUTRAL), [1.0; 3]);
        let [red, green, blue] = shift_gains(&SRGB_PRIMARIES, Kelvin(3000));
        assert!(red == 1.0 && blue < green && green < 0.6);
        let [red, green, blue] = channel_gains(&SRGB_PRIMARIES, Kelvin(12500));
        assert!(blue == 1.0 && red < green && green < 0.8);
    }
}
