//! The calibration file. It holds a meter's readings, not fits to them, and settings as shares of `max_brightness`.

use std::fmt::Write;

use optics::calibration::levels::{self, LevelsError};
use optics::calibration::response::{ResponseError, Tones};
use optics::curve::Curve;
use optics::knowledge::CurveSource;
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::units::Nits;
use serde::Deserialize;

use crate::toml_file;

/// The format that is written. Version 1 is the same without `by_eye`.
const VERSION: i64 = 2;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum CalibrationError {
    #[error("the calibration is larger than the limit of {} bytes", Calibration::SIZE_LIMIT)]
    TooLarge,
    #[error("the calibration has more than the limit of {} readings in one list", Calibration::MAX_READINGS)]
    TooManyReadings,
    #[error("{0}")]
    Syntax(String),
    #[error("the calibration has format version {0}, and this nitsd reads versions 1 to {VERSION}")]
    Version(i64),
    #[error("the calibration holds no readings")]
    Empty,
    #[error("`panel` is not the identity of a panel")]
    Identity,
    #[error("white at full backlight would be {0:.1} nits; panels give {low} to {high}", low = Calibration::WHITE.start(), high = Calibration::WHITE.end())]
    White(f64),
    #[error("backlight: {0}")]
    Backlight(LevelsError),
    #[error("`by_eye` must rise from setting 0 to [1, 1], with light at every setting above 0")]
    ByEye,
    #[error("this panel has been measured, which is better; `nitsctl calibrate reset` discards that")]
    Measured,
    #[error("backlight sensor: {0}")]
    Sensor(LevelsError),
    #[error("tones: {0}")]
    Tones(ResponseError),
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Calibration {
    /// The identity of the panel that it was made on.
    pub panel: Option<String>,
    /// White as (setting, nits), read with a meter.
    pub measured: Vec<(f64, f64)>,
    /// The sensor that watches the backlight, as (setting, reading), taken along with `measured`.
    pub sensor: Vec<(f64, f64)>,
    /// The backlight's curve as (setting, share of full light), matched by eye. A meter's curve comes first.
    pub by_eye: Vec<(f64, f64)>,
    /// White as (setting, nits), from a data sheet or a profile. `measured` comes first.
    pub stated: Option<(f64, f64)>,
    /// White at a setting that nobody noted, so the panel reaches at least this.
    pub at_least: Option<Nits>,
    pub tones: Option<Tones>,
}

impl Calibration {
    pub const SIZE_LIMIT: usize = 128 << 10;
    pub const MAX_READINGS: usize = 512;
    /// What a panel can give at full backlight, in nits.
    pub const WHITE: std::ops::RangeInclusive<f64> = 20.0..=5000.0;

    /// What the bus's `Export` gives, which is empty for a panel that has none.
    pub fn from_export(text: &str) -> Result<Self, CalibrationError> {
        if text.is_empty() { Ok(Self::default()) } else { Self::parse(text) }
    }

    /// Accepts only a calibration that is safe to use.
    pub fn parse(text: &str) -> Result<Self, CalibrationError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: i64,
        }
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct File {
            #[serde(rename = "version")]
            _version: i64,
            calibration: Calibration,
        }
        if text.len() > Self::SIZE_LIMIT {
            return Err(CalibrationError::TooLarge);
        }
        // The version is read alone first, as a newer file may have any other keys.
        match toml_file::parse::<Versioned>(text).map_err(CalibrationError::Syntax)?.version {
            1..=VERSION => {}
            other => return Err(CalibrationError::Version(other)),
        }
        let calibration = toml_file::parse::<File>(text).map_err(CalibrationError::Syntax)?.calibration;
        calibration.check()?;
        Ok(calibration)
    }

    pub fn check(&self) -> Result<(), CalibrationError> {
        let is_identity = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if self.panel.as_ref().is_some_and(|name| !(1..=64).contains(&name.len()) || !is_identity(name)) {
            return Err(CalibrationError::Identity);
        }
        let channels = self.tones.iter().flat_map(|tones| &tones.channels);
        if channels.chain([&self.measured, &self.sensor, &self.by_eye]).any(|list| list.len() > Self::MAX_READINGS) {
            return Err(CalibrationError::TooManyReadings);
        }
        let has_white = !self.measured.is_empty() || self.stated.is_some() || self.at_least.is_some();
        if !has_white && self.by_eye.is_empty() && self.tones.is_none() {
            return Err(CalibrationError::Empty);
        }
        self.apply(&mut Panel::default()).map(|_| ())
    }

    /// `Meter` or `Eye`. `None` if it leaves the shape to assumptions, as one figure for white or a profile does.
    pub fn shape_source(&self) -> Option<CurveSource> {
        let mut lit = self.measured.iter().filter(|reading| reading.1 > 0.0).map(|reading| reading.0);
        if lit.next().is_some_and(|first| lit.any(|setting| setting != first)) {
            Some(CurveSource::Meter)
        } else {
            (!self.by_eye.is_empty()).then_some(CurveSource::Eye)
        }
    }

    /// Refuses a curve by eye, or a figure for white, that a meter's readings would override.
    pub fn check_open_to_eye(&self, white: Option<Nits>) -> Result<(), CalibrationError> {
        let is_open = self.shape_source() != Some(CurveSource::Meter) && (self.measured.is_empty() || white.is_none());
        is_open.then_some(()).ok_or(CalibrationError::Measured)
    }

    /// `white` is the maker's figure for full backlight.
    pub fn with_curve_by_eye(self, curve: Curve, white: Option<Nits>) -> Result<Self, CalibrationError> {
        self.check_open_to_eye(white)?;
        let calibration =
            Self { by_eye: curve.points().to_vec(), stated: white.map(|nits| (1.0, nits.0)).or(self.stated), ..self };
        calibration.check().map(|()| calibration)
    }

    /// Corrects the panel. Gives the sensor's reading against nits, if one was read.
    pub(super) fn apply(&self, panel: &mut Panel) -> Result<Option<Curve>, CalibrationError> {
        if let Some(tones) = &self.tones {
            tones.apply(panel).map_err(CalibrationError::Tones)?;
        }
        if let Some(Nits(nits)) = self.at_least {
            if !(0.0..=*Self::WHITE.end()).contains(&nits) {
                return Err(CalibrationError::White(nits));
            } else if nits > panel.max_nits.0 {
                panel.max_nits = Nits(nits);
                panel.source = NitsSource::Profile;
            }
        }
        if !self.by_eye.is_empty() {
            let curve = self.eye_curve().ok_or(CalibrationError::ByEye)?;
            if self.shape_source() == Some(CurveSource::Eye) {
                panel.backlight = Some(curve);
            }
        }
        let usual = panel.clone();
        for (readings, source) in
            [(self.stated.as_slice(), NitsSource::Profile), (&self.measured, NitsSource::Measured)]
        {
            if readings.is_empty() {
                continue;
            }
            let nits =
                levels::fit(readings, &|setting| usual.nits_at(setting).0).map_err(CalibrationError::Backlight)?;
            let white = nits.at(1.0);
            if !Self::WHITE.contains(&white) {
                return Err(CalibrationError::White(white));
            }
            let shares: Vec<_> = nits.points().iter().map(|&(setting, nits)| (setting, nits / white)).collect();
            panel.backlight = shares.try_into().ok();
            panel.max_nits = Nits(white);
            panel.source = source;
        }
        (!self.sensor.is_empty()).then(|| self.sensor_curve(panel).map_err(CalibrationError::Sensor)).transpose()
    }

    fn eye_curve(&self) -> Option<Curve> {
        let [(0.0, 0.0..), (_, 1e-6..), ..] = self.by_eye[..] else {
            return None;
        };
        self.by_eye.clone().try_into().ok().filter(|_| self.by_eye.last() == Some(&(1.0, 1.0)))
    }

    fn sensor_curve(&self, panel: &Panel) -> Result<Curve, LevelsError> {
        if self.sensor.len() < 2 || self.measured.is_empty() {
            return Err(LevelsError::Empty);
        }
        if let Some(&(setting, _)) = self.sensor.iter().find(|reading| !(0.0..=1.0).contains(&reading.0)) {
            return Err(LevelsError::Setting(setting));
        }
        // A coarse sensor reads 0 at the darkest levels.
        let lit = self.sensor.iter().filter(|reading| reading.1 != 0.0);
        let by_light: Vec<_> = lit.map(|&(at, reading)| (panel.nits_at(at).0 / panel.max_nits.0, reading)).collect();
        let curve = levels::fit(&by_light, &|share| share)?;
        let by_nits: Vec<_> = curve.points().iter().map(|&(share, value)| (share * panel.max_nits.0, value)).collect();
        by_nits.try_into().map_err(|_| LevelsError::Flat)
    }

    /// TOML with a pair on each line, so that it can be read and edited.
    pub fn to_text(&self) -> String {
        let pairs = |list: &[(f64, f64)]| {
            list.iter().fold("[\n".to_owned(), |text, (x, y)| text + &format!("    [{x:?}, {y:?}],\n")) + "]"
        };
        let filled = |list: &[(f64, f64)]| (!list.is_empty()).then(|| pairs(list));
        let mut text = format!("# A nitsd calibration. Settings are shares of max_brightness.\nversion = {VERSION}\n");
        let mut table = |name: &str, entries: &[(&str, Option<String>)]| {
            _ = writeln!(text, "\n[{name}]");
            for (key, value) in entries.iter().filter_map(|(key, value)| Some((key, value.as_ref()?))) {
                _ = writeln!(text, "{key} = {value}");
            }
        };
        table(
            "calibration",
            &[
                ("panel", self.panel.as_ref().map(|identity| format!("{identity:?}"))),
                ("measured", filled(&self.measured)),
                ("sensor", filled(&self.sensor)),
                ("by_eye", filled(&self.by_eye)),
                ("stated", self.stated.map(|(setting, nits)| format!("{:?}", [setting, nits]))),
                ("at_least", self.at_least.map(|nits| format!("{:?}", nits.0))),
            ],
        );
        if let Some(tones) = &self.tones {
            table(
                "calibration.tones",
                &[
                    ("black", tones.black.map(|black| format!("{black:?}"))),
                    ("primaries", tones.primaries.map(|primaries| format!("{primaries:?}"))),
                    ("channels", Some(format!("[{}]", tones.channels.each_ref().map(|c| pairs(c)).join(", ")))),
                ],
            );
        }
        text
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use optics::panel::SRGB_PRIMARIES;

    pub fn complete() -> Calibration {
        let channel = vec![(0.0, 0.0), (0.01, 1e-7), (0.5, 0.25), (1.0, 1.0)];
        let channels = [channel.clone(), channel.clone(), channel];
        Calibration {
            panel: Some("TST0001".into()),
            measured: vec![(0.1, 60.0), (1.0 / 3.0, 153.3), (1.0, 420.0)],
            sensor: vec![(0.1, 130.0), (1.0, 850.0)],
            by_eye: vec![],
            stated: Some((1.0, 350.0)),
            at_least: Some(Nits(100.0)),
            tones: Some(Tones { black: Some(0.002), primaries: Some(SRGB_PRIMARIES), channels }),
        }
    }

    #[test]
    fn comes_back_from_its_text() {
        for calibration in [complete(), by_eye(), Calibration { stated: Some((1.0, 400.0)), ..Calibration::default() }]
        {
            assert_eq!(Calibration::parse(&calibration.to_text()), Ok(calibration));
        }
    }

    fn by_eye() -> Calibration {
        Calibration { by_eye: vec![(0.0, 0.1), (0.5, 0.25), (1.0, 1.0)], ..Calibration::default() }
    }

    #[test]
    fn the_current_version_is_written_and_version_1_is_read() {
        for calibration in [complete(), by_eye()] {
            assert!(calibration.to_text().contains("\nversion = 2\n"));
        }
        let old = "version = 1\n[calibration]\npanel = \"TST0001\"\nmeasured = [[0.1, 60.0], [1.0, 420.0]]";
        let measured = vec![(0.1, 60.0), (1.0, 420.0)];
        assert_eq!(
            Calibration::parse(old),
            Ok(Calibration { panel: Some("TST0001".into()), measured, ..Calibration::default() })
        );
    }

    #[test]
    fn the_eye_gives_the_shape_unless_a_meter_does() {
        let (eye, meter) = (Some(CurveSource::Eye), Some(CurveSource::Meter));
        for (calibration, shape, source, half_and_full) in [
            (Calibration { stated: Some((1.0, 400.0)), ..Calibration::default() }, None, "profile", [200.0, 400.0]),
            (Calibration { measured: vec![(1.0, 400.0)], ..Calibration::default() }, None, "measured", [200.0, 400.0]),
            (by_eye(), eye, "assumed", [75.0, 300.0]),
            (Calibration { stated: Some((0.5, 50.0)), ..by_eye() }, eye, "profile", [50.0, 200.0]),
            (Calibration { measured: vec![(0.0, 0.0), (1.0, 400.0)], ..by_eye() }, eye, "measured", [100.0, 400.0]),
            (Calibration { by_eye: by_eye().by_eye, ..complete() }, meter, "measured", [220.0, 420.0]),
        ] {
            let mut panel = Panel::default();
            calibration.apply(&mut panel).unwrap();
            assert_eq!((calibration.shape_source(), panel.source.name()), (shape, source));
            assert_eq!([0.5, 1.0].map(|setting| panel.nits_at(setting).0.round()), half_and_full);
        }
    }

    #[test]
    fn refuses_a_curve_by_eye_that_no_backlight_has() {
        for (sound, faulty) in
            [("0.25", "0.05"), ("0.25", "nan"), ("0.1]", "-0.1]"), ("[0.0,", "[0.2,"), ("1.0]", "400.0]")]
        {
            let text = by_eye().to_text().replace(sound, faulty);
            assert_eq!(Calibration::parse(&text), Err(CalibrationError::ByEye), "{text}");
        }
    }

    #[test]
    fn refuses_each_fault_by_name() {
        for (sound, faulty, message) in [
            ("version = 2", "version = 3\nnew = true", "format version 3"),
            ("version = 2", "", "missing field `version`"),
            ("at_least", "at_most", "line 16: unknown field `at_most`"),
            ("at_least =", "at_least\u{a0}=", "U+00A0"),
            ("TST0001", "../x", "not the identity"),
            ("[1.0, 420.0]", "[1.0, 42.0]", "backlight: the readings fall"),
            ("[1.0, 420.0]", "[1.0, nan]", "impossible"),
            ("[1.0, 350.0]", "[0.01, 350.0]", "would be 35000.0 nits"),
            ("100.0", "inf", "would be inf nits"),
            ("[1.0, 850.0]", "[1.0, 131.0]", "backlight sensor: the readings hardly change"),
            ("[1.0, 850.0]", "[nan, 850.0]", "outside 0 to 100%"),
            ("0.002", "0.5", "black is over"),
            ("0.7152", "0.1", "such primaries"),
            ("[0.5, 0.25]", "[0.02, 0.99]", "such a tone curve"),
            ("[0.1, 60.0],", &"[0.1, 60.0],".repeat(600), "limit of 512 readings"),
            ("# A", &"#".repeat(Calibration::SIZE_LIMIT), "limit of 131072 bytes"),
        ] {
            let error = Calibration::parse(&complete().to_text().replace(sound, faulty)).unwrap_err().to_string();
            assert!(error.contains(message), "{sound}: {error}");
        }
        assert_eq!(Calibration::parse("version = 1\n[calibration]"), Err(CalibrationError::Empty));
    }
}
