//! `nitsctl report`, and the reports in `tests/reports`, each of which is a test.

mod support;

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use support::{Laptop, eventually};

/// Whether all that is expected is there. Numbers may be 2% off, and `null` stands for absent.
fn holds(expected: &Value, found: &Value) -> bool {
    match (expected, found) {
        (Value::Object(fields), _) => fields.iter().all(|(key, field)| holds(field, &found[key])),
        (Value::Array(items), Value::Array(found)) => items.iter().all(|item| found.iter().any(|it| holds(item, it))),
        _ => expected.as_f64().zip(found.as_f64()).map_or(expected == found, |(a, b)| (a - b).abs() <= 0.02 * a.abs()),
    }
}

fn json_of(laptop: &Laptop, arguments: &[&str]) -> Value {
    serde_json::from_str(&laptop.try_ctl(arguments).unwrap()).unwrap()
}

fn replay(report: &Path) -> Value {
    json_of(&Laptop::without_daemon(), &["replay", "--json", report.to_str().unwrap()])
}

fn described_by(report: &Path) -> Laptop {
    Laptop::start("", &["--sim-report", report.to_str().unwrap()])
}

fn report(laptop: &Laptop) -> String {
    laptop.try_ctl(&["report", laptop.path("bug.report").to_str().unwrap()]).unwrap();
    fs::read_to_string(laptop.path("bug.report")).unwrap()
}

#[test]
fn each_report_gives_the_result_beside_it() {
    let files = fs::read_dir("tests/reports").unwrap().map(|entry| entry.unwrap().path());
    let reports: Vec<_> = files.filter(|file| file.extension().is_some_and(|it| it != "json" && it != "md")).collect();
    assert!(!reports.is_empty());
    for report in reports {
        let beside = report.with_extension("json");
        let text = fs::read_to_string(&beside).unwrap_or_else(|error| panic!("{}: {error}", beside.display()));
        let expected: serde_json::Map<String, Value> = serde_json::from_str(&text).unwrap();
        assert!(!expected.is_empty(), "{} expects nothing", beside.display());
        for (command, expected) in &expected {
            println!("{}: {command}", report.display());
            match command.as_str() {
                "replay" => assert!(holds(expected, &replay(&report)), "{:#}", replay(&report)),
                "status" | "displays" | "doctor" => {
                    let laptop = described_by(&report);
                    eventually(|| json_of(&laptop, &[command, "--json"]), |found| holds(expected, found));
                }
                _ => panic!("{} names no command", beside.display()),
            }
        }
    }
}

#[test]
fn a_report_made_afterwards_replays_what_happened_and_describes_the_machine() {
    let laptop = Laptop::start("", &["--sim-driver", "amdgpu", "--sim-monitor"]);
    laptop.simulate("SetLux d 8");
    laptop.status_when(|status| status["ambient_lux"] == 8.0);
    laptop.ctl("set 173");
    // A write during content dimming would stand for a higher level.
    laptop.ctl("dimming off");
    laptop.simulate("SetInputActive b true");
    laptop.simulate("SetOnBattery b true");
    laptop.simulate("SetMonitorFault s deaf");
    laptop.try_ctl(&["--display", "DP-1", "set", "100"]).unwrap_err();
    laptop.simulate("WriteBacklight u 40000");
    // It is a guess until the driver has been read back.
    let level = 251.0;
    laptop.status_when(|status| status["brightness"].as_f64().map(f64::round) == Some(level));
    assert!(report(&laptop).contains("DP-1 brightness: ddc-silent (limit)"));

    let played = replay(&laptop.path("bug.report"));
    let moves = [json!({"nits": 173, "cause": "user"}), json!({"nits": level, "cause": "user"})];
    let expected = json!({"min_lux": 8, "moves": moves, "problems": [{"display": "DP-1", "code": "ddc-silent"}]});
    assert!(holds(&expected, &played), "{expected} is not in {played}");

    let twin = described_by(&laptop.path("bug.report"));
    let expected = json!([
        {"connector": "eDP-1", "ambient_lux": 8, "devices": laptop.status()["devices"]},
        {"connector": "DP-1", "problems": {"brightness": {"code": "ddc-silent"}}},
    ]);
    eventually(|| json_of(&twin, &["displays", "--json"]), |found| holds(&expected, found));
}

#[test]
fn a_report_and_a_recording_tell_nothing_of_the_person_or_the_serial_numbers() {
    let mut edid = hex::decode("00ffffffffffff0010acb540efbeadde0c210104a53c22783a").unwrap();
    edid.resize(128, 0);
    edid[54..72].copy_from_slice(b"\0\0\0\xff\0SERIAL4711\n  ");
    edid[127] = edid.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte));
    let edid = hex::encode(edid);
    let machine = json!({"nitsd_machine": 1, "machine": {
        "panel": {"connector": "eDP-1", "edid": edid, "has_route": true},
        "backlight": {"name": "intel_backlight", "max_brightness": 100, "brightness": 50},
        "other_screens": [{"connector": "DP-1", "edid": edid, "is_lit": true, "light": {"ddc": 50}},
            {"connector": "DP-2", "edid": "00", "is_lit": true, "light": {"ddc": 50}}],
    }});
    let mut laptop = Laptop::without_daemon();
    fs::write(laptop.path("machine"), format!("{{\"nitsd_machine\":1,\"machine\":{}}}", machine["machine"])).unwrap();
    fs::write(laptop.path("config.toml"), "[night]\nschedule = 'sun'\nlatitude = 38.7123\nlongitude = -9.1456")
        .unwrap();
    fs::create_dir_all(laptop.path("state/calibration")).unwrap();
    fs::write(laptop.path("state/calibration/DEL40B5-DEADBEEF.toml"), "secret").unwrap();
    fs::create_dir(laptop.path("quirks.d")).unwrap();
    let quirk = "version = 1\n[[quirk]]\nwhy = 'secret'\nmatch.panel = 'unknown'\nddc = false";
    fs::write(laptop.path("quirks.d/mine.toml"), quirk).unwrap();
    laptop.start_daemon(&["--sim-report", laptop.path("machine").to_str().unwrap()]);
    laptop.ctl("--display DP-1 set 100");
    let _hold =
        support::Running::start(laptop.nitsctl().args(["hold", "all", "--why", "darktable", "--", "sleep", "9"]));
    laptop.status_when(|status| status["holds"][0]["why"] == "darktable");

    let (report, recording) = (report(&laptop), laptop.ctl("record --seconds 0.3"));
    assert!(report.contains("DEL40B5") && report.contains("panel-data") && recording.contains("DEL40B5"));
    let folder = laptop.path("").display().to_string();
    assert!(report.contains("a quirk in quirks.d") && !report.contains("secret"));
    for secret in ["DEADBEEF", "efbeadde", "4711", &hex::encode("SERIAL"), "38.7123", "9.1456", "darktable", &folder] {
        assert!(!report.contains(secret) && !recording.contains(secret), "{secret} in {report}{recording}");
    }
}

#[test]
fn a_quoted_report_plays_and_one_that_is_cut_off_says_so() {
    let (laptop, sample) = (Laptop::without_daemon(), Path::new("tests/reports/stuck-read-back.report"));
    let (text, file) = (fs::read_to_string(sample).unwrap(), laptop.path("pasted"));
    fs::write(&file, String::from_iter(text.lines().flat_map(|line| ["> ", line, "\r\n"]))).unwrap();
    assert_eq!(replay(&file), replay(sample));
    for end in ["\"backlight\":", "Events", "\"setup\":"] {
        fs::write(&file, &text[..text.find(end).unwrap()]).unwrap();
        assert!(laptop.try_ctl(&["replay", file.to_str().unwrap()]).unwrap_err().contains("is cut off"), "{end}");
    }
}

#[test]
fn a_report_replaces_only_a_report_and_needs_no_daemon() {
    let laptop = Laptop::without_daemon();
    assert!(report(&laptop).contains("no-daemon") && report(&laptop).contains(env!("CARGO_PKG_VERSION")));
    let fails = |command, name| laptop.try_ctl(&[command, laptop.path(name).to_str().unwrap()]).unwrap_err();
    assert!(fails("replay", "bug.report").contains("the daemon was not running"));
    assert!(
        fails("report", "bus.conf").contains("is no report") && fails("report", "no/folder").contains("no such folder")
    );
}
