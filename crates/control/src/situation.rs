//! What a display is told of the world at each step.

use optics::units::Lux;

use super::choices::Choices;
use super::events::{Facts, Feature};
use super::time::Time;

#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub now: Time,
    pub facts: &'a Facts,
    pub choices: &'a Choices,
    pub is_stopping: bool,
}

impl Situation<'_> {
    pub fn has_lut(self) -> bool {
        self.facts.lut_problem.is_none()
    }

    pub fn can_sample(self) -> bool {
        self.has_lut() && self.facts.frames_problem.is_none()
    }

    /// The light to follow in place of a reading, while there can be none.
    pub fn guessed_room(self) -> Option<Lux> {
        self.choices.guessed_room.filter(|_| self.facts.sensor_problem.is_some())
    }

    pub fn sensor_problem(self) -> Option<String> {
        let standing_in = if self.guessed_room().is_some() { ", so the time of day stands in for it" } else { "" };
        self.facts.sensor_problem.as_ref().map(|problem| format!("{problem}{standing_in}"))
    }

    /// Whether the desktop's own automatic brightness moves the backlight.
    pub fn has_rival(self) -> bool {
        self.facts.auto_problem.is_some() && self.facts.sensor_problem.is_none()
    }

    pub fn is_held(self, feature: Feature) -> bool {
        self.facts.held.contains(&feature)
    }
}
