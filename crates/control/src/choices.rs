//! What the user has asked of every screen, in the configuration and since.

use optics::units::{Kelvin, Lux};

use super::settings::{Modes, Settings};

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

impl Choices {
    pub fn temperature(&self) -> Kelvin {
        self.scheduled_temperature.unwrap_or(self.modes.temperature)
    }
}
