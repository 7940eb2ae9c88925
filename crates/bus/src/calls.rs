//! What the interfaces ask of the daemon's loop. Arguments and permissions have been checked by then.

use std::collections::{BTreeMap, HashMap};
use std::os::fd::OwnedFd;
use std::time::Duration;

use control::route::OutputFacts;
use control::{Dimming, DisplayId, Feature, Preset, Problem};
use optics::calibration::eye::Nudge;
use optics::modes::{Tone, named_enum};
use optics::picture::{CodeRange, Histogram};
use optics::power::account::{Account, Power};
use optics::power::estimate::Sample;
use optics::units::{Kelvin, Lux, Nits, Steps};
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};
use zbus::Connection;
use zbus::names::OwnedUniqueName;

use super::caller::Caller;
use super::error::BusError;
use super::schedule::{NightSwitch, ScheduleChanges};

pub type Reply<T> = oneshot::Sender<Result<T, BusError>>;
/// What is held, why, and the holder's user and process.
pub type HoldRow = (String, String, u32, u32);
/// Lux against nits.
pub type Points = Vec<(f64, f64)>;

pub enum Change {
    Brightness {
        nits: Nits,
        fade_ms: Option<u32>,
        teaches: bool,
    },
    Step(i32),
    Shade(f64),
    AutoBrightness(bool),
    AutoKeyboardLight(bool),
    Dimming(Dimming),
    Tone(Tone),
    ToneStrength(f64),
    FastRange(Option<CodeRange>),
    Temperature(Kelvin),
    FlickerFloor(f64),
    Glare(bool),
    RoomWhite(bool),
    /// With the time after which it lapses.
    ReportedLight(Lux, Duration),
    ContentRoom(Option<Lux>),
    ResetCurve,
    ForgetLesson(Lux),
    Schedule(ScheduleChanges),
    NightLight(NightSwitch),
}

pub enum PresetCall {
    /// With the time after which it ends by itself.
    Choose(Option<Duration>),
    Save(Preset),
    Delete,
}

pub enum CalibrationCall {
    Begin(OwnedUniqueName, Reply<u32>),
    MeasureAt(OwnedUniqueName, Steps, Reply<u32>),
    MeasureThrough(OwnedUniqueName, Steps, f64, Reply<u32>),
    ReadSensor(OwnedUniqueName, Reply<f64>),
    End(OwnedUniqueName, Reply<()>),
    Store(String, Reply<()>),
    /// The light at this share of the range.
    StateWhite(Nits, f64, Reply<()>),
    Export(Reply<String>),
    Describe(Reply<String>),
}

pub enum EyeAnswer {
    Nudge(Nudge),
    Same,
    Back,
}

pub enum EyeCall {
    Begin(Reply<()>),
    /// Whether it is the second of the two states.
    Show(bool, Reply<u32>),
    /// Gives the matches made, their greatest number, and whether all are made.
    Answer(EyeAnswer, Reply<(u32, u32, bool)>),
    Finish(Option<Nits>, Reply<()>),
}

named_enum! {
    Outcome, "outcome" {
        Works = "works",
        /// Another device works, and is used from now on.
        Repaired = "repaired",
        Fails = "fails",
        Skipped = "skipped",
    }
}

#[derive(Clone)]
pub struct CheckFinding {
    pub part: &'static str,
    pub outcome: Outcome,
    pub sentence: String,
}

/// A step's name, and what the person is asked.
pub type Question = (String, String);

pub enum CheckCall {
    Begin(Reply<Question>),
    /// Whether it is the second of the two states.
    Show(bool, Reply<u32>),
    Answer(bool, Reply<Question>),
    Finish(Reply<Vec<CheckFinding>>),
    ChooseBacklight(String, Reply<()>),
}

pub enum SavingsCall {
    Account(Reply<Account>),
    ReadBattery(OwnedUniqueName, Reply<Sample>),
    StorePower(Power, Reply<()>),
}

/// The whole state of one output, sent at each change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OutputReport {
    /// Its start, where the desktop's name for the output may not be the kernel's. Else empty.
    pub edid: Vec<u8>,
    /// What is missing between nitsd and the desktop.
    pub desktop_problem: Option<Problem>,
    pub facts: OutputFacts,
    pub light: Option<OutputLight>,
}

/// A light that only the desktop can set, or that it sets already.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputLight {
    /// `None` for a monitor's own backlight.
    pub white: Option<HdrWhite>,
    pub max: Steps,
    pub value: Steps,
    /// How many of the daemon's orders to set it have been carried out.
    pub writes: u32,
}

/// The white for ordinary content on an output in HDR. It is linear in the light's steps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HdrWhite {
    pub least: Nits,
    pub most: Nits,
    pub fades_itself: bool,
}

pub enum AgentCall {
    Detach,
    /// True at the first input after a pause, and false after two seconds without any.
    InputActive(bool),
    /// The preset that a rule gives the focused window, and whether that is fullscreen.
    Focus(Option<String>, bool),
    Output(String, OutputCall),
}

pub enum OutputCall {
    /// `None`: the output has gone.
    Report(Option<Box<OutputReport>>),
    LutApplied(u32),
    /// The picture as it is before the LUT, and the time that the compositor has spent for us since the last.
    Frame(Box<Histogram>, Duration),
    /// The agent and its compositor are well, and will say so again within this time.
    Alive {
        within_ms: u32,
    },
    Light(LightChange),
}

/// Each `f64` is a share of the light's range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LightChange {
    /// The desktop has written this, for its slider, its keys or its idle dimming.
    Moved(f64),
    /// The person set the level, in a desktop that has not written it.
    Chosen(f64),
    /// The person pressed a key this often, or the one for darker if it is negative.
    Stepped(i32),
    /// Idle dimming keeps the light under this. 1 ends that.
    IdleDimmed(f64),
    /// A power profile has set the level, or is about to.
    ByProfile,
}

pub enum Call {
    /// With the length of the fade. Gives the reason of each connector that failed.
    SetEveryBrightness(Nits, u32, Reply<HashMap<String, String>>),
    Change(Change, Reply<()>),
    Refresh(Reply<()>),
    Settle(Reply<()>),
    /// `what` is `None` for everything.
    Hold {
        caller: Caller,
        what: Option<Feature>,
        why: String,
        reply: Reply<u32>,
    },
    Release(OwnedUniqueName, u32, Reply<()>),
    Preset(String, PresetCall, Reply<()>),
    OwnPresets(Reply<BTreeMap<String, Preset>>),
    GetCurve(Reply<(Points, Points)>),
    Record(Reply<OwnedFd>),
    Attach {
        caller: Caller,
        desktop: String,
        session: String,
        reply: Reply<String>,
    },
    Agent(OwnedUniqueName, AgentCall, Reply<()>),
    Calibration(CalibrationCall),
    Eye(OwnedUniqueName, EyeCall),
    Check(OwnedUniqueName, CheckCall),
    Report(Reply<String>),
    Savings(SavingsCall),
    LendCard(Caller, OwnedFd, Reply<()>),
    TakeCardBack(OwnedUniqueName, Reply<()>),
}

/// The display whose object was called.
#[derive(Clone, Debug, PartialEq)]
pub struct Callee {
    pub display: DisplayId,
    /// Whether it is the panel's object at `auto`, whose tone, temperature and holds are every display's.
    pub is_shared: bool,
}

/// The interfaces' way into the loop.
#[derive(Clone)]
pub struct Calls {
    sender: mpsc::UnboundedSender<(Callee, Call)>,
    pub(super) callee: Callee,
    pub(super) bus: Connection,
}

impl Calls {
    pub fn channel(bus: Connection) -> (Self, mpsc::UnboundedReceiver<(Callee, Call)>) {
        let (sender, receiver) = mpsc::unbounded_channel();
        (Self { sender, callee: Callee { display: DisplayId::Panel, is_shared: true }, bus }, receiver)
    }

    pub(super) fn to(&self, callee: Callee) -> Self {
        Self { callee, ..self.clone() }
    }

    pub async fn ask<T>(&self, call: impl FnOnce(Reply<T>) -> Call) -> Result<T, BusError> {
        let (reply, answer) = oneshot::channel();
        let stopping = || BusError::Failed("the daemon is stopping".into());
        self.sender.send((self.callee.clone(), call(reply))).map_err(|_| stopping())?;
        answer.await.map_err(|_| stopping())?
    }
}
