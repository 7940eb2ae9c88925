//! Takes each event into the state. `settle` then brings the outputs in line, and `report` describes it.

mod report;
mod settle;

use std::time::Duration;

use super::ambient::RoomFilter;
use super::content::ContentFollower;
use super::fade::Fade;
use super::hardware_dimming::HardwareDimming;
use super::level::{Level, OutsideWrite};
use super::output::Output;
use super::{Action, BacklightState, Event, Facts, Feature, Modes, Settings, Setup, Time};
use crate::optics::backlight::Ladder;
use crate::optics::lut::Lut;
use crate::optics::panel::Panel;
use crate::optics::picture::{Look, Shaping};
use crate::optics::units::{Kelvin, Lux, Nits, Steps};

/// Short enough to feel immediate, long enough not to startle.
const USUAL_FADE: Duration = Duration::from_millis(150);
const LONGEST_FADE: Duration = Duration::from_secs(3600);
/// The largest share of the range that a key or a slider moves in one write.
const KEY_STRIDE: f64 = 0.11;
/// How far the LUT takes the level below the backlight's lowest step.
const DARKEST: Nits = Nits(1.0);

/// A value that another program wrote, kept exactly until something gives a reason to move.
#[derive(Clone, Copy)]
struct Adopted {
    step: Steps,
    /// The user's step that it stands for under dimming.
    user: Steps,
    /// Whether the picture has changed since, which lets dimming move the backlight again.
    saw_frame: bool,
}

pub struct Controller {
    /// The model as given, times `drift`.
    panel: Panel,
    drift: f64,
    max_step: Option<Steps>,
    /// The `max_brightness` that the level was set under; `None` before there was ever a backlight.
    level_set_under: Option<Steps>,
    /// Whether the level is one from this run, and not just remembered.
    level_is_live: bool,
    settings: Settings,
    modes: Modes,
    facts: Facts,
    scheduled_temperature: Option<Kelvin>,
    content_room: Option<Lux>,
    measuring: Option<Steps>,
    level: Level,
    adopted: Option<Adopted>,
    follower: ContentFollower,
    shaping: Shaping,
    /// The room that the tone curve shows, as `ln(1 + lux)`.
    shown_room: Option<Fade>,
    /// The temperature shown, in mireds.
    shown_temperature: Fade,
    /// The last LUT made, with the look, the shaping and the backlight that it was made for.
    built: Option<((Look, Shaping, Nits), Box<Lut>)>,
    output: Output,
    hardware_dimming: HardwareDimming,
    /// The backlight's share of the user's level, as last settled.
    scale: f64,
    wants_light: bool,
    wants_frames: bool,
    wake: Option<Time>,
    stopped: bool,
}

impl Controller {
    /// Nothing happens until the first event; send [`Event::Tick`] to start.
    pub fn new(setup: Setup) -> Self {
        let Setup { panel, backlight, settings, memory, facts } = setup;
        let modes = memory.modes.after_edit(&memory.configured_modes, &settings.modes);
        let mut controller = Self {
            level: Level::new(memory.curve, memory.level.map_or(panel.max_nits, |(nits, _)| nits)),
            level_set_under: memory.level.map(|(_, max)| max),
            level_is_live: false,
            panel,
            drift: 1.0,
            max_step: None,
            settings,
            modes,
            facts,
            scheduled_temperature: None,
            content_room: None,
            measuring: None,
            adopted: None,
            follower: ContentFollower::default(),
            shaping: Shaping::default(),
            shown_room: None,
            shown_temperature: Fade::still(modes.temperature.mireds()),
            built: None,
            output: Output::new(),
            hardware_dimming: HardwareDimming::default(),
            scale: 1.0,
            wants_light: false,
            wants_frames: false,
            wake: None,
            stopped: false,
        };
        controller.plug_backlight(backlight);
        controller
    }

    /// The actions are to be carried out in order. `now` never goes back.
    pub fn handle(&mut self, now: Time, event: Event) -> Vec<Action> {
        let mut actions = Vec::new();
        if self.stopped {
            return actions;
        }
        self.level.filter.advance(now);
        let is_choice = matches!(
            event,
            Event::BacklightMoved(_)
                | Event::SetBrightness { .. }
                | Event::StepBrightness(_)
                | Event::SetModes(_)
                | Event::ResetCurve
        );
        self.take(now, event);
        self.settle(now, &mut actions);
        actions.extend(is_choice.then_some(Action::Save));
        actions
    }

    /// When to send [`Event::Tick`]; `None` at rest.
    pub fn next_wake(&self) -> Option<Time> {
        self.wake
    }

    fn take(&mut self, now: Time, event: Event) {
        match event {
            Event::Tick => {}
            Event::Facts(facts) => self.learn_facts(now, *facts),
            Event::Panel(panel) => self.change_panel(*panel),
            Event::Drift(gain) if gain.is_finite() && gain > 0.0 => {
                self.panel.max_nits.0 *= gain / self.drift;
                (self.drift, self.built) = (gain, None);
                self.release_adopted();
            }
            Event::Backlight(backlight) => self.plug_backlight(backlight),
            Event::BacklightMoved(step) => self.adopt(now, step),
            Event::HardwareDimming(value) => self.hardware_dimming.observe(value),
            Event::SensorStarted => self.level.filter.restart(now),
            Event::Light(lux) if self.wants_light && lux.0.is_finite() && lux.0 >= 0.0 => {
                let screen = self.level.at(now);
                self.level.filter.observe(now, lux, screen);
            }
            Event::Frame(histogram) => self.observe_frame(now, &histogram),
            Event::LutApplied(serial) => self.output.confirm(serial),
            Event::SetBrightness { nits, fade_ms } if nits.0.is_finite() && nits.0 >= 0.0 => {
                let fade = fade_ms.map_or(USUAL_FADE, |ms| Duration::from_millis(ms.into()).min(LONGEST_FADE));
                self.choose(now, nits, fade);
            }
            Event::StepBrightness(presses) if presses != 0 => {
                self.choose(now, self.level.stepped(presses, self.ladder(), self.range().0), USUAL_FADE);
            }
            Event::SetModes(modes) if modes.check().is_ok() => self.change_modes(modes),
            Event::ScheduledTemperature(temperature) => self.scheduled_temperature = temperature,
            Event::ContentRoom(room) => self.content_room = room,
            Event::ResetCurve => self.level.reset_curve(),
            Event::Configure(settings) => {
                self.change_modes(self.modes.after_edit(&self.settings.modes, &settings.modes));
                self.settings = settings;
            }
            Event::Measure(step) => self.measuring = step,
            Event::Stop => {
                self.stopped = true;
                self.measuring = None;
                self.level.jump(self.level.target());
            }
            Event::Drift(_)
            | Event::Light(_)
            | Event::SetBrightness { .. }
            | Event::StepBrightness(_)
            | Event::SetModes(_) => {}
        }
    }

    fn ladder(&self) -> Ladder<'_> {
        // A panel with no backlight device is taken to be at full.
        Ladder::new(&self.panel, self.max_step.unwrap_or(Steps(1)))
    }

    fn has_lut(&self) -> bool {
        self.facts.lut_problem.is_none()
    }

    fn range(&self) -> (Nits, Nits) {
        let ladder = self.ladder();
        let lowest = ladder.nits(ladder.lowest());
        let below_lowest = self.has_lut() && self.max_step.is_some() && DARKEST < lowest;
        (if below_lowest { DARKEST } else { lowest }, ladder.nits(ladder.highest()))
    }

    fn is_held(&self, feature: Feature) -> bool {
        self.facts.held.contains(&feature)
    }

    fn is_automatic(&self) -> bool {
        self.modes.auto_brightness && self.facts.auto_problem.is_none() && self.max_step.is_some()
    }

    fn learn_up_to(&self) -> Option<Nits> {
        self.is_automatic().then(|| self.range().1)
    }

    fn choose(&mut self, now: Time, nits: Nits, fade: Duration) {
        if self.max_step.is_some() {
            let (min, max) = self.range();
            self.adopted = None;
            self.level.choose(now, nits.within(min, max), fade, self.learn_up_to());
        }
    }

    fn adopt(&mut self, now: Time, step: Steps) {
        let Some(max) = self.max_step else { return };
        let step = step.min(max);
        let from = self.output.written.replace(step).unwrap_or(step);
        if from == step || self.facts.lid_closed || self.facts.asleep || self.measuring.is_some() {
            return;
        }
        let write = OutsideWrite { from, to: step, max };
        let user = if self.level.restore(write) {
            self.ladder().nearest(self.level.target())
        } else {
            // Keys and sliders count from the dimmed value, so they move the level in proportion. A jump means what it says.
            let ladder = self.ladder();
            let is_key = f64::from(from.0.abs_diff(step.0)) <= KEY_STRIDE * f64::from(max.0) && step >= ladder.lowest();
            let user =
                if is_key && self.scale != 1.0 { ladder.at_most(Nits(ladder.nits(step).0 / self.scale)) } else { step };
            let level = if step.0 == 0 { Nits(0.0) } else { ladder.nits(user) };
            self.level.adopt(now, write, level, self.learn_up_to());
            user
        };
        // A level below the lowest step is not one that a step can stand for.
        let is_below_steps =
            step >= self.ladder().lowest() && self.level.target() < self.ladder().nits(self.ladder().lowest());
        self.adopted = (!is_below_steps).then_some(Adopted { step, user, saw_frame: false });
    }

    /// Whoever went below our floor wants the screen that dark, or off.
    fn is_parked(&self) -> bool {
        self.adopted.is_some_and(|adopted| adopted.step < self.ladder().lowest())
    }

    fn release_adopted(&mut self) {
        if !self.is_parked() {
            self.adopted = None;
        }
    }

    fn plug_backlight(&mut self, backlight: Option<BacklightState>) {
        let backlight = backlight.filter(|backlight| backlight.max.0 > 0);
        self.max_step = backlight.map(|backlight| backlight.max);
        self.output.written = backlight.map(|backlight| backlight.value);
        self.adopted = None;
        let Some(BacklightState { max, value }) = backlight else { return };
        let step = value.min(max);
        // The value found at the start is the user's, unless it was restored from a time when the range was another.
        let keeps_level = match self.level_set_under.replace(max) {
            Some(before) => {
                self.level_is_live || before != max || step.0 == 0 || self.ladder().nearest(self.level.target()) == step
            }
            None => false,
        };
        if !keeps_level {
            self.level.jump(self.ladder().nits(step.max(Steps(1))));
            self.adopted = (step.0 > 0).then_some(Adopted { step, user: step, saw_frame: false });
        }
        self.level_is_live = true;
    }

    fn change_panel(&mut self, panel: Panel) {
        (self.panel, self.drift, self.built) = (panel, 1.0, None);
        // A level that was set in steps stays at its step; one set in nits stays at its nits.
        if let Some(adopted) = self.adopted.filter(|adopted| adopted.step.0 > 0) {
            self.level.jump(self.ladder().nits(adopted.user));
        }
    }

    fn change_modes(&mut self, modes: Modes) {
        if modes.auto_brightness && !self.modes.auto_brightness {
            self.level.end_idle(false);
            self.level.follow_afresh();
        }
        self.modes = modes;
    }

    fn learn_facts(&mut self, now: Time, facts: Facts) {
        let before = std::mem::replace(&mut self.facts, facts);
        if !self.has_lut() {
            self.output.forget_tables();
        }
        if self.facts.sensor_problem.is_some() && before.sensor_problem.is_none() {
            self.level.filter = RoomFilter::default();
        }
        if self.facts.lit() && !before.lit() {
            self.level.filter.restart(now);
            let is_off = self.adopted.take_if(|adopted| adopted.step.0 == 0).is_some();
            self.level.end_idle(is_off);
        }
        if before.asleep && !self.facts.asleep {
            // Firmware may have reset the hardware behind the value that sysfs remembers.
            self.output.written = None;
        }
    }
}
