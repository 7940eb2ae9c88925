//! What goes into the controller and what comes out. Recordings store the input, so names here must not change.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::ambient::BrightnessCurve;
pub use super::dimmer::BacklightState;
use super::dimmer::{DimmerAnswer, DimmerRequest};
pub use super::feature::Feature;
use super::others::events::{OtherAction, OtherEvent};
use super::others::memory::OtherMemory;
use super::route::RouteRequest;
use super::settings::{Modes, Settings};
use optics::panel::Panel;
use optics::picture::Histogram;
use optics::units::{Kelvin, Lux, Nits, Steps};

/// The state of the world outside the controller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    pub on_battery: bool,
    pub power_saver: bool,
    pub lid_closed: bool,
    pub asleep: bool,
    pub screen_off: bool,
    /// Why no light sensor can be read.
    pub sensor_problem: Option<String>,
    /// Why the desktop keeps automatic brightness to itself.
    pub auto_problem: Option<String>,
    /// Why no LUT can be set.
    pub lut_problem: Option<String>,
    /// Why no frames can be sampled.
    pub frames_problem: Option<String>,
    /// Whether the compositor draws the LUT in a pass of its own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub lut_is_rendered: bool,
    /// The least time between LUTs, if the compositor asks for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lut_interval_ms: Option<u32>,
    pub held: BTreeSet<Feature>,
}

/// An open laptop on mains, with a sensor and no route to the screen.
impl Default for Facts {
    fn default() -> Self {
        let no_route = Some("there is no route to the screen".to_owned());
        Self {
            on_battery: false,
            power_saver: false,
            lid_closed: false,
            asleep: false,
            screen_off: false,
            sensor_problem: None,
            auto_problem: None,
            lut_problem: no_route.clone(),
            frames_problem: no_route,
            lut_is_rendered: false,
            lut_interval_ms: None,
            held: BTreeSet::new(),
        }
    }
}

impl Facts {
    pub fn lit(&self) -> bool {
        !self.lid_closed && !self.asleep && !self.screen_off
    }
}

/// What the agent has seen of the keyboard and the pointer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    #[default]
    Unknown,
    /// There was input in the last two seconds.
    Active,
    Idle,
}

/// What is kept from one run to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub modes: Modes,
    /// What the configuration said when `modes` was saved, so that a later edit can be told from a choice.
    pub configured_modes: Modes,
    pub curve: BrightnessCurve,
    /// The user's level, and the `max_brightness` that it was set under.
    pub level: Option<(Nits, Steps)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub other_displays: Vec<OtherMemory>,
    /// The share of its range that the user last lit the keyboard to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keyboard_strength: Option<f64>,
}

/// All that a controller starts from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub panel: Panel,
    pub backlight: Option<BacklightState>,
    pub settings: Settings,
    pub memory: Memory,
    pub facts: Facts,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// The time that `next_wake` asked for has come.
    Tick,
    Facts(Box<Facts>),
    Panel(Box<Panel>),
    /// The panel gives this many times the light that its model says.
    Drift(f64),
    /// The backlight came or went.
    Backlight(Option<BacklightState>),
    /// Something else wrote the backlight.
    BacklightMoved(Steps),
    /// The kernel says that a key handled by firmware moved the backlight.
    BacklightKey(Steps),
    /// The machine or the backlight's driver has just started, so a saved level may be about to be restored.
    Booting,
    Presence(Presence),
    /// Another session has the seat.
    SeatChanged,
    /// What amdgpu's `panel_power_savings` holds, where it exists.
    HardwareDimming(Option<u8>),
    /// `panel_power_savings` could not be written, and still holds `value`.
    HardwareDimmingRefused {
        value: Option<u8>,
        why: String,
    },
    /// What `actual_brightness` holds with `brightness` at `step`.
    ReadBack {
        step: Steps,
        actual: Option<Steps>,
    },
    SensorStarted,
    Light(Lux),
    Frame(Box<Histogram>),
    LutApplied(u32),
    /// `None` fades for the usual moment.
    SetBrightness {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    /// The same, but it teaches nothing.
    SetBrightnessOnce {
        nits: Nits,
        fade_ms: Option<u32>,
    },
    StepBrightness(i32),
    /// The share of the level to leave on; 1 ends any shade.
    SetShade(f64),
    SetModes(Modes),
    /// Replaces the chosen temperature until the user next chooses one.
    ScheduledTemperature(Option<Kelvin>),
    /// What the level follows while no sensor can be read. It is never shown as a reading.
    GuessedRoom(Option<Lux>),
    ContentRoom(Option<Lux>),
    ResetCurve,
    /// The correction that was made in this light.
    ForgetLesson(Lux),
    Configure(Settings),
    /// Shows the bare panel at a raw step for a meter, until `None`.
    Measure(Option<Steps>),
    /// Like `Measure`, through a LUT that lets this share of each grey's light pass.
    MeasureThrough {
        step: Steps,
        gain: f64,
    },
    /// Concerns one of the displays other than the panel.
    Other {
        connector: String,
        event: OtherEvent,
    },
    /// Whether there is a keyboard light.
    KeyboardLight(bool),
    KeyboardAnswer(DimmerAnswer),
    /// The machine has slept for this long, which the controller's clock does not count.
    Slept {
        seconds: u64,
    },
    /// Gives everything back. The controller takes no events after it.
    Stop,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    SetBacklight(Steps),
    SetHardwareDimming(u8),
    /// Asks for [`Event::ReadBack`].
    ReadBack,
    Route(RouteRequest),
    WantLight(bool),
    Other {
        connector: String,
        action: OtherAction,
    },
    Keyboard(DimmerRequest),
    /// The [`Memory`] has changed.
    Save,
}
