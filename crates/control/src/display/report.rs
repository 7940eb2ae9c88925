//! The display's state, for the bus, the state file and recordings.

use std::collections::BTreeMap;

use optics::knowledge::CurveSource;
use optics::modes::DimmingLevel;
use optics::panel::Panel;
use optics::units::{Nits, Steps};

use super::{Display, tone_problem};
use crate::ambient::BrightnessCurve;
use crate::events::{Event, Feature};
use crate::room::Room;
use crate::settings::Modes;
use crate::situation::Situation;
use crate::status::Status;
use crate::time::Time;

impl Display {
    pub fn status(&self, situation: Situation, room: &Room) -> Status {
        let ((min, max), choices) = (self.range(situation), situation.choices);
        Status {
            brightness: self.level.target().within(min, max),
            shade: self.shade_share(),
            min,
            max,
            source: self.panel().source,
            curve_source: self.backlight.curve_source(),
            modes: Modes { temperature: choices.temperature(), ..choices.modes },
            room: room.light(),
            content_room: choices.content_room,
            dimming_level: self.dimming_level(situation),
            backlight_scale: self.output.content_scale,
            hardware_dimming: self.hardware_dimming.level(),
            is_lit: self.is_lit(situation),
            offset: 1.0,
            degraded: self.degraded(situation, room),
        }
    }

    pub fn panel(&self) -> &Panel {
        self.backlight.panel()
    }

    pub fn curve(&self) -> &BrightnessCurve {
        &self.level.curve
    }

    pub fn max_step(&self) -> Option<Steps> {
        self.backlight.max
    }

    pub fn level_to_keep(&self) -> Option<(Nits, Steps)> {
        self.backlight.last_max.map(|max| (self.level.owned(), max))
    }

    pub fn events_so_far(&self) -> impl Iterator<Item = Event> {
        let foreign_dimming = self.hardware_dimming.foreign().map(|level| Event::HardwareDimming(Some(level)));
        foreign_dimming.into_iter().chain(Some(self.shade_share()).filter(|&share| share < 1.0).map(Event::SetShade))
    }

    pub fn is_dimmed(&self) -> bool {
        self.output.is_dimmed()
    }

    pub fn is_lowered(&self) -> bool {
        self.output.content_scale < 1.0
    }

    pub fn shows_measurement(&self) -> bool {
        self.measurement.is_some_and(|measurement| {
            self.output.written == Some(self.backlight.step_map().clamp(measurement.step))
                && self.output.is_in_place(&measurement.table(self.panel()))
        })
    }

    pub fn step_to_restore(&self) -> Option<Steps> {
        let is_dimmed = self.output.content_scale != 1.0 || self.output.least_share() != 1.0 || self.is_dimmed();
        let is_shaded = self.shade.share() < 1.0 || self.authorship.held_step().is_some();
        let is_moved = is_dimmed || is_shaded || self.measurement.is_some();
        (is_moved && self.backlight.max.is_some() && !self.authorship.is_off()).then(|| self.level_step(Time::MAX))
    }

    pub fn our_hardware_dimming(&self) -> Option<u8> {
        self.hardware_dimming.ours()
    }

    /// The share of the level that a caller's shade, or another program's write, leaves on.
    pub(super) fn shade_share(&self) -> f64 {
        match self.authorship.held_step().filter(|_| !self.authorship.is_waiting()) {
            Some(Steps(0)) => 0.0,
            Some(step) => self.backlight.share(step, self.level_step(Time::MAX)).min(1.0),
            None => self.shade.share(),
        }
    }

    fn degraded(&self, situation: Situation, room: &Room) -> BTreeMap<Feature, String> {
        let no_backlight = self.backlight.max.is_none().then(|| "no backlight was found".to_owned());
        [
            (Feature::Brightness, no_backlight.clone().or_else(|| self.brightness_problem(situation))),
            (Feature::AutoBrightness, no_backlight.clone().or_else(|| self.following_problem(situation, room))),
            (Feature::Dimming, no_backlight.or_else(|| self.dimming_problem(situation))),
            (Feature::Tone, situation.facts.lut_problem.clone().or_else(|| tone_problem(situation))),
            (Feature::NightLight, situation.facts.lut_problem.clone()),
        ]
        .into_iter()
        .filter_map(|(feature, reason)| Some((feature, reason?)))
        .collect()
    }

    fn brightness_problem(&self, situation: Situation) -> Option<String> {
        let (target, max) = (self.level.target().0, self.range(situation).1.0);
        if situation.facts.lid_closed {
            return Some("the lid is shut".into());
        }
        (target > max * 1.02).then(|| format!("{target:.0} nits is out of reach: the panel now gives {max:.0} at most"))
    }

    fn following_problem(&self, situation: Situation, room: &Room) -> Option<String> {
        let facts = situation.facts;
        let stuck = || room.stuck_at(situation.now).map(|lux| format!("the light sensor seems stuck at {} lux", lux.0));
        let pauses = [
            (self.measurement.is_some(), "the panel is being measured"),
            (self.authorship.held_step() == Some(Steps(0)), "another program has set the backlight to 0"),
            (
                self.level.is_kept_against_room(),
                "the level is one that another program wrote, and not the curve's for this room",
            ),
        ];
        let pause = pauses.into_iter().find(|&(applies, _)| applies && self.is_automatic(situation));
        let pause = pause.map(|(_, why)| why.to_owned());
        match situation.guessed_room() {
            Some(_) => pause.or(situation.sensor_problem()),
            None => situation.sensor_problem().or(facts.auto_problem.clone()).or(pause).or_else(stuck),
        }
    }

    fn dimming_problem(&self, situation: Situation) -> Option<String> {
        let facts = situation.facts;
        if let Some(why) = self.panel().technology.why_not_dimmed() {
            return Some(why.into());
        }
        let no_samples = facts.lut_problem.clone().or(facts.frames_problem.clone());
        if self.hardware_dimming.problem().is_some() || no_samples.is_some() {
            return self.hardware_dimming.problem().or(no_samples.filter(|_| !self.hardware_dimming.is_present()));
        }
        if self.backlight.curve_source() == CurveSource::Unknown {
            return Some("the backlight's curve is unknown, so dimming would show, and nothing is captured".into());
        }
        let is_wanted = self.dimming_level(situation) != DimmingLevel::Off;
        (is_wanted && !self.backlight.is_worth_dimming(self.level_step(Time::MAX), situation.facts.lut_is_rendered))
            .then(|| "at this low level dimming would save less than capture costs, so nothing is captured".into())
    }
}
