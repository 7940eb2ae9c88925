//! One screen, made of parts that each own their state. Its backlight is the product of three of them:
//!
//! ```text
//! level  x  shade  x  content scale
//! ```
//!
//! The level is the person's choice, the shade someone's passing cut, and the content scale ours, made up for by the
//! LUT. `changes` takes events into the parts, `settle` brings the outputs in line, and `report` describes the result.

mod authorship;
mod backlight;
mod changes;
mod colour;
mod content;
mod hardware_dimming;
mod history;
mod keys;
mod level;
mod measurement;
mod output;
mod read_back;
mod report;
mod settle;
mod shade;

use self::authorship::Authorship;
use self::backlight::Backlight;
pub(super) use self::backlight::DARKEST;
pub(super) use self::colour::{Colour, tone_needs_light, tone_problem};
use self::content::Content;
use self::hardware_dimming::HardwareDimming;
pub(super) use self::keys::stepped;
use self::level::Level;
pub use self::measurement::Measurement;
use self::output::Output;
pub use self::output::WRITE_INTERVAL;
pub(super) use self::shade::Shade;
use super::events::{Feature, Memory};
use super::others::preference::{Guidance, Lead};
use super::room::Room;
use super::situation::Situation;
use super::time::Time;
use optics::modes::{DimmingLevel, Technology};
use optics::panel::Panel;
use optics::picture::Appearance;
use optics::units::{Kelvin, Nits, Steps};

pub struct Display {
    backlight: Backlight,
    level: Level,
    shade: Shade,
    authorship: Authorship,
    content: Content,
    colour: Colour,
    output: Output,
    hardware_dimming: HardwareDimming,
    measurement: Option<Measurement>,
    /// Whether the level or the curve has changed in a way that is worth saving.
    has_news: bool,
    is_output_moving: bool,
}

impl Display {
    pub fn new(panel: Panel, memory: Memory, temperature: Kelvin) -> Self {
        let (level, set_under) = memory.level.unzip();
        Self {
            level: Level::new(memory.curve, level.unwrap_or(panel.max_nits)),
            backlight: Backlight::new(panel, set_under),
            shade: Shade::none(),
            authorship: Authorship::default(),
            content: Content::default(),
            colour: Colour::new(temperature),
            output: Output::new(),
            hardware_dimming: HardwareDimming::default(),
            measurement: None,
            has_news: false,
            is_output_moving: false,
        }
    }

    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub fn needs_light(&self, situation: Situation) -> bool {
        self.is_automatic(situation) || situation.has_lut() && tone_needs_light(situation.choices.modes.tone)
    }

    fn is_lit(&self, situation: Situation) -> bool {
        self.backlight.max.is_some() && situation.facts.lit()
    }

    /// Whether other displays have its level to follow. A backlight at 0 is how some people switch the panel off.
    pub fn leads(&self, situation: Situation) -> bool {
        self.is_lit(situation) && !self.authorship.is_off()
    }

    pub fn guidance(&self, situation: Situation, room: &Room) -> Guidance {
        let (now, leads, (min, max)) = (situation.now, self.leads(situation), self.range(situation));
        // Under a shut lid the sensor sees nothing, so the time of day stands in if it may.
        let guess = situation.guessed_room().or(situation.choices.guessed_room.filter(|_| situation.facts.lid_closed));
        let light = guess.or(room.light().filter(|_| room.is_watched()));
        Guidance {
            lead: if leads { Some(Lead::Panel(self.level.target().within(min, max))) } else { light.map(Lead::Room) },
            // A rival's moves cannot be told from a person's, and would wear a monitor out.
            is_chosen: leads && self.has_news && !situation.has_rival(),
            fade: self.level.fade_left(now),
            shade: if self.backlight.max.is_some() && !self.authorship.is_off() { self.shade_share() } else { 1.0 },
            room: room.light(),
        }
    }

    pub fn level_at(&self, time: Time) -> Nits {
        self.level.at(time)
    }

    pub fn level_step(&self, now: Time) -> Steps {
        self.level.step().unwrap_or_else(|| self.backlight.step_map().nearest(self.level.at(now)))
    }

    /// The step of the level under its shade.
    pub fn undimmed_step(&self, now: Time) -> Steps {
        self.given_step(now).unwrap_or_else(|| self.backlight.step_map().nearest(self.white(now)))
    }

    /// The level under its shade.
    pub fn white(&self, now: Time) -> Nits {
        match self.given_step(now) {
            Some(step) => self.backlight.step_map().nits(step),
            None => Nits(self.level.at(now).0 * self.shade.at(now)),
        }
    }

    /// What the LUT is made from, apart from the content.
    pub fn appearance(&self, situation: Situation) -> Appearance {
        let (now, step_map) = (situation.now, self.backlight.step_map());
        let lowest = step_map.nits(step_map.lowest());
        let white = match self.given_step(now) {
            None if self.white(now) < lowest => self.white(now).within(self.range(situation).0, lowest),
            _ => step_map.nits(self.undimmed_step(now).max(step_map.lowest())),
        };
        self.colour.appearance(situation, white)
    }

    /// The undimmed step, if another program named it. A shade does not raise one that is below our lowest.
    fn given_step(&self, now: Time) -> Option<Steps> {
        let stands = |&step: &Steps| self.shade.at(now) == 1.0 || step < self.backlight.step_map().lowest();
        self.authorship.held_step().or(self.level.step().filter(stands))
    }

    /// Whether the backlight is left exactly where another program put it: as its shade, or below our lowest step.
    fn is_left_alone(&self, now: Time) -> bool {
        self.authorship.held_step().is_some() || self.undimmed_step(now) < self.backlight.step_map().lowest()
    }

    fn range(&self, situation: Situation) -> (Nits, Nits) {
        self.backlight.range(situation.has_lut())
    }

    fn is_automatic(&self, situation: Situation) -> bool {
        situation.choices.modes.auto_brightness
            // The desktop's own automatic brightness needs a sensor too.
            && (situation.facts.auto_problem.is_none() || situation.guessed_room().is_some())
            && self.backlight.max.is_some()
    }

    fn dimming_level(&self, situation: Situation) -> DimmingLevel {
        let Situation { facts, choices, .. } = situation;
        let is_lcd = self.backlight.panel().technology == Technology::Lcd;
        if situation.is_held(Feature::Dimming) || !is_lcd || self.measurement.is_some() {
            return DimmingLevel::Off;
        }
        choices.settings.dimming_level(choices.modes.dimming, facts.on_battery, facts.power_saver)
    }
}
