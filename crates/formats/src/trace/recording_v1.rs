//! Version 1 of recordings, in which the panel had events of its own and problems were sentences.

use control::route::OutputFacts;
use control::{DisplayEvent, DisplayId, DisplaySetup, LightEvent, Measurement, Problem, Reading, Traits};
use optics::panel::Panel;
use optics::units::{Nits, Steps};
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Setup {
    panel: Panel,
    backlight: Option<Reading>,
    settings: control::Settings,
    memory: control::Memory,
    facts: Facts,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Facts {
    #[serde(flatten)]
    shared: control::Facts,
    screen_off: bool,
    auto_problem: Option<String>,
    lut_problem: Option<String>,
    frames_problem: Option<String>,
    lut_is_rendered: bool,
    lut_interval_ms: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Facts(Facts),
    Panel(Box<Panel>),
    Backlight(Option<Reading>),
    BacklightMoved(Steps),
    BacklightKey(Steps),
    HardwareDimmingRefused {
        value: Option<u8>,
        why: String,
    },
    Other {
        connector: String,
        event: ScreenEvent,
    },
    KeyboardLight(bool),
    KeyboardAnswer(Result<Reading, String>),
    #[serde(untagged)]
    Unchanged(control::Event),
    #[serde(untagged)]
    OfPanel(ScreenEvent),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScreenEvent {
    Found {
        identity: String,
        kind: String,
        panel: Box<Panel>,
        dimmer_problem: Option<String>,
    },
    Answer(Result<Reading, String>),
    Refresh,
    Disturbed,
    LutProblem(Option<String>),
    SetBrightness {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    SetBrightnessOnce {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    Measure(Option<Steps>),
    MeasureThrough {
        step: Steps,
        gain: f64,
    },
    #[serde(untagged)]
    Unchanged(DisplayEvent),
}

fn problem(why: String) -> Problem {
    Problem::Recorded { why }
}

fn of_panel(event: DisplayEvent) -> control::Event {
    control::Event::Display(DisplayId::Panel, event)
}

fn of_backlight(events: impl IntoIterator<Item = LightEvent>) -> Vec<control::Event> {
    events.into_iter().map(DisplayEvent::Light).map(of_panel).collect()
}

impl Setup {
    pub fn migrate(self) -> (control::Setup, Vec<control::Event>) {
        // Its controller believed any sensor.
        let left_at = self.backlight.map(|reading| reading.value);
        let memory = control::Memory { left_at, is_sensor_proven: true, ..self.memory };
        let setup = control::Setup { settings: self.settings, memory, facts: self.facts.shared.clone() };
        let events = [Event::Facts(self.facts), Event::Panel(Box::new(self.panel)), Event::Backlight(self.backlight)];
        (setup, events.into_iter().flat_map(Event::migrate).collect())
    }
}

impl Event {
    pub fn migrate(self) -> Vec<control::Event> {
        match self {
            Self::Facts(facts) => {
                let output = OutputFacts {
                    is_off: facts.screen_off,
                    lut_problem: facts.lut_problem.map(problem),
                    frames_problem: facts.frames_problem.map(problem),
                    auto_problem: facts.auto_problem.map(problem),
                    lut_is_rendered: facts.lut_is_rendered,
                    lut_interval_ms: facts.lut_interval_ms.unwrap_or(0),
                    ..OutputFacts::default()
                };
                vec![control::Event::Facts(Box::new(facts.shared)), of_panel(DisplayEvent::Output(Box::new(output)))]
            }
            Self::Panel(panel) => vec![of_panel(DisplayEvent::Found(Box::new(DisplaySetup::of_panel(*panel))))],
            Self::Backlight(Some(reading)) => of_backlight([LightEvent::Plugged, LightEvent::Answer(Ok(reading))]),
            Self::Backlight(None) => of_backlight([LightEvent::Missing(Problem::NoBacklight)]),
            Self::BacklightMoved(step) => of_backlight([LightEvent::Moved(step)]),
            Self::BacklightKey(step) => of_backlight([LightEvent::Notice { is_key: true }, LightEvent::Moved(step)]),
            Self::HardwareDimmingRefused { value, why } => {
                vec![of_panel(DisplayEvent::HardwareDimmingRefused { value, why: problem(why) })]
            }
            Self::Other { connector, event } => {
                let of_other = |event| control::Event::Display(DisplayId::Connector(connector.clone()), event);
                event.migrate().into_iter().map(of_other).collect()
            }
            Self::KeyboardLight(true) => vec![control::Event::Keyboard(LightEvent::Plugged)],
            Self::KeyboardLight(false) => vec![control::Event::Keyboard(LightEvent::Missing(Problem::NoKeyboardLight))],
            Self::KeyboardAnswer(answer) => vec![control::Event::Keyboard(LightEvent::Answer(answer.map_err(problem)))],
            Self::Unchanged(event) => vec![event],
            Self::OfPanel(event) => event.migrate().into_iter().map(of_panel).collect(),
        }
    }
}

impl ScreenEvent {
    fn migrate(self) -> Vec<DisplayEvent> {
        vec![match self {
            Self::Found { identity, kind, panel, dimmer_problem } => {
                let traits = if kind == "monitor" { Traits::MONITOR } else { Traits::SECOND_SCREEN };
                let setup =
                    DisplaySetup { identity, traits, panel: *panel, needs_repaint: false, is_remembered: false };
                let light = dimmer_problem.map_or(LightEvent::Plugged, |why| LightEvent::Missing(problem(why)));
                return vec![DisplayEvent::Found(Box::new(setup)), DisplayEvent::Light(light)];
            }
            // It does not say whether it followed a write of ours, so it is no sign of a person.
            Self::Answer(answer) => {
                let answer = answer.map(|reading| Reading { is_written: true, ..reading });
                DisplayEvent::Light(LightEvent::Answer(answer.map_err(problem)))
            }
            Self::Refresh => DisplayEvent::Light(LightEvent::Refresh),
            Self::Disturbed => DisplayEvent::Light(LightEvent::Relinked),
            Self::LutProblem(why) => {
                DisplayEvent::Output(Box::new(why.map(problem).map(OutputFacts::unreachable).unwrap_or_default()))
            }
            Self::SetBrightness { nits, fade_ms } => DisplayEvent::SetBrightness { nits, fade_ms, teaches: true },
            Self::SetBrightnessOnce { nits, fade_ms } => DisplayEvent::SetBrightness { nits, fade_ms, teaches: false },
            Self::Measure(step) => DisplayEvent::Measure(step.map(|step| Measurement { step, gain: None })),
            Self::MeasureThrough { step, gain } => DisplayEvent::Measure(Some(Measurement { step, gain: Some(gain) })),
            Self::Unchanged(event) => event,
        }]
    }
}
