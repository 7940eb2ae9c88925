//! `org.nitsd.Route1`, the agent's interface. The loop decides whether a caller is the agent.

use control::route::{Abilities, Ability};
use optics::lut::Lut;
use optics::picture::Histogram;
use optics::units::Steps;
use zbus::message::Header;
use zbus::names::OwnedUniqueName;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, interface};

use super::authority::identify;
use super::caller::sender;
use super::calls::{AgentCall, Call, Calls, DesktopOutput};
use super::error::BusError;
use super::names::ROOT_PATH;
use super::text;

const MAX_PROBLEM_CHARS: usize = 500;
const MAX_LUT_INTERVAL_MS: u32 = 1000;
const MAX_OUTPUTS: usize = 16;
const MAX_OUTPUT_NAME_CHARS: usize = 28;
const MAX_EDID_BYTES: usize = 1024;

pub struct Route(pub Calls);

impl Route {
    async fn pass(&self, header: Header<'_>, call: AgentCall) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Agent(name, call, reply)).await
    }
}

fn ability(problem: &str) -> Result<Ability, BusError> {
    Ok(if problem.is_empty() { Ok(()) } else { Err(text::checked(problem, MAX_PROBLEM_CHARS)?) })
}

fn desktop_output((name, edid, lut_problem): (String, Vec<u8>, String)) -> Result<DesktopOutput, BusError> {
    if edid.len() > MAX_EDID_BYTES {
        return Err(BusError::LimitExceeded(format!("an output's EDID may have {MAX_EDID_BYTES} bytes")));
    }
    // It may come to name an object.
    if name.is_empty() || name == "auto" {
        return Err(BusError::InvalidValue(format!("{name:?} is no name for an output")));
    }
    Ok(DesktopOutput { name: text::checked(&name, MAX_OUTPUT_NAME_CHARS)?, edid, lut: ability(&lut_problem)? })
}

fn share(setting: f64) -> Result<f64, BusError> {
    match setting {
        0.0..=1.0 => Ok(setting),
        _ => Err(BusError::InvalidValue(format!("the setting must be from 0 to 1, not {setting}"))),
    }
}

#[interface(name = "org.nitsd.Route1", introspection_docs = false)]
impl Route {
    async fn detach(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::Detach).await
    }

    async fn report(
        &self,
        lut_problem: &str,
        frames_problem: &str,
        auto_problem: &str,
        owns_backlight: bool,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        let abilities = Abilities { lut: ability(lut_problem)?, frames: ability(frames_problem)? };
        self.pass(header, AgentCall::Report { abilities, auto_brightness: ability(auto_problem)?, owns_backlight })
            .await
    }

    async fn lut_applied(&self, serial: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::LutApplied(serial)).await
    }

    async fn frame(&self, histogram: Vec<u32>, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let histogram = Histogram::try_from(histogram).map_err(|error| BusError::InvalidValue(error.to_string()))?;
        self.pass(header, AgentCall::Frame(Box::new(histogram))).await
    }

    async fn screen_on(&self, on: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::ScreenOn(on)).await
    }

    async fn input_active(&self, active: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::InputActive(active)).await
    }

    async fn backlight_moved(&self, setting: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::BacklightMoved(share(setting)?)).await
    }

    async fn level_chosen(&self, setting: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::LevelChosen(share(setting)?)).await
    }

    async fn level_stepped(&self, presses: i32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::LevelStepped(presses)).await
    }

    async fn idle_dimmed(&self, ceiling: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::IdleDimmed(share(ceiling)?)).await
    }

    async fn claim_backlight(
        &self,
        claim: &str,
        step: u32,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        self.pass(header, AgentCall::ClaimBacklight { claim: text::checked(claim, text::MAX_CHARS)?, step }).await
    }

    async fn lut_is_rendered(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::LutIsRendered).await
    }

    async fn lut_interval(&self, milliseconds: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        if milliseconds > MAX_LUT_INTERVAL_MS {
            let refusal = format!("the interval must be {MAX_LUT_INTERVAL_MS} ms at most, not {milliseconds}");
            return Err(BusError::InvalidValue(refusal));
        }
        self.pass(header, AgentCall::LutInterval { milliseconds }).await
    }

    async fn desktop_problem(&self, problem: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::DesktopProblem(ability(problem)?.err())).await
    }

    async fn alive(&self, within_ms: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.pass(header, AgentCall::Alive { within_ms }).await
    }

    async fn outputs(
        &self,
        outputs: Vec<(String, Vec<u8>, String)>,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        if outputs.len() > MAX_OUTPUTS {
            return Err(BusError::LimitExceeded(format!("there may be {MAX_OUTPUTS} outputs")));
        }
        let outputs = outputs.into_iter().map(desktop_output).collect::<Result<_, _>>()?;
        self.pass(header, AgentCall::Outputs(outputs)).await
    }

    // Last of the methods: busctl takes a signal's arguments to go the way of the one before them, and warns of "in".
    #[zbus(out_args("connector"))]
    async fn attach(
        &self,
        desktop: &str,
        session: &str,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<String, BusError> {
        let (desktop, session) = (text::checked(desktop, text::MAX_CHARS)?, text::checked(session, text::MAX_CHARS)?);
        // The turn lasts while the loop asks logind about the caller.
        let (caller, _turn) = identify(bus, &header).await?;
        self.0.ask(|reply| Call::Attach { caller, desktop, session, reply }).await
    }

    #[zbus(signal)]
    async fn output_lut_wanted(emitter: &SignalEmitter<'_>, output: &str, lut: &[u16]) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn lut_wanted(emitter: &SignalEmitter<'_>, serial: u32, lut: &[u16], dimmed: bool) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn frames_wanted(emitter: &SignalEmitter<'_>, wanted: bool) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn backlight_wanted(emitter: &SignalEmitter<'_>, setting: f64) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn level_changed(emitter: &SignalEmitter<'_>, step: u32, max: u32) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn backlight_written(emitter: &SignalEmitter<'_>, step: u32) -> zbus::Result<()>;
    #[zbus(signal)]
    async fn vacant(emitter: &SignalEmitter<'_>) -> zbus::Result<()>;
}

pub enum AgentSignal {
    Lut { serial: u32, lut: Option<Box<Lut>>, dimmed: bool },
    OutputLut { output: String, lut: Option<Box<Lut>> },
    Frames(bool),
    Backlight(f64),
    Level { step: Steps, max: Steps },
    Written(Steps),
}

/// Addressed to the agent alone: a LUT tells something of the picture.
pub async fn emit_to_agent(bus: &Connection, agent: &OwnedUniqueName, signal: AgentSignal) -> zbus::Result<()> {
    let emitter = SignalEmitter::new(bus, ROOT_PATH)?.set_destination(agent.as_ref().into());
    match signal {
        AgentSignal::Lut { serial, lut, dimmed } => {
            Route::lut_wanted(&emitter, serial, Lut::flat(lut.as_deref()), dimmed).await
        }
        AgentSignal::OutputLut { output, lut } => {
            Route::output_lut_wanted(&emitter, &output, Lut::flat(lut.as_deref())).await
        }
        AgentSignal::Frames(wanted) => Route::frames_wanted(&emitter, wanted).await,
        AgentSignal::Backlight(setting) => Route::backlight_wanted(&emitter, setting).await,
        AgentSignal::Level { step, max } => Route::level_changed(&emitter, step.0, max.0).await,
        AgentSignal::Written(step) => Route::backlight_written(&emitter, step.0).await,
    }
}

pub async fn emit_vacant(bus: &Connection) -> zbus::Result<()> {
    Route::vacant(&SignalEmitter::new(bus, ROOT_PATH)?).await
}
