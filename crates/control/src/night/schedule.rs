//! The temperature, and the likely light of the room, at each time of day.

use std::ops::Range;
use std::time::Duration;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveTime, Timelike};
use optics::modes::named_enum;
use optics::units::{Kelvin, Lux};
use sunrise::{Coordinates, SolarDay, SolarEvent};

use super::place::Place;

const DAY: i64 = 86_400;
/// Seconds between the steps of a transition. With the defaults a step is half a mired, which nobody sees.
const STEP: i64 = 15;
/// The longest wait, in seconds, which bounds the search for the next change.
const LOOK_AGAIN: i64 = 3600;
/// The rooms that are guessed at night and by day: a living room by lamplight, and an office.
const GUESSED_ROOMS: [f64; 2] = [30.0, 300.0];
/// The moves between the two. Each is large enough for a correction made at it to be kept apart from the next one's.
const GUESSED_MOVES: f64 = 6.0;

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

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    pub(super) kind: Kind,
    /// The times and the place as they are written, whichever is in use.
    pub(super) times: [NaiveTime; 2],
    pub(super) degrees: [Option<f64>; 2],
    pub(super) city: Option<Place>,
    pub(super) night: Kelvin,
    pub(super) day: Kelvin,
    pub(super) transition_seconds: i64,
}

/// Today's sun, where a schedule goes by it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sun {
    /// Empty for a place that was given in degrees.
    pub city: String,
    /// In Unix time, to the minute. Neither happens in a polar day or night.
    pub rise_and_set: Option<(i64, i64)>,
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
            kind: Kind::Off,
            times,
            degrees: [None; 2],
            city: None,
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

    /// Until when a temperature that is set now stands: until a later transition moves away from it.
    pub fn keeps_until(&self, now: DateTime<FixedOffset>, kept: Kelvin) -> Option<DateTime<FixedOffset>> {
        let (days, lead) = self.days_around(now)?;
        let mut turns = days.iter().flat_map(|day| [day.start - lead, day.end - lead]);
        let mut time =
            now + chrono::Duration::seconds(turns.find(|&turn| turn > now.timestamp())? - now.timestamp() - 1);
        let mut nearest = u32::MAX;
        while time < now + chrono::Days::new(2) {
            let (temperature, wait) = self.at(time)?;
            if std::mem::replace(&mut nearest, temperature.0.abs_diff(kept.0)) < nearest {
                break;
            }
            time += wait;
        }
        Some(time)
    }

    /// The same times and place, used as `key` in the configuration asks.
    pub fn by(self, kind: Kind, key: &str) -> Result<Self, String> {
        match (kind, self.degrees) {
            (Kind::Clock, _) if self.times[0] == self.times[1] => Err("night.from and night.until must differ".into()),
            (Kind::Sun, [Some(_), None] | [None, Some(_)]) => {
                Err(format!("{key} = \"sun\" needs both night.latitude and night.longitude, or neither"))
            }
            _ => Ok(Self { kind, ..self }),
        }
    }

    /// Whether it goes by the sun and has no place, so that the clock stands in.
    pub fn lacks_place(&self) -> bool {
        self.kind == Kind::Sun && self.coordinates().is_none()
    }

    /// With this place, if it lacks one.
    pub fn or_at(self, place: impl FnOnce() -> Option<Place>) -> Self {
        if self.lacks_place() { Self { city: place(), ..self } } else { self }
    }

    pub fn sun(&self, now: DateTime<FixedOffset>) -> Option<Sun> {
        let Timing::Sun(place) = self.timing()? else { return None };
        let minute = |event| Some(SolarDay::new(place, now.date_naive()).event_time(event)?.timestamp() / 60 * 60);
        Some(Sun {
            city: self.city.as_ref().map(|city| city.name.clone()).unwrap_or_default(),
            rise_and_set: minute(SolarEvent::Sunrise).zip(minute(SolarEvent::Sunset)),
        })
    }

    fn coordinates(&self) -> Option<Coordinates> {
        let [north, east] = self.degrees;
        self.city.as_ref().map(|city| city.coordinates).or_else(|| Coordinates::new(north?, east?))
    }

    fn timing(&self) -> Option<Timing> {
        let [from, until] = self.times;
        match (self.kind, self.coordinates()) {
            (Kind::Off, _) => None,
            (Kind::Sun, Some(place)) => Some(Timing::Sun(place)),
            _ => Some(Timing::Clock { from, until }),
        }
    }

    /// Five daytimes, and the seconds by which a transition starts before each of their ends.
    fn days_around(&self, now: DateTime<FixedOffset>) -> Option<(Vec<Range<i64>>, i64)> {
        let timing = self.timing()?;
        let dates = (now.date_naive() - chrono::Days::new(2)).iter_days().take(5);
        let lead = if matches!(timing, Timing::Sun(_)) { self.transition_seconds / 2 } else { 0 };
        Some((dates.map(|date| timing.daytime(date, *now.offset())).collect(), lead))
    }

    /// `value_at` takes the share of daylight, from 0 to 1.
    fn follow<T: PartialEq>(&self, now: DateTime<FixedOffset>, value_at: impl Fn(f64) -> T) -> Option<(T, Duration)> {
        let ((days, lead), width) = (self.days_around(now)?, self.transition_seconds.max(1));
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
    fn a_time_is_read_as_people_write_it() {
        for time in ["22", "10pm", "10 PM", "22h", "22h00", "22.00", "10:00 pm"] {
            assert_eq!(schedule(&format!("from = '{time}'")), schedule("from = 22:00:00"), "{time}");
        }
        assert_eq!(schedule("from = '24:00'"), schedule("from = '12am'"));
    }

    #[test]
    fn a_night_shift_and_a_sudden_change_work_too() {
        let clock = schedule("schedule = 'clock'\nfrom = '8:00'\nuntil = '16:00'\ntransition_minutes = 0");
        let at = |time| clock.at(format!("2026-03-01T{time}-05:00").parse().unwrap()).unwrap();
        assert_eq!(at("07:50:07"), (Kelvin(6500), Duration::from_secs(593)));
        assert_eq!(at("08:00:00"), (Kelvin(4000), Duration::from_secs(3600)));
    }

    #[test]
    fn a_temperature_set_by_hand_stands_until_a_later_transition_leaves_it() {
        let clock = schedule("schedule = 'clock'\nfrom = '22:00'\nuntil = '7:00'\ntransition_minutes = 60");
        for (set_at, kelvin, until) in [
            ("01T22:10", 6500, "02 22:00"),
            ("01T23:30", 6500, "02 22:00"),
            ("01T22:10", 3000, "02 07:00"),
            ("01T12:00", 4952, "01 22:30"),
            ("01T21:00", 6500, "01 22:00"),
        ] {
            let end = clock.keeps_until(format!("2026-03-{set_at}:00+09:00").parse().unwrap(), Kelvin(kelvin)).unwrap();
            assert_eq!(format!("{:02} {:02}:{:02}", end.day(), end.hour(), end.minute()), until, "{set_at}");
        }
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
            ("city = 'Lisbon'\nlatitude = 5", "either"),
            ("city = 'Atlantis9'", "no city"),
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
