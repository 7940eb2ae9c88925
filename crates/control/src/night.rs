//! The night light's schedule: the `[night]` section of the configuration. It can stand in for a light sensor too.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveTime, Timelike};
use optics::modes::named_enum;
use optics::units::{Kelvin, Lux};
use serde::{Deserialize, Serialize};
use sunrise::{Coordinates, SolarDay, SolarEvent};

use super::settings::latest;

const DAY: i64 = 86_400;
/// Seconds between the steps of a transition. With the defaults a step is half a mired, which nobody sees.
const STEP: i64 = 15;
/// The longest wait, in seconds, which bounds the search for the next change.
const LOOK_AGAIN: i64 = 3600;
/// The rooms that are guessed at night and by day: a living room by lamplight, and an office.
const GUESSED_ROOMS: [f64; 2] = [30.0, 300.0];
/// The moves between the two. Each is large enough for a correction made at it to be kept apart from the next one's.
const GUESSED_MOVES: f64 = 6.0;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Section")]
pub struct Schedule {
    timing: Option<Timing>,
    /// The times and the place as they are written, whichever is in use.
    times: [NaiveTime; 2],
    place: Option<Coordinates>,
    night: Kelvin,
    day: Kelvin,
    transition_seconds: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Timing {
    /// Each transition starts at its time.
    Clock { from: NaiveTime, until: NaiveTime },
    /// Each transition is half done at sunrise or sunset.
    Sun(Coordinates),
}

impl Default for Schedule {
    fn default() -> Self {
        let times =
            [(21, 0), (6, 30)].map(|(hour, minute)| NaiveTime::from_hms_opt(hour, minute, 0).unwrap_or_default());
        Self {
            timing: None,
            times,
            place: None,
            night: Kelvin(4000),
            day: Kelvin::NEUTRAL,
            transition_seconds: 45 * 60,
        }
    }
}

impl Schedule {
    /// The temperature now and the time until it is worth asking again, or nothing if the schedule is off.
    pub fn at(&self, now: DateTime<FixedOffset>) -> Option<(Kelvin, Duration)> {
        self.follow(now, |daylight| self.blend(daylight))
    }

    /// The light that a room is likely to have now, in the same way.
    pub fn guess_room(&self, now: DateTime<FixedOffset>) -> Option<(Lux, Duration)> {
        let [night, day] = GUESSED_ROOMS;
        self.follow(now, |daylight| Lux(night * (day / night).powf((daylight * GUESSED_MOVES).round() / GUESSED_MOVES)))
    }

    /// The same times and place, used as `key` in the configuration asks.
    pub fn by(self, kind: Kind, key: &str) -> Result<Self, String> {
        let [from, until] = self.times;
        let no_place = || format!("{key} = \"sun\" needs night.latitude and night.longitude");
        let timing = match kind {
            Kind::Off => None,
            Kind::Clock if from == until => return Err("night.from and night.until must differ".into()),
            Kind::Clock => Some(Timing::Clock { from, until }),
            Kind::Sun => Some(Timing::Sun(self.place.ok_or_else(no_place)?)),
        };
        Ok(Self { timing, ..self })
    }

    /// `value_at` takes the share of daylight, from 0 to 1.
    fn follow<T: PartialEq>(&self, now: DateTime<FixedOffset>, value_at: impl Fn(f64) -> T) -> Option<(T, Duration)> {
        let timing = self.timing?;
        let dates = (now.date_naive() - chrono::Days::new(2)).iter_days().take(5);
        let days: Vec<_> = dates.map(|date| timing.daytime(date, *now.offset())).collect();
        let width = self.transition_seconds.max(1);
        let lead = if matches!(timing, Timing::Sun(_)) { width / 2 } else { 0 };
        // A moving average of day and night stays gradual even where a night is shorter than the transition.
        let value = |step: i64| {
            let end = step * STEP + lead + 1;
            let daylight: i64 = days.iter().map(|day| (day.end.min(end) - day.start.max(end - width)).max(0)).sum();
            value_at((daylight as f64 / width as f64).min(1.0))
        };
        let step = now.timestamp().div_euclid(STEP);
        let last = step + LOOK_AGAIN / STEP;
        let current = value(step);
        let next = (step + 1..last).find(|&later| value(later) != current).unwrap_or(last);
        Some((current, Duration::from_secs((next * STEP - now.timestamp()).unsigned_abs())))
    }

    /// Even in reciprocal temperature, as the eye sees it.
    fn blend(&self, daylight: f64) -> Kelvin {
        let reciprocal = daylight / f64::from(self.day.0) + (1.0 - daylight) / f64::from(self.night.0);
        Kelvin(reciprocal.recip().round() as u32)
    }
}

impl Timing {
    /// The day that belongs to this date, in Unix time.
    fn daytime(self, date: NaiveDate, zone: FixedOffset) -> Range<i64> {
        let midnight = date.and_time(NaiveTime::MIN).and_utc().timestamp();
        match self {
            Self::Clock { from, until } => {
                let start = midnight + i64::from(until.num_seconds_from_midnight()) - i64::from(zone.local_minus_utc());
                start..start + (from - until).num_seconds().rem_euclid(DAY)
            }
            Self::Sun(place) => {
                let sun = SolarDay::new(place, date);
                if let Some((rise, set)) = sun.event_time(SolarEvent::Sunrise).zip(sun.event_time(SolarEvent::Sunset)) {
                    return rise.timestamp()..set.timestamp();
                }
                // The sun does not cross the horizon: it is up all day in this hemisphere's summer.
                let northern_summer = (79..266).contains(&date.ordinal());
                let start = midnight - (place.lon() / 360.0 * DAY as f64) as i64;
                start..start + if northern_summer == (place.lat() > 0.0) { DAY } else { 0 }
            }
        }
    }
}

/// The section as it is written.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Section {
    schedule: Kind,
    temperature: Option<u32>,
    day_temperature: Option<u32>,
    from: Option<WrittenTime>,
    until: Option<WrittenTime>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    transition_minutes: Option<u32>,
}

named_enum! {
    /// What tells night from day.
    #[derive(Default)]
    Kind, "schedule" {
        #[default]
        Off = "off",
        Clock = "clock",
        Sun = "sun",
    }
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
        let kind = |schedule: &Schedule| match schedule.timing {
            None => Kind::Off,
            Some(Timing::Clock { .. }) => Kind::Clock,
            Some(Timing::Sun(_)) => Kind::Sun,
        };
        let [from, until] = night.times.map(|time| {
            let minutes = format!("{:02}:{:02}", time.hour(), time.minute());
            if time.second() == 0 { minutes } else { format!("{minutes}:{:02}", time.second()) }
        });
        Self {
            night_light: kind(night),
            without_sensor: kind(without_sensor),
            temperature: night.night.0,
            day_temperature: night.day.0,
            from,
            until,
            latitude: night.place.map(|place| place.lat()),
            longitude: night.place.map(|place| place.lon()),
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
            latitude: self.latitude,
            longitude: self.longitude,
            transition_minutes: Some(self.transition_minutes),
        })?;
        let without_sensor = night.clone().by(self.without_sensor, "brightness.without_sensor")?;
        Ok([night, without_sensor])
    }

    /// As for the modes, the latest word counts. Where the mixture makes no sense, the configuration's stands whole.
    pub fn after_edit(self, old: Self, new: Self) -> Self {
        let merged = Self {
            night_light: latest(self.night_light, old.night_light, new.night_light),
            without_sensor: latest(self.without_sensor, old.without_sensor, new.without_sensor),
            temperature: latest(self.temperature, old.temperature, new.temperature),
            day_temperature: latest(self.day_temperature, old.day_temperature, new.day_temperature),
            from: latest(self.from, old.from, new.from.clone()),
            until: latest(self.until, old.until, new.until.clone()),
            latitude: latest(self.latitude, old.latitude, new.latitude),
            longitude: latest(self.longitude, old.longitude, new.longitude),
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
    ["%H:%M", "%H:%M:%S", "%H.%M", "%I:%M %p"]
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(text.trim(), format).ok())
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

impl TryFrom<Section> for Schedule {
    type Error = String;

    fn try_from(section: Section) -> Result<Self, String> {
        let default = Self::default();
        let from = time_of_day("from", section.from, default.times[0])?;
        let until = time_of_day("until", section.until, default.times[1])?;
        let latitude = within("latitude", section.latitude, -90.0..=90.0)?;
        let longitude = within("longitude", section.longitude, -180.0..=180.0)?;
        Self {
            timing: None,
            times: [from, until],
            place: latitude.zip(longitude).and_then(|(north, east)| Coordinates::new(north, east)),
            night: within("temperature", section.temperature, Kelvin::RANGE)?.map_or(default.night, Kelvin),
            day: within("day_temperature", section.day_temperature, Kelvin::RANGE)?.map_or(default.day, Kelvin),
            transition_seconds: within("transition_minutes", section.transition_minutes, 0..=360)?
                .map_or(default.transition_seconds, |minutes| i64::from(minutes) * 60),
        }
        .by(section.schedule, "night.schedule")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schedule(text: &str) -> Schedule {
        toml::from_str(text).unwrap()
    }

    fn sun(latitude: f64, longitude: f64) -> Schedule {
        schedule(&format!("schedule = 'sun'\nlatitude = {latitude}\nlongitude = {longitude}"))
    }

    fn kelvin(schedule: &Schedule, time: &str) -> u32 {
        schedule.at(time.parse().unwrap()).unwrap().0.0
    }

    #[test]
    fn is_off_by_default() {
        assert_eq!(schedule(""), Schedule::default());
        assert_eq!(schedule("temperature = 3000").at("2026-01-01T23:00:00Z".parse().unwrap()), None);
    }

    #[test]
    fn follows_the_local_clock_across_midnight() {
        let clock = schedule("schedule = 'clock'\nfrom = '10:00 pm'\nuntil = 07:00:00\ntransition_minutes = 60");
        let at = |time| kelvin(&clock, &format!("2026-03-01T{time}:00+09:00"));
        assert_eq!(["21:59", "23:00", "03:00", "06:59", "08:00"].map(at), [6500, 4000, 4000, 4000, 6500]);
        assert!(at("22:30").abs_diff(4952) <= 1, "half way in mireds");
    }

    #[test]
    fn a_night_shift_and_a_sudden_change_work_too() {
        let clock = schedule("schedule = 'clock'\nfrom = '8:00'\nuntil = '16:00'\ntransition_minutes = 0");
        let at = |time| clock.at(format!("2026-03-01T{time}-05:00").parse().unwrap()).unwrap();
        assert_eq!(at("07:50:07"), (Kelvin(6500), Duration::from_secs(593)));
        assert_eq!(at("08:00:00"), (Kelvin(4000), Duration::from_secs(3600)));
    }

    #[test]
    fn is_half_way_at_sunset_in_any_time_zone() {
        // At the June solstice the sun sets on London at 20:21 UTC.
        for time in ["2026-06-21T21:21:00+01:00", "2026-06-22T10:21:00+14:00", "2026-06-21T08:21:00-12:00"] {
            assert!(kelvin(&sun(51.507, -0.128), time).abs_diff(4952) < 120, "{time}");
        }
    }

    #[test]
    fn knows_polar_day_from_polar_night() {
        for (latitude, june, december) in [(78.0, 6500, 4000), (-78.0, 4000, 6500), (90.0, 6500, 4000)] {
            for hour in 0..24 {
                let at = |month| kelvin(&sun(latitude, 15.0), &format!("2026-{month}-21T{hour:02}:00:00Z"));
                assert_eq!((at("06"), at("12")), (june, december), "{latitude} at {hour}");
            }
        }
    }

    #[test]
    fn never_jumps_as_the_nights_of_tromso_shrink_to_nothing() {
        let tromso = sun(69.65, 18.96);
        let mut now: DateTime<FixedOffset> = "2026-05-12T12:00:00+02:00".parse().unwrap();
        let (mut last, mut warmest) = (6500, 6500);
        while now.day() < 24 {
            let (Kelvin(temperature), wait) = tromso.at(now).unwrap();
            assert!(temperature.abs_diff(last) < 30, "{last} to {temperature} at {now}");
            (last, warmest, now) = (temperature, warmest.min(temperature), now + wait);
        }
        assert_eq!((last, warmest), (6500, 4000));
    }

    #[test]
    fn errors_name_the_key() {
        for (text, named) in [
            ("temperature = 100", "night.temperature is 100"),
            ("day_temperature = 90000", "night.day_temperature"),
            ("from = '25:00'", "night.from"),
            ("until = 7", "a time of day"),
            ("latitude = nan", "night.latitude"),
            ("longitude = 181", "night.longitude"),
            ("transition_minutes = 999", "night.transition_minutes"),
            ("schedule = 'sun'\nlatitude = 5", "night.longitude"),
            ("schedule = 'clock'\nfrom = '6:30'", "must differ"),
            ("form = '6:30'", "form"),
        ] {
            let error = toml::from_str::<Schedule>(text).unwrap_err();
            assert!(error.message().contains(named), "{error}");
        }
    }

    #[test]
    fn the_guessed_room_moves_a_dozen_times_a_day_with_night_light_off() {
        let lisbon = schedule("latitude = 38.7\nlongitude = -9.1");
        assert_eq!(lisbon.guess_room(DateTime::default()), None);
        for kind in [Kind::Clock, Kind::Sun] {
            let guessing = lisbon.clone().by(kind, "").unwrap();
            let start = DateTime::parse_from_rfc3339("2026-03-21T00:00:00Z").unwrap();
            let (mut now, mut rooms) = (start, Vec::new());
            while now < start + chrono::Days::new(1) {
                let (room, wait) = guessing.guess_room(now).unwrap();
                rooms.push(room.0.round());
                now += wait;
            }
            rooms.dedup();
            assert_eq!(rooms, [30, 44, 65, 95, 139, 204, 300, 204, 139, 95, 65, 44, 30].map(f64::from));
        }
    }
}
