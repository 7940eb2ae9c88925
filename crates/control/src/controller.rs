//! Hands each event to the room or a display, and then has each display and the keyboard bring its outputs in line.

use std::time::Duration;

use optics::panel::Panel;
use optics::picture::Appearance;
use optics::units::{Nits, Steps};

use super::ambient::BrightnessCurve;
use super::choices::Choices;
use super::display::{Display, Measurement};
use super::events::{Action, BacklightState, Event, Facts, Memory, Presence, Setup};
use super::keyboard::KeyboardLight;
use super::others::{OtherDisplay, Others};
use super::room::{Evidence, Room};
use super::settings::Modes;
use super::situation::Situation;
use super::status::Status;
use super::time::Time;

/// After a pause this long the screens may have been off, and a monitor that did not answer is worth another try.
const LONG_PAUSE: Duration = Duration::from_secs(60);

pub struct Controller {
    facts: Facts,
    choices: Choices,
    room: Room,
    display: Display,
    others: Others,
    keyboard: KeyboardLight,
    wake: Option<Time>,
    is_stopped: bool,
}

impl Controller {
    /// Nothing happens until the first event; send [`Event::Tick`] to start.
    pub fn new(setup: Setup) -> Self {
        let Setup { panel, backlight, settings, mut memory, facts } = setup;
        let others = Others::new(std::mem::take(&mut memory.other_displays));
        let keyboard = KeyboardLight::new(memory.keyboard_strength);
        let modes = memory.modes.after_edit(&memory.configured_modes, &settings.modes);
        let mut display = Display::new(panel, memory, modes.temperature);
        display.plug_backlight(backlight);
        let choices = Choices { settings, modes, scheduled_temperature: None, guessed_room: None, content_room: None };
        Self { facts, choices, room: Room::default(), display, others, keyboard, wake: None, is_stopped: false }
    }

    /// The actions are to be carried out in order. `now` never goes back.
    pub fn handle(&mut self, now: Time, event: Event) -> Vec<Action> {
        if self.is_stopped {
            return Vec::new();
        }
        self.room.advance(now);
        let changes_modes = matches!(event, Event::SetModes(_));
        let keyboard_strength = self.keyboard.strength;
        self.change_surroundings(now, &event);
        let situation = Situation { now, facts: &self.facts, choices: &self.choices, is_stopping: self.is_stopped };
        match event {
            Event::Other { connector, event } => self.others.tell(situation, connector, event),
            Event::KeyboardLight(is_present) => self.keyboard.plug(is_present),
            Event::KeyboardAnswer(answer) => self.keyboard.hear(now, answer),
            event => Self::tell_display(&mut self.display, &mut self.room, situation, event),
        }

        let others_need_light = self.others.needs_light(situation, self.display.leads(situation));
        let is_needed =
            self.display.needs_light(situation) || others_need_light || self.keyboard.needs_light(situation);
        let is_lit = (self.facts.lit() || others_need_light && !self.facts.lid_closed) && !self.is_stopped;
        let mut actions = Vec::from_iter(self.room.watch(is_needed, is_lit));
        let display_wake = self.display.settle(situation, &mut self.room, &mut actions);
        let others_wake = self.others.settle(situation, self.display.guidance(situation, &self.room), &mut actions);
        let (keyboard_request, keyboard_wake) = self.keyboard.settle(situation, &self.room);
        actions.extend(keyboard_request.map(Action::Keyboard));
        let wakes = [display_wake, others_wake, keyboard_wake, self.room.next_wake()];
        let wake = wakes.into_iter().flatten().min().filter(|_| !self.is_stopped);
        self.wake = wake.map(|wake| wake.max(now.saturating_add(Duration::from_millis(1))));
        let has_news = self.display.take_news() || changes_modes || self.keyboard.strength != keyboard_strength;
        actions.extend(has_news.then_some(Action::Save));
        actions
    }

    /// When to send [`Event::Tick`]; `None` at rest.
    pub fn next_wake(&self) -> Option<Time> {
        self.wake
    }

    /// The events that concern every screen.
    fn change_surroundings(&mut self, now: Time, event: &Event) {
        match event {
            Event::Facts(facts) => {
                let before = std::mem::replace(&mut self.facts, (**facts).clone());
                if self.room.learn_facts(now, &before, facts) {
                    self.display.suspect_last_write(now);
                }
                self.display.learn_facts(now, &before, facts);
                if facts.lit() && !before.lit() || before.asleep && !facts.asleep {
                    self.rouse_others(now, true);
                }
            }
            Event::Presence(presence) => {
                let was_away = self.room.idle_since().is_some_and(|since| now >= since.saturating_add(LONG_PAUSE));
                if self.room.see(now, *presence) {
                    self.display.person_is_back(now);
                    self.rouse_others(now, was_away);
                }
            }
            Event::SeatChanged => self.rouse_others(now, false),
            Event::Slept { seconds } => self.others.credit_sleep(Duration::from_secs(*seconds)),
            Event::Booting => self.room.boot(now),
            Event::SensorStarted => self.room.sensor_started(now),
            Event::Light(reading) => self.room.observe(now, *reading, self.display.white(now)),
            Event::SetModes(modes) if modes.check().is_ok() => self.change_modes(now, *modes),
            Event::ScheduledTemperature(temperature) => self.choices.scheduled_temperature = *temperature,
            Event::GuessedRoom(room) => {
                self.choices.guessed_room = room.filter(|room| room.0.is_finite() && room.0 >= 0.0)
            }
            Event::ContentRoom(room) => self.choices.content_room = *room,
            Event::Configure(settings) => {
                self.change_modes(now, self.choices.modes.after_edit(&self.choices.settings.modes, &settings.modes));
                self.choices.settings = *settings;
            }
            Event::Stop => self.is_stopped = true,
            _ => {}
        }
    }

    fn rouse_others(&mut self, now: Time, may_have_been_off: bool) {
        for display in self.others.each() {
            display.end_shade();
            if may_have_been_off {
                display.try_again_to_follow(now);
            }
        }
    }

    /// The events that concern the panel.
    fn tell_display(display: &mut Display, room: &mut Room, situation: Situation, event: Event) {
        let evidence = room.evidence(situation.now);
        match event {
            Event::Panel(panel) => display.change_panel(*panel),
            Event::Drift(gain) if gain.is_finite() && gain > 0.0 => display.correct_drift(gain),
            Event::Backlight(backlight) => display.plug_backlight(backlight),
            Event::BacklightMoved(step) => display.outside_write(situation, room, step, evidence),
            Event::BacklightKey(step) => {
                // Some firmware announces its own level on plugging in as a key.
                let evidence = if evidence == Evidence::Upheaval { evidence } else { Evidence::Person };
                display.outside_write(situation, room, step, evidence);
            }
            Event::HardwareDimming(value) => display.observe_hardware_dimming(value),
            Event::HardwareDimmingRefused { value, why } => display.refuse_hardware_dimming(value, why),
            Event::ReadBack { step, actual } => display.read_back(situation, step, actual),
            Event::Frame(histogram) => display.observe_frame(situation, &histogram),
            Event::LutApplied(serial) => display.confirm_lut(serial),
            Event::SetBrightness { nits, fade_ms } | Event::SetBrightnessOnce { nits, fade_ms }
                if nits.0.is_finite() && nits.0 >= 0.0 =>
            {
                let fade = fade_ms.map(|ms| Duration::from_millis(ms.into()));
                display.set_level(situation, room, nits, fade, matches!(event, Event::SetBrightness { .. }));
            }
            Event::StepBrightness(presses) if presses != 0 => display.step_level(situation, room, presses),
            Event::SetShade(share) if (0.0..=1.0).contains(&share) => display.set_shade(situation.now, share),
            Event::SeatChanged => display.change_hands(situation.now),
            Event::ResetCurve => display.replace_curve(BrightnessCurve::default()),
            Event::ForgetLesson(room) => display.replace_curve(display.curve().without_lesson_at(room)),
            Event::Measure(step) => display.measure(step.map(|step| Measurement { step, gain: None })),
            Event::MeasureThrough { step, gain } if Measurement::GAINS.contains(&gain) => {
                display.measure(Some(Measurement { step, gain: Some(gain) }));
            }
            Event::Stop => display.stop(situation.now),
            _ => {}
        }
    }

    fn change_modes(&mut self, now: Time, modes: Modes) {
        if modes.auto_brightness && !self.choices.modes.auto_brightness {
            self.display.follow_afresh(now);
        }
        self.choices.modes = modes;
    }

    fn situation(&self, now: Time) -> Situation<'_> {
        Situation { now, facts: &self.facts, choices: &self.choices, is_stopping: self.is_stopped }
    }
}

/// The controller's state, for the bus, the state file and recordings.
impl Controller {
    pub fn status(&self, now: Time) -> Status {
        self.display.status(self.situation(now), &self.room)
    }

    /// Whether the panel shows what is asked of it, with no fade or LUT on its way.
    pub fn is_settled(&self, now: Time) -> bool {
        self.display.is_settled(self.situation(now))
    }

    pub fn memory(&self) -> Memory {
        Memory {
            modes: self.choices.modes,
            configured_modes: self.choices.settings.modes,
            curve: self.curve().clone(),
            level: self.display.level_to_keep(),
            other_displays: self.others.memories(),
            keyboard_strength: self.keyboard.strength,
        }
    }

    /// What a new controller needs to carry on from here.
    pub fn setup(&self, now: Time) -> Setup {
        let value = self.display.level_step(now);
        Setup {
            panel: self.panel().clone(),
            backlight: self.display.max_step().map(|max| BacklightState { max, value }),
            settings: self.choices.settings,
            memory: self.memory(),
            facts: self.facts.clone(),
        }
    }

    /// The events that bring a controller made from [`Self::setup`] up to date.
    pub fn events_so_far(&self) -> Vec<Event> {
        let known = [
            self.choices.scheduled_temperature.map(|temperature| Event::ScheduledTemperature(Some(temperature))),
            self.choices.content_room.map(|room| Event::ContentRoom(Some(room))),
            self.choices.guessed_room.map(|room| Event::GuessedRoom(Some(room))),
            self.room.light().map(Event::Light),
            Some(self.room.presence()).filter(|&presence| presence != Presence::Unknown).map(Event::Presence),
        ];
        let displays = self.display.events_so_far().chain(self.others.events_so_far());
        [Event::Tick].into_iter().chain(known.into_iter().flatten()).chain(displays).collect()
    }

    pub fn panel(&self) -> &Panel {
        self.display.panel()
    }

    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    pub fn presence(&self) -> Presence {
        self.room.presence()
    }

    pub fn modes(&self) -> Modes {
        self.choices.modes
    }

    pub fn curve(&self) -> &BrightnessCurve {
        self.display.curve()
    }

    /// What the LUT is made from, apart from the content.
    pub fn current_appearance(&self, now: Time) -> Appearance {
        self.display.appearance(self.situation(now))
    }

    /// Where the level's fade is at this time.
    pub fn level_at(&self, time: Time) -> Nits {
        self.display.level_at(time)
    }

    /// The step of the level under its shade: where the backlight would be without content dimming.
    pub fn undimmed_step(&self, now: Time) -> Steps {
        self.display.undimmed_step(now)
    }

    /// Whether the backlight depends on the newest LUT sent.
    pub fn is_dimmed(&self) -> bool {
        self.display.is_dimmed()
    }

    /// Whether content dimming holds the backlight down.
    pub fn is_lowered(&self) -> bool {
        self.display.is_lowered()
    }

    /// Whether the step and the LUT that were last asked for a measurement are both in place.
    pub fn shows_measurement(&self) -> bool {
        self.display.shows_measurement()
    }

    /// The level's step, whenever the backlight may be at another: what to write if the daemon dies now.
    pub fn step_to_restore(&self) -> Option<Steps> {
        self.display.step_to_restore()
    }

    /// The value that we have put in `panel_power_savings`.
    pub fn hardware_dimming(&self) -> Option<u8> {
        self.display.our_hardware_dimming()
    }
}

/// The same for the other displays and the keyboard.
impl Controller {
    pub fn other(&self, connector: &str) -> Option<&OtherDisplay> {
        self.others.get(connector)
    }

    pub fn other_status(&self, now: Time, connector: &str) -> Option<Status> {
        Some(self.other(connector)?.status(self.situation(now), self.room.light()))
    }

    pub fn other_appearance(&self, now: Time, connector: &str) -> Option<Appearance> {
        Some(self.other(connector)?.appearance(self.situation(now)))
    }

    /// Whether a read or a write that a caller may be waiting for is under way.
    pub fn is_in_exchange(&self, now: Time, connector: &str) -> bool {
        self.other(connector).is_some_and(|display| display.is_in_exchange(self.situation(now)))
    }

    pub fn keyboard_problem(&self, now: Time) -> Option<String> {
        self.keyboard.problem(self.situation(now))
    }
}
