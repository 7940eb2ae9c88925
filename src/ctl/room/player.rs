//! Drives the real controller on a made-up clock.

use std::collections::VecDeque;

use control::ambient::BrightnessCurve;
use control::others::{DisplayKind, OtherAction, OtherEvent, OtherSetup};
use control::route::RouteRequest;
use control::{Action, BacklightState, Controller, DimmerRequest, Event, Memory, Modes, Setup, Time};
use formats::panel_data::{Hardware, resolve};
use formats::trace::{LightLog, Recording, TraceError};
use optics::backlight::StepMap;
use optics::panel::Panel;
use optics::units::{Lux, Nits, Steps};
use serde::Serialize;

const MONITOR: &str = "replayed";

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

/// What a replay tells as it goes, in order of time.
pub enum Note {
    Sample(Sample),
    Move(Move),
    Reading,
    BacklightWrite(Steps),
    /// Where the backlight is found, at the start or after another program's write.
    BacklightAt(Steps),
    MonitorWrite(MonitorWrite),
}

/// Plays a log on a laptop with the default settings, whose level suits the first row. So does that of a
/// monitor that follows it, if there is to be one of `monitor_nits`.
pub fn play_log(
    log: &LightLog,
    max_nits: Nits,
    monitor_nits: Option<Nits>,
    tell: &mut dyn FnMut(Note),
) -> Result<(), TraceError> {
    let (start, first_light) = log.readings().next().ok_or(TraceError::NoReadings)??;
    let (panel, max) = (Panel { max_nits, ..Panel::default() }, Steps(65535));
    let level = BrightnessCurve::default().nits(first_light, max_nits);
    let backlight = Some(BacklightState { max, value: StepMap::new(&panel, max).nearest(level) });
    let memory = Memory { level: Some((level, max)), ..Memory::default() };
    let mut player = Player::new(Setup { panel, backlight, memory, ..Setup::default() }, start, tell);
    player.send(Time::ZERO, Event::SensorStarted);
    if let Some(max_nits) = monitor_nits {
        player.plug_monitor(max_nits, level);
    }
    for reading in log.readings() {
        let (seconds, light) = reading?;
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
    player.sample(Time::ZERO, 0.0);
    let mut events = recording.events().peekable();
    while let Some((now, event)) = events.next().transpose()? {
        player.run_until(now);
        // These answered the recorded run's requests. This run makes and answers its own.
        let is_answer = matches!(event, Event::Tick | Event::LutApplied(_));
        if matches!(event, Event::Light(_)) {
            (player.tell)(Note::Reading);
        }
        if !is_answer {
            player.send(now, event);
        }
        if !is_answer || events.peek().is_none() {
            player.sample(now, now.as_secs_f64());
        }
    }
    Ok(())
}

struct Player<'a> {
    controller: Controller,
    /// The trace's own seconds at time zero.
    start: f64,
    light: Option<Lux>,
    heading: Nits,
    monitor: Option<(Panel, BacklightState)>,
    tell: &'a mut dyn FnMut(Note),
}

impl<'a> Player<'a> {
    fn new(setup: Setup, start: f64, tell: &'a mut dyn FnMut(Note)) -> Self {
        setup.backlight.inspect(|backlight| tell(Note::BacklightAt(backlight.value)));
        let controller = Controller::new(setup);
        let heading = controller.status(Time::ZERO).brightness;
        let mut player = Self { controller, start, light: None, heading, monitor: None, tell };
        player.send(Time::ZERO, Event::Tick);
        player
    }

    fn plug_monitor(&mut self, max_nits: Nits, level: Nits) {
        let panel =
            Panel { max_nits, ..resolve(&Hardware { is_monitor: true, ..Hardware::default() }, &[], None).panel };
        let state = BacklightState { max: Steps(100), value: StepMap::new(&panel, Steps(100)).nearest(level) };
        self.monitor = Some((panel.clone(), state));
        let setup = OtherSetup {
            identity: MONITOR.into(),
            kind: DisplayKind::Monitor,
            panel,
            is_lit: true,
            dimmer_problem: None,
        };
        for event in [OtherEvent::Found(Box::new(setup)), OtherEvent::SetModes(Modes::default())] {
            self.send(Time::ZERO, Event::Other { connector: MONITOR.into(), event });
        }
    }

    /// A recording has its own monitors' answers in it.
    fn answer_as_monitor(&mut self, now: Time, request: DimmerRequest) -> Option<Event> {
        let (panel, state) = self.monitor.as_mut()?;
        if let DimmerRequest::Write(step) = request {
            state.value = step;
            let write = MonitorWrite {
                seconds: self.start + now.as_secs_f64(),
                nits: StepMap::new(panel, state.max).nits(step),
            };
            (self.tell)(Note::MonitorWrite(write));
        }
        Some(Event::Other { connector: MONITOR.into(), event: OtherEvent::Answer(Ok(*state)) })
    }

    fn run_until(&mut self, end: Time) {
        while let Some(wake) = self.controller.next_wake().filter(|&wake| wake <= end) {
            self.send(wake, Event::Tick);
        }
    }

    fn send(&mut self, now: Time, event: Event) {
        let cause = match event {
            Event::Tick | Event::Light(_) | Event::GuessedRoom(_) => Cause::Room,
            Event::BacklightMoved(_)
            | Event::SetBrightness { .. }
            | Event::SetBrightnessOnce { .. }
            | Event::StepBrightness(_) => Cause::User,
            _ => Cause::Other,
        };
        match event {
            Event::Light(light) => self.light = Some(light),
            Event::BacklightMoved(step) => (self.tell)(Note::BacklightAt(step)),
            _ => {}
        }
        let mut events = VecDeque::from([event]);
        while let Some(event) = events.pop_front() {
            for action in self.controller.handle(now, event) {
                match action {
                    Action::Route(RouteRequest::SetLut { serial, .. }) => events.push_back(Event::LutApplied(serial)),
                    Action::SetBacklight(step) => (self.tell)(Note::BacklightWrite(step)),
                    Action::Other { action: OtherAction::Dimmer(request), .. } => {
                        events.extend(self.answer_as_monitor(now, request));
                    }
                    _ => {}
                }
            }
        }
        let status = self.controller.status(now);
        if std::mem::replace(&mut self.heading, status.brightness) != status.brightness {
            let seconds = self.start + now.as_secs_f64();
            (self.tell)(Note::Move(Move { seconds, nits: status.brightness, lux: status.room, cause }));
        }
    }

    fn sample(&mut self, now: Time, seconds: f64) {
        let max = self.controller.status(now).max;
        let light = self.light.map(|light| (light, self.controller.curve().nits(light, max)));
        (self.tell)(Note::Sample(Sample { seconds, light, nits: self.heading }));
    }
}
