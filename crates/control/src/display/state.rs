//! A display's parts, and what follows from them.

use std::collections::BTreeSet;

use optics::modes::{DimmingLevel, Technology, Tone};
use optics::picture::{Appearance, Style};
use optics::units::{Kelvin, Lux, Nits, Steps};

use super::backlight::Backlight;
use super::budget::{Grant, WriteBudget};
use super::colour::Colour;
use super::content::Content;
use super::glare::{self, Glare};
use super::hardware_dimming::HardwareDimming;
use super::measurement::Measurement;
use super::output::Output;
use super::profile::ProfileWatch;
use super::setup::{DisplaySetup, Traits};
use super::shade::Shade;
use crate::authorship::{Intent, Sharing};
use crate::feature::Feature;
use crate::level::Level;
use crate::light::Light;
use crate::memory::{DisplayMemory, KeptLevel};
use crate::preference::Reference;
use crate::preset::Holders;
use crate::problem::Problem;
use crate::room::Room;
use crate::room_white;
use crate::route::OutputFacts;
use crate::settings::{Dimming, Modes};
use crate::situation::{Choices, PanelLevel, Situation};
use crate::time::Time;

pub struct Display {
    pub(super) setup: DisplaySetup,
    pub(super) facts: OutputFacts,
    pub(super) held: BTreeSet<Feature>,
    /// `None` until it has been told, so that a level outlasts a restart along with its hold.
    pub(super) holders: Option<Holders>,
    pub(super) modes: Modes,
    pub(super) inherited_modes: Modes,
    pub(super) keeps_temperature: bool,
    pub(super) light: Light,
    pub(super) backlight: Backlight,
    /// For a light that wears.
    pub(super) grant: Option<Grant>,
    /// Its budget, while the desktop sets the screen's white in its place.
    pub(super) resting_budget: WriteBudget,
    pub(super) level: Level,
    /// The level as it was, while the light has yet to take a new choice.
    pub(super) before_choice: Option<Level>,
    /// Whether the level is put back after a gap. A monitor's is not until it has been set or made to follow.
    pub(super) keeps_level: bool,
    /// Whether the person has asked for a level while there was no light to set. It ends when a light answers.
    pub(super) uses_lut_alone: bool,
    pub(super) profile: ProfileWatch,
    /// What the light was left at in an earlier run, until it has been read in this one.
    pub(super) left_at: Option<Steps>,
    pub(super) shade: Shade,
    pub(super) glare: Glare,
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
    pub is_raised: bool,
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
        glare: shared.glare && traits.dims_for_content,
        flicker_floor: if traits.is_under_lid { shared.flicker_floor } else { 0.0 },
        temperature: choices.scheduled_temperature.unwrap_or(shared.temperature),
        ..shared
    }
}

impl Display {
    /// It has no light and no route until it is told of them.
    pub fn new(setup: DisplaySetup, memory: DisplayMemory, budget: WriteBudget) -> Self {
        let (traits, level) = (setup.traits, memory.known.map_or(setup.panel.max_nits, |known| known.level));
        Self {
            facts: OutputFacts::unreachable(Problem::AgentStarting),
            held: BTreeSet::new(),
            holders: None,
            modes: memory.modes,
            inherited_modes: memory.inherited_modes,
            keeps_temperature: false,
            light: Light::new(traits.light, Sharing::default(), Some(Problem::NoBacklight)),
            backlight: Backlight::new(setup.panel.clone(), traits.least_gain),
            grant: traits.light.wears.then(|| Grant::new(budget)),
            resting_budget: budget,
            level: Level::new(memory.preference, level, &memory.before_holds),
            before_choice: None,
            keeps_level: memory.known.is_some(),
            uses_lut_alone: memory.uses_lut_alone,
            profile: ProfileWatch::default(),
            left_at: memory.known.and_then(|known| known.step),
            shade: Shade::none(),
            glare: Glare::none(),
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
            uses_lut_alone: self.uses_lut_alone,
            before_holds: self.level.before_holds().collect(),
            writes_spent: self.grant.as_ref().map_or(self.resting_budget, |grant| grant.budget).spent,
        }
    }

    /// A display that was only ever plugged in pushes no other out of the state file.
    pub fn is_worth_remembering(&self) -> bool {
        let has_choices = self.modes != self.inherited_modes || self.level.preference != Default::default();
        has_choices || self.keeps_level || self.setup.is_remembered
    }

    pub fn budget(&mut self) -> &mut WriteBudget {
        self.grant.as_mut().map_or(&mut self.resting_budget, |grant| &mut grant.budget)
    }

    pub fn wears(&self) -> bool {
        self.grant.is_some()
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
        is_claimed || self.is_paused(situation, feature)
    }

    /// Whether a hold, a preset or a rule holds it, and not merely the desktop's turn with the light.
    pub(super) fn is_paused(&self, situation: Situation, feature: Feature) -> bool {
        self.held.contains(&feature) || situation.facts.held.contains(&feature)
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
        let is_ours = self.facts.auto_problem.is_none() || situation.has_stand_in();
        self.modes.auto_brightness && is_ours && self.has_means()
    }

    pub fn needs_sensor(&self, situation: Situation) -> bool {
        let Modes { tone, room_white, glare, .. } = self.modes_in_force(situation);
        let shows_room = matches!(tone, Tone::Ambient | Tone::Perceptual | Tone::Gsdf) || room_white || glare;
        self.is_automatic(situation) && situation.panel.is_none() || shows_room && self.facts.has_lut()
    }

    /// Under a shut lid the sensor sees nothing, so for a monitor the time of day stands in if it may.
    pub(super) fn guessed_room(&self, situation: Situation) -> Option<Lux> {
        let is_blind = situation.facts.lid_closed && !self.traits().is_under_lid && !situation.is_light_reported;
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
        (self.has_means() && self.is_on(situation) && !self.intent.is_off()).then(|| PanelLevel {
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
            Some(step) => self.backlight.share(step, self.standing_step(Time::MAX)).min(1.0),
            None => self.shade.share(),
        }
    }

    pub(super) fn range(&self) -> (Nits, Nits) {
        self.backlight.range(self.facts.has_lut())
    }

    /// With those that a preset sets.
    pub(super) fn modes_in_force(&self, situation: Situation) -> Modes {
        let modes = situation.facts.overrides.apply(self.modes);
        Modes { dimming: if self.traits().dims_for_content { modes.dimming } else { Dimming::Off }, ..modes }
    }

    pub(super) fn temperature(&self, situation: Situation) -> Kelvin {
        let is_held = self.is_held(situation, Feature::NightLight);
        if is_held { Kelvin::NEUTRAL } else { self.modes_in_force(situation).temperature }
    }

    /// The white that suits the room's colour, if it is to have that.
    pub(super) fn room_white(&self, situation: Situation, room: &Room) -> Option<Kelvin> {
        let follows = self.modes_in_force(situation).room_white && !self.is_held(situation, Feature::NightLight);
        room.colour().filter(|_| follows).map(room_white::white_for)
    }

    /// The share that a white page is to lose now. It moves the light with the content, so a hold on dimming stops it.
    pub(super) fn glare_cut(&self, situation: Situation, room: &Room) -> f64 {
        let is_held = [Feature::Glare, Feature::Dimming].into_iter().any(|it| self.is_held(situation, it));
        if !self.modes.glare || is_held || !self.can_sample() || self.measurement.is_some() {
            return 0.0;
        }
        glare::cut_for(situation.guessed_room().or(room.light()), self.level.target())
    }

    /// What the LUT is made from, apart from the content.
    pub(super) fn appearance(&self, situation: Situation) -> Appearance {
        let Choices { settings, content_room, .. } = *situation.choices;
        // `vivid` and the fast range move the backlight with the content, so a hold on dimming stops them too.
        let [tone_held, dimming_held] = [Feature::Tone, Feature::Dimming].map(|it| self.is_held(situation, it));
        let tone = self.modes_in_force(situation).tone;
        let tone_is_off = tone_held || tone == Tone::Vivid && dimming_held;
        let style = Style {
            tone: if tone_is_off { Tone::Off } else { tone },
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
        choices.settings.dimming_level(self.modes_in_force(situation).dimming, facts.on_battery, facts.power_saver)
    }
}
