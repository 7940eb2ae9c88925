//! Headless sway and the real agent, with a stand-in for the daemon on a private bus.
//!
//! A headless output has no gamma LUT, so the real daemon would never ask for frames of it.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use optics::picture::Histogram;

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
    pub desktop: String,
    pub lut_problem: String,
    pub frames_problem: String,
    pub auto_problem: String,
    pub desktop_problem: String,
    pub owns_backlight: bool,
    pub frames: Vec<Histogram>,
    pub applied: u32,
    pub lut_interval_ms: u32,
    pub moves: Vec<f64>,
    pub chosen: Vec<f64>,
    pub presses: Vec<i32>,
    pub inputs: Vec<bool>,
    /// Makes the stand-in answer `InputActive` as a daemon without it does.
    pub predates_input: bool,
}

struct Daemon(Arc<Mutex<Heard>>);

#[zbus::interface(name = "org.nitsd.Route1")]
impl Daemon {
    fn attach(&self, desktop: String, _session: &str) -> &str {
        self.0.lock().unwrap().desktop = desktop;
        "eDP-1"
    }

    fn detach(&self) {
        *self.0.lock().unwrap() = Heard::default();
    }

    fn report(&self, lut_problem: String, frames_problem: String, auto_problem: String, owns_backlight: bool) {
        let heard = &mut *self.0.lock().unwrap();
        (heard.lut_problem, heard.frames_problem, heard.owns_backlight) = (lut_problem, frames_problem, owns_backlight);
        heard.auto_problem = auto_problem;
    }

    fn lut_applied(&self, serial: u32) {
        self.0.lock().unwrap().applied = serial;
    }

    fn lut_interval(&self, milliseconds: u32) {
        self.0.lock().unwrap().lut_interval_ms = milliseconds;
    }

    fn frame(&self, histogram: Vec<u32>) {
        self.0.lock().unwrap().frames.push(histogram.try_into().unwrap());
    }

    fn input_active(&self, active: bool) -> zbus::fdo::Result<()> {
        let heard = &mut *self.0.lock().unwrap();
        heard.inputs.push(active);
        if heard.predates_input { Err(zbus::fdo::Error::UnknownMethod("InputActive".into())) } else { Ok(()) }
    }

    fn level_chosen(&self, setting: f64) {
        self.0.lock().unwrap().chosen.push(setting);
    }

    fn level_stepped(&self, presses: i32) {
        self.0.lock().unwrap().presses.push(presses);
    }

    fn desktop_problem(&self, problem: String) {
        self.0.lock().unwrap().desktop_problem = problem;
    }

    fn backlight_moved(&self, setting: f64) {
        self.0.lock().unwrap().moves.push(setting);
    }
}

pub struct Headless {
    pub agent: Running,
    pub sway: Option<Running>,
    pub bus: zbus::Connection,
    heard: Arc<Mutex<Heard>>,
    pub laptop: Laptop,
}

/// The agent, with nothing of the developer's session in its environment. It logs to `agent.log`.
pub fn agent_command(laptop: &Laptop) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nitsd-agent"));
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
        let (laptop, heard) = (Laptop::without_daemon(), Arc::<Mutex<Heard>>::default());
        let builder = zbus::connection::Builder::address(laptop.address.as_str()).name(bus::BUS_NAME);
        let bus = builder.serve_at("/org/nitsd", Daemon(heard.clone())).build().await.unwrap();
        let mut agent = agent_command(&laptop);
        aim(&mut agent, &laptop);
        Self { agent: Running::start(&mut agent), sway: None, bus, heard, laptop }
    }

    pub async fn start_sway(&mut self, outputs: u32, config: &str) {
        self.sway = Some(Running::start(&mut sway_command(&self.laptop, "sway", outputs, config)));
        until("the agent's first report", || !self.heard().lut_problem.is_empty()).await;
    }

    pub fn sway_socket(&self) -> PathBuf {
        self.laptop.path("ipc")
    }

    pub fn heard(&self) -> MutexGuard<'_, Heard> {
        self.heard.lock().unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.laptop.path("agent.log")).unwrap()
    }

    pub fn captures(&self) -> usize {
        self.log().matches("captured a frame").count()
    }

    pub async fn order(&self, signal: &str, value: impl serde::Serialize + zbus::Type) {
        self.bus.emit_signal(None::<&str>, "/org/nitsd", "org.nitsd.Route1", signal, &(value,)).await.unwrap();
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
