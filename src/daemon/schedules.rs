//! The schedules in force: the configuration's, under what has been chosen over the bus since.

use std::collections::BTreeMap;
use std::time::Duration;

use bus::NightSwitch;
use chrono::{DateTime, FixedOffset, Local, Offset, TimeZone};
use control::night::{Kind, Schedule, Sun, Timetable};
use control::{DisplayEvent, DisplayId, Event, Problem, Time};
use formats::config::Config;
use formats::state::{ChosenTimetable, KeptTemperature, State};
use optics::units::{Kelvin, Lux};

use super::time_zone;

pub struct Schedules {
    configured: Timetable,
    /// Night light's, and that of the level without a sensor.
    in_force: [Schedule; 2],
    /// The same, as the bus shows it.
    timetable: Timetable,
    /// What night light went by before its schedule was switched off.
    pub last_kind: Option<Kind>,
    /// As of the last look at the clock.
    pub sun: Option<Sun>,
    pub problem: Option<Problem>,
    /// What the controller was last told, and when to look again.
    temperature: Option<Kelvin>,
    room: Option<Lux>,
    pub due: Option<Time>,
    /// Until when a temperature that was set by hand stands, in Unix time: for all displays, and for one alone.
    kept_until: Option<i64>,
    kept_on: BTreeMap<DisplayId, i64>,
}

impl Schedules {
    pub fn new(config: &Config, saved: &State) -> Self {
        let from_file = [config.night.clone(), config.without_sensor.clone()];
        let configured = Timetable::of(&from_file);
        let merged = saved.schedule.clone().map(|saved| saved.chosen.after_edit(saved.configured, configured.clone()));
        let in_force = merged.and_then(|merged| merged.schedules().ok()).unwrap_or(from_file);
        let kept = saved.kept_temperature.as_ref();
        Self {
            kept_until: kept.filter(|kept| kept.against == Timetable::of(&in_force)).map(|kept| kept.until),
            configured,
            timetable: Timetable::of(&in_force),
            in_force,
            last_kind: saved.last_schedule,
            sun: None,
            problem: None,
            temperature: None,
            room: None,
            due: Some(Time::ZERO),
            kept_on: BTreeMap::new(),
        }
    }

    pub fn kept_temperature(&self) -> Option<KeptTemperature> {
        self.kept_until.map(|until| KeptTemperature { against: self.timetable.clone(), until })
    }

    pub fn reconfigure(&mut self, config: &Config) {
        let Self { configured, in_force, .. } =
            Self::new(config, &State { schedule: self.to_save(), ..State::default() });
        self.configured = configured;
        self.choose(in_force);
    }

    /// Gives what has changed since the controller was last told.
    pub fn follow_clock(&mut self, now: Time) -> Vec<Event> {
        let clock = Local::now().fixed_offset();
        self.kept_until.take_if(|until| *until <= clock.timestamp());
        let [night, without_sensor] = self.with_place();
        self.sun = night.sun(clock).or_else(|| without_sensor.sun(clock));
        self.problem = (night.lacks_place() || without_sensor.lacks_place()).then_some(Problem::NoPlace);
        let (temperature, wait) = night.at(clock).unzip();
        let (room, room_wait) = without_sensor.guess_room(clock).unzip();
        self.due = wait.into_iter().chain(room_wait).min().map(|wait| now + within_offset(clock, wait, &Local));
        let temperature = temperature.filter(|_| self.kept_until.is_none());
        let mut events = Vec::new();
        if std::mem::replace(&mut self.temperature, temperature) != temperature {
            events.push(Event::ScheduledTemperature(temperature));
        }
        if std::mem::replace(&mut self.room, room) != room {
            events.push(Event::GuessedRoom(room));
        }
        for (id, _) in self.kept_on.iter().filter(|(_, until)| **until <= clock.timestamp()) {
            events.push(Event::Display(id.clone(), DisplayEvent::KeepTemperature(false)));
        }
        self.kept_on.retain(|_, until| *until > clock.timestamp());
        events
    }

    /// A temperature has been set by hand, for this display or for all. Returns whether there is a schedule to keep out.
    pub fn keep(&mut self, display: Option<&DisplayId>, temperature: Kelvin) -> bool {
        let until = self.with_place()[0].keeps_until(Local::now().fixed_offset(), temperature).map(|it| it.timestamp());
        match display {
            Some(id) => self.kept_on.extend(until.map(|until| (id.clone(), until))),
            None => self.end_kept(until),
        }
        until.is_some()
    }

    /// Night light goes by its schedule again, which is the sun's if it has never had one.
    pub fn resume(&mut self) -> Result<(), String> {
        if self.timetable.night_light == Kind::Off {
            self.choose(
                Timetable { night_light: self.last_kind.unwrap_or(Kind::Sun), ..self.timetable() }.schedules()?,
            );
        }
        self.end_kept(None);
        Ok(())
    }

    /// Whether night light has been switched on or off against its schedule, given the temperature in force.
    pub fn switched_by_hand(&self, temperature: Kelvin) -> Option<NightSwitch> {
        let is_scheduled = self.timetable.night_light != Kind::Off;
        match self.kept_until {
            None if is_scheduled => None,
            _ if temperature.0 == self.timetable.temperature => Some(NightSwitch::On),
            _ => (is_scheduled && temperature == self.timetable.temperature_by_day()).then_some(NightSwitch::Off),
        }
    }

    fn with_place(&self) -> [Schedule; 2] {
        self.in_force.clone().map(|schedule| schedule.or_at(time_zone::place))
    }

    fn end_kept(&mut self, shared_until: Option<i64>) {
        self.kept_until = shared_until;
        self.kept_on.values_mut().for_each(|until| *until = 0);
        self.due = Some(Time::ZERO);
    }

    /// A temperature that was set by hand gives way to a new schedule at once.
    pub fn choose(&mut self, chosen: [Schedule; 2]) {
        if chosen[0] != self.in_force[0] {
            self.end_kept(None);
        }
        let before = std::mem::replace(&mut self.timetable, Timetable::of(&chosen));
        self.last_kind = Some(before.night_light).filter(|&kind| kind != Kind::Off).or(self.last_kind);
        self.in_force = chosen;
        self.due = Some(Time::ZERO);
    }

    pub fn timetable(&self) -> Timetable {
        self.timetable.clone()
    }

    pub fn to_save(&self) -> Option<ChosenTimetable> {
        let chosen = Some(self.timetable()).filter(|chosen| *chosen != self.configured)?;
        Some(ChosenTimetable { chosen, configured: self.configured.clone() })
    }
}

/// The wait, cut short where summer time starts or ends.
fn within_offset(clock: DateTime<FixedOffset>, wait: Duration, zone: &impl TimeZone) -> Duration {
    let has_changed = |after: Duration| (clock + after).with_timezone(zone).offset().fix() != *clock.offset();
    let (mut before, mut after) = (Duration::ZERO, wait);
    while has_changed(after) && after - before > Duration::from_secs(1) {
        let middle = (before + after) / 2;
        *if has_changed(middle) { &mut after } else { &mut before } = middle;
    }
    after
}
