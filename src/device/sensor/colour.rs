//! The colour of the room's light, from IIO sysfs. iio-sensor-proxy does not pass it on.

use std::path::Path;

use crate::device::files::attribute;

/// From a candle to a blue sky.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 1500.0..=25_000.0;

pub fn is_reported(folder: &Path) -> bool {
    ["in_colortemp_raw", "in_chromaticity_x_raw"].iter().any(|file| folder.join(file).exists())
}

/// HID units differ by powers of ten, so this finds the unit of a value that is known to lie in the decade under `limit`.
fn scale_under(raw: f64, limit: f64) -> f64 {
    10f64.powf(-(raw / limit).log10().floor() - 1.0)
}

/// In kelvin. Blocks for as long as the driver likes.
pub fn read(folder: &Path) -> Option<f64> {
    let number = |name| attribute::<f64>(folder, name).filter(|value| value.is_normal() && *value > 0.0);
    let by_temperature = || {
        let raw = number("in_colortemp_raw")?;
        // Until late 2026 hid-sensor-als repeats the scale of lux for each colour channel.
        let own_scale = number("in_colortemp_scale").filter(|&scale| Some(scale) != number("in_illuminance_scale"));
        Some(raw * own_scale.unwrap_or(if raw <= *PLAUSIBLE.end() { 1.0 } else { scale_under(raw, 15_000.0) }))
    };
    let by_chromaticity = || {
        let (x, y) = number("in_chromaticity_x_raw").zip(number("in_chromaticity_y_raw"))?;
        let scale = scale_under(x, 1.0);
        let is_white = [x, y].iter().all(|raw| (0.24..0.6).contains(&(raw * scale)));
        // McCamy's approximation.
        let slope = (x * scale - 0.3320) / (0.1858 - y * scale);
        is_white.then_some(5520.33 + slope * (6823.3 + slope * (3525.0 + slope * 449.0)))
    };
    let is_plausible = |kelvin: &f64| PLAUSIBLE.contains(kelvin);
    by_temperature().filter(is_plausible).or_else(|| by_chromaticity().filter(is_plausible))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kelvin(files: &[(&str, &str)]) -> Option<f64> {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(format!("in_{name}")), text).unwrap());
        read(folder.path()).map(f64::round)
    }

    #[test]
    fn the_temperature_is_right_whether_or_not_its_scale_repeats_that_of_lux() {
        for (raw, scale, lux_scale, expected) in [
            ("3000", "1", "0.001", Some(3000.0)),
            ("3000", "0.001", "0.001", Some(3000.0)),
            ("20000", "0.1", "0.1", Some(20_000.0)),
            ("300000", "0.01", "0.001", Some(3000.0)),
            ("300000", "0.001", "0.001", Some(3000.0)),
            ("6500000", "1", "1", Some(6500.0)),
            ("0", "1", "1", None),
            ("70", "1", "1", None),
            ("nan", "1", "1", None),
        ] {
            let files = [("colortemp_raw", raw), ("colortemp_scale", scale), ("illuminance_scale", lux_scale)];
            assert_eq!(kelvin(&files), expected, "{files:?}");
        }
    }

    #[test]
    fn chromaticity_stands_in_for_a_missing_temperature() {
        let of = |x, y| kelvin(&[("colortemp_raw", "0"), ("chromaticity_x_raw", x), ("chromaticity_y_raw", y)]);
        assert_eq!([of("3127", "3290"), of("44757", "40745"), of("700", "290")], [Some(6505.0), Some(2857.0), None]);
    }
}
