//! Facts about hardware that it does not report itself.

use optics::curve::Curve;
use optics::modes::{NitsSource, Technology};
use optics::panel::Panel;
use optics::units::Nits;
use serde::Deserialize;

use super::edid::{self, Edid};
use super::hardware::Hardware;
use crate::toml_file;

pub const SIZE_LIMIT: usize = 64 << 10;
pub(super) const BUILT_IN: [&str; 2] =
    [include_str!("../../../../quirks/backlight.toml"), include_str!("../../../../quirks/monitors.toml")];

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Quirk {
    /// The evidence. A quirk must have some.
    pub(super) why: String,
    #[serde(default, rename = "match")]
    pattern: Pattern,
    /// The share of full light against the share of `max_brightness`.
    curve: Option<Curve>,
    /// The same, as a power law.
    exponent: Option<f64>,
    /// The highest share of `max_brightness` that is safe to set.
    pub(super) ceiling: Option<f64>,
    max_nits: Option<Nits>,
    technology: Option<Technology>,
    /// Whether a monitor may be sent anything over DDC/CI.
    pub(super) ddc: Option<bool>,
    /// Whether a LUT changes the picture.
    pub(super) gamma_lut: Option<bool>,
    /// Whether the driver's word on the backlight's curve is good enough for dimming.
    pub(super) trust_curve: Option<bool>,
    /// Whether a frame must be drawn after a change, for panel self refresh to start again.
    pub(super) repaint: Option<bool>,
    /// The devices to use where there are several.
    pub(super) use_backlight: Option<String>,
    pub(super) use_sensor: Option<String>,
}

/// All that are given must match.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Pattern {
    panel: Option<String>,
    name: Option<String>,
    driver: Option<String>,
    backlight: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    scale: Option<String>,
}

pub fn parse(text: &str) -> Result<Vec<Quirk>, String> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        version: i64,
        #[serde(default)]
        quirk: Vec<Quirk>,
    }
    if text.len() > SIZE_LIMIT {
        return Err(format!("larger than the limit of {SIZE_LIMIT} bytes"));
    }
    let file: File = toml_file::parse(text)?;
    if file.version != 1 {
        return Err(format!("format version {}, and this nitsd reads version 1", file.version));
    }
    for (number, quirk) in (1..).zip(&file.quirk) {
        quirk.check().map_err(|problem| format!("quirk {number}: {problem}"))?;
    }
    Ok(file.quirk)
}

/// A final `*` matches any ending.
pub fn fits(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
}

impl Quirk {
    fn check(&self) -> Result<(), &'static str> {
        let outside = |value: Option<f64>, low: f64, high: f64| value.is_some_and(|v| !(low..=high).contains(&v));
        let spans_the_range = |curve: &Curve| matches!(curve.points(), [(0.0, 0.0..), .., (1.0, 1.0)]);
        let faults = [
            (self.why.trim().is_empty(), "`why` is empty"),
            (
                self.pattern != Pattern::default() && (self.use_backlight.is_some() || self.use_sensor.is_some()),
                "`use_backlight` and `use_sensor` are for the whole machine, and take no `match`",
            ),
            (self.curve.is_some() && self.exponent.is_some(), "give `curve` or `exponent`, not both"),
            (!self.curve.as_ref().is_none_or(spans_the_range), "`curve` must run from setting 0 to [1, 1]"),
            (outside(self.curve.as_ref().map(|c| c.at(0.5)), 0.01, 0.9), "`curve` must give 0.01 to 0.9 at 0.5"),
            (outside(self.exponent, 0.3, 4.0), "`exponent` must be from 0.3 to 4"),
            (outside(self.ceiling, 0.5, 1.0), "`ceiling` must be from 0.5 to 1"),
            (outside(self.max_nits.map(|nits| nits.0), 20.0, 5000.0), "`max_nits` must be from 20 to 5000"),
        ];
        faults.into_iter().find(|fault| fault.0).map_or(Ok(()), |fault| Err(fault.1))
    }

    pub(super) fn matches(&self, screen: &Edid, hardware: &Hardware) -> bool {
        let Pattern { panel, name, driver, backlight, kind, scale } = &self.pattern;
        let fields = [
            (panel, edid::model_of(&screen.identity)),
            (driver, hardware.driver),
            (backlight, hardware.backlight),
            (kind, hardware.kind),
            (scale, hardware.scale),
        ];
        fields.into_iter().all(|(pattern, value)| pattern.as_ref().is_none_or(|pattern| fits(pattern, value.trim())))
            && name.as_ref().is_none_or(|pattern| screen.names.iter().any(|name| fits(pattern, name)))
    }

    pub(super) fn states_curve(&self) -> bool {
        self.curve.is_some() || self.exponent.is_some()
    }

    pub(super) fn apply(&self, panel: &mut Panel) {
        let power_law = self.exponent.and_then(|exponent| {
            let settings = (0..=128).map(|step| (f64::from(step) / 128.0).powi(2));
            settings.map(|setting| (setting, setting.powf(exponent))).collect::<Vec<_>>().try_into().ok()
        });
        panel.backlight = self.curve.clone().or(power_law).or(panel.backlight.take());
        panel.technology = self.technology.unwrap_or(panel.technology);
        if let Some(nits) = self.max_nits {
            panel.max_nits = nits;
            panel.source = NitsSource::Profile;
        }
    }
}
