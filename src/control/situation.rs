//! What a display is told of the world at each step.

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

    pub fn is_held(self, feature: Feature) -> bool {
        self.facts.held.contains(&feature)
    }
}
