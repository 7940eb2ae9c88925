//! A display's parts, and what follows from them.

use std::collections::BTreeSet;

use optics::modes::{DimmingLevel, Technology, Tone};
use optics::picture::{Appearance, Style};
use optics::units::{Kelvin, Lux, Nits, Steps};

use super::backlight::Backlight;
use super::budget::{Grant, WriteBudget};
use super::colour::Colour;
use super::content::Content;
use super::hardware_dimming::HardwareDimming;
use super::measurement::Measurement;
use super::output::Output;
use super::setup::{DisplaySetup, Traits};
use super::shade::Shade;
use super::split::{Split, Wanted, split};
use crate::authorship::{Intent, Sharing};
use crate::feature::Feature;
use crate::level::Level;
use crate::light::Light;
use crate::memory::{DisplayMemory, KeptLevel};
use crate::preference::Reference;
use crate::problem::Problem;
use crate::room::Room;
use crate::route::OutputFacts;
use crate::settings::{Dimming, Modes};
use crate::situation::{Choices, PanelLevel, Situation};
use crate::time::Time;

pub struct Display {
    pub(super) setup: DisplaySetup,
    pub(super) facts: OutputFacts,
    pub(super) held: BTreeSet<Feature>,
    pub(super) modes: Modes,
    pub(super) inherited_modes: Modes,
    pub(super) light: Light,
    pub(super) backlight: Backlight,
    /// For a light that wears.
    pub(super) grant: Option<Grant>,
    pub(super) level: Level,
    /// The level as it was, while the light has yet to take a new choice.
    pub(super) before_choice: Option<Level>,
    /// Whether the level is put back after a gap. A monitor's is not until it has been set or made to follow.
    pub(super) keeps_level: bool,
    /// What the light was left at in an earlier run, until it has been read in this one.
    pub(super) left_at: Option<Steps>,
    pub(super) shade: Shade,
    pub(super) intent: Intent,
    pub(super) content: Content,
    pub(super) colour: Colour,
    pub(super) output: Output,
    pub(super) hardware_dimming: HardwareDimming,
    pub(super) measurement: Option<Measurement>,
    pub(super) last: LastStep,
    /// Whether its memory has changed in a way that is worth saving.
    pub(super) has_news: bool,
}

/// How things stood when the outputs were last brought in line.
#[derive(Default)]
pub(super) struct LastStep {
    pub was_dark: bool,
    pub was_asleep: bool,
    /// Firmware may have reset the hardware behind the value that sysfs remembers.
    pub is_light_stale: bool,
    /// Whether a person waits for the next write.
    pub is_urgent: bool,
    pub is_output_moving: bool,
    /// Whether content dimming, a shade or a meter had the light, when it last caught up.
    pub is_displaced: bool,
    pub is_dimmed: bool,
    /// When to have a frame drawn after the last change.
    pub repaint_at: Option<Time>,
}

/// The shared modes as they are for a display with these traits.
pub(super) fn inherited_modes(choices: &Choices, traits: Traits) -> Modes {
    let shared = choices.modes;
    Modes {
        auto_brightness: if traits.leads { shared.auto_brightness } else { traits.follows_by_default },
        dimming: if traits.dims_for_content { shared.dimming } else { Dimming::Off },
        fast_range: shared.fast_range.filter(|_| traits.dims_for_content),
        temperature: choices.scheduled_temperature.unwrap_or(shared.temperature),
        ..shared
    }
}

impl Display {
    /// It has no light and no route until it is told of them.
    pub fn new(setup: DisplaySetup, memory: DisplayMemory, budget: WriteBudget) -> Self {
        let traits = setup.traits;
        Self {
            facts: OutputFacts::unreachable(Problem::AgentStarting),
            held: BTreeSet::new(),
            modes: memory.modes,
            inherited_modes: memory.inherited_modes,
            light: Light::new(traits.light, Sharing::default(), Some(Problem::NoBacklight)),
            backlight: Backlight::new(setup.panel.clone(), traits.least_gain),
            grant: traits.light.wears.then(|| Grant::new(budget)),
            level: Level::new(memory.preference, memory.known.map_or(setup.panel.max_nits, |known| known.level)),
            before_choice: None,
            keeps_level: memory.known.is_some(),
            left_at: memory.known.and_then(|known| known.step),
            shade: Shade::none(),
            intent: Intent::default(),
            content: Content::default(),
            colour: Colour::new(memory.modes.temperature),
            output: Output::new(),
            hardware_dimming: HardwareDimming::default(),
            measurement: None,
            last: LastStep::default(),
            has_news: false,
            setup,
        }
    }

    /// The memory of a display that has never been seen.
    pub fn first_memory(choices: &Choices, traits: Traits) -> DisplayMemory {
        let modes = inherited_modes(choices, traits);
        DisplayMemory { modes, inherited_modes: modes, ..DisplayMemory::default() }
    }

    pub fn memory(&self, connector: &str) -> DisplayMemory {
        let step = self.step_to_restore().or(self.light.authorship().step()).or(self.left_at);
        DisplayMemory {
            identity: self.setup.identity.clone(),
            connector: connector.into(),
            modes: self.modes,
            inherited_modes: self.inherited_modes,
            preference: self.level.preference.clone(),
            known: self.keeps_level.then_some(KeptLevel { level: self.level.owned(), step }),
            writes_spent: self.grant.as_ref().map(|grant| grant.budget.spent).unwrap_or_default(),
        }
    }

    /// A display that was only ever plugged in pushes no other out of the state file.
    pub fn is_worth_remembering(&self) -> bool {
        let has_choices = self.modes != self.inherited_modes || self.level.preference != Default::default();
        has_choices || self.keeps_level || self.setup.is_remembered
    }

    pub fn budget(&mut self) -> Option<&mut WriteBudget> {
        self.grant.as_mut().map(|grant| &mut grant.budget)
    }

    pub fn max_step(&self) -> Option<Steps> {
        self.backlight.max
    }

    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub(super) fn traits(&self) -> Traits {
        self.setup.traits
    }

    /// Whether it is neither asleep nor under a shut lid.
    pub(super) fn is_reachable(&self, situation: Situation) -> bool {
        !situation.facts.asleep && !self.is_shut(situation)
    }

    pub(super) fn is_shut(&self, situation: Situation) -> bool {
        self.traits().is_under_lid && situation.facts.lid_closed
    }

    pub fn is_on(&self, situation: Situation) -> bool {
        self.is_reachable(situation) && !self.facts.is_off
    }

    pub(super) fn is_held(&self, situation: Situation, feature: Feature) -> bool {
        let is_claimed = feature == Feature::Dimming && !self.facts.sharing.claim.allows_dimming();
        is_claimed || self.held.contains(&feature) || situation.facts.held.contains(&feature)
    }

    /// A panel with no backlight is taken to be at full. Any other screen has no level until it is read or set.
    pub(super) fn is_level_known(&self) -> bool {
        self.traits().leads || self.keeps_level || self.backlight.max.is_some() && !self.light.is_unknown()
    }

    /// Whether a LUT of ours goes to the display hardware.
    pub(super) fn commits_colours(&self) -> bool {
        self.facts.has_lut() && !self.facts.lut_is_rendered
    }

    pub(super) fn can_sample(&self) -> bool {
        self.traits().dims_for_content && self.facts.has_lut() && self.facts.frames_problem.is_none()
    }

    /// Whether the desktop's own automatic brightness moves the light.
    pub(super) fn has_rival(&self, situation: Situation) -> bool {
        self.facts.auto_problem.is_some() && situation.facts.sensor_problem.is_none()
    }

    pub(super) fn is_automatic(&self, situation: Situation) -> bool {
        // The desktop's own automatic brightness needs a sensor too.
        let is_ours = self.facts.auto_problem.is_none() || situation.guessed_room().is_some();
        self.modes.auto_brightness && is_ours && self.backlight.max.is_some()
    }

    pub fn needs_sensor(&self, situation: Situation) -> bool {
        let shows_room = matches!(self.modes.tone, Tone::Ambient | Tone::Perceptual | Tone::Gsdf);
        self.is_automatic(situation) && situation.panel.is_none() || shows_room && self.facts.has_lut()
    }

    /// Under a shut lid the sensor sees nothing, so for a monitor the time of day stands in if it may.
    pub(super) fn guessed_room(&self, situation: Situation) -> Option<Lux> {
        let is_blind = situation.facts.lid_closed && !self.traits().is_under_lid;
        situation.guessed_room().or(situation.choices.guessed_room.filter(|_| is_blind))
    }

    /// What it follows. `reading` is asked for only if nothing comes before the sensor.
    pub(super) fn reference(&self, situation: Situation, reading: impl FnOnce() -> Option<Lux>) -> Option<Reference> {
        let panel = situation.panel.map(|panel| Reference::Panel(panel.nits));
        panel.or_else(|| self.guessed_room(situation).or_else(reading).map(Reference::Room))
    }

    pub(super) fn watched_reference(&self, situation: Situation, room: &Room) -> Option<Reference> {
        self.reference(situation, || room.light().filter(|_| room.is_watched()))
    }

    /// What the other displays have to follow. A backlight at 0 is how some people switch the panel off.
    pub fn level_to_follow(&self, situation: Situation) -> Option<PanelLevel> {
        let (min, max) = self.range();
        (self.backlight.max.is_some() && self.is_on(situation) && !self.intent.is_off()).then(|| PanelLevel {
            nits: self.level.target().within(min, max),
            fade_left: self.level.fade_left(situation.now),
            // A rival's moves cannot be told from a person's, and would wear a monitor out.
            is_chosen: self.has_news && !self.has_rival(situation),
        })
    }

    pub fn shade_to_follow(&self) -> f64 {
        if self.intent.is_off() { 1.0 } else { self.shade_share() }
    }

    /// The share of the level that a caller's shade, or another program's write, leaves on.
    pub(super) fn shade_share(&self) -> f64 {
        match self.intent.held_step().filter(|_| !self.intent.is_waiting()) {
            Some(Steps(0)) => 0.0,
            Some(step) => self.backlight.share(step, self.level_step(Time::MAX)).min(1.0),
            None => self.shade.share(),
        }
    }

    pub(super) fn range(&self) -> (Nits, Nits) {
        self.backlight.range(self.facts.has_lut())
    }

    pub(super) fn level_step(&self, now: Time) -> Steps {
        self.level.step().unwrap_or_else(|| self.backlight.step_map().nearest(self.level.at(now)))
    }

    /// The level on the screen. A light that wears does not fade, and may lag.
    pub(super) fn shown_level(&self, now: Time) -> Nits {
        let Some(step) = self.grant.as_ref().and_then(|grant| grant.step) else { return self.level.at(now) };
        let step_map = self.backlight.step_map();
        let most = if step == self.level_step(Time::MAX) { self.level.target() } else { step_map.nits(step) };
        if step > step_map.lowest() {
            most
        } else {
            self.level.at(now).within(Nits(0.0), Nits(most.0.max(self.backlight.floor().0)))
        }
    }

    /// The undimmed step, if another program named it. A shade does not raise one that is below our lowest.
    fn given_step(&self, now: Time) -> Option<Steps> {
        let stands = |&step: &Steps| self.shade.at(now) == 1.0 || step < self.backlight.step_map().lowest();
        self.intent.held_step().or(self.level.step().filter(|step| self.grant.is_none() && stands(step)))
    }

    /// The level under its shade.
    pub fn white(&self, now: Time) -> Nits {
        match self.given_step(now) {
            Some(step) if self.intent.held_step().is_some() => self.backlight.step_map().nits(step),
            Some(step) => self.backlight.step_map().nits(step).within(Nits(0.0), self.level.target()),
            None => Nits(self.shown_level(now).0 * self.shade.at(now)),
        }
    }

    /// `scale` is the share of the undimmed light that the content needs.
    pub(super) fn split(&self, now: Time, scale: f64) -> Split {
        let (white, given) = (self.white(now), self.given_step(now));
        let light = given.map_or(white, |step| self.backlight.step_map().nits(step));
        let wanted = Wanted {
            white,
            light: if self.grant.is_some() { self.shown_level(now) } else { light },
            step: self.grant.as_ref().map_or(given, |grant| grant.step),
            scale: if self.intent.held_step().is_some() { 1.0 } else { scale },
            least_step: self.content.pinned_step(),
            has_lut: self.facts.has_lut(),
        };
        split(&self.backlight, wanted)
    }

    pub(super) fn undimmed_step(&self, now: Time) -> Steps {
        self.split(now, 1.0).undimmed
    }

    /// Whether the light is left exactly where another program put it: as its shade, or below our lowest step.
    pub(super) fn is_left_alone(&self, now: Time) -> bool {
        self.intent.held_step().is_some() || self.undimmed_step(now) < self.backlight.step_map().lowest()
    }

    /// The level's step, whenever the light may be at another: what to write if the daemon dies now.
    pub(super) fn step_to_restore(&self) -> Option<Steps> {
        (self.last.is_displaced && self.backlight.max.is_some()).then(|| self.level_step(Time::MAX))
    }

    pub(super) fn temperature(&self, situation: Situation) -> Kelvin {
        if self.is_held(situation, Feature::NightLight) { Kelvin::NEUTRAL } else { self.modes.temperature }
    }

    /// What the LUT is made from, apart from the content.
    pub(super) fn appearance(&self, situation: Situation) -> Appearance {
        let Choices { settings, content_room, .. } = *situation.choices;
        // `vivid` and the fast range move the backlight with the content, so a hold on dimming stops them too.
        let [tone_held, dimming_held] = [Feature::Tone, Feature::Dimming].map(|it| self.is_held(situation, it));
        let tone_is_off = tone_held || self.modes.tone == Tone::Vivid && dimming_held;
        let style = Style {
            tone: if tone_is_off { Tone::Off } else { self.modes.tone },
            strength: self.modes.tone_strength,
            content_room,
            gamma: settings.gamma,
            white_point: settings.white_point,
            temperature: self.temperature(situation),
            fast_range: self.modes.fast_range.filter(|_| !tone_held && !dimming_held),
        };
        self.colour.appearance(situation.now, style, self.split(situation.now, 1.0).white)
    }

    pub(super) fn dimming_level(&self, situation: Situation) -> DimmingLevel {
        let Situation { facts, choices, .. } = situation;
        let is_lcd = self.backlight.panel().technology == Technology::Lcd;
        if self.is_held(situation, Feature::Dimming) || !is_lcd || self.measurement.is_some() {
            return DimmingLevel::Off;
        }
        choices.settings.dimming_level(self.modes.dimming, facts.on_battery, facts.power_saver)
    }
}
