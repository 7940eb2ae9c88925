//! The controller's state, for the bus, the state file and recordings.

use std::collections::BTreeMap;

use super::Controller;
use crate::control::ambient::BrightnessCurve;
use crate::control::{BacklightState, Event, Facts, Feature, Memory, Modes, Setup, Status, Time};
use crate::optics::modes::Tone;
use crate::optics::panel::Panel;
use crate::optics::picture::Look;
use crate::optics::units::Steps;

impl Controller {
    pub fn status(&self, now: Time) -> Status {
        let (min, max) = self.range();
        Status {
            brightness: self.level.target().within(min, max),
            min,
            max,
            source: self.panel.source,
            modes: Modes { temperature: self.temperature(), ..self.modes },
            room: self.level.filter.room(),
            content_room: self.content_room,
            dimming_level: self.dimming_level(),
            backlight_scale: self.scale,
            degraded: self.degraded(now),
        }
    }

    pub fn memory(&self) -> Memory {
        Memory {
            modes: self.modes,
            configured_modes: self.settings.modes,
            curve: self.level.curve.clone(),
            level: self.level_set_under.map(|max| (self.level.lasting(), max)),
        }
    }

    /// What a new controller needs to carry on from here.
    pub fn setup(&self, now: Time) -> Setup {
        Setup {
            panel: self.panel.clone(),
            backlight: self.max_step.map(|max| BacklightState { max, value: self.user_step(now) }),
            settings: self.settings,
            memory: self.memory(),
            facts: self.facts.clone(),
        }
    }

    /// The events that bring a controller made from [`Self::setup`] up to date.
    pub fn events_so_far(&self) -> Vec<Event> {
        let known = [
            self.hardware_dimming.foreign().map(|level| Event::HardwareDimming(Some(level))),
            self.scheduled_temperature.map(|temperature| Event::ScheduledTemperature(Some(temperature))),
            self.content_room.map(|room| Event::ContentRoom(Some(room))),
            self.level.filter.room().map(Event::Light),
        ];
        [Event::Tick].into_iter().chain(known.into_iter().flatten()).collect()
    }

    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    pub fn modes(&self) -> Modes {
        self.modes
    }

    pub fn curve(&self) -> &BrightnessCurve {
        &self.level.curve
    }

    /// What the LUT is made from, apart from the content.
    pub fn current_look(&self, now: Time) -> Look {
        self.look(now)
    }

    /// Whether the backlight depends on the newest LUT sent.
    pub fn is_dimmed(&self) -> bool {
        self.output.is_dimmed()
    }

    /// Whether the backlight is below the user's level.
    pub fn is_lowered(&self) -> bool {
        self.scale < 1.0
    }

    /// The user's step, whenever the backlight may be at another: what to write if the daemon dies now.
    pub fn step_to_restore(&self) -> Option<Steps> {
        let is_moved = self.scale != 1.0 || self.output.scale() != 1.0 || self.is_dimmed() || self.measuring.is_some();
        (is_moved && self.max_step.is_some()).then(|| self.user_step(Time::MAX))
    }

    /// The value that we have put in `panel_power_savings`.
    pub fn hardware_dimming(&self) -> Option<u8> {
        self.hardware_dimming.ours()
    }

    fn degraded(&self, now: Time) -> BTreeMap<Feature, String> {
        let (facts, target, max) = (&self.facts, self.level.target(), self.range().1);
        let no_backlight = self.max_step.is_none().then(|| "no backlight was found".to_owned());
        let out_of_reach = (target.0 > max.0 * 1.02)
            .then(|| format!("{:.0} nits is out of reach: the panel now gives {:.0} at most", target.0, max.0));
        let lid = facts.lid_closed.then(|| "the lid is shut".to_owned());
        let stuck = self.level.filter.stuck_at(now).map(|lux| format!("the light sensor seems stuck at {} lux", lux.0));
        let oled = self.panel.technology.why_not_dimmed().map(String::from);
        let stacked = self
            .hardware_dimming
            .foreign()
            .map(|level| format!("another program has set amdgpu's panel_power_savings to {level}"));
        let no_samples =
            facts.lut_problem.clone().or(facts.frames_problem.clone()).filter(|_| !self.hardware_dimming.is_present());
        [
            (Feature::Brightness, no_backlight.clone().or(lid).or(out_of_reach)),
            (
                Feature::AutoBrightness,
                no_backlight.clone().or(facts.sensor_problem.clone()).or(facts.auto_problem.clone()).or(stuck),
            ),
            (Feature::Dimming, no_backlight.or(oled).or(stacked).or(no_samples)),
            (Feature::Tone, facts.lut_problem.clone().or_else(|| self.tone_problem())),
            (Feature::NightLight, facts.lut_problem.clone()),
        ]
        .into_iter()
        .filter_map(|(feature, reason)| Some((feature, reason?)))
        .collect()
    }

    fn tone_problem(&self) -> Option<String> {
        match self.modes.tone {
            Tone::Ambient | Tone::Perceptual => self.facts.sensor_problem.clone(),
            Tone::Vivid => self.facts.frames_problem.clone(),
            Tone::Off | Tone::Gsdf => None,
        }
    }
}
