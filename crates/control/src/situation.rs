//! What every display and the keyboard are told of the world at each step.

use std::collections::BTreeSet;
use std::time::Duration;

use optics::units::{Kelvin, Lux, Nits};
use serde::{Deserialize, Serialize};

use crate::feature::Feature;
use crate::power_manager::PowerManager;
use crate::preset::Overrides;
use crate::problem::Problem;
use crate::settings::{Modes, Settings};
use crate::time::Time;

/// The state of the machine. By default it is an open laptop on mains, with a sensor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    pub on_battery: bool,
    pub power_saver: bool,
    pub lid_closed: bool,
    pub asleep: bool,
    /// Why no light sensor can be read.
    pub sensor_problem: Option<String>,
    /// What is held on every display.
    pub held: BTreeSet<Feature>,
    /// What the presets in force set.
    #[serde(skip_serializing_if = "Overrides::is_empty")]
    pub overrides: Overrides,
    /// Whether the focused window is.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_fullscreen: bool,
    pub power_manager: PowerManager,
}

/// What the user has asked of every screen, in the configuration and since.
#[derive(Clone, Copy)]
pub struct Choices {
    pub settings: Settings,
    pub modes: Modes,
    /// Replaces the chosen temperature until the user next chooses one.
    pub scheduled_temperature: Option<Kelvin>,
    /// The light that is likely at this time of day, if that is to stand in for a missing sensor.
    pub guessed_room: Option<Lux>,
    /// The light that the content was made for.
    pub content_room: Option<Lux>,
}

/// The level of a lit panel, which the other displays follow.
#[derive(Clone, Copy)]
pub struct PanelLevel {
    pub nits: Nits,
    pub fade_left: Duration,
    /// Whether a person has just chosen it.
    pub is_chosen: bool,
}

#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub now: Time,
    pub facts: &'a Facts,
    pub choices: &'a Choices,
    /// `None` for the panel itself.
    pub panel: Option<PanelLevel>,
    pub is_stopping: bool,
    /// What a sensor that is not believed keeps saying.
    pub doubted_light: Option<Lux>,
    /// Whether a caller's readings take the sensor's place.
    pub is_light_reported: bool,
}

impl Situation<'_> {
    /// The light to follow in place of a reading, while there can be none.
    pub fn guessed_room(self) -> Option<Lux> {
        self.choices.guessed_room.filter(|_| self.lacks_sensor() && !self.is_light_reported)
    }

    /// Whether the time of day or a caller gives the light, on a machine whose sensor cannot.
    pub fn has_stand_in(self) -> bool {
        self.lacks_sensor() && (self.is_light_reported || self.choices.guessed_room.is_some())
    }

    fn lacks_sensor(self) -> bool {
        self.facts.sensor_problem.is_some() || self.doubted_light.is_some()
    }

    pub fn sensor_problem(self) -> Option<Problem> {
        let missing =
            self.facts.sensor_problem.clone().filter(|_| !self.is_light_reported).map(|why| Problem::NoSensor { why });
        let problem = missing.or(self.doubted_light.map(|light| Problem::SensorUnproven { lux: light.0 }))?;
        Some(if self.guessed_room().is_some() { Problem::SensorGuessed { why: problem.to_string() } } else { problem })
    }
}
