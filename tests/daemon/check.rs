//! `nitsctl check` and `nitsctl backlight`, with a stand-in for the person who looks at the simulated screen.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStderr, Stdio};

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Laptop, Running, eventually, outcome};

struct Session {
    program: Running,
    said: BufReader<ChildStderr>,
}

impl Session {
    fn start(laptop: &Laptop) -> Self {
        let mut command = laptop.nitsctl();
        command.arg("check").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut program = Running::start(&mut command);
        Self { said: BufReader::new(program.0.stderr.take().unwrap()), program }
    }

    #[track_caller]
    fn is_asked(&mut self, words: &str) {
        let mut question = Vec::new();
        self.said.read_until(b']', &mut question).unwrap();
        assert!(String::from_utf8_lossy(&question).contains(words), "{}", String::from_utf8_lossy(&question));
    }

    fn answer(&mut self, answer: &str) {
        writeln!(self.program.0.stdin.as_ref().unwrap(), "{answer}").unwrap();
    }

    /// Gives whether it succeeded, and each part with its outcome.
    fn end(mut self) -> (bool, String) {
        let lines = BufReader::new(self.program.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        let outcomes: Vec<_> =
            lines.map(|line| line.split_whitespace().take(2).collect::<Vec<_>>().join(" ")).collect();
        (self.program.0.wait().unwrap().success(), outcomes.join(", "))
    }

    fn sees_the_light_move(&mut self, laptop: &Laptop, question: &str) {
        self.is_asked(question);
        let first = laptop.panel().light(128);
        laptop.panel_when(|panel| (panel.light(128) / first).ln().abs() > 0.5);
        self.answer("y");
    }

    fn covers_the_sensor(&mut self, laptop: &Laptop, next_question: &str) {
        self.is_asked("Cover the light sensor");
        laptop.simulate("SetLux d 2");
        self.answer("Yes ");
        self.is_asked(next_question);
        laptop.simulate("SetLux d 300");
    }
}

fn settled() -> Laptop {
    let laptop = Laptop::start("", &[]);
    laptop.status_when(|status| status["ambient_lux"] == 300.0);
    laptop.panel_when(|panel| (panel.nits - 108.5).abs() < 0.3);
    laptop
}

#[track_caller]
fn is_put_back(laptop: &Laptop) {
    laptop.panel_when(|panel| (panel.nits - 108.5).abs() < 0.3);
    assert!(laptop.ctl("curve").contains("Nothing is learned") && laptop.status()["ambient_lux"] == 300.0);
}

#[test]
fn a_sound_machine_passes_and_nothing_is_kept() {
    let laptop = settled();
    let mut check = Session::start(&laptop);
    check.sees_the_light_move(&laptop, "Is the screen getting darker");
    check.covers_the_sensor(&laptop, "the picture alone");
    let plain = laptop.panel().nits;
    laptop.panel_when(|panel| panel.light(255) < 0.4 * plain && (panel.nits - 108.5).abs() < 0.3);
    check.answer("perhaps");
    check.answer("y");
    check.is_asked("equally bright");
    let dimmed = laptop.panel_when(|panel| panel.lut.is_empty() && panel.nits < 100.0);
    laptop.panel_when(|panel| {
        panel.nits > 1.5 * dimmed.nits && (panel.light(200) / dimmed.light(200) - 1.0).abs() < 0.01
    });
    check.answer("y");
    assert_eq!(check.end(), (true, "backlight works, sensor works, curve works, dimming works".into()));
    is_put_back(&laptop);
    assert!(!laptop.path("state/quirks.toml").exists());
}

#[test]
fn devices_that_do_nothing_give_way_for_good_to_those_that_work() {
    let mut laptop = settled();
    laptop.simulate("Plug sb dead-backlight true");
    laptop.simulate("Plug sb dead-sensor true");
    let mut check = Session::start(&laptop);
    check.is_asked("Is the screen getting darker");
    check.answer("n");
    check.sees_the_light_move(&laptop, "Now simulated is tried");
    check.covers_the_sensor(&laptop, "the picture alone");
    check.answer("y");
    assert_eq!(check.end(), (true, "backlight repaired, sensor repaired, curve works, dimming skipped".into()));
    for _ in 0..2 {
        let devices = laptop.status()["devices"].take();
        assert_eq!([&devices["other_backlights"], &devices["sensor"]], ["acpi_video1", "simulated"]);
        laptop.stop_daemon();
        laptop.start_daemon(&[]);
        laptop.simulate("Plug sb dead-backlight true");
        laptop.simulate("Plug sb dead-sensor true");
    }
}

#[test]
fn what_fails_is_not_relied_on_until_a_later_check_passes() {
    let laptop = settled();
    let check = |answers: &str| {
        let mut check = Session::start(&laptop);
        answers.split(' ').for_each(|answer| check.answer(answer));
        check.end()
    };
    let code = |what: &str| laptop.status()["problems"][what]["code"].take();
    assert_eq!(check("y y n"), (false, "backlight works, sensor fails, curve fails, dimming skipped".into()));
    assert_eq!([code("auto-brightness"), code("tone")], ["sensor-unproven", "lut-failed-check"]);
    assert_eq!(check("y n y n"), (false, "backlight works, sensor skipped, curve works, dimming fails".into()));
    assert_eq!([code("night-light"), code("dimming")], [json!(null), json!("curve-unknown")]);
    assert!(!check("n n y").0 && code("backlight") == "backlight-failed-check");
    assert!(check("y n y y").0 && code("dimming").is_null() && code("backlight").is_null());
}

#[test]
fn however_it_ends_all_is_put_back() {
    let laptop = settled();
    for ending in ["q", "kill", "end of input", "seat"] {
        let mut check = Session::start(&laptop);
        check.is_asked("darker");
        laptop.panel_when(|panel| panel.nits > 200.0);
        match ending {
            "q" => check.answer("q"),
            "kill" => check.program.signal(Signal::KILL),
            "seat" => drop(laptop.simulate("SetSeat su other 1001")),
            _ => drop(check.program.0.stdin.take()),
        }
        assert_eq!(check.end(), (false, String::new()), "{ending}");
        is_put_back(&laptop);
    }

    laptop.simulate("Plug sb dead-backlight true");
    laptop.ctl("backlight simulated");
    let (before, mut check) = (laptop.simulate("ReadDeadBacklight"), Session::start(&laptop));
    check.answer("n");
    eventually(|| laptop.simulate("ReadDeadBacklight"), |raw| *raw != before);
    check.program.signal(Signal::KILL);
    eventually(|| laptop.simulate("ReadDeadBacklight"), |raw| *raw == before);
}

#[test]
fn the_doctor_names_the_other_backlight_and_one_command_chooses_it() {
    let laptop = Laptop::manual();
    laptop.simulate("Plug sb dead-backlight true");
    assert!(laptop.ctl("doctor").contains("run `nitsctl backlight simulated`"));
    fs::create_dir_all(laptop.path("state")).unwrap();
    fs::write(laptop.path("state/quirks.toml"), "version = 9").unwrap();
    laptop.ctl("backlight simulated");
    laptop.ctl("set 100");
    laptop.panel_when(|panel| panel.raw == 2500);
    assert!(
        !laptop.ctl("doctor").contains("may be the backlight") && laptop.path("state/quirks.toml.damaged-1").exists()
    );
    let refusal = outcome(laptop.nitsctl().args(["backlight", "nvidia_0"]).output().unwrap()).unwrap_err();
    assert!(refusal.contains("the panel's are: simulated, acpi_video1"), "{refusal}");
    laptop.ctl("backlight auto");
    assert!(laptop.ctl("backlight").contains("In use   acpi_video1"));
}
