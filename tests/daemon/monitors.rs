//! Monitors that mislead, or that must be spared.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Laptop, eventually};

/// Its setting, its writes, and the commands of any kind that it has had.
fn monitor(laptop: &Laptop) -> [u64; 3] {
    let state = laptop.simulate("ReadMonitor");
    [0, 1, 2].map(|index| state[index].as_u64().unwrap())
}

fn on_monitor(laptop: &Laptop, words: &str) -> Result<String, String> {
    laptop.try_ctl(&["--display", "DP-1"].into_iter().chain(words.split(' ')).collect::<Vec<_>>())
}

fn status(laptop: &Laptop) -> Value {
    serde_json::from_str(&on_monitor(laptop, "status --json").unwrap()).unwrap()
}

fn plug_in(fault: &str) -> Laptop {
    let laptop = Laptop::manual();
    laptop.simulate(&format!("SetMonitorFault s {fault}"));
    laptop.simulate("Plug sb monitor true");
    eventually(|| on_monitor(&laptop, "status"), Result::is_ok).unwrap();
    laptop
}

#[test]
fn a_monitor_without_ddc_is_sent_nothing_until_that_is_lifted() {
    let quirk = "version = 1\n[[quirk]]\nwhy = 'it crashes'\nmatch.name = 'Simul*'\nddc = false";
    for (config, quirk, why) in [
        ("monitors.ddc = false", "version = 1", "[monitors]"),
        ("monitors.without_ddc = ['dp-1']", "version = 1", "[monitors]"),
        ("monitors.without_ddc = ['Simulated ']", "version = 1", "[monitors]"),
        ("monitors.without_ddc = ['card1-DP-1']", "version = 1", "[monitors]"),
        ("monitors.without_ddc = ['Other, sim*']", "version = 1", "[monitors]"),
        ("", quirk, "quirks.d"),
    ] {
        let mut laptop = Laptop::without_daemon();
        fs::create_dir(laptop.path("quirks.d")).unwrap();
        fs::write(laptop.path("quirks.d/mine.toml"), quirk).unwrap();
        fs::write(laptop.path("config.toml"), config).unwrap();
        laptop.start_daemon(&["--sim-monitor"]);
        on_monitor(&laptop, "set 100").unwrap();
        assert!(status(&laptop)["means"] == "lut" && laptop.ctl("doctor").contains(why));
        assert_eq!(monitor(&laptop), [75, 0, 0], "{config}");

        fs::remove_file(laptop.path("quirks.d/mine.toml")).unwrap();
        fs::write(laptop.path("config.toml"), "").unwrap();
        laptop.daemon.as_ref().unwrap().signal(Signal::HUP);
        eventually(|| monitor(&laptop)[0], |&value| value == 16);
    }
}

#[test]
fn no_level_is_shown_that_was_never_read() {
    for (fault, why) in [("deaf", "does not answer"), ("nonsense", "make no sense")] {
        let laptop = plug_in(fault);
        // With a LUT, a change would count from full.
        laptop.simulate("Plug sb route false");
        for command in ["get", "get --json", "set +10"] {
            assert!(on_monitor(&laptop, command).unwrap_err().contains(why), "{fault}: {command}");
        }
        assert!(
            on_monitor(&laptop, "down").is_err()
                && on_monitor(&laptop, "status").unwrap().contains("Brightness   unknown")
        );
        assert_eq!((status(&laptop)["brightness"].as_f64(), monitor(&laptop)[1]), (Some(0.0), 0));
    }
}

#[test]
fn a_monitor_that_obeys_and_answers_nonsense_can_be_set() {
    let laptop = plug_in("nonsense");
    on_monitor(&laptop, "set 350").unwrap();
    assert_eq!((monitor(&laptop)[0], on_monitor(&laptop, "get").unwrap()), (100, "350".into()));
    on_monitor(&laptop, "down").unwrap();
    assert!(monitor(&laptop)[0] < 100 && laptop.ctl("doctor").contains("Nothing is wrong"));
}

#[test]
fn a_script_is_refused_at_once_and_a_restart_does_not_help_it() {
    let mut laptop = Laptop::start("", &["--sim-monitor"]);
    let set = |laptop: &Laptop, turn: u32| on_monitor(laptop, &format!("set {}", 100 + turn % 2 * 100));
    set(&laptop, 0).unwrap();
    laptop.stop_daemon();
    let mut state: Value = serde_json::from_slice(&fs::read(laptop.path("state/state.json")).unwrap()).unwrap();
    state["other_displays"][0]["writes_spent"]["asked"] = json!(197.5);
    fs::write(laptop.path("state/state.json"), state.to_string()).unwrap();
    laptop.start_daemon(&["--sim-monitor"]);
    let refusal = (1..=3).find_map(|turn| set(&laptop, turn).err()).unwrap();
    assert!(refusal.contains("wear out"), "{refusal}");
    laptop.daemon.take().unwrap().signal(Signal::KILL);
    eventually(|| laptop.try_ctl(&["get"]), Result::is_err).unwrap_err();
    laptop.start_daemon(&["--sim-monitor"]);
    assert!(set(&laptop, 0).unwrap_err().contains("wear out"));
}

#[test]
fn a_sleeping_monitor_and_a_feature_that_is_off_are_no_problems() {
    let laptop = plug_in("asleep");
    laptop.simulate("Plug sb sensor false");
    laptop.simulate("Plug sb route false");
    assert!(!laptop.ctl("doctor").contains("\nNothing is wrong."));
    laptop.ctl("dimming off");
    laptop.ctl("tone off");
    assert!(laptop.ctl("doctor").ends_with("\nNothing is wrong."), "{}", laptop.ctl("doctor"));
    assert!(!laptop.ctl("status").contains("Degraded"));
}
