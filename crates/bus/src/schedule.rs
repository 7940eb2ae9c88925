//! The `Schedule` property, as a dictionary.

use std::collections::HashMap;

use control::night::{Sun, Timetable};
use optics::modes::named_enum;
use zbus::{OwnedVariant, Variant};

use super::error::BusError;
use super::text::printable;

pub(super) const MAX_CITY_CHARS: usize = 100;

named_enum! {
    NightSwitch, "night light" {
        On = "on",
        Off = "off",
        Toggle = "toggle",
        Auto = "auto",
    }
}

/// The entries that a caller wrote. Those left out keep their values.
pub struct ScheduleChanges(pub HashMap<String, OwnedVariant>);

/// Every local user may read the place. A tenth of a degree is 11 km, and moves the sunset by 24 s.
fn coarse(degrees: f64) -> f64 {
    (10.0 * degrees).round() / 10.0
}

impl ScheduleChanges {
    pub fn apply(self, mut timetable: Timetable) -> Result<Timetable, BusError> {
        // A place of one kind replaces one of the other.
        if self.0.contains_key("city") {
            timetable.latitude = None;
            timetable.longitude = None;
        } else if self.0.contains_key("latitude") || self.0.contains_key("longitude") {
            timetable.city = None;
        }
        for (key, value) in self.0 {
            match (key.as_str(), &*value) {
                ("night_light", Variant::Str(name)) => timetable.night_light = name.parse()?,
                ("without_sensor", Variant::Str(name)) => timetable.without_sensor = name.parse()?,
                ("temperature", &Variant::U32(kelvin)) => timetable.temperature = kelvin,
                ("day_temperature", &Variant::U32(kelvin)) => timetable.day_temperature = kelvin,
                ("from", Variant::Str(time)) => timetable.from = printable(time, 40),
                ("until", Variant::Str(time)) => timetable.until = printable(time, 40),
                ("city", Variant::Str(name)) => timetable.city = Some(printable(name, MAX_CITY_CHARS)),
                ("latitude", &Variant::F64(degrees)) => timetable.latitude = Some(coarse(degrees)),
                ("longitude", &Variant::F64(degrees)) => timetable.longitude = Some(coarse(degrees)),
                ("transition_minutes", &Variant::U32(minutes)) => timetable.transition_minutes = minutes,
                _ => {
                    let (key, kind) = (printable(&key, 40), value.value_signature());
                    return Err(BusError::InvalidValue(format!("the schedule has no entry {key:?} of type {kind}")));
                }
            }
        }
        if timetable.latitude.is_some() != timetable.longitude.is_some() {
            return Err(BusError::InvalidValue("a place needs both a latitude and a longitude".into()));
        }
        Ok(timetable)
    }
}

pub fn dictionary(timetable: &Timetable) -> HashMap<String, Variant<'static>> {
    let entries = [
        ("night_light", Some(timetable.night_light.name().into())),
        ("without_sensor", Some(timetable.without_sensor.name().into())),
        ("temperature", Some(timetable.temperature.into())),
        ("day_temperature", Some(timetable.day_temperature.into())),
        ("from", Some(timetable.from.clone().into())),
        ("until", Some(timetable.until.clone().into())),
        ("city", timetable.city.clone().map(Variant::from)),
        ("latitude", timetable.latitude.map(|degrees| coarse(degrees).into())),
        ("longitude", timetable.longitude.map(|degrees| coarse(degrees).into())),
        ("transition_minutes", Some(timetable.transition_minutes.into())),
    ];
    entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

pub fn sun(sun: &Sun) -> HashMap<&'static str, Variant<'static>> {
    let times = sun.rise_and_set.into_iter().flat_map(|(rise, set)| [("rise", rise.into()), ("set", set.into())]);
    times.chain([("city", sun.city.clone().into())]).collect()
}
