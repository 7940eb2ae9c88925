//! The schedules in force: the configuration's, under what has been chosen over the bus since.

use control::night::{Schedule, Timetable};
use formats::config::Config;
use formats::state::ChosenTimetable;

pub struct Schedules {
    configured: Timetable,
    /// Night light's, and that of the level without a sensor.
    in_force: [Schedule; 2],
    /// The same, as the bus shows it.
    timetable: Timetable,
}

impl Schedules {
    pub fn new(config: &Config, saved: Option<ChosenTimetable>) -> Self {
        let from_file = [config.night.clone(), config.without_sensor.clone()];
        let configured = Timetable::of(&from_file);
        let merged = saved.map(|saved| saved.chosen.after_edit(saved.configured, configured.clone()));
        let in_force = merged.and_then(|merged| merged.schedules().ok()).unwrap_or(from_file);
        Self { configured, timetable: Timetable::of(&in_force), in_force }
    }

    pub fn in_force(&self) -> &[Schedule; 2] {
        &self.in_force
    }

    pub fn choose(&mut self, chosen: [Schedule; 2]) {
        (self.timetable, self.in_force) = (Timetable::of(&chosen), chosen);
    }

    pub fn timetable(&self) -> Timetable {
        self.timetable.clone()
    }

    pub fn to_save(&self) -> Option<ChosenTimetable> {
        let chosen = Some(self.timetable()).filter(|chosen| *chosen != self.configured)?;
        Some(ChosenTimetable { chosen, configured: self.configured.clone() })
    }
}
