//! A schedule as it is written: the `[night]` section of the configuration, and the same on the bus.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use chrono::{NaiveTime, Timelike};
use optics::units::Kelvin;
use serde::{Deserialize, Deserializer, Serialize};

use super::place::Place;
use super::schedule::{Kind, Schedule};
use crate::settings::latest;

/// The section as it is written.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Section {
    schedule: Kind,
    temperature: Option<u32>,
    day_temperature: Option<u32>,
    from: Option<WrittenTime>,
    until: Option<WrittenTime>,
    city: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    transition_minutes: Option<u32>,
}

/// All that can be chosen about night and day, as the bus shows it and the state file keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timetable {
    pub night_light: Kind,
    pub without_sensor: Kind,
    pub temperature: u32,
    pub day_temperature: u32,
    pub from: String,
    pub until: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub city: Option<String>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub transition_minutes: u32,
}

impl Default for Timetable {
    fn default() -> Self {
        Self::of(&Default::default())
    }
}

impl Timetable {
    /// From the schedules of night light and of the level without a sensor.
    pub fn of([night, without_sensor]: &[Schedule; 2]) -> Self {
        let [from, until] = night.times.map(|time| {
            let minutes = format!("{:02}:{:02}", time.hour(), time.minute());
            if time.second() == 0 { minutes } else { format!("{minutes}:{:02}", time.second()) }
        });
        Self {
            night_light: night.kind,
            without_sensor: without_sensor.kind,
            temperature: night.night.0,
            day_temperature: night.day.0,
            from,
            until,
            city: night.city.as_ref().map(|city| city.name.clone()),
            latitude: night.degrees[0].filter(|_| night.degrees[1].is_some()),
            longitude: night.degrees[1].filter(|_| night.degrees[0].is_some()),
            transition_minutes: (night.transition_seconds / 60) as u32,
        }
    }

    pub fn schedules(&self) -> Result<[Schedule; 2], String> {
        let night = Schedule::try_from(Section {
            schedule: self.night_light,
            temperature: Some(self.temperature),
            day_temperature: Some(self.day_temperature),
            from: Some(WrittenTime::Text(self.from.clone())),
            until: Some(WrittenTime::Text(self.until.clone())),
            city: self.city.clone(),
            latitude: self.latitude,
            longitude: self.longitude,
            transition_minutes: Some(self.transition_minutes),
        })?;
        let without_sensor = night.clone().by(self.without_sensor, "brightness.without_sensor")?;
        Ok([night, without_sensor])
    }

    /// With no schedule, `day_temperature` is not in force.
    pub fn temperature_by_day(&self) -> Kelvin {
        if self.night_light == Kind::Off { Kelvin::NEUTRAL } else { Kelvin(self.day_temperature) }
    }

    pub fn is_night_light(&self, temperature: Kelvin) -> bool {
        temperature.0 < self.temperature_by_day().0
    }

    /// As for the modes, the latest word counts. Where the mixture makes no sense, the configuration's stands whole.
    pub fn after_edit(self, old: Self, new: Self) -> Self {
        let place = |of: &Self| (of.city.clone(), of.latitude, of.longitude);
        let (city, latitude, longitude) = latest(place(&self), place(&old), place(&new));
        let merged = Self {
            night_light: latest(self.night_light, old.night_light, new.night_light),
            without_sensor: latest(self.without_sensor, old.without_sensor, new.without_sensor),
            temperature: latest(self.temperature, old.temperature, new.temperature),
            day_temperature: latest(self.day_temperature, old.day_temperature, new.day_temperature),
            from: latest(self.from, old.from, new.from.clone()),
            until: latest(self.until, old.until, new.until.clone()),
            city,
            latitude,
            longitude,
            transition_minutes: latest(self.transition_minutes, old.transition_minutes, new.transition_minutes),
        };
        if merged.schedules().is_ok() { merged } else { new }
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a time of day, such as \"21:30\"")]
enum WrittenTime {
    Text(String),
    /// TOML's own unquoted time, which arrives as a table of one entry.
    Bare(BTreeMap<String, String>),
}

fn time_of_day(key: &str, written: Option<WrittenTime>, default: NaiveTime) -> Result<NaiveTime, String> {
    let text = match written {
        Some(WrittenTime::Text(text)) => text,
        Some(WrittenTime::Bare(table)) => table.into_values().collect(),
        None => return Ok(default),
    };
    let mut plain = text.to_lowercase().replace(' ', "").replace(['h', '.'], ":").trim_end_matches(':').to_owned();
    // An hour alone, as in `22` or `10pm`.
    let digits = plain.bytes().take_while(u8::is_ascii_digit).count();
    if digits <= 2 && !plain.contains(':') {
        plain.insert_str(digits, ":00");
    }
    let plain = if plain == "24:00" { "0:00" } else { &plain };
    ["%H:%M", "%H:%M:%S", "%I:%M%p"]
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(plain, format).ok())
        .ok_or_else(|| format!("night.{key} is {text:?}, but must be a time of day such as \"21:30\""))
}

fn within<T>(key: &str, value: Option<T>, range: RangeInclusive<T>) -> Result<Option<T>, String>
where
    T: PartialOrd + std::fmt::Display,
{
    match value {
        Some(value) if !range.contains(&value) => {
            Err(format!("night.{key} is {value}, but must be from {} to {}", range.start(), range.end()))
        }
        value => Ok(value),
    }
}

impl<'de> Deserialize<'de> for Schedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Section::deserialize(deserializer)?.try_into().map_err(serde::de::Error::custom)
    }
}

impl TryFrom<Section> for Schedule {
    type Error = String;

    fn try_from(section: Section) -> Result<Self, String> {
        let default = Self::default();
        let from = time_of_day("from", section.from, default.times[0])?;
        let until = time_of_day("until", section.until, default.times[1])?;
        let latitude = within("latitude", section.latitude, -90.0..=90.0)?;
        let longitude = within("longitude", section.longitude, -180.0..=180.0)?;
        let city = section.city.filter(|city| !city.trim().is_empty());
        if city.is_some() && latitude.or(longitude).is_some() {
            return Err("give either night.city, or night.latitude and night.longitude".into());
        }
        Self {
            kind: Kind::Off,
            times: [from, until],
            degrees: [latitude, longitude],
            city: city.as_deref().map(Place::of_city).transpose().map_err(|why| format!("night.city: {why}"))?,
            night: within("temperature", section.temperature, Kelvin::RANGE)?.map_or(default.night, Kelvin),
            day: within("day_temperature", section.day_temperature, Kelvin::RANGE)?.map_or(default.day, Kelvin),
            transition_seconds: within("transition_minutes", section.transition_minutes, 0..=360)?
                .map_or(default.transition_seconds, |minutes| i64::from(minutes) * 60),
        }
        .by(section.schedule, "night.schedule")
    }
}
