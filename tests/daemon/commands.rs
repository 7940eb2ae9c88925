//! The everyday `nitsctl` commands.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Laptop, Running, eventually, outcome};

const NITSCTL: &str = env!("CARGO_BIN_EXE_nitsctl");

#[test]
fn sets_steps_and_switches() {
    let laptop = Laptop::manual();
    laptop.ctl("set 25%");
    laptop.ctl("up 2");
    assert!((150.0..180.0).contains(&laptop.ctl("get").parse::<f64>().unwrap()));
    laptop.ctl("down");
    laptop.ctl("down");
    assert_eq!(laptop.ctl("get"), "100");
    for (switch, value) in [("auto", "on"), ("dimming", "subtle"), ("tone", "gsdf"), ("temperature", "4500")] {
        laptop.ctl(&format!("{switch} {value}"));
        assert_eq!(laptop.ctl(switch), value);
    }
    assert_eq!(serde_json::from_str::<Value>(&laptop.ctl("get --json")).unwrap()["max_brightness"], 400.0);
    for (words, cause) in
        [(["set", "nan"], "0 or more"), (["set", "bright"], "expected nits"), (["tone", "vivd"], "vivid")]
    {
        assert!(laptop.try_ctl(&words).unwrap_err().contains(cause));
    }
}

#[test]
fn says_so_when_there_is_no_daemon() {
    let laptop = Laptop::without_daemon();
    assert!(laptop.try_ctl(&["status"]).unwrap_err().contains("nitsd is not running"));
    assert!(laptop.try_ctl(&["doctor"]).is_err());
}

#[test]
fn watch_follows_changes_across_a_restart() {
    let mut laptop = Laptop::manual();
    let mut watch = Running::start(laptop.nitsctl().args(["watch", "--waybar"]).stdout(Stdio::piped()));
    let mut lines = BufReader::new(watch.0.stdout.take().unwrap()).lines();
    let mut wait_for =
        |text: &str| assert!(lines.any(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()["text"] == text));
    wait_for("200 nits");
    laptop.ctl("set 50");
    wait_for("50 nits");
    laptop.stop_daemon();
    wait_for("");
    laptop.start_daemon(&[]);
    wait_for("50 nits");
}

#[test]
fn hold_lasts_as_long_as_its_command_and_passes_on_its_status() {
    let laptop = Laptop::manual();
    let inside = laptop.try_ctl(&["hold", "dimming", "--why", "retouching", "--", NITSCTL, "status"]).unwrap();
    assert!(inside.contains("dimming, by process") && inside.contains("retouching"), "{inside}");
    assert_eq!(laptop.nitsctl().args(["hold", "all", "--", "sh", "-c", "exit 7"]).status().unwrap().code(), Some(7));
    laptop.status_when(|status| status["holds"] == serde_json::json!([]));
}

#[test]
fn doctor_names_each_problem_and_rival_with_a_remedy() {
    let laptop = Laptop::manual();
    laptop.simulate("Plug sb route false");
    laptop.simulate("Plug sb sensor false");
    std::os::unix::fs::symlink("/bin/sh", laptop.path("wluma")).unwrap();
    let _rival = Running::start(Command::new(laptop.path("wluma")).stdin(Stdio::piped()));
    let report = eventually(|| laptop.ctl("doctor"), |report| report.contains("no light sensor"));
    for part in [
        "backlight  simulated",
        "route      none",
        "monitor-sensor",
        "start nitsd-agent",
        "conflict: wluma sets the backlight",
    ] {
        assert!(report.contains(part), "no {part:?} in {report}");
    }
}

#[test]
fn a_recording_replays_to_the_same_level() {
    let laptop = Laptop::start("dimming.mode = 'balanced'", &[]);
    laptop.status_when(|status| status["ambient_lux"].is_number());
    let file = laptop.path("bug.jsonl");
    let mut recorder = Running::start(laptop.nitsctl().arg("record").arg(&file));
    let recorded = || std::fs::read_to_string(&file).unwrap_or_default();
    eventually(recorded, |text| !text.is_empty());
    laptop.ctl("set 60");
    laptop.simulate("ShowScene s dusk");
    laptop.simulate("SetLux d 3000");
    let live =
        laptop.status_when(|status| status["ambient_lux"].as_f64() > Some(2000.0))["brightness"].as_f64().unwrap();
    laptop.ctl("tone off");
    eventually(recorded, |text| text.contains("set_modes"));
    recorder.signal(Signal::INT);
    assert!(recorder.0.wait().unwrap().success());
    assert!(recorded().lines().all(|line| line.len() < 4096), "a line is large enough for pixels");

    let rows = laptop.try_ctl(&["replay", file.to_str().unwrap(), "--csv"]).unwrap();
    let replayed: f64 = rows.lines().last().unwrap().rsplit(',').next().unwrap().parse().unwrap();
    assert!((replayed / live - 1.0).abs() < 0.01, "{live} nits live, and in replay:\n{rows}");
    assert!(laptop.try_ctl(&["record", file.to_str().unwrap()]).unwrap_err().contains("exists"));
}

#[test]
fn the_demo_goes_from_dark_to_sunlight_and_leaves_a_picture() {
    let folder = tempfile::tempdir().unwrap();
    let table = outcome(Command::new(NITSCTL).arg("demo").current_dir(&folder).output().unwrap()).unwrap();
    let rows: Vec<Vec<f64>> = table
        .lines()
        .filter(|line| line.ends_with('%'))
        .map(|line| line.split([' ', '%']).filter_map(|word| word.parse().ok()).collect())
        .collect();
    assert!(rows.len() == 5 && rows.is_sorted_by(|a, b| a[0] < b[0] && a[1] < b[1]) && rows[0][2] > 30.0, "{table}");
    assert!(image::image_dimensions(folder.path().join("nitsd-demo.png")).unwrap().0 > 1000);
}

#[test]
fn the_demo_can_be_left_running() {
    let mut demo =
        Running::start(Command::new(NITSCTL).args(["demo", "--keep"]).stdout(Stdio::piped()).stderr(Stdio::null()));
    let line = BufReader::new(demo.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let (variable, address) = line.strip_prefix("export ").unwrap().split_once('=').unwrap();
    let get = || outcome(Command::new(NITSCTL).arg("get").env(variable, address).output().unwrap());
    assert!(get().is_ok());
    demo.signal(Signal::TERM);
    assert!(demo.0.wait().unwrap().success());
    eventually(|| get().ok(), Option::is_none);
}
