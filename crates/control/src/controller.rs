//! Hands each event to the room or a display, and then has each display and the keyboard bring its outputs in line.

use std::collections::BTreeMap;
use std::time::Duration;

use optics::panel::Panel;
use optics::units::{Lux, Steps};

use crate::display::{Display, DisplaySetup, DisplayView, Traits, WriteBudget};
use crate::events::{Action, DisplayAction, DisplayEvent, DisplayId, Event, Setup};
use crate::keyboard::KeyboardLight;
use crate::light::LightRequest;
use crate::memory::{DisplayMemory, KeptLevel, Memory};
use crate::preference::Preference;
use crate::problem::Problem;
use crate::room::{Presence, Room};
use crate::settings::Modes;
use crate::situation::{Choices, Facts, Situation};
use crate::time::Time;

/// Displays that are remembered while unplugged. The state file has a size limit.
const MOST_ABSENT: usize = 12;

/// All that is outside the displays.
struct World {
    facts: Facts,
    choices: Choices,
    is_stopped: bool,
    doubted_light: Option<Lux>,
    is_light_reported: bool,
}

impl World {
    /// `panel` is `None` for the panel's own situation.
    fn situation(&self, now: Time, panel: Option<&Display>) -> Situation<'_> {
        let Self { ref facts, ref choices, is_stopped: is_stopping, doubted_light, is_light_reported } = *self;
        let own = Situation { now, facts, choices, panel: None, is_stopping, doubted_light, is_light_reported };
        Situation { panel: panel.and_then(|panel| panel.level_to_follow(own)), ..own }
    }

    fn situation_of(&self, now: Time, id: &DisplayId, displays: &BTreeMap<DisplayId, Display>) -> Situation<'_> {
        self.situation(now, displays.get(&DisplayId::Panel).filter(|_| *id != DisplayId::Panel))
    }
}

pub struct Controller {
    world: World,
    room: Room,
    displays: BTreeMap<DisplayId, Display>,
    /// The last to leave comes first. Unplugging a monitor does not renew its budget.
    absent: Vec<(DisplayMemory, WriteBudget)>,
    keyboard: KeyboardLight,
    /// The panel's last `max_brightness`, and its shade as the other displays were last told it.
    panel_max: Option<Steps>,
    panel_shade: f64,
    wake: Option<Time>,
}

impl Controller {
    /// Nothing happens until the first event.
    pub fn new(Setup { settings, memory, facts }: Setup) -> Self {
        let modes = memory.modes.after_edit(&memory.configured_modes, &settings.modes);
        let choices = Choices { settings, modes, scheduled_temperature: None, guessed_room: None, content_room: None };
        let first = Display::first_memory(&choices, Traits::PANEL);
        let (own_modes, inherited_modes) = memory.panel_modes.unwrap_or((first.modes, first.inherited_modes));
        let panel = DisplayMemory {
            modes: own_modes,
            inherited_modes,
            preference: Preference { curve: memory.curve, ..Preference::default() },
            known: memory.level.map(|(level, _)| KeptLevel { level, step: memory.left_at }),
            uses_lut_alone: memory.panel_uses_lut_alone,
            before_holds: memory.panel_before_holds,
            ..first
        };
        let panel = Display::new(DisplaySetup::of_panel(Panel::default()), panel, WriteBudget::default());
        let with_budget = |memory: DisplayMemory| (memory.clone(), WriteBudget::new(memory.writes_spent));
        Self {
            world: World { facts, choices, is_stopped: false, doubted_light: None, is_light_reported: false },
            room: Room::new(memory.is_sensor_proven),
            displays: BTreeMap::from([(DisplayId::Panel, panel)]),
            absent: memory.other_displays.into_iter().map(with_budget).collect(),
            keyboard: KeyboardLight::new(memory.keyboard_strength),
            panel_max: memory.level.map(|(_, max)| max),
            panel_shade: 1.0,
            wake: None,
        }
    }

    /// The actions are to be carried out in order. `now` never goes back.
    pub fn handle(&mut self, now: Time, event: Event) -> Vec<Action> {
        if self.world.is_stopped {
            return Vec::new();
        }
        let kept = |it: &Self| (it.world.choices.modes, it.keyboard.strength, it.room.is_sensor_proven());
        let before = kept(self);
        self.room.advance(now);
        // A shade that is asked for again reaches a display on which a key has ended it.
        let is_shade = matches!(event, Event::Display(DisplayId::Panel, DisplayEvent::SetShade(_)));
        self.take_in(now, event);
        self.world.doubted_light = self.room.doubted_light(now);
        self.world.is_light_reported = self.room.reported_light().is_some();
        let mut actions = self.settle(now, is_shade);
        let has_news = self.displays.values_mut().map(Display::take_news).fold(false, |any, news| any | news);
        actions.extend((has_news || before != kept(self)).then_some(Action::Save));
        actions
    }

    /// When to send [`Event::Tick`]; `None` at rest.
    pub fn next_wake(&self) -> Option<Time> {
        self.wake
    }

    fn take_in(&mut self, now: Time, event: Event) {
        let choices = &mut self.world.choices;
        match event {
            Event::Display(id, event) => self.tell_display(now, id, event),
            Event::Keyboard(event) => self.keyboard.handle(now, event, &self.room),
            Event::Facts(facts) => {
                let before = std::mem::replace(&mut self.world.facts, *facts);
                if self.room.learn_facts(now, &before, &self.world.facts) {
                    self.displays.values_mut().for_each(|display| display.suspect_last_write(now));
                }
                if before.lid_closed && !self.world.facts.lid_closed {
                    self.displays.values_mut().for_each(|display| display.follow_shade(now, 1.0));
                }
            }
            Event::Presence(presence) => {
                let was_away = self.room.away_at().is_some_and(|time| time <= now);
                if self.room.see(now, presence) {
                    self.displays.values_mut().for_each(|display| display.person_is_back(now, was_away));
                }
            }
            Event::SeatChanged => self.displays.values_mut().for_each(|display| display.change_hands(now)),
            Event::Slept { seconds } => {
                let absent = self.absent.iter_mut().map(|(_, budget)| budget);
                let budgets = self.displays.values_mut().map(Display::budget).chain(absent);
                budgets.for_each(|budget| budget.credit(Duration::from_secs(seconds)));
            }
            Event::Booting => self.room.boot(now),
            Event::SensorStarted => self.room.sensor_started(now),
            Event::SensorFailed(reading) => self.room.distrust_sensor(reading),
            Event::Light(reading) => self.room.observe(now, reading, self.displays[&DisplayId::Panel].white(now)),
            Event::ReportedLight(reading) => self.room.take_report(reading),
            Event::LightColour(reading) => self.room.observe_colour(reading),
            Event::SetModes(modes) if modes.check().is_ok() => choices.modes = modes,
            Event::ScheduledTemperature(temperature) => choices.scheduled_temperature = temperature,
            Event::GuessedRoom(room) => choices.guessed_room = room.filter(|room| room.0.is_finite() && room.0 >= 0.0),
            Event::ContentRoom(room) => choices.content_room = room,
            Event::Configure(settings) => {
                choices.modes = choices.modes.after_edit(&choices.settings.modes, &settings.modes);
                choices.settings = settings;
            }
            Event::Stop => {
                self.world.is_stopped = true;
                self.displays.values_mut().for_each(|display| display.stop(now));
            }
            Event::Tick | Event::SetModes(_) => {}
        }
    }

    fn tell_display(&mut self, now: Time, id: DisplayId, event: DisplayEvent) {
        let situation = self.world.situation_of(now, &id, &self.displays);
        match (self.displays.get_mut(&id), event, &id) {
            (None, DisplayEvent::Found(setup), _) => {
                let known = self.absent.iter().position(|(memory, _)| memory.identity == setup.identity);
                let first = || (Display::first_memory(situation.choices, setup.traits), WriteBudget::default());
                let (memory, budget) = known.map_or_else(first, |index| self.absent.remove(index));
                self.displays.insert(id, Display::new(*setup, memory, budget));
            }
            (Some(display), DisplayEvent::Gone, DisplayId::Connector(connector)) => {
                if display.is_worth_remembering() {
                    self.absent.insert(0, (display.memory(connector), *display.budget()));
                    self.absent.truncate(MOST_ABSENT);
                }
                self.displays.remove(&id);
            }
            (Some(display), event, _) => display.handle(situation, &mut self.room, event),
            (None, ..) => {}
        }
    }

    fn settle(&mut self, now: Time, repeats_shade: bool) -> Vec<Action> {
        let own = self.world.situation(now, None);
        self.displays.values_mut().for_each(|display| display.follow_situation(own));
        let mut actions = Vec::from_iter(self.watch_sensor(now).map(Action::WantLight));
        let mut wakes = Vec::new();

        // The panel comes first, and the others follow what it has come to.
        let mut situation = self.world.situation(now, None);
        let mut shade = None;
        for (id, display) in &mut self.displays {
            shade.inspect(|&share| display.follow_shade(now, share));
            let mut own = Vec::new();
            wakes.extend(display.settle(situation, &mut self.room, &mut own));
            let is_write = |it: &DisplayAction| matches!(it, DisplayAction::Light(LightRequest::Write { .. }));
            actions.extend((display.wears() && own.iter().any(is_write)).then_some(Action::SaveNow));
            actions.extend(own.into_iter().map(|action| Action::Display(id.clone(), action)));
            if *id == DisplayId::Panel {
                situation = self.world.situation(now, Some(display));
                let share = display.shade_to_follow();
                shade = (std::mem::replace(&mut self.panel_shade, share) != share || repeats_shade).then_some(share);
                self.panel_max = display.max_step().or(self.panel_max);
            }
        }
        let (request, keyboard_wake) = self.keyboard.settle(situation, &self.room);
        actions.extend(request.map(Action::Keyboard));

        let wake = wakes.into_iter().chain(keyboard_wake).chain(self.room.next_wake(now)).min();
        let soonest = now.saturating_add(Duration::from_millis(1));
        self.wake = wake.filter(|_| !self.world.is_stopped).map(|wake| wake.max(soonest));
        actions
    }

    fn watch_sensor(&mut self, now: Time) -> Option<bool> {
        let mut is_needed = self.keyboard.is_automatic(self.world.situation(now, None));
        let mut is_lit = false;
        for (id, display) in &self.displays {
            let (situation, is_panel) = (self.world.situation_of(now, id, &self.displays), *id == DisplayId::Panel);
            let (needs_sensor, is_on) = (display.needs_sensor(situation), display.is_on(situation));
            is_needed |= needs_sensor;
            is_lit |= is_on && (needs_sensor || is_panel);
        }
        let can_see = !self.world.facts.lid_closed || self.world.is_light_reported;
        let claim = self.room.watch(now, is_needed, is_lit && can_see && !self.world.is_stopped);
        self.room.observe_report(now, self.displays[&DisplayId::Panel].white(now));
        claim
    }
}

/// The controller's state, for the bus, the state file and recordings.
impl Controller {
    pub fn display(&self, now: Time, id: &DisplayId) -> Option<DisplayView<'_>> {
        let situation = self.world.situation_of(now, id, &self.displays);
        Some(DisplayView { display: self.displays.get(id)?, situation, room: &self.room })
    }

    pub fn displays(&self, now: Time) -> impl Iterator<Item = (&DisplayId, DisplayView<'_>)> {
        self.displays.keys().filter_map(move |id| Some((id, self.display(now, id)?)))
    }

    pub fn panel(&self, now: Time) -> DisplayView<'_> {
        let situation = self.world.situation(now, None);
        DisplayView { display: &self.displays[&DisplayId::Panel], situation, room: &self.room }
    }

    pub fn facts(&self) -> &Facts {
        &self.world.facts
    }

    pub fn presence(&self) -> Presence {
        self.room.presence()
    }

    /// The shared ones.
    pub fn modes(&self) -> Modes {
        self.world.choices.modes
    }

    pub fn keyboard_problem(&self, now: Time) -> Option<Problem> {
        self.keyboard.problem(self.world.situation(now, None))
    }

    pub fn memory(&self) -> Memory {
        let panel = self.displays[&DisplayId::Panel].memory("");
        let present = self.displays.iter().filter_map(|(id, display)| match id {
            DisplayId::Connector(connector) if display.is_worth_remembering() => Some(display.memory(connector)),
            _ => None,
        });
        let absent = self.absent.iter().map(|(it, budget)| DisplayMemory { writes_spent: budget.spent, ..it.clone() });
        Memory {
            modes: self.modes(),
            configured_modes: self.world.choices.settings.modes,
            curve: panel.preference.curve,
            level: panel
                .known
                .map(|known| known.level)
                .zip(self.panel_max.or(panel.uses_lut_alone.then_some(Steps(1)))),
            panel_uses_lut_alone: panel.uses_lut_alone,
            panel_before_holds: panel.before_holds,
            left_at: panel.known.and_then(|known| known.step).filter(|_| self.world.is_stopped),
            panel_modes: Some((panel.modes, panel.inherited_modes)).filter(|(own, inherited)| own != inherited),
            other_displays: present.chain(absent).collect(),
            keyboard_strength: self.keyboard.strength,
            is_sensor_proven: self.room.is_sensor_proven(),
        }
    }

    /// What a new controller needs to carry on from here: its setup and its first events.
    pub fn state_so_far(&self, now: Time) -> (Setup, Vec<Event>) {
        let Choices { settings, scheduled_temperature, guessed_room, content_room, .. } = self.world.choices;
        let memory = Memory { left_at: Some(self.panel(now).level_step()), ..self.memory() };
        let mut events = vec![
            Event::ScheduledTemperature(scheduled_temperature),
            Event::ContentRoom(content_room),
            Event::GuessedRoom(guessed_room),
            Event::Presence(self.presence()),
        ];
        for (id, view) in self.displays(now) {
            events.extend(view.events_so_far().map(|event| Event::Display(id.clone(), event)));
        }
        events.extend(self.room.light().map(Event::Light));
        events.extend(self.room.colour().map(Event::LightColour));
        events.extend(self.room.reported_light().map(|light| Event::ReportedLight(Some(light))));
        events.extend(self.world.doubted_light.map(Event::SensorFailed));
        (Setup { settings, memory, facts: self.world.facts.clone() }, events)
    }
}
