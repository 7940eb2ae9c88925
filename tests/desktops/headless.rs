//! Headless sway and the real agent, with a stand-in for the daemon on a private bus.
//!
//! A headless output has no gamma LUT, so the real daemon would never ask for frames of it.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use bus::{AgentSignal, BusError, LightChange, OutputReport, PANEL_OUTPUT};
use control::Problem;
use control::route::OutputFacts;
use optics::lut::Lut;
use optics::picture::Histogram;
use zbus::message::Header;
use zbus::names::OwnedUniqueName;

use crate::support::{Laptop, Running};

const NOBODY: u32 = 65534;

/// Unlike `support::eventually`, this lets the stand-in answer meanwhile.
pub async fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(30), "never saw {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// What the agent has told the daemon.
#[derive(Default)]
pub struct Heard {
    agent: Option<OwnedUniqueName>,
    pub desktop: String,
    pub reports: BTreeMap<String, OutputReport>,
    /// The last serial that each output has confirmed.
    pub applied: BTreeMap<String, u32>,
    pub frames: Vec<Histogram>,
    pub light: Vec<LightChange>,
    pub inputs: Vec<bool>,
    /// The preset that a rule asks for, and whether the window is fullscreen.
    pub focus: (String, bool),
    /// Makes the stand-in a daemon of another version.
    pub refuses_version: bool,
}

impl Heard {
    pub fn panel(&self) -> OutputFacts {
        self.reports.get(PANEL_OUTPUT).map(|report| report.facts.clone()).unwrap_or_default()
    }

    /// The panel's, or nothing while the agent is starting.
    pub fn lut_problem(&self) -> String {
        sentence(self.panel().lut_problem)
    }

    pub fn frames_problem(&self) -> String {
        sentence(self.panel().frames_problem)
    }

    pub fn has_applied(&self, output: &str, serial: u32) -> bool {
        self.applied.get(output) == Some(&serial)
    }

    /// Whether this output has been reported, with this as its LUT's problem.
    pub fn reports(&self, output: &str, problem: Option<Problem>) -> bool {
        self.reports.get(output).is_some_and(|report| report.facts.lut_problem == problem)
    }
}

fn sentence(problem: Option<Problem>) -> String {
    problem.filter(|problem| *problem != Problem::AgentStarting).map(|problem| problem.to_string()).unwrap_or_default()
}

#[derive(Clone, Default)]
pub struct Daemon(Arc<Mutex<Heard>>);

#[zbus::interface(name = "org.nitsd.Route1")]
impl Daemon {
    fn attach(
        &self,
        _version: &str,
        desktop: String,
        _session: &str,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<&str, BusError> {
        let heard = &mut *self.0.lock().unwrap();
        if heard.refuses_version {
            return Err(BusError::Unavailable("another version".into()));
        }
        heard.agent = header.sender().map(|name| name.to_owned().into());
        heard.desktop = desktop;
        Ok("eDP-1")
    }

    fn detach(&self) {
        let heard = &mut *self.0.lock().unwrap();
        *heard = Heard { refuses_version: heard.refuses_version, ..Heard::default() };
    }

    fn input_active(&self, active: bool) {
        self.0.lock().unwrap().inputs.push(active);
    }

    fn focus(&self, preset: String, fullscreen: bool) {
        self.0.lock().unwrap().focus = (preset, fullscreen);
    }

    fn report(&self, output: String, report: &str) {
        let reports = &mut self.0.lock().unwrap().reports;
        match serde_json::from_str(report).unwrap() {
            Some(report) => reports.insert(output, report),
            None => reports.remove(&output),
        };
    }

    fn lut_applied(&self, output: String, serial: u32) {
        self.0.lock().unwrap().applied.insert(output, serial);
    }

    fn frame(&self, output: &str, histogram: Vec<u32>, _spent_us: u32) {
        assert_eq!(output, PANEL_OUTPUT);
        self.0.lock().unwrap().frames.push(histogram.try_into().unwrap());
    }

    fn light(&self, _output: &str, change: &str) {
        self.0.lock().unwrap().light.push(serde_json::from_str(change).unwrap());
    }
}

impl Daemon {
    /// Like the real one, it sends nothing for an output before that output's first report.
    pub async fn order(&self, bus: &zbus::Connection, output: &str, signal: AgentSignal) {
        until(&format!("a report of {output}"), || self.0.lock().unwrap().reports.contains_key(output)).await;
        let agent = self.0.lock().unwrap().agent.clone().unwrap();
        bus::emit_to_agent(bus, &agent, output, signal).await.unwrap();
    }
}

pub struct Headless {
    pub agent: Running,
    pub sway: Option<Running>,
    pub bus: zbus::Connection,
    pub daemon: Daemon,
    pub laptop: Laptop,
}

/// The agent, with nothing of the developer's session in its environment. It logs to `agent.log`.
pub fn agent_command(laptop: &Laptop) -> Command {
    agent_command_at(laptop.programs.join("nitsd-agent"), laptop)
}

pub fn agent_command_at(program: impl AsRef<OsStr>, laptop: &Laptop) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("HOME", laptop.path("")).env("XDG_RUNTIME_DIR", laptop.path("")).env("NITSD_LOG", "debug");
    command.env("DBUS_SYSTEM_BUS_ADDRESS", &laptop.address).env("DBUS_SESSION_BUS_ADDRESS", &laptop.address);
    command.stderr(File::options().create(true).append(true).open(laptop.path("agent.log")).unwrap());
    command
}

/// Its socket is `wayland-1` in the laptop's folder.
pub fn sway_command(laptop: &Laptop, program: impl AsRef<OsStr>, outputs: u32, config: &str) -> Command {
    let folder = &laptop.path("");
    let _ = std::fs::remove_file(laptop.path("ipc"));
    std::fs::write(folder.join("config"), format!("xwayland disable\nswaynag_command -\n{config}\n")).unwrap();
    let mut sway = Command::new(program);
    sway.env_clear().env("PATH", "/usr/bin:/bin").env("XDG_RUNTIME_DIR", folder).env("SWAYSOCK", laptop.path("ipc"));
    sway.env("WLR_BACKENDS", "headless").env("WLR_RENDERER", "pixman").env("WLR_HEADLESS_OUTPUTS", outputs.to_string());
    // Keeps swaybar's tray away from any other bus.
    sway.env("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent");
    if rustix::process::getuid().is_root() {
        // sway refuses to run as root.
        std::os::unix::fs::chown(folder, Some(NOBODY), None).unwrap();
        sway.uid(NOBODY).gid(NOBODY);
    }
    sway.arg("--config").arg(folder.join("config")).stderr(Stdio::null());
    sway
}

impl Headless {
    /// With no compositor yet. `trace` puts the agent's Wayland messages in its log.
    pub async fn start(trace: bool) -> Self {
        Self::with_agent(|agent, laptop| {
            agent.args(["--output", "HEADLESS-1", "--socket"]).arg(laptop.path("wayland-1"));
            agent.envs(trace.then_some(("WAYLAND_DEBUG", "1")));
        })
        .await
    }

    /// `aim` gives the agent the socket of the test's own display server.
    pub async fn with_agent(aim: impl FnOnce(&mut Command, &Laptop)) -> Self {
        let (laptop, daemon) = (Laptop::without_daemon(), Daemon::default());
        let builder = zbus::connection::Builder::address(laptop.address.as_str()).name(bus::BUS_NAME);
        let bus = builder.serve_at("/org/nitsd", daemon.clone()).build().await.unwrap();
        let mut agent = agent_command(&laptop);
        aim(&mut agent, &laptop);
        Self { agent: Running::start(&mut agent), sway: None, bus, daemon, laptop }
    }

    pub async fn start_sway(&mut self, outputs: u32, config: &str) {
        self.sway = Some(Running::start(&mut sway_command(&self.laptop, "sway", outputs, config)));
        until("the agent's first report", || !self.heard().lut_problem().is_empty()).await;
    }

    pub fn sway_socket(&self) -> PathBuf {
        self.laptop.path("ipc")
    }

    pub fn heard(&self) -> MutexGuard<'_, Heard> {
        self.daemon.0.lock().unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.laptop.path("agent.log")).unwrap()
    }

    pub fn captures(&self) -> usize {
        self.log().matches("captured a frame").count()
    }

    /// For the panel.
    pub async fn order(&self, signal: AgentSignal) {
        self.daemon.order(&self.bus, PANEL_OUTPUT, signal).await;
    }

    /// A LUT in which each code counts for `step`, or none.
    pub async fn order_lut(&self, output: &str, serial: u32, step: Option<u16>) {
        let lut = step.map(|step| Box::new(Lut(std::array::from_fn(|code| [step.saturating_mul(code as u16); 3]))));
        self.daemon.order(&self.bus, output, AgentSignal::Lut { serial, lut, dimmed: false }).await;
    }

    pub async fn vacate(&self) {
        bus::emit_vacant(&self.bus).await.unwrap();
    }
}

impl Drop for Headless {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}

/// A bar whose text changes 25 times a second: steady damage that costs the compositor little.
pub const TICKING_BAR: &str = "bar {\nstatus_command i=0; while sleep 0.04; do echo $((i += 1)); done\n}";
