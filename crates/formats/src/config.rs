//! `/etc/nitsd/config.toml`. It is strict about keys and values, and tolerant of how an editor saved it.

use control::night::{self, Schedule};
use control::{Dimming, Modes, Settings, check_temperature};
use optics::modes::{DimmingLevel, NitsSource, Technology, Tone};
use optics::panel::Panel;
use optics::picture::CodeRange;
use optics::units::{Kelvin, Nits};
use serde::Deserialize;
use toml::de::{DeTable, DeValue};

use crate::text;
use crate::toml_file::{describe, escaped, line_of};

pub const SIZE_LIMIT: usize = 64 * 1024;
const VERSION: f64 = 1.0;

/// Each section with its keys. Only `version` stands outside them.
pub const SECTIONS: [(&str, &[&str]); 9] = [
    ("brightness", &["auto", "without_sensor", "glare"]),
    ("dimming", &["mode", "on_battery", "on_mains", "in_power_saver", "hardware"]),
    ("tone", &["mode", "strength", "gamma", "white_point", "room_white", "fast_range"]),
    (
        "night",
        &[
            "schedule",
            "temperature",
            "day_temperature",
            "from",
            "until",
            "city",
            "latitude",
            "longitude",
            "transition_minutes",
        ],
    ),
    ("panel", &["max_nits", "reflectance", "technology"]),
    ("backlight", &["device", "sensor"]),
    ("monitors", &["ddc", "without_ddc"]),
    ("keyboard", &["auto"]),
    ("kms", &["direct"]),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    pub settings: Settings,
    pub night: Schedule,
    /// What the level follows while there is no light sensor.
    pub without_sensor: Schedule,
    pub panel: PanelSection,
    pub backlight: BacklightSection,
    pub monitors: MonitorsSection,
    pub direct_kms: bool,
}

/// What the user knows better than the EDID.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PanelSection {
    max_nits: Option<f64>,
    reflectance: Option<f64>,
    technology: Option<Technology>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BacklightSection {
    pub device: Option<String>,
    pub sensor: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MonitorsSection {
    ddc: bool,
    without_ddc: Vec<String>,
}

impl Default for MonitorsSection {
    fn default() -> Self {
        Self { ddc: true, without_ddc: Vec::new() }
    }
}

impl MonitorsSection {
    /// `names` are a monitor's connector, its model's code and the names in its EDID.
    pub fn allows_ddc<'a>(&self, mut names: impl Iterator<Item = &'a str>) -> bool {
        // An entry may be as `nitsctl displays` or sysfs has it: `Desk 27, DEL40B5` or `card1-DP-1`.
        let listed = self.without_ddc.iter().flat_map(|entry| entry.split(',')).map(|it| it.trim().to_lowercase());
        let is_listed = |name: &str| {
            listed.clone().any(|entry| {
                let connector = entry.split_once('-').filter(|(card, _)| card.starts_with("card"));
                let (entry, name) = (connector.map_or(&entry[..], |(_, connector)| connector), name.to_lowercase());
                entry.strip_suffix('*').map_or(entry == name, |start| name.starts_with(start))
            })
        };
        self.ddc && !names.any(is_listed)
    }
}

impl PanelSection {
    /// A calibration outranks a typed figure.
    pub fn apply(&self, panel: &mut Panel) {
        if let Some(nits) = self.max_nits.filter(|_| panel.source >= NitsSource::Driver) {
            panel.max_nits = Nits(nits);
            panel.source = NitsSource::Profile;
        }
        panel.reflectance = self.reflectance.unwrap_or(panel.reflectance);
        panel.technology = self.technology.unwrap_or(panel.technology);
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<f64>,
    brightness: BrightnessSection,
    dimming: DimmingSection,
    tone: ToneSection,
    night: Schedule,
    panel: PanelSection,
    backlight: BacklightSection,
    monitors: MonitorsSection,
    keyboard: KeyboardSection,
    kms: KmsSection,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct BrightnessSection {
    auto: Option<bool>,
    without_sensor: night::Kind,
    glare: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DimmingSection {
    mode: Option<Dimming>,
    on_battery: Option<DimmingLevel>,
    on_mains: Option<DimmingLevel>,
    in_power_saver: Option<DimmingLevel>,
    hardware: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ToneSection {
    mode: Option<Tone>,
    strength: Option<f64>,
    gamma: Option<f64>,
    white_point: Option<f64>,
    room_white: bool,
    fast_range: Option<(u8, u8)>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct KeyboardSection {
    auto: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct KmsSection {
    direct: bool,
}

/// Prints as `LINE: KEY: PROBLEM`, to follow the file's name and a colon. It holds no control character.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{line}: {key}: {problem}")]
pub struct ConfigError {
    pub line: usize,
    pub key: String,
    pub problem: String,
}

pub fn parse(bytes: &[u8]) -> Result<Config, ConfigError> {
    let source = text::decode(bytes);
    let (table, syntax_errors) = DeTable::parse_recoverable(&source);
    let keys = keys_of(table.get_ref(), "");
    let fault_at = |offset: usize, problem: &str| {
        let line = line_of(&source, offset);
        let innermost = keys.iter().rfind(|(_, span)| line_of(&source, span.start) == line || span.contains(&offset));
        let typed = || source.lines().nth(line - 1).and_then(|text| text.split('=').next()).unwrap_or_default().trim();
        let key = escaped(innermost.map_or_else(typed, |(name, _)| name), 60);
        ConfigError { line, key, problem: describe(&source, line, problem) }
    };
    let fault_in = |key: &str, problem: String| {
        let offset = keys.iter().find(|(name, _)| name == key).map_or(0, |(_, span)| span.start);
        ConfigError { key: escaped(key, 60), ..fault_at(offset, &problem) }
    };
    let toml_fault = |error: &toml::de::Error| fault_at(error.span().map_or(0, |span| span.start), error.message());

    // A later version may have keys that this one would wrongly call mistakes.
    let version = table.get_ref().get("version").and_then(|value| source.get(value.span())?.parse::<f64>().ok());
    if let Some(version) = version.filter(|&version| version != VERSION) {
        return Err(fault_in("version", format!("this release reads version {VERSION}, not {version}")));
    }
    if let Some(error) = syntax_errors.first() {
        return Err(toml_fault(error));
    }
    check_keys(table.get_ref()).map_err(|(key, problem)| fault_in(&key, problem))?;
    let file: File = toml::from_str(&source).map_err(|error| toml_fault(&error))?;
    file.into_config().map_err(|(key, problem)| fault_in(key, problem))
}

impl File {
    fn into_config(self) -> Result<Config, (&'static str, String)> {
        let Self { version: _, brightness, dimming, tone, night, panel, backlight, monitors, keyboard, kms } = self;
        let within = |key, value: Option<f64>, low: f64, high: f64| match value {
            Some(value) if !(low..=high).contains(&value) => {
                Err((key, format!("must be from {low} to {high}, not {value}")))
            }
            _ => Ok(()),
        };
        within("tone.strength", tone.strength, *Modes::TONE_STRENGTHS.start(), *Modes::TONE_STRENGTHS.end())?;
        within("tone.gamma", tone.gamma, 1.0, 3.5)?;
        within("panel.max_nits", panel.max_nits, 20.0, 10_000.0)?;
        within("panel.reflectance", panel.reflectance, 0.0, 0.2)?;
        let white_point = tone.white_point.map(|kelvin| Kelvin(kelvin.round() as u32));
        white_point.map_or(Ok(()), check_temperature).map_err(|problem| ("tone.white_point", problem))?;

        let usual = Settings::default();
        let modes = Modes {
            auto_brightness: brightness.auto.unwrap_or(usual.modes.auto_brightness),
            dimming: dimming.mode.unwrap_or(usual.modes.dimming),
            tone: tone.mode.unwrap_or(usual.modes.tone),
            tone_strength: tone.strength.unwrap_or(usual.modes.tone_strength),
            fast_range: tone.fast_range.filter(|&codes| codes != (0, 255)).map(|(low, high)| CodeRange { low, high }),
            auto_keyboard_light: keyboard.auto,
            glare: brightness.glare,
            room_white: tone.room_white,
            ..usual.modes
        };
        modes.check().map_err(|problem| ("tone.fast_range", problem))?;
        let settings = Settings {
            modes,
            dimming_on_battery: dimming.on_battery.unwrap_or(usual.dimming_on_battery),
            dimming_on_mains: dimming.on_mains.unwrap_or(usual.dimming_on_mains),
            dimming_in_power_saver: dimming.in_power_saver.unwrap_or(usual.dimming_in_power_saver),
            hardware_dimming: dimming.hardware,
            gamma: tone.gamma,
            white_point,
        };
        let key = "brightness.without_sensor";
        let without_sensor = night.clone().by(brightness.without_sensor, key).map_err(|problem| (key, problem))?;
        Ok(Config { settings, night, without_sensor, panel, backlight, monitors, direct_kms: kms.direct })
    }
}

/// Each dotted key, outer before inner, with the bytes from its name to the end of its value.
fn keys_of(table: &DeTable, prefix: &str) -> Vec<(String, std::ops::Range<usize>)> {
    let mut keys = Vec::new();
    for (key, value) in table {
        let name = format!("{prefix}{}", key.get_ref());
        keys.push((name.clone(), key.span().start..value.span().end));
        if let DeValue::Table(inner) = value.get_ref() {
            keys.extend(keys_of(inner, &format!("{name}.")));
        }
    }
    keys
}

/// The error is a dotted key, and what is wrong with it.
fn check_keys(table: &DeTable) -> Result<(), (String, String)> {
    for (name, value) in table.iter().filter(|(name, _)| name.get_ref() != "version") {
        let name = name.get_ref();
        let Some((_, known)) = SECTIONS.iter().find(|(section, _)| section == name) else {
            return Err((name.to_string(), unknown_key(name, &SECTIONS.map(|(section, _)| section))));
        };
        let DeValue::Table(section) = value.get_ref() else {
            return Err((name.to_string(), format!("[{name}] is a section, with the keys `{}`", known.join("`, `"))));
        };
        if let Some(key) = section.keys().map(|key| key.get_ref()).find(|key| !known.contains(&key.as_ref())) {
            return Err((format!("{name}.{key}"), unknown_key(key, known)));
        }
    }
    Ok(())
}

/// Suggests the most similar key: one of those allowed `here`, unless another section has a better one.
fn unknown_key(given: &str, here: &[&str]) -> String {
    let given = given.to_lowercase().replace('-', "_");
    let likeness = |name: &str| {
        let is_part = name.split('_').any(|word| word == given);
        strsim::jaro_winkler(&given, name).max(if is_part { 0.9 } else { 0.0 })
    };
    let names = SECTIONS.iter().flat_map(|(_, keys)| *keys).chain(here).filter(|name| likeness(name) > 0.75);
    let hint = match names.max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if here.contains(name) => format!("; did you mean `{name}`?"),
        Some(name) => {
            let homes: Vec<_> = SECTIONS.iter().filter(|(_, keys)| keys.contains(name)).map(|home| home.0).collect();
            format!("; did you mean `{name}` under [{}]?", homes.join("] or ["))
        }
        None => String::new(),
    };
    format!("unknown key, expected one of `{}`{hint}", here.join("`, `"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHIPPED: &str = include_str!("../../../config/config.toml");

    #[test]
    fn the_shipped_file_shows_the_defaults() {
        assert_eq!(parse(SHIPPED.as_bytes()), Ok(Config::default()));
        let uncommented = SHIPPED
            .lines()
            .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with([' ', '#'])).unwrap_or(line));
        let uncommented = uncommented.collect::<Vec<_>>().join("\n");
        assert!(uncommented.contains("\ndirect = false"));
        assert_eq!(parse(uncommented.as_bytes()), Ok(Config::default()));
    }

    #[test]
    fn how_it_was_saved_makes_no_difference() {
        let plain = parse(b"[panel]\nmax_nits = 200.0\n[tone]\nwhite_point = 7500\n[kms]\ndirect = true\n").unwrap();
        assert_eq!((plain.panel.max_nits, plain.direct_kms), (Some(200.0), true));
        let windows = "\u{feff}[panel]\r\nmax_nits = 200\r\n[tone]\r\nwhite_point = 7500.0\r\n[kms]\r\ndirect = true";
        assert_eq!(parse(windows.as_bytes()), Ok(plain));
    }

    #[test]
    fn an_error_names_its_line_and_key() {
        for (source, start, part) in [
            ("\n[kms]\ndirekt = true", "3: kms.direkt: unknown key", "did you mean `direct`?"),
            ("[diming]\nmode = 'off'", "1: diming: unknown key", "did you mean `dimming`?"),
            ("[dimming]\n\nmode = 'Balenced'", "3: dimming.mode: unknown", "`balanced`"),
            ("[dimming]\nstrength = 1", "2: dimming.strength: unknown key", "did you mean `strength` under [tone]?"),
            ("max_nit = 400", "1: max_nit: unknown key", "did you mean `max_nits` under [panel]?"),
            ("[tone]\nlatitude = 5", "2: tone.latitude: unknown key", "`latitude` under [night]?"),
            ("[panel]\nauto = true", "2: panel.auto: ", "`auto` under [brightness] or [keyboard]?"),
            ("[panel]\nnits = 400", "2: panel.nits: ", "did you mean `max_nits`?"),
            ("dimming = 'strong'", "1: dimming: ", "[dimming] is a section, with the keys `mode`, "),
            ("[kms]\ndirect = 'yes'", "2: kms.direct: ", "boolean"),
            ("[tone]\nmode = vivid", "2: tone.mode: ", "quoted"),
            ("[tone]\nmode = 'off'\nstrength = nan", "3: tone.strength: ", "from 0 to 2"),
            ("tone = { gamma = 22 }", "1: tone.gamma: ", "from 1 to 3.5"),
            ("[tone]\nfast_range = [200, 100]", "2: tone.fast_range: ", "must rise"),
            ("[kms]\ndirect = true\ndirect = false", "3: direct: ", "duplicate"),
            (
                "[brightness]\nwithout_sensor = 'sun'\n[night]\nlatitude = 5",
                "2: brightness.without_sensor: ",
                "needs both",
            ),
            ("[tone]\nmode\u{a0}= 'off'", "2: ", "U+00A0, a no-break space"),
            ("[tone]\n\u{a0}\u{a0}mode = 'off'", "2: ", "U+00A0, a no-break space"),
            ("[tone]\nmode = 'off\u{200b}'", "2: tone.mode: ", "U+200B"),
            ("[tone]\nmode = “off”", "2: tone.mode: ", "U+201C, a curly quotation mark"),
            ("[night]\nlongitude = −9.1", "2: night.longitude: ", "U+2212"),
            ("[tone]\nmode = \"\\u001b[2J\"", "2: tone.mode: ", "\\u{1b}[2J"),
            ("[tone]\n\"\\u001b[2J\" = 1", "2: tone.", "\\u{1b}[2J"),
            ("\x1b[2J = 1", "1: ", "U+001B"),
            ("version = 2\nnew_key = 1", "1: version: ", "reads version 1"),
        ] {
            let message = parse(source.as_bytes()).unwrap_err().to_string();
            assert!(message.starts_with(start) && message.contains(part), "{source:?} gave {message:?}");
            assert!(!message.contains(char::is_control), "{message:?}");
        }
    }
}
