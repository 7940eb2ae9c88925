//! `nitsctl calibrate eye` on a pseudo-terminal, against the daemon and its simulated laptop.

use std::ffi::{CStr, c_char, c_int};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use formats::panel_data::Calibration;
use optics::calibration::eye::{Nudge, SHORTEST_HOLD};
use optics::knowledge::CurveSource;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Signal, kill_process_group};
use rustix::termios::{tcgetattr, tcgetpgrp};

use crate::observer::Observer;
use crate::support::{Laptop, Panel, Running, eventually};

const MANUAL: &str = "[brightness]\nauto = false\n";
const ENDED: &str = "exit status ";

unsafe extern "C" {
    safe fn unlockpt(master: c_int) -> c_int;
    fn ptsname_r(master: c_int, name: *mut c_char, size: usize) -> c_int;
}

/// A terminal whose shell runs `nitsctl` as a job, and does nothing to tidy up after it.
struct Terminal {
    master: File,
    modes_before: String,
    shown: String,
    /// Whatever is shown next was not there yet at this time.
    drained: Instant,
    _shell: Running,
}

impl Terminal {
    fn run(laptop: &Laptop, options: &str) -> Self {
        let open = |path: &CStr, more| {
            let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC | more;
            File::from(rustix::fs::open(path, flags, Mode::empty()).unwrap())
        };
        let (master, mut name) = (open(c"/dev/ptmx", OFlags::NONBLOCK), [0u8; 64]);
        assert_eq!(unlockpt(master.as_raw_fd()), 0);
        // SAFETY: the buffer has the size that is given.
        assert_eq!(unsafe { ptsname_r(master.as_raw_fd(), name.as_mut_ptr().cast(), name.len()) }, 0);
        let slave = || open(CStr::from_bytes_until_nul(&name).unwrap(), OFlags::empty());
        let script = format!("set -m; \"$0\" calibrate eye --hold 0.4 {options}; echo \"{ENDED}$?.\"; read -r _");
        let mut command = laptop.command("setsid");
        command.args(["--ctty", "dash", "-c", &script, env!("CARGO_BIN_EXE_nitsctl")]);
        let modes_before = modes(&master);
        let _shell = Running::start(command.stdin(slave()).stdout(slave()).stderr(slave()));
        Self { master, modes_before, shown: String::new(), drained: Instant::now(), _shell }
    }

    /// As far as the first match.
    fn consenting(laptop: &Laptop, options: &str) -> Self {
        let mut terminal = Self::run(laptop, options);
        terminal.wait_for("Type yes");
        terminal.press("yes\r");
        terminal
    }

    fn press(&self, keys: &str) {
        (&self.master).write_all(keys.as_bytes()).unwrap();
    }

    fn read(&mut self) -> &str {
        let mut bytes = Vec::new();
        self.drained = Instant::now();
        // It ends with an error, when there is no more for now.
        _ = self.master.read_to_end(&mut bytes);
        self.shown += &String::from_utf8_lossy(&bytes);
        &self.shown
    }

    #[track_caller]
    fn wait_for(&mut self, text: &str) {
        eventually(|| self.read().to_owned(), |shown| shown.contains(text));
    }

    /// The next state of this match that is shown, with the panel as it then is. `None` once the program has ended.
    fn next_state(&mut self, laptop: &Laptop, number: usize, name: char) -> Option<Panel> {
        let deadline = Instant::now() + Duration::from_secs(40);
        while !self.shown.contains(ENDED) {
            assert!(Instant::now() < deadline, "{}", self.shown);
            std::thread::sleep(Duration::from_millis(10));
            let (since, seen) = (self.drained, self.shown.len());
            let status = self.read()[seen..].rsplit('\r').next().unwrap();
            if status.contains(&format!("Match {number} of")) && status.ends_with(name) {
                let panel = laptop.panel();
                // On a busy machine the screen may have moved on, so look again.
                if since.elapsed() < SHORTEST_HOLD {
                    return Some(panel);
                }
            }
        }
        None
    }

    /// Gives the number of matches.
    fn answer_all(&mut self, laptop: &Laptop, mut observer: Observer) -> usize {
        let key = |nudge| match nudge {
            Nudge::MuchBrighter => "\x1b[A",
            Nudge::MuchDarker => "\x1b[B",
            Nudge::Brighter => "\x1b[C",
            Nudge::Darker => "\x1b[D",
        };
        let mut made = 0;
        while let [Some(a), Some(b)] = ['A', 'B'].map(|name| self.next_state(laptop, made + 1, name)) {
            // The second Enter is a bounce.
            self.press(&observer.null([a.light(255), b.light(255)]).into_iter().map(key).collect::<String>());
            self.press("\r\r");
            made += 1;
        }
        made
    }

    #[track_caller]
    fn assert_ends(&mut self, status: u8, message: &str) {
        self.wait_for(ENDED);
        assert!(self.shown.contains(&format!("{ENDED}{status}.")) && self.shown.contains(message), "{}", self.shown);
        eventually(|| (modes(&self.master), self.modes_before.clone()), |(now, before)| now == before);
        for (taken, given_back) in [("?1049h", "?1049l"), ("?25l", "?25h"), ("?7l", "?7h")] {
            eventually(|| self.read().to_owned(), |shown| shown.rfind(given_back) >= shown.rfind(taken));
        }
    }
}

fn modes(terminal: &File) -> String {
    format!("{:?}", tcgetattr(terminal).unwrap())
}

fn stored(laptop: &Laptop) -> Option<Calibration> {
    laptop.try_ctl(&["calibrate", "export"]).ok().map(|text| Calibration::parse(&text).unwrap())
}

fn import(laptop: &Laptop, table: &str) {
    fs::write(laptop.path("table.csv"), table).unwrap();
    laptop.ctl(&format!("calibrate import {}", laptop.path("table.csv").display()));
}

#[track_caller]
fn assert_screen_returns(laptop: &Laptop, before: &Panel) {
    laptop.panel_when(|panel| (panel.raw, &panel.lut) == (before.raw, &before.lut));
}

#[test]
fn an_observer_finds_the_curve_and_the_measured_greys_are_kept() {
    let laptop = Laptop::start(MANUAL, &["--sim-curve", "exponential", "--sim-nits", "520"]);
    let grey = |step: u8| format!("{},{}\n", step * 15, 0.1 + 100.0 * (f64::from(step) / 17.0).powf(2.2));
    import(&laptop, &format!("grey,nits\n{}", (0..=17).map(grey).collect::<String>()));
    let tones = stored(&laptop).unwrap().tones;

    let started = Instant::now();
    let mut terminal = Terminal::consenting(&laptop, "--nits 520");
    let matches = terminal.answer_all(&laptop, Observer::new(1, 0.02));
    terminal.assert_ends(0, "White reaches 520 nits");
    assert!((20..=32).contains(&matches), "{matches}");
    assert!((terminal.shown.matches("showing").count() as f64) < 3.0 * started.elapsed().as_secs_f64());

    let calibration = stored(&laptop).unwrap();
    assert_eq!(calibration.shape_source(), Some(CurveSource::Eye));
    assert!(tones.is_some() && calibration.tones == tones);
    for nits in [10.0, 60.0, 200.0, 500.0] {
        laptop.ctl(&format!("set {nits}"));
        laptop.status_when(|status| status["brightness"] == nits);
        laptop.panel_when(|panel| (panel.light(255) / nits - 1.0).abs() < 0.05);
    }
}

#[test]
fn careless_answers_are_refused_and_the_old_calibration_stays() {
    let laptop = Laptop::manual();
    laptop.ctl("calibrate quick 400");
    let (before, old) = (laptop.panel(), stored(&laptop));
    let mut terminal = Terminal::consenting(&laptop, "--nits 250");
    terminal.answer_all(&laptop, Observer::new(1, 0.1));
    terminal.assert_ends(1, "the answers disagree with each other");
    assert_screen_returns(&laptop, &before);
    assert_eq!(stored(&laptop), old);
}

#[test]
fn however_it_is_stopped_the_screen_and_the_terminal_come_back() {
    let laptop = Laptop::manual();
    let before = laptop.panel();
    for (keys, signal, status, message) in [
        ("\x03", None, 1, "interrupted"),
        // Ctrl-Z and Ctrl-S must not freeze it.
        ("\x1a\x13\x1b", None, 1, "stopped"),
        ("", Some(Signal::TERM), 1, "interrupted"),
        ("", Some(Signal::KILL), 137, ""),
    ] {
        let mut terminal = Terminal::consenting(&laptop, "");
        let during = terminal.next_state(&laptop, 1, 'B').unwrap();
        assert!(during.level(255, 1) < 0.99 && modes(&terminal.master) != terminal.modes_before, "{during:?}");
        terminal.press(keys);
        if let Some(signal) = signal {
            kill_process_group(tcgetpgrp(&terminal.master).unwrap(), signal).unwrap();
        }
        terminal.assert_ends(status, message);
        assert_screen_returns(&laptop, &before);
        assert_eq!(stored(&laptop), None);
    }
}

#[test]
fn the_terminal_comes_back_when_the_daemon_stops() {
    let mut laptop = Laptop::manual();
    let mut terminal = Terminal::consenting(&laptop, "");
    terminal.wait_for("showing B");
    laptop.stop_daemon();
    terminal.assert_ends(1, "nitsctl: ");
}

#[test]
fn matching_stops_when_the_backlights_range_shrinks() {
    let laptop = Laptop::manual();
    let mut terminal = Terminal::consenting(&laptop, "");
    terminal.wait_for("Match 1 of at most 30, showing B");
    fs::create_dir(laptop.path("quirks.d")).unwrap();
    fs::write(laptop.path("quirks.d/low.toml"), "version = 1\n[[quirk]]\nwhy = 'seen'\nceiling = 0.5").unwrap();
    laptop.daemon.as_ref().unwrap().signal(Signal::HUP);
    terminal.assert_ends(1, "the backlight's range changed");
}

#[test]
fn nothing_flickers_without_consent_or_a_terminal_or_over_a_meters_curve() {
    let laptop = Laptop::manual();
    let before = laptop.panel();
    for answer in ["\r", "no\r"] {
        let mut terminal = Terminal::run(&laptop, "");
        terminal.wait_for("epilepsy");
        terminal.press(answer);
        terminal.assert_ends(1, "not started");
    }
    assert!(laptop.try_ctl(&["calibrate", "eye"]).unwrap_err().contains("needs a terminal"));
    assert!(laptop.try_ctl(&["calibrate", "eye", "--hold", "0.3"]).unwrap_err().contains("from 0.4 to 5"));
    assert_eq!(laptop.panel(), before);
    import(&laptop, "backlight %,nits\n10,50\n100,400\n");
    Terminal::run(&laptop, "").assert_ends(1, "has been measured");
}

#[test]
fn a_peak_that_is_only_a_lower_bound_is_asked_for() {
    let laptop = Laptop::manual();
    import(&laptop, "version = 1\n[calibration]\nat_least = 410.0\n");
    let mut terminal = Terminal::consenting(&laptop, "");
    terminal.wait_for("Nits at full brightness");
    terminal.press("4\r");
    terminal.wait_for("from 20 to 5000");
    terminal.press("450 cd/m²\r");
    terminal.answer_all(&laptop, Observer::new(2, 0.02));
    terminal.assert_ends(0, "White reaches 450 nits (profile)");
}
