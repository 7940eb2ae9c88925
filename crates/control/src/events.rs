//! What goes into the controller and what comes out. Recordings store the input, so a change here needs a migration.

use std::collections::BTreeSet;

use optics::picture::Histogram;
use optics::units::{Kelvin, Lux, Nits, Steps};
use serde::{Deserialize, Serialize};

use crate::display::measurement::Measurement;
use crate::display::setup::DisplaySetup;
use crate::feature::Feature;
use crate::light::{LightEvent, LightRequest};
use crate::memory::Memory;
use crate::preset::Holders;
use crate::problem::Problem;
use crate::room::Presence;
use crate::route::{OutputFacts, RouteRequest};
use crate::settings::{Modes, Settings};
use crate::situation::Facts;

/// The panel comes first, and is there even on a machine that has none.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DisplayId {
    Panel,
    Connector(String),
}

/// All that a controller starts from. Its displays come as events.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub settings: Settings,
    pub memory: Memory,
    pub facts: Facts,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// The time that `next_wake` asked for has come.
    Tick,
    Display(DisplayId, DisplayEvent),
    Keyboard(LightEvent),
    Facts(Box<Facts>),
    /// The machine or the backlight's driver has just started, so a saved level may be about to be restored.
    Booting,
    Presence(Presence),
    /// Another session has the seat.
    SeatChanged,
    SensorStarted,
    /// The sensor kept to this reading while a person covered it.
    SensorFailed(Lux),
    Light(Lux),
    /// A caller's reading, which takes the sensor's place until `None`.
    ReportedLight(Option<Lux>),
    /// The colour of the light that the sensor has just read.
    LightColour(Kelvin),
    /// The shared modes. A display takes over each one that has changed.
    SetModes(Modes),
    /// Replaces the chosen temperature until the user next chooses one.
    ScheduledTemperature(Option<Kelvin>),
    /// What the level follows while no sensor can be read. It is never shown as a reading.
    GuessedRoom(Option<Lux>),
    ContentRoom(Option<Lux>),
    Configure(Settings),
    /// The machine has slept for this long, which the controller's clock does not count.
    Slept {
        seconds: u64,
    },
    /// Gives everything back. The controller takes no events after it.
    Stop,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DisplayEvent {
    /// It has come, or its model has changed.
    Found(Box<DisplaySetup>),
    Gone,
    Light(LightEvent),
    /// What a [`LightRequest::ReadBack`] found in `actual_brightness`, with `brightness` at `step`.
    ReadBack {
        step: Steps,
        actual: Option<Steps>,
    },
    Output(Box<OutputFacts>),
    /// The route has been replaced by one that holds nothing of ours.
    RouteChanged,
    /// The holds on this display alone.
    Held(BTreeSet<Feature>),
    Holders(Holders),
    /// It gives this many times the light that its model says.
    Drift(f64),
    /// What amdgpu's `panel_power_savings` holds, where it exists.
    HardwareDimming(Option<u8>),
    /// `panel_power_savings` could not be written, and still holds `value`.
    HardwareDimmingRefused {
        value: Option<u8>,
        why: Problem,
    },
    Frame(Box<Histogram>),
    LutApplied(u32),
    /// With no `fade_ms` it fades for the usual moment.
    SetBrightness {
        nits: Nits,
        fade_ms: Option<u32>,
        teaches: bool,
    },
    StepBrightness(i32),
    /// The share of the level to leave on; 1 ends any shade.
    SetShade(f64),
    SetModes(Modes),
    /// Whether its own temperature stands against the schedule's. When that ends, it takes the schedule's.
    KeepTemperature(bool),
    /// A person has asked that it follow, which a screen with no light to set waits for.
    Follow,
    /// The desktop's power profile has set a level, or is about to.
    ProfileApplied,
    ResetCurve,
    /// The correction that was made in this light.
    ForgetLesson(Lux),
    /// Shows a raw step for a meter, until `None`.
    Measure(Option<Measurement>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Display(DisplayId, DisplayAction),
    Keyboard(LightRequest),
    WantLight(bool),
    /// The [`Memory`] has changed.
    Save,
    /// The same, for a change that a crash must not lose.
    SaveNow,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DisplayAction {
    /// Each is to be answered by a [`LightEvent::Answer`].
    Light(LightRequest),
    Route(RouteRequest),
    SetHardwareDimming(u8),
    /// The desktop's own write has left the light at this step.
    TellDesktop(Steps),
}
