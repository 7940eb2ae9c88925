//! What the configuration and the user have chosen.

use optics::modes::{DimmingLevel, Tone, named_enum};
use optics::picture::CodeRange;
use optics::units::Kelvin;
use serde::{Deserialize, Serialize};

named_enum! {
    /// A dimming level, or `auto` for the one that suits the power source.
    Dimming, "dimming mode" {
        Auto = "auto",
        Off = "off",
        Subtle = "subtle",
        Balanced = "balanced",
        Strong = "strong",
    }
}

/// The choices that can also be changed over the bus.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Modes {
    pub auto_brightness: bool,
    pub dimming: Dimming,
    pub tone: Tone,
    pub tone_strength: f64,
    pub fast_range: Option<CodeRange>,
    pub temperature: Kelvin,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub auto_keyboard_light: bool,
    /// The share of its range that the light stays at or above.
    #[serde(skip_serializing_if = "is_zero")]
    pub flicker_floor: f64,
    /// Whether bright pages are softened in dim rooms.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub glare: bool,
    /// Whether white follows the colour of the room's light.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub room_white: bool,
}

fn is_zero(share: &f64) -> bool {
    *share == 0.0
}

impl Default for Modes {
    fn default() -> Self {
        Self {
            auto_brightness: true,
            dimming: Dimming::Auto,
            tone: Tone::Ambient,
            tone_strength: 1.0,
            fast_range: None,
            temperature: Kelvin::NEUTRAL,
            auto_keyboard_light: false,
            flicker_floor: 0.0,
            glare: false,
            room_white: false,
        }
    }
}

impl Modes {
    pub const TONE_STRENGTHS: std::ops::RangeInclusive<f64> = 0.0..=2.0;
    /// A narrower range would need more backlight than any panel has to spare.
    pub const NARROWEST_FAST_RANGE: u8 = 64;

    /// The latest word counts: an edit of the configuration replaces a choice, and otherwise the choice stays.
    pub(super) fn after_edit(self, old: &Self, new: &Self) -> Self {
        Self {
            auto_brightness: latest(self.auto_brightness, old.auto_brightness, new.auto_brightness),
            dimming: latest(self.dimming, old.dimming, new.dimming),
            tone: latest(self.tone, old.tone, new.tone),
            tone_strength: latest(self.tone_strength, old.tone_strength, new.tone_strength),
            fast_range: latest(self.fast_range, old.fast_range, new.fast_range),
            temperature: latest(self.temperature, old.temperature, new.temperature),
            auto_keyboard_light: latest(self.auto_keyboard_light, old.auto_keyboard_light, new.auto_keyboard_light),
            flicker_floor: latest(self.flicker_floor, old.flicker_floor, new.flicker_floor),
            glare: latest(self.glare, old.glare, new.glare),
            room_white: latest(self.room_white, old.room_white, new.room_white),
        }
    }

    /// The error says what is wrong, for a person.
    pub fn check(&self) -> Result<(), String> {
        if !Self::TONE_STRENGTHS.contains(&self.tone_strength) {
            return Err(format!("the tone strength must be from 0 to 2, not {}", self.tone_strength));
        }
        if let Some(CodeRange { low, high }) = self.fast_range
            && high.saturating_sub(low) < Self::NARROWEST_FAST_RANGE
        {
            return Err(format!(
                "the range must rise by {} codes or more, unlike {low} to {high}",
                Self::NARROWEST_FAST_RANGE
            ));
        }
        if !(0.0..=1.0).contains(&self.flicker_floor) {
            return Err(format!("the flicker floor must be a share from 0 to 1, not {}", self.flicker_floor));
        }
        check_temperature(self.temperature)
    }
}

/// What was chosen, unless the configuration has changed from `old` to `new` since.
pub(super) fn latest<T: PartialEq>(chosen: T, old: T, new: T) -> T {
    if old == new { chosen } else { new }
}

pub fn check_temperature(temperature: Kelvin) -> Result<(), String> {
    if Kelvin::RANGE.contains(&temperature.0) {
        return Ok(());
    }
    let (low, high) = Kelvin::RANGE.into_inner();
    Err(format!("the temperature must be from {low} to {high} kelvin, not {}", temperature.0))
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub modes: Modes,
    pub dimming_on_battery: DimmingLevel,
    pub dimming_on_mains: DimmingLevel,
    pub dimming_in_power_saver: DimmingLevel,
    /// Whether amdgpu's own dimming may stand in where the screen cannot be sampled.
    pub hardware_dimming: bool,
    pub gamma: Option<f64>,
    pub white_point: Option<Kelvin>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            modes: Modes::default(),
            dimming_on_battery: DimmingLevel::Balanced,
            dimming_on_mains: DimmingLevel::Off,
            dimming_in_power_saver: DimmingLevel::Strong,
            hardware_dimming: false,
            gamma: None,
            white_point: None,
        }
    }
}

impl Settings {
    pub(super) fn dimming_level(&self, mode: Dimming, on_battery: bool, power_saver: bool) -> DimmingLevel {
        match mode {
            Dimming::Auto if power_saver => self.dimming_in_power_saver,
            Dimming::Auto if on_battery => self.dimming_on_battery,
            Dimming::Auto => self.dimming_on_mains,
            Dimming::Off => DimmingLevel::Off,
            Dimming::Subtle => DimmingLevel::Subtle,
            Dimming::Balanced => DimmingLevel::Balanced,
            Dimming::Strong => DimmingLevel::Strong,
        }
    }
}
