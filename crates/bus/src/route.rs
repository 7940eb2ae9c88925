//! `org.nitsd.Route1`, which is private to a daemon and an agent of the same version.
//!
//! Both ends are here. The loop decides whether a caller is the agent.

use std::time::Duration;

use control::Preset;
use optics::lut::Lut;
use optics::picture::Histogram;
use optics::units::{Nits, Steps};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use zbus::message::Header;
use zbus::names::OwnedUniqueName;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, Message, interface};

use super::caller::sender;
use super::calls::{AgentCall, Call, Calls, HdrWhite, LightChange, OutputCall, OutputReport};
use super::error::BusError;
use super::names::ROOT_PATH;
use super::text;

/// What a daemon and its agent must have in common.
pub const ROUTE_VERSION: &str = env!("CARGO_PKG_VERSION");
/// The panel's name on this interface. Other outputs go by the desktop's names.
pub const PANEL_OUTPUT: &str = "auto";
/// Other than the panel. The daemon's loop enforces it.
pub const MAX_OUTPUTS: usize = 16;
const MAX_OUTPUT_NAME_CHARS: usize = 28;
const MAX_JSON_BYTES: usize = 16 << 10;
const MAX_EDID_BYTES: usize = 1024;
const MAX_PROBLEM_CHARS: usize = 500;
const MAX_LUT_INTERVAL_MS: u32 = 1000;
const MAX_ALIVE_MS: u32 = 5000;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AgentSignal {
    /// `None` gives the user's own LUT back. `dimmed` is whether the light depends on it.
    #[serde(skip)]
    Lut { serial: u32, lut: Option<Box<Lut>>, dimmed: bool },
    /// After `true`, one frame is due even from a still screen.
    Frames(bool),
    /// One frame is to be drawn, even on a still screen.
    Repaint,
    /// The share of its range to set the light to, through the desktop.
    Backlight(f64),
    /// The step to set the light in the output's report to.
    SetLight(Steps),
    /// The level, also as a raw step, whatever a shade or dimming does to the light.
    Level { nits: Nits, step: Steps, max: Steps },
    /// udev has told of a write, and the light holds this step.
    Written(Steps),
    /// A write has come with no input. It may be a key's all the same, if the desktop's idle timer stands still.
    CheckIdleTimer,
}

pub struct Route(pub Calls);

impl Route {
    async fn pass(&self, header: Header<'_>, call: AgentCall) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Agent(name, call, reply)).await
    }

    async fn pass_for(&self, header: Header<'_>, output: &str, call: OutputCall) -> Result<(), BusError> {
        // It may come to name an object, and signals repeat it, so it cannot be mended.
        if output.is_empty() || text::checked(output, MAX_OUTPUT_NAME_CHARS)? != output {
            return Err(BusError::InvalidValue(format!("{output:?} is no name for an output")));
        }
        self.pass(header, AgentCall::Output(output.into(), call)).await
    }
}

fn invalid(error: impl ToString) -> BusError {
    BusError::InvalidValue(text::printable(&error.to_string(), text::MAX_CHARS))
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T, BusError> {
    fn make_printable(value: &mut Value) {
        match value {
            Value::String(words) => *words = text::printable(words, usize::MAX),
            Value::Object(fields) => fields.values_mut().for_each(make_printable),
            Value::Array(items) => items.iter_mut().for_each(make_printable),
            _ => {}
        }
    }
    if json.len() > MAX_JSON_BYTES {
        return Err(BusError::LimitExceeded(format!("the JSON may have {MAX_JSON_BYTES} bytes")));
    }
    let mut value = serde_json::from_str(json).map_err(invalid)?;
    make_printable(&mut value);
    serde_json::from_value(value).map_err(invalid)
}

fn check_milliseconds(milliseconds: u32, most: u32) -> Result<(), BusError> {
    if milliseconds > most {
        return Err(invalid(format!("the time must be {most} ms at most, not {milliseconds}")));
    }
    Ok(())
}

fn check_report(OutputReport { edid, desktop_problem, facts, light }: &OutputReport) -> Result<(), BusError> {
    if edid.len() > MAX_EDID_BYTES {
        return Err(BusError::LimitExceeded(format!("an output's EDID may have {MAX_EDID_BYTES} bytes")));
    }
    let is_range = |white: HdrWhite| 1.0 <= white.least.0 && white.least < white.most && white.most.0 <= 10_000.0;
    if light.is_some_and(|light| light.max == Steps(0) || !light.white.is_none_or(is_range)) {
        return Err(invalid("a light needs steps, and a white must rise within 1 to 10000 nits"));
    }
    let problems = [desktop_problem, &facts.lut_problem, &facts.frames_problem, &facts.auto_problem];
    for problem in problems.into_iter().flatten() {
        text::checked(&problem.to_string(), MAX_PROBLEM_CHARS)?;
    }
    check_milliseconds(facts.lut_interval_ms, MAX_LUT_INTERVAL_MS)
}

#[interface(name = "org.nitsd.Route1", introspection_docs = false)]
impl Route {
    async fn detach(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::Detach).await
    }

    async fn input_active(&self, active: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::InputActive(active)).await
    }

    async fn focus(&self, preset: &str, fullscreen: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let preset = (!preset.is_empty()).then(|| Preset::name(preset)).transpose().map_err(invalid)?;
        self.pass(header, AgentCall::Focus(preset, fullscreen)).await
    }

    async fn report(&self, output: &str, report: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let report: Option<Box<OutputReport>> = parse(report)?;
        report.as_deref().map_or(Ok(()), check_report)?;
        self.pass_for(header, output, OutputCall::Report(report)).await
    }

    async fn lut_applied(&self, output: &str, serial: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass_for(header, output, OutputCall::LutApplied(serial)).await
    }

    async fn frame(
        &self,
        output: &str,
        histogram: Vec<u32>,
        spent_us: u32,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        let histogram = Histogram::try_from(histogram).map_err(invalid)?;
        self.pass_for(header, output, OutputCall::Frame(Box::new(histogram), Duration::from_micros(spent_us.into())))
            .await
    }

    async fn alive(&self, output: &str, within_ms: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        check_milliseconds(within_ms, MAX_ALIVE_MS)?;
        self.pass_for(header, output, OutputCall::Alive { within_ms }).await
    }

    async fn light(&self, output: &str, change: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let change = parse(change)?;
        if let LightChange::Moved(share) | LightChange::Chosen(share) | LightChange::IdleDimmed(share) = change
            && !(0.0..=1.0).contains(&share)
        {
            return Err(invalid(format!("the setting must be from 0 to 1, not {share}")));
        }
        self.pass_for(header, output, OutputCall::Light(change)).await
    }

    // Last of the methods: busctl takes a signal's arguments to go the way of the one before them, and warns of "in".
    #[zbus(out_args("connector"))]
    async fn attach(
        &self,
        version: &str,
        desktop: &str,
        session: &str,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<String, BusError> {
        // Agents of every version take this error to mean that the versions differ, so nothing else may give it.
        if version != ROUTE_VERSION {
            return Err(BusError::Unavailable(format!("this nitsd works only with nitsd-agent {ROUTE_VERSION}")));
        }
        let (desktop, session) = (text::checked(desktop, text::MAX_CHARS)?, text::checked(session, text::MAX_CHARS)?);
        // The turn lasts while the loop asks logind about the caller.
        let (caller, _turn) = self.0.identify(&header).await?;
        self.0.ask(|reply| Call::Attach { caller, desktop, session, reply }).await
    }

    #[zbus(signal)]
    async fn lut_wanted(
        emitter: &SignalEmitter<'_>,
        output: &str,
        serial: u32,
        lut: &[u16],
        dimmed: bool,
    ) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn order(emitter: &SignalEmitter<'_>, output: &str, order: &str) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn vacant(emitter: &SignalEmitter<'_>) -> zbus::Result<()>;
}

fn failure(error: impl ToString) -> zbus::Error {
    zbus::Error::Failure(error.to_string())
}

pub(super) fn to_json(value: &impl Serialize) -> zbus::Result<String> {
    serde_json::to_string(value).map_err(failure)
}

/// Addressed to the agent alone: a LUT tells something of the picture.
pub async fn emit_to_agent(
    bus: &Connection,
    agent: &OwnedUniqueName,
    output: &str,
    signal: AgentSignal,
) -> zbus::Result<()> {
    let emitter = SignalEmitter::new(bus, ROOT_PATH)?.set_destination(agent.as_ref().into());
    match signal {
        AgentSignal::Lut { serial, lut, dimmed } => {
            Route::lut_wanted(&emitter, output, serial, Lut::flat(lut.as_deref()), dimmed).await
        }
        order => Route::order(&emitter, output, &to_json(&order)?).await,
    }
}

pub async fn emit_vacant(bus: &Connection) -> zbus::Result<()> {
    Route::vacant(&SignalEmitter::new(bus, ROOT_PATH)?).await
}

impl AgentSignal {
    /// Reads one of the interface's signals, with its output. `Vacant` gives `None`.
    pub fn read(message: &Message) -> zbus::Result<Option<(String, Self)>> {
        let body = message.body();
        match message.header().member().map(|member| member.as_str()) {
            Some("Vacant") => Ok(None),
            Some("LutWanted") => {
                let (output, serial, table, dimmed): (String, u32, Vec<u16>, bool) = body.deserialize()?;
                let lut = Lut::from_flat(&table).map(Box::new);
                if lut.is_none() && !table.is_empty() {
                    return Err(failure("a LUT has 256 rows of three"));
                }
                Ok(Some((output, Self::Lut { serial, lut, dimmed })))
            }
            _ => {
                let (output, order): (String, String) = body.deserialize()?;
                Ok(Some((output, serde_json::from_str(&order).map_err(failure)?)))
            }
        }
    }
}
