//! The schedules in force: the configuration's, under what has been chosen over the bus since.

use std::time::Duration;

use chrono::{DateTime, FixedOffset, Local, Offset, TimeZone};
use control::night::{Schedule, Timetable};
use control::{Event, Time};
use formats::config::Config;
use formats::state::ChosenTimetable;
use optics::units::{Kelvin, Lux};

pub struct Schedules {
    configured: Timetable,
    /// Night light's, and that of the level without a sensor.
    in_force: [Schedule; 2],
    /// The same, as the bus shows it.
    timetable: Timetable,
    /// What the controller was last told, and when to look again.
    temperature: Option<Kelvin>,
    room: Option<Lux>,
    pub due: Option<Time>,
}

impl Schedules {
    pub fn new(config: &Config, saved: Option<ChosenTimetable>) -> Self {
        let from_file = [config.night.clone(), config.without_sensor.clone()];
        let configured = Timetable::of(&from_file);
        let merged = saved.map(|saved| saved.chosen.after_edit(saved.configured, configured.clone()));
        let in_force = merged.and_then(|merged| merged.schedules().ok()).unwrap_or(from_file);
        Self {
            configured,
            timetable: Timetable::of(&in_force),
            in_force,
            temperature: None,
            room: None,
            due: Some(Time::ZERO),
        }
    }

    pub fn reconfigure(&mut self, config: &Config) {
        *self = Self { temperature: self.temperature, room: self.room, ..Self::new(config, self.to_save()) };
    }

    /// Only a change counts, so that the user's own temperature lasts until the schedule next moves.
    pub fn follow_clock(&mut self, now: Time) -> impl Iterator<Item = Event> + use<> {
        let clock = Local::now().fixed_offset();
        let [night, without_sensor] = &self.in_force;
        let (temperature, wait) = night.at(clock).unzip();
        let (room, room_wait) = without_sensor.guess_room(clock).unzip();
        self.due = wait.into_iter().chain(room_wait).min().map(|wait| now + within_offset(clock, wait, &Local));
        let has_turned = std::mem::replace(&mut self.temperature, temperature) != temperature;
        let has_moved = std::mem::replace(&mut self.room, room) != room;
        has_turned
            .then_some(Event::ScheduledTemperature(temperature))
            .into_iter()
            .chain(has_moved.then_some(Event::GuessedRoom(room)))
    }

    /// A temperature that was set by hand gives way to a new schedule at once.
    pub fn choose(&mut self, chosen: [Schedule; 2]) -> Option<Event> {
        let ended = self.temperature.take_if(|_| chosen[0] != self.in_force[0]);
        self.timetable = Timetable::of(&chosen);
        self.in_force = chosen;
        ended.map(|_| Event::ScheduledTemperature(None))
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
