//! Drives the real controller on a made-up clock.

use std::collections::{BTreeMap, VecDeque};

use control::ambient::BrightnessCurve;
use control::route::RouteRequest;
use control::{
    Action, Controller, DisplayAction, DisplayEvent, DisplayId, DisplaySetup, Event, LightEvent, LightRequest, Memory,
    Modes, Problem, Reading, Setup, Time, Traits,
};
use formats::panel_data::{Hardware, resolve};
use formats::trace::{LightLog, Recording, TraceError};
use optics::backlight::StepMap;
use optics::lut::Lut;
use optics::modes::Tone;
use optics::panel::Panel;
use optics::units::{Lux, Nits, Steps};
use serde::Serialize;

use crate::device::light::Light;

const MONITOR: &str = "replayed";
/// Of the monitor's white, as a logarithm. Each step of a fade would be too many to list.
const SMALLEST_CHANGE: f64 = 0.02;
/// A report can start with the daemon, before its backlight has been read.
const FIRST_ANSWER_TIME: Time = Time::from_secs(2);

/// The state after one row of a log or one event of a recording.
#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    /// The latest reading, and the curve's level for it.
    pub light: Option<(Lux, Nits)>,
    /// Where the level is heading.
    pub nits: Nits,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Room,
    User,
    Other,
}

/// A change in where the level is heading.
#[derive(Clone, Copy, Serialize)]
pub struct Move {
    pub seconds: f64,
    pub nits: Nits,
    /// The filtered room light.
    pub lux: Option<Lux>,
    pub cause: Cause,
}

#[derive(Clone, Copy, Serialize)]
pub struct MonitorWrite {
    pub seconds: f64,
    pub nits: Nits,
}

#[derive(Clone, Serialize)]
pub struct Finding {
    pub display: String,
    pub what: &'static str,
    pub code: &'static str,
    pub problem: String,
}

/// What a replay tells as it goes, in order of time.
pub enum Note {
    Sample(Sample),
    Move(Move),
    Reading,
    BacklightWrite(Steps),
    /// Where the backlight is found, at the start or after another program's write.
    BacklightAt(Steps),
    MonitorWrite(MonitorWrite),
    /// The monitor's white as it is seen, through its LUT.
    MonitorWhite(MonitorWrite),
    /// What stands in the way at the end of a recording.
    Problem(Finding),
}

/// Plays a log on a laptop with the default settings, whose level suits the first row. So does that of a
/// monitor that follows it, if there is to be one of `monitor_nits`.
pub fn play_log(
    log: &LightLog,
    max_nits: Nits,
    monitor_nits: Option<Nits>,
    tell: &mut dyn FnMut(Note),
) -> Result<(), TraceError> {
    let (start, first_light) = *log.readings.first().ok_or(TraceError::NoReadings)?;
    let (panel, max) = (Panel { max_nits, ..Panel::default() }, Steps(65535));
    let level = BrightnessCurve::default().nits(first_light, max_nits);
    let memory = Memory { level: Some((level, max)), is_sensor_proven: true, ..Memory::default() };
    let mut player = Player::new(Setup { memory, ..Setup::default() }, start, tell);
    player.plug(DisplayId::Panel, DisplaySetup::of_panel(panel), max, level);
    player.send(Time::ZERO, Event::SensorStarted);
    if let Some(max_nits) = monitor_nits {
        let id = DisplayId::Connector(MONITOR.into());
        let panel = resolve(&Hardware { is_monitor: true, ..Hardware::default() }, &[], None).panel;
        let setup = DisplaySetup { traits: Traits::MONITOR, ..DisplaySetup::of_panel(Panel { max_nits, ..panel }) };
        player.plug(id.clone(), setup, Steps(100), level);
        player.send(Time::ZERO, Event::Display(id.clone(), DisplayEvent::Output(Box::default())));
        player.send(
            Time::ZERO,
            Event::Display(id, DisplayEvent::SetModes(Modes { tone: Tone::Off, ..Modes::default() })),
        );
    }
    for &(seconds, light) in &log.readings {
        let now = Time::from_secs_f64(seconds - start);
        player.run_until(now);
        // The daemon hears only of changes.
        if player.light != Some(light) {
            player.send(now, Event::Light(light));
        }
        (player.tell)(Note::Reading);
        player.sample(now, seconds);
    }
    Ok(())
}

pub fn play_recording(recording: &Recording, tell: &mut dyn FnMut(Note)) -> Result<(), TraceError> {
    let mut player = Player::new(recording.setup.clone(), 0.0, tell);
    let mut events = recording.events().peekable();
    while let Some((now, event)) = events.next().transpose()? {
        player.run_until(now);
        if matches!(event, Event::Light(_)) {
            (player.tell)(Note::Reading);
        }
        let is_news = player.replay(now, event);
        if player.has_begun && is_news || events.peek().is_none() {
            player.sample(now, now.as_secs_f64());
        }
    }
    for (id, view) in player.controller.displays(recording.length) {
        let display = if let DisplayId::Connector(connector) = id { connector } else { "panel" };
        let problems = view.status().degraded.into_iter().map(|(feature, problem)| (feature.name(), problem));
        for (what, problem) in problems.chain(view.read_back_problem().map(|problem| ("read-back", problem))) {
            let (code, problem) = (problem.code(), bus::text::sentence(&problem));
            (player.tell)(Note::Problem(Finding { display: bus::text::printable(display, 40), what, code, problem }));
        }
    }
    Ok(())
}

/// Stands in for a light, and takes from a recording only what others did to that.
#[derive(Default)]
struct ReplayedLight {
    reading: Option<Reading>,
    /// A request that waits for the recording to say what there is.
    asked: Option<LightRequest>,
    /// What the recorded light last held.
    recorded: Steps,
    is_key: bool,
    /// It fails in this way until the recorded one answers again.
    failure: Option<Problem>,
}

struct Player<'a> {
    controller: Controller,
    /// The trace's own seconds at time zero.
    start: f64,
    light: Option<Lux>,
    heading: Nits,
    /// Whether the panel has its first level.
    has_begun: bool,
    lights: BTreeMap<DisplayId, ReplayedLight>,
    /// The share of its white that the monitor's LUT lets through, and that white as it was last told.
    monitor_gain: f64,
    monitor_white: Nits,
    tell: &'a mut dyn FnMut(Note),
}

impl<'a> Player<'a> {
    fn new(setup: Setup, start: f64, tell: &'a mut dyn FnMut(Note)) -> Self {
        let (controller, lights) = (Controller::new(setup), BTreeMap::new());
        Self {
            controller,
            start,
            light: None,
            heading: Nits(0.0),
            has_begun: false,
            lights,
            monitor_gain: 1.0,
            monitor_white: Nits(0.0),
            tell,
        }
    }

    fn plug(&mut self, id: DisplayId, setup: DisplaySetup, max: Steps, level: Nits) {
        let reading = Reading { max, value: StepMap::new(&setup.panel, max).nearest(level), ..Reading::default() };
        let light = [LightEvent::Plugged, LightEvent::Answer(Ok(reading))].map(DisplayEvent::Light);
        for event in [DisplayEvent::Found(Box::new(setup))].into_iter().chain(light) {
            self.replay(Time::ZERO, Event::Display(id.clone(), event));
        }
    }

    /// This run makes and answers its own requests. Returns false for what only answered the recorded run's.
    fn replay(&mut self, now: Time, event: Event) -> bool {
        let event = match event {
            Event::Tick | Event::Keyboard(_) | Event::Display(_, DisplayEvent::LutApplied(_)) => None,
            Event::Display(id, DisplayEvent::Light(event)) => {
                self.replay_light(&id, event).map(|event| Event::Display(id, DisplayEvent::Light(event)))
            }
            event => Some(event),
        };
        event.map(|event| self.send(now, event)).is_some()
    }

    fn replay_light(&mut self, id: &DisplayId, event: LightEvent) -> Option<LightEvent> {
        let light = self.lights.entry(id.clone()).or_default();
        let found = match event {
            LightEvent::Plugged | LightEvent::Missing(_) => {
                *light = ReplayedLight::default();
                return Some(event);
            }
            LightEvent::Notice { is_key } => {
                light.is_key |= is_key;
                return None;
            }
            LightEvent::Answer(Ok(found)) => found,
            LightEvent::Answer(Err(ref why)) => {
                light.failure = Some(why.clone());
                return Some(light.asked.take().map_or(LightEvent::Notice { is_key: false }, |_| event));
            }
            LightEvent::Moved(value) => Reading { value, is_written: false, ..light.reading? },
            LightEvent::Refresh | LightEvent::Relinked => return Some(event),
        };
        let has_moved = std::mem::replace(&mut light.recorded, found.value) != found.value && !found.is_written;
        let has_recovered = light.failure.take().is_some();
        if let Some(reading) = light.reading.as_mut().filter(|_| !has_moved) {
            reading.is_blind = found.is_blind;
            return has_recovered.then_some(LightEvent::Relinked);
        }
        if *id == DisplayId::Panel {
            (self.tell)(Note::BacklightAt(found.value));
        }
        let is_key = std::mem::take(&mut light.is_key);
        let reading = light.reading.insert(found);
        Some(match light.asked.take() {
            Some(request) => LightEvent::Answer(reading.answer(request)),
            None if has_recovered => LightEvent::Relinked,
            None if matches!(event, LightEvent::Moved(_)) && !is_key => event,
            None => LightEvent::Notice { is_key },
        })
    }

    fn answer(&mut self, now: Time, id: &DisplayId, request: LightRequest) -> Option<LightEvent> {
        let light = self.lights.get_mut(id)?;
        if let Some(why) = &light.failure {
            return Some(LightEvent::Answer(Err(why.clone())));
        }
        light.asked = Some(request).filter(|_| light.reading.is_none());
        let answer = light.reading.as_mut()?.answer(request);
        match answer.clone().ok().filter(|reading| reading.is_written) {
            Some(Reading { value, .. }) if *id == DisplayId::Panel => (self.tell)(Note::BacklightWrite(value)),
            Some(Reading { value, max, .. }) if *id == DisplayId::Connector(MONITOR.into()) => {
                let nits = StepMap::new(self.controller.display(now, id)?.panel(), max).nits(value);
                (self.tell)(Note::MonitorWrite(MonitorWrite { seconds: self.start + now.as_secs_f64(), nits }));
            }
            _ => {}
        }
        Some(LightEvent::Answer(answer))
    }

    fn show_lut(&mut self, id: &DisplayId, lut: Option<&Lut>) {
        if *id == DisplayId::Connector(MONITOR.into()) {
            self.monitor_gain = lut.map_or(1.0, |lut| Panel::default().luminance(lut.levels(255)));
        }
    }

    fn watch_monitor(&mut self, now: Time) -> Option<()> {
        let id = DisplayId::Connector(MONITOR.into());
        let Reading { max, value, .. } = self.lights.get(&id)?.reading?;
        let nits =
            Nits(StepMap::new(self.controller.display(now, &id)?.panel(), max).nits(value).0 * self.monitor_gain);
        if (nits.0 / self.monitor_white.0).ln().abs() > SMALLEST_CHANGE {
            self.monitor_white = nits;
            (self.tell)(Note::MonitorWhite(MonitorWrite { seconds: self.start + now.as_secs_f64(), nits }));
        }
        Some(())
    }

    fn run_until(&mut self, end: Time) {
        while let Some(wake) = self.controller.next_wake().filter(|&wake| wake <= end) {
            self.send(wake, Event::Tick);
        }
    }

    fn send(&mut self, now: Time, event: Event) {
        let cause = match event {
            Event::Tick | Event::Light(_) | Event::GuessedRoom(_) => Cause::Room,
            Event::Display(_, DisplayEvent::Light(LightEvent::Moved(_) | LightEvent::Notice { .. }))
            | Event::Display(_, DisplayEvent::SetBrightness { .. } | DisplayEvent::StepBrightness(_)) => Cause::User,
            _ => Cause::Other,
        };
        if let Event::Light(light) = event {
            self.light = Some(light);
        }
        let mut events = VecDeque::from([event]);
        while let Some(event) = events.pop_front() {
            for action in self.controller.handle(now, event) {
                let Action::Display(id, action) = action else { continue };
                let answer = match action {
                    DisplayAction::Route(RouteRequest::SetLut { serial, lut }) => {
                        self.show_lut(&id, lut.as_deref());
                        Some(DisplayEvent::LutApplied(serial))
                    }
                    DisplayAction::Light(request) => self.answer(now, &id, request).map(DisplayEvent::Light),
                    _ => None,
                };
                events.extend(answer.map(|answer| Event::Display(id, answer)));
            }
        }
        self.watch_monitor(now);
        let panel = self.controller.panel(now);
        let status = panel.status();
        if std::mem::replace(&mut self.heading, status.brightness) != status.brightness && self.has_begun {
            let seconds = self.start + now.as_secs_f64();
            (self.tell)(Note::Move(Move { seconds, nits: status.brightness, lux: status.room, cause }));
        }
        self.has_begun |= now > FIRST_ANSWER_TIME || panel.max_step().is_ok();
    }

    fn sample(&mut self, now: Time, seconds: f64) {
        let panel = self.controller.panel(now);
        let light = self.light.map(|light| (light, panel.preference().curve.nits(light, panel.range().1)));
        (self.tell)(Note::Sample(Sample { seconds, light, nits: self.heading }));
    }
}
