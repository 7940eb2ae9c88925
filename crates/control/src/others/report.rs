//! Another display's state, for the bus, the state file and recordings.

use std::collections::BTreeMap;

use optics::modes::DimmingLevel;
use optics::panel::Panel;
use optics::units::{Lux, Nits, Steps};

use super::display::OtherDisplay;
use super::events::{DisplayKind, OtherEvent};
use super::memory::OtherMemory;
use super::preference::Lead;
use crate::display::{tone_needs_light, tone_problem};
use crate::events::Feature;
use crate::situation::Situation;
use crate::status::Status;
use crate::time::Time;

impl OtherDisplay {
    pub fn status(&self, shared: Situation, room: Option<Lux>) -> Status {
        let (min, max) = self.range();
        Status {
            brightness: self.level.within(min, max),
            shade: self.shade.share(),
            min,
            max,
            source: self.panel().source,
            curve_source: self.panel().knowledge.source,
            modes: self.memory.modes,
            room,
            content_room: shared.choices.content_room,
            dimming_level: DimmingLevel::Off,
            backlight_scale: 1.0,
            hardware_dimming: 0,
            is_lit: self.is_lit(shared),
            offset: self.memory.preference.offset,
            degraded: self.degraded(shared),
        }
    }

    pub fn panel(&self) -> &Panel {
        &self.setup.panel
    }

    pub fn memory(&self) -> &OtherMemory {
        &self.memory
    }

    /// What it would show beside a panel at this level, or in this room with no panel lit.
    pub fn level_for(&self, lead: Lead) -> Nits {
        Nits(self.memory.preference.level(lead).0.min(self.range().1.0))
    }

    /// The highest step, or why the brightness cannot be set now.
    pub fn max_step(&self, now: Time) -> Result<Steps, String> {
        let problem = self.setup.dimmer_problem.clone().or_else(|| self.dimmer.problem(now));
        problem.map_or_else(|| self.max.ok_or_else(|| "it has yet to answer".into()), Err)
    }

    pub fn is_owed_a_write(&self) -> bool {
        self.is_write_owed || self.dimmer.is_writing()
    }

    pub fn level_step(&self) -> Steps {
        self.step_map().nearest(self.level)
    }

    /// Whether a caller who waits for the hardware has to wait on.
    pub fn is_in_exchange(&self, shared: Situation) -> bool {
        let (now, is_measuring) = (shared.now, self.measurement.is_some() && self.dimmer.state().is_some());
        let is_coming = self.dimmer.is_read_due(now) || is_measuring && self.is_write_owed;
        !self.dimmer.is_overdue(now) && (self.dimmer.is_busy() || is_coming && self.is_reachable(shared))
    }

    pub(super) fn is_reachable(&self, shared: Situation) -> bool {
        !shared.facts.asleep && (self.setup.kind == DisplayKind::Monitor || !shared.facts.lid_closed)
    }

    fn is_lit(&self, shared: Situation) -> bool {
        self.setup.is_lit && self.is_reachable(shared)
    }

    pub(super) fn needs_light(&self, shared: Situation, has_panel_lead: bool) -> bool {
        let modes = self.memory.modes;
        let follows_room = modes.auto_brightness && !has_panel_lead && self.setup.dimmer_problem.is_none();
        self.is_lit(shared) && (follows_room || self.lut_problem.is_none() && tone_needs_light(modes.tone))
    }

    /// A display that was only ever plugged in pushes no other out of the state file.
    pub(super) fn is_worth_remembering(&self) -> bool {
        let OtherMemory { modes, inherited_modes, preference, known, .. } = &self.memory;
        let is_below_steps = known.is_some_and(|known| known.level < self.floor());
        modes != inherited_modes || *preference != Default::default() || is_below_steps
    }

    pub(super) fn events_so_far(&self) -> impl Iterator<Item = OtherEvent> {
        let setup = [OtherEvent::Found(Box::new(self.setup.clone())), OtherEvent::LutProblem(self.lut_problem.clone())];
        setup.into_iter().chain(self.dimmer.state().map(|state| OtherEvent::Answer(Ok(state))))
    }

    fn degraded(&self, shared: Situation) -> BTreeMap<Feature, String> {
        let (facts, choices) = &self.surroundings(shared);
        let unset = self.setup.dimmer_problem.clone().or_else(|| self.dimmer.problem(shared.now));
        let unset = unset.or(self.refusal.clone());
        let unfollowed = unset.clone().or_else(|| self.following_problem(shared));
        [
            (Feature::Brightness, unset),
            (Feature::AutoBrightness, unfollowed.filter(|_| self.memory.modes.auto_brightness)),
            (Feature::Tone, self.lut_problem.clone().or_else(|| tone_problem(Situation { facts, choices, ..shared }))),
            (Feature::NightLight, self.lut_problem.clone()),
        ]
        .into_iter()
        .filter_map(|(feature, reason)| Some((feature, reason?)))
        .collect()
    }

    fn following_problem(&self, shared: Situation) -> Option<String> {
        match self.lead {
            Some(_) => self.ration.is_holding_back().then(|| {
                "the monitor has been written often today, so to spare its memory only a lasting change moves it".into()
            }),
            None if !self.is_lit(shared) => None,
            None if shared.facts.lid_closed => Some("with the lid shut there is no panel or sensor to follow".into()),
            None => shared.sensor_problem(),
        }
    }
}
