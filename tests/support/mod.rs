//! The real programs on a private `dbus-daemon`, with the simulated laptop.

#![allow(dead_code, reason = "each test program uses its own part")]

use std::ffi::OsStr;
use std::fmt::Debug;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub const NAME: &str = "org.nitsd.Daemon1";
pub const DISPLAY_PATH: &str = "/org/nitsd/display/auto";
pub const DISPLAY: &str = "org.nitsd.Display1";

/// A child that ends with the test.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// The simulated panel as it really is, whatever the daemon says.
#[derive(Clone, PartialEq)]
pub struct Panel {
    pub raw: u64,
    pub writes: u64,
    /// White at this backlight, with no LUT.
    pub nits: f64,
    /// Red, green and blue of each code; empty with no LUT.
    pub lut: Vec<u64>,
    pub hardware_dimming: i64,
    pub sensor_claimed: bool,
}

impl Panel {
    pub fn level(&self, code: usize, channel: usize) -> f64 {
        self.lut.get(code * 3 + channel).map_or(code as f64 / 255.0, |&value| value as f64 / 65535.0)
    }

    /// A grey's light above black, in nits.
    pub fn light(&self, code: usize) -> f64 {
        self.nits * self.level(code, 1).powf(2.2)
    }
}

impl Debug for Panel {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { raw, writes, nits, hardware_dimming, sensor_claimed, .. } = self;
        let levels = [16, 128, 255].map(|code| self.level(code, 1) * 255.0);
        write!(formatter, "raw {raw} ({nits:.1} nits) after {writes} writes, codes 16, 128, 255 at {levels:.1?}, ")?;
        write!(formatter, "hardware dimming {hardware_dimming}, sensor claimed {sensor_claimed}")
    }
}

/// Waits on a condition, and gives the value that met it.
#[track_caller]
pub fn eventually<T: Debug>(mut read: impl FnMut() -> T, holds: impl Fn(&T) -> bool) -> T {
    let deadline = Instant::now() + Duration::from_secs(40);
    loop {
        let value = read();
        if holds(&value) {
            return value;
        }
        assert!(Instant::now() < deadline, "still {value:?}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

/// A program's standard output, or its standard error if it failed.
pub fn outcome(output: Output) -> Result<String, String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// It starts in an office (300 lux), on mains, at half of 400 nits and 10000 steps, showing a white document.
pub struct Laptop {
    pub daemon: Option<Running>,
    pub address: String,
    pub bus: Running,
    /// Where the daemon and `nitsctl` are taken from.
    pub programs: PathBuf,
    folder: tempfile::TempDir,
}

impl Laptop {
    /// With automatic brightness off, so that the level stays at 200 nits.
    pub fn manual() -> Self {
        Self::start("[brightness]\nauto = false\n", &[])
    }

    /// `options` go to `nitsd --simulate`.
    pub fn start(config: &str, options: &[&str]) -> Self {
        let mut laptop = Self::without_daemon();
        std::fs::write(laptop.path("config.toml"), config).unwrap();
        laptop.start_daemon(options);
        laptop
    }

    pub fn without_daemon() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("bus.conf");
        let policy = r#"<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>"#;
        std::fs::write(
            &config,
            format!("<busconfig><listen>unix:dir={}</listen>{policy}</busconfig>", folder.path().display()),
        )
        .unwrap();
        std::fs::write(folder.path().join("config.toml"), "").unwrap();
        let mut command = Command::new("dbus-daemon");
        let mut bus = Running::start(
            command
                .args(["--nofork", "--print-address", "--config-file"])
                .arg(config)
                .stdout(Stdio::piped())
                .stderr(Stdio::null()),
        );
        let address = BufReader::new(bus.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let programs = PathBuf::from(env!("CARGO_BIN_EXE_nitsd")).with_file_name("");
        Self { daemon: None, address, bus, programs, folder }
    }

    /// In the test's own folder, which has `config.toml`, `log` and `state/`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A program that sees this laptop's bus as the system bus.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env("DBUS_SYSTEM_BUS_ADDRESS", &self.address).env_remove("JOURNAL_STREAM").env_remove("NOTIFY_SOCKET");
        command
    }

    pub fn daemon_command(&self) -> Command {
        let mut command = self.command(self.programs.join("nitsd"));
        command
            .arg("--simulate")
            .arg("--config")
            .arg(self.path("config.toml"))
            .arg("--state-dir")
            .arg(self.path("state"));
        command
    }

    /// The simulated hardware starts afresh with each daemon; the state folder stays.
    pub fn start_daemon(&mut self, options: &[&str]) {
        let log = std::fs::File::options().create(true).append(true).open(self.path("log")).unwrap();
        self.daemon = Some(Running::start(self.daemon_command().args(options).stderr(log)));
        eventually(|| (self.try_ctl(&["get"]).err(), self.log()), |(error, _)| error.is_none());
    }

    pub fn stop_daemon(&mut self) {
        let mut daemon = self.daemon.take().unwrap();
        daemon.signal(Signal::TERM);
        assert!(daemon.0.wait().unwrap().success(), "{}", self.log());
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.path("log")).unwrap()
    }

    pub fn nitsctl(&self) -> Command {
        self.command(self.programs.join("nitsctl"))
    }

    pub fn try_ctl(&self, arguments: &[&str]) -> Result<String, String> {
        outcome(self.nitsctl().args(arguments).output().unwrap())
    }

    /// Runs `nitsctl` with these words.
    #[track_caller]
    pub fn ctl(&self, words: &str) -> String {
        self.try_ctl(&words.split_whitespace().collect::<Vec<_>>()).unwrap()
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.ctl("status --json")).unwrap()
    }

    /// Runs `busctl` with these words, and gives the `data` of its JSON.
    pub fn busctl(&self, words: &str) -> Result<Value, String> {
        let output =
            self.command("busctl").args(["--json=short", "--"]).args(words.split_whitespace()).output().unwrap();
        outcome(output)
            .map(|text| serde_json::from_str::<Value>(&text).map_or(Value::Null, |mut reply| reply["data"].take()))
    }

    /// Calls the simulator, as in `simulate("SetLux d 5000")`.
    #[track_caller]
    pub fn simulate(&self, call: &str) -> Value {
        self.busctl(&format!("call {NAME} /org/nitsd org.nitsd.Simulator1 {call}")).unwrap()
    }

    pub fn panel(&self) -> Panel {
        let (raw, writes, nits, lut, hardware_dimming, sensor_claimed) =
            serde_json::from_value(self.simulate("Read")).unwrap();
        Panel { raw, writes, nits, lut, hardware_dimming, sensor_claimed }
    }

    #[track_caller]
    pub fn panel_when(&self, holds: impl Fn(&Panel) -> bool) -> Panel {
        eventually(|| self.panel(), holds)
    }

    #[track_caller]
    pub fn status_when(&self, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(|| self.status(), holds)
    }

    pub async fn connect(&self) -> zbus::Connection {
        zbus::connection::Builder::address(self.address.as_str()).build().await.unwrap()
    }
}
