//! What a new user types, and what a settings app asks for.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{DISPLAY, DISPLAY_PATH, Laptop, NAME, eventually, outcome};

const NITSCTL: &str = env!("CARGO_BIN_EXE_nitsctl");

/// What a command that succeeds prints on standard error.
#[track_caller]
fn remarks(laptop: &Laptop, words: &str) -> String {
    let output = laptop.nitsctl().args(words.split_whitespace()).output().unwrap();
    assert!(output.status.success() && output.stdout.is_empty(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

fn corrections(laptop: &Laptop) -> Value {
    serde_json::from_str::<Value>(&laptop.ctl("curve --json")).unwrap()["corrections"].take()
}

fn enter(laptop: &Laptop, lux: f64) {
    laptop.simulate(&format!("SetLux d {lux}"));
    laptop.status_when(|status| status["ambient_lux"] == lux);
}

#[test]
fn values_are_taken_as_people_type_them() {
    let laptop = Laptop::manual();
    for (words, nits) in [("+10%", "240"), ("10%-", "200"), ("-20 --fade 0,1s", "180"), ("MAX", "400"), ("min", "1")] {
        assert_eq!((remarks(&laptop, &format!("set {words}")), laptop.ctl("get")), (String::new(), nits.into()));
    }
    for words in ["auto ON", "dimming Strong", "tone AMBIENT --strength 1,5", "temperature 4000K"] {
        assert_eq!(remarks(&laptop, words), "");
    }
    let chosen = ["auto_brightness", "dimming", "tone_strength", "temperature"].map(|key| laptop.status()[key].take());
    assert_eq!(chosen, [json!(true), json!("strong"), json!(1.5), json!(4000)]);
}

#[test]
fn a_signed_value_is_never_taken_for_a_plain_one() {
    let laptop = Laptop::manual();
    let before = laptop.status();
    for words in ["temperature +2000", "temperature -500", "shade +10", "tone --strength +0.5", "calibrate quick +100"]
    {
        let refusal = laptop.try_ctl(&words.split(' ').collect::<Vec<_>>()).unwrap_err();
        assert!(refusal.contains("no sign"), "{words}: {refusal}");
    }
    for key in ["temperature", "shade", "tone_strength", "max_brightness"] {
        assert_eq!(laptop.status()[key], before[key]);
    }
}

#[test]
fn a_recording_that_cannot_be_written_blames_its_file() {
    let laptop = Laptop::manual();
    for (script, name) in
        [("ulimit -f 0; \"$0\" record \"$1\"", "bug.jsonl"), ("\"$0\" record >/dev/full", "standard output")]
    {
        let output = laptop.command("sh").args(["-c", script, NITSCTL]).arg(laptop.path("bug.jsonl")).output().unwrap();
        let error = outcome(output).unwrap_err();
        assert!(error.contains("cannot write") && error.contains(name) && !error.contains("daemon"), "{error}");
    }
}

#[test]
fn a_setting_that_can_do_nothing_is_kept_and_says_why() {
    let laptop = Laptop::manual();
    let held = laptop.nitsctl().args(["hold", "all", "--", NITSCTL, "dimming", "subtle"]).output().unwrap();
    assert!(String::from_utf8_lossy(&held.stderr).contains("there is a hold on all"), "{held:?}");
    assert!(remarks(&laptop, "set 900").contains("400 nits at most"));
    laptop.simulate("Plug sb route false");
    laptop.simulate("Plug sb sensor false");
    laptop.status_when(|status| status["degraded"]["auto-brightness"].is_string());
    for (words, why) in
        [("auto on", "sensor"), ("dimming strong", "agent"), ("temperature 3500", "agent"), ("tone vivid", "agent")]
    {
        assert!(remarks(&laptop, words).contains(why), "{words}");
    }
    assert_eq!(laptop.ctl("temperature"), "3500");
    for words in ["auto off", "dimming off", "temperature off", "tone off"] {
        assert_eq!(remarks(&laptop, words), "");
    }
}

#[test]
fn set_says_what_it_taught_and_each_lesson_can_be_left_out_or_forgotten() {
    let laptop = Laptop::start("", &["--sim-monitor"]);
    enter(&laptop, 300.0);
    assert_eq!((remarks(&laptop, "set 250 --no-learn"), corrections(&laptop)), (String::new(), json!([])));
    laptop.panel_when(|panel| panel.raw == 6250);
    enter(&laptop, 8.0);
    assert!(laptop.status()["brightness"].as_f64().unwrap() < 50.0);
    assert!(remarks(&laptop, "set 20").contains("the curve has learned 20 nits for 8 lux"));
    enter(&laptop, 300.0);
    laptop.ctl("set 200");
    laptop.ctl("curve --forget 9");
    assert_eq!(corrections(&laptop), json!([{"lux": 300.0, "nits": 200.0}]));
    assert!(laptop.try_ctl(&["curve", "--forget", "9"]).unwrap_err().contains("no correction"));

    laptop.ctl("--display DP-1 auto on");
    assert_eq!(remarks(&laptop, "--display DP-1 set 300 --no-learn"), "");
    assert!(remarks(&laptop, "--display DP-1 set 100").contains("times as bright"));
}

#[test]
fn a_held_command_starts_on_an_untouched_screen_after_the_deepest_dimming() {
    let laptop = Laptop::start("brightness.auto = false\ndimming.mode = 'strong'", &[]);
    laptop.simulate("ShowPixels uuay 1 1 3 30 30 30");
    laptop.ctl("temperature 3000");
    laptop.panel_when(|panel| panel.nits < 65.0 && panel.level(255, 2) < 0.8);
    let read = format!("hold all -- busctl --json=short call {NAME} /org/nitsd org.nitsd.Simulator1 Read");
    let seen: Value = serde_json::from_str(&laptop.ctl(&read)).unwrap();
    assert_eq!((&seen["data"][0], &seen["data"][3]), (&json!(5000), &json!([])));
}

#[test]
fn a_chosen_schedule_lasts_until_the_same_key_is_edited() {
    let mut laptop = Laptop::start("[night]\ntemperature = 3500", &[]);
    let put = |laptop: &Laptop, entries: &str| {
        laptop.busctl(&format!("set-property {NAME} {DISPLAY_PATH} {DISPLAY} Schedule a{{sv}} {entries}"))
    };
    let get = |laptop: &Laptop, key: &str| {
        laptop.busctl(&format!("get-property {NAME} {DISPLAY_PATH} {DISPLAY} Schedule")).unwrap()[key]["data"].take()
    };
    for (entries, why) in [
        ("1 city s Atlantis9", "no city"),
        ("1 latitude d 5", "both"),
        ("2 latitude d nan longitude d 0", "latitude is NaN"),
        ("1 temperature s warm", "no entry"),
        ("2 temperature u 2000 from s noon", "time of day"),
    ] {
        assert!(put(&laptop, entries).unwrap_err().contains(why), "{entries}");
    }
    assert_eq!(get(&laptop, "temperature"), 3500);
    put(&laptop, "4 night_light s clock temperature u 3000 day_temperature u 3000 from s 22:00").unwrap();
    assert_eq!(laptop.ctl("temperature"), "3000");
    laptop.ctl("temperature 5000");
    put(&laptop, "1 without_sensor s clock").unwrap();
    assert_eq!(laptop.ctl("temperature"), "5000");

    laptop.stop_daemon();
    fs::write(laptop.path("config.toml"), "[night]\ntemperature = 3500\nfrom = '20:00'").unwrap();
    laptop.start_daemon(&[]);
    assert_eq!((laptop.ctl("temperature"), get(&laptop, "from")), ("3000".into(), json!("20:00")));
    fs::write(laptop.path("config.toml"), "[night]\ntemperature = 2500\nfrom = '20:00'").unwrap();
    laptop.daemon.as_ref().unwrap().signal(Signal::HUP);
    eventually(|| get(&laptop, "temperature"), |kelvin| kelvin == 2500);
    assert_eq!(get(&laptop, "night_light"), "clock");
}

#[test]
fn an_export_replaces_only_an_export_and_a_failed_write_leaves_nothing() {
    let laptop = Laptop::manual();
    laptop.ctl("calibrate quick 400");
    fs::create_dir(laptop.path("out")).unwrap();
    let file = laptop.path("out/notes\x1b[2J.toml");
    let export = |flags: &[&str]| laptop.try_ctl(&[&["calibrate", "export", file.to_str().unwrap()], flags].concat());
    fs::write(&file, "mine = true").unwrap();
    let refusal = export(&[]).unwrap_err();
    assert!(refusal.contains("--force") && !refusal.contains('\x1b'), "{refusal:?}");
    assert_eq!(fs::read_to_string(&file).unwrap(), "mine = true");
    export(&["--force"]).and_then(|_| export(&[])).unwrap();

    fs::remove_file(&file).unwrap();
    let mut limited = laptop.command("sh");
    limited.args(["-c", "ulimit -f 1; exec \"$0\" curve --plot \"$1\"", NITSCTL]).arg(laptop.path("out/curve.png"));
    let error = outcome(limited.output().unwrap()).unwrap_err();
    assert_eq!(
        (error.matches("too large").count(), fs::read_dir(laptop.path("out")).unwrap().count()),
        (1, 0),
        "{error}"
    );
}

#[test]
fn busctl_walks_the_tree_with_no_warning() {
    let laptop = Laptop::start("", &["--sim-monitor"]);
    let output = laptop.command("busctl").args(["tree", NAME]).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(String::from_utf8_lossy(&output.stdout).contains("display/auto"));
}
