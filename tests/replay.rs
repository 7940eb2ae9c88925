//! `nitsctl replay`, and through it the whole controller's answer to the room.

use std::fs;
use std::process::{Command, Output};

use control::{DisplayEvent, DisplayId, DisplaySetup, Event, LightEvent, Reading, Setup, Time};
use formats::trace::recording::{event_line, first_line};
use optics::units::{Lux, Nits, Steps};
use serde_json::{Value, json};

fn replay(trace: &str, flags: &[&str]) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, trace).unwrap();
    Command::new(env!("CARGO_BIN_EXE_nitsctl")).arg("replay").arg(file.path()).args(flags).output().unwrap()
}

fn printed(trace: &str, flags: &[&str]) -> String {
    let output = replay(trace, flags);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn summary(trace: &str) -> Value {
    serde_json::from_str(&printed(trace, &["--json"])).unwrap()
}

/// Two rows a second.
fn log(readings: impl IntoIterator<Item = f64>) -> String {
    (0..)
        .zip(readings)
        .fold("seconds,lux\n".into(), |text, (row, lux)| format!("{text}{},{lux}\n", f64::from(row) / 2.0))
}

fn recording(events: &[(u64, Event)]) -> String {
    let reading = Reading { max: Steps(300), value: Steps(150), ..Reading::default() };
    let found = DisplayEvent::Found(Box::new(DisplaySetup::of_panel(Default::default())));
    let light = [LightEvent::Plugged, LightEvent::Answer(Ok(reading))].map(DisplayEvent::Light);
    let start: Vec<_> = [found].into_iter().chain(light).map(|event| (0, of_panel(event))).collect();
    let lines =
        start.iter().chain(events).map(|(seconds, event)| event_line(Time::from_secs(*seconds), event).unwrap());
    [first_line(&Setup::default()).unwrap()].into_iter().chain(lines).collect::<Vec<_>>().join("\n")
}

fn of_panel(event: DisplayEvent) -> Event {
    Event::Display(DisplayId::Panel, event)
}

#[test]
fn csv_has_a_row_for_each_row_and_sunlight_is_met_within_two_seconds() {
    let csv = printed("seconds,lux\n100,4\n110,20000\n110.5,20000\n111,20000\n", &["--csv", "--max-nits", "400"]);
    let expected = "seconds,lux,curve_nits,nits\n100,4,34.000,34.000\n110,20000,400.000,34.000\n\
                    110.5,20000,400.000,34.000\n111,20000,400.000,400.000\n";
    assert_eq!(csv, expected);
}

#[test]
fn faulty_sensors_and_passing_hands_move_nothing() {
    let hand = [[300.0; 6], [15.0; 6]].concat();
    let blind = [&[300.0; 4][..], &[0.0; 10]].concat();
    for readings in [&[33.0, 44.0, 55.0, 66.0][..], &[1015.0, 0.03, 909.0, 1002.0, 0.03, 1002.0], &hand, &blind, &[0.0]]
    {
        let summary = summary(&log(readings.iter().copied().cycle().take(600)));
        assert_eq!((&summary["moves"], &summary["backlight_writes"]), (&json!([]), &json!(0)), "{readings:?}");
    }
}

#[test]
fn light_beyond_full_brightness_costs_no_move() {
    assert_eq!(summary("seconds,lux\n0,6000\n10,20000\n20,80000\n30,6000\n60,6000")["moves"], json!([]));
}

#[test]
fn the_summary_counts_moves_and_time_between_sparse_rows() {
    let trace = "time,lux\n10:00:00,2000\n10:00:30,4\n10:01:40,4\n";
    let summary = summary(trace);
    assert_eq!(summary["moves"], json!([{"seconds": 33.6, "nits": 34.0, "lux": 4.0, "cause": "room"}]));
    assert!((summary["wrong_share"].as_f64().unwrap() - 0.036).abs() < 1e-9);
    let text = printed(trace, &[]);
    assert!(text.contains("0:01:40") && text.contains("34 nits  for 4 lux"), "{text}");
}

#[test]
fn a_recording_plays_back_with_what_the_user_taught() {
    let trace = recording(&[
        (0, Event::SensorStarted),
        (1, Event::Light(Lux(4.0))),
        (10, of_panel(DisplayEvent::SetBrightness { nits: Nits(60.0), fade_ms: None, teaches: true })),
        (20, Event::Light(Lux(20_000.0))),
        (30, Event::Light(Lux(4.0))),
        (50, Event::Tick),
    ]);
    let summary = summary(&(trace + "\n{\"seconds\":51,\"ev"));
    let moves: Vec<_> = summary["moves"].as_array().unwrap().iter().map(|m| json!([m["nits"], m["cause"]])).collect();
    assert_eq!(json!(moves), json!([[34.0, "room"], [60.0, "user"], [300.0, "room"], [60.0, "room"]]));
    assert_eq!((&summary["last_backlight"], &summary["duration_seconds"]), (&json!(60), &json!(50.0)));
}

#[test]
fn a_recording_of_version_1_plays_as_it_did_in_its_release() {
    let played = summary(include_str!("released/recording-188370b.jsonl"));
    let step = |it: &Value| (it["nits"].as_f64().unwrap().round(), it["cause"] == "user");
    let moves: Vec<_> = played["moves"].as_array().unwrap().iter().map(step).collect();
    assert_eq!(moves, [(109.0, false), (250.0, true), (195.0, true), (120.0, true), (220.0, true), (26.0, false)]);
    assert_eq!([&played["first_nits"], &played["last_backlight"]], [&json!(170.84), &json!(654)]);
}

#[test]
fn the_timeline_is_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let draw = |trace: &str| {
        let path = folder.path().join("timeline.png");
        printed(trace, &["--plot", path.to_str().unwrap()]);
        image::open(path).unwrap()
    };
    assert_ne!(draw("0,5\n10,500\n20,5\n40,5"), draw("0,5\n15,500\n20,5\n40,5"));
    assert_ne!(draw("0,0"), draw(&recording(&[])));
}

#[test]
fn a_bad_trace_is_refused_with_its_cause() {
    for (trace, message) in [
        ("", "no rows of numbers"),
        (&format!("```\n{}```", recording(&[])), "line 1: expected value"),
        ("seconds,lux\n0,5\n1,bright\n", "line 3: \"bright\" is not a number"),
        (&recording(&[]).replace("\"max_nits\":300.0", "\"max_nits\":-1"), "no panel has a maximum of -1.0 nits"),
    ] {
        let output = replay(trace, &["--csv"]);
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && output.stdout.is_empty() && error.contains(message), "{error}");
    }
}

/// With this many MiB for its data.
fn replay_within(mebibytes: usize, trace: &str) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, trace).unwrap();
    let limited = format!("ulimit -d {}; exec \"$0\" replay \"$1\"", mebibytes << 10);
    Command::new("sh").args(["-c", &limited, env!("CARGO_BIN_EXE_nitsctl")]).arg(file.path()).output().unwrap()
}

#[test]
fn a_long_log_or_recording_is_not_held_as_cells_or_events() {
    let log: String = (0..300_000).map(|row| format!("{},5\n", row / 1000)).collect();
    let events = "{\"seconds\":1,\"event\":{\"light\":5}}\n".repeat(300_000);
    for (mebibytes, text) in [(20, log), (32, format!("{}\n{events}", recording(&[])))] {
        let output = replay_within(mebibytes, &text);
        assert!(String::from_utf8_lossy(&output.stdout).contains("Readings  300000"), "{output:?}");
    }
}

#[test]
fn what_is_too_long_is_refused_before_it_is_split() {
    let joined_by_quotes = format!("0,5\n1,\"{}", format!("\"{}\"\n", ",".repeat(1 << 10)).repeat(20 << 10));
    for (text, limit) in [
        (",".repeat(20 << 20), "256 columns"),
        (joined_by_quotes, "256 columns"),
        ("0,5\n".repeat(17 << 20), "67108864 bytes"),
    ] {
        let output = replay_within(200, &text);
        assert!(String::from_utf8_lossy(&output.stderr).contains(limit), "{output:?}");
    }
}

#[test]
fn a_log_can_come_through_a_pipe() {
    let piped = "printf '0,5\\n1,6\\n' | \"$0\" replay /dev/stdin";
    let output = Command::new("sh").args(["-c", piped, env!("CARGO_BIN_EXE_nitsctl")]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("Readings  2"), "{output:?}");
}
