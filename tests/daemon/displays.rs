//! The simulated monitor and keyboard light, through `nitsctl` and the bus.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use bus::{AgentSignal, MAX_OUTPUTS, OutputCall, OutputReport};
use control::Problem;
use control::route::OutputFacts;
use serde_json::{Value, json};

use crate::agents::Agent;
use crate::interface::error_name;
use crate::support::{DISPLAY, Laptop, NAME, Running, eventually};

const MONITOR_PATH: &str = "/org/nitsd/display/DP_1";

/// The simulated monitor as it really is.
#[derive(Debug, PartialEq)]
struct Monitor {
    value: u32,
    writes: u32,
    commands: u32,
    /// Of red, green and blue in white, through the LUT.
    nits: [f64; 3],
}

fn monitor(laptop: &Laptop) -> Monitor {
    let (value, writes, commands, nits, lut): (_, _, _, f64, Vec<f64>) =
        serde_json::from_value(laptop.simulate("ReadMonitor")).unwrap();
    let nits = [0, 1, 2].map(|channel| nits * lut.get(255 * 3 + channel).map_or(1.0, |top| (top / 65535.0).powf(2.2)));
    Monitor { value, writes, commands, nits }
}

fn monitor_when(laptop: &Laptop, holds: impl Fn(&Monitor) -> bool) -> Monitor {
    eventually(|| monitor(laptop), holds)
}

fn docked(config: &str) -> Laptop {
    Laptop::start(config, &["--sim-monitor"])
}

fn displays(laptop: &Laptop) -> Value {
    serde_json::from_str(&laptop.ctl("displays --json")).unwrap()
}

fn connectors(laptop: &Laptop) -> Vec<Value> {
    displays(laptop).as_array().unwrap().iter().map(|display| display["connector"].clone()).collect()
}

/// Unlike `nitsctl`, this does not have the monitor read.
fn property(laptop: &Laptop, name: &str) -> Value {
    laptop.busctl(&format!("get-property {NAME} {MONITOR_PATH} {DISPLAY} {name}")).unwrap()
}

fn settle_alike(laptop: &Laptop, ratio: f64) {
    let read = || (laptop.status()["brightness"].as_f64().unwrap(), laptop.panel().light(255), monitor(laptop).nits[0]);
    eventually(read, |(level, panel, monitor)| {
        (panel / level - 1.0).abs() < 0.02 && (monitor / panel / ratio - 1.0).abs() < 0.1
    });
}

/// After it no earlier reading of the monitor is used again.
fn nap(laptop: &Laptop) {
    laptop.simulate("SetAsleep b true");
    laptop.simulate("SetAsleep b false");
}

fn go_to(laptop: &Laptop, lux: f64) {
    laptop.simulate(&format!("SetLux d {lux}"));
    laptop.status_when(|status| status["ambient_lux"] == lux);
}

#[test]
fn two_screens_settle_within_a_tenth_of_each_other_and_then_nothing_polls() {
    let laptop = docked("");
    let listed = displays(&laptop);
    assert_eq!(connectors(&laptop), ["eDP-1", "DP-1"]);
    let fields = |status: &Value| status.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(fields(&listed[1]), fields(&laptop.status()));
    assert_eq!([&listed[1]["max_brightness"], &listed[1]["auto_brightness"]], [&json!(350.0), &json!(false)]);

    laptop.ctl("--display DP-1 auto on");
    for lux in [300.0, 5000.0, 60.0, 2.0] {
        go_to(&laptop, lux);
        settle_alike(&laptop, 1.0);
    }
    laptop.busctl(&format!("call {NAME} {MONITOR_PATH} {DISPLAY} Settle")).unwrap();
    let before = monitor(&laptop);
    laptop.simulate("SetOnBattery b true");
    // Only time can show that nothing happens.
    std::thread::sleep(Duration::from_secs(4));
    assert_eq!((monitor(&laptop), before.writes), (before, 4));
}

#[test]
fn a_monitor_can_be_set_as_soon_as_it_is_plugged_in_and_its_buttons_are_kept() {
    let laptop = Laptop::manual();
    assert!(laptop.try_ctl(&["--display", "DP-1", "get"]).unwrap_err().contains("in use are: eDP-1"));
    let mut watch = laptop.nitsctl();
    let mut watch =
        Running::start(watch.args(["watch", "--display", "DP-1"]).stdout(Stdio::piped()).stderr(Stdio::null()));
    laptop.simulate("Plug sb monitor true");
    eventually(
        || laptop.try_ctl(&["set", "100%", "--display", "dp-1"]),
        |outcome| outcome.as_ref().map_or_else(|error| !error.contains("there is no display"), |_| true),
    )
    .unwrap();
    monitor_when(&laptop, |monitor| monitor.value == 100);
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(watch.0.stdout.take().unwrap()));
    assert!(lines.any(|line| line.unwrap().starts_with("350 nits")));

    laptop.simulate("PressMonitorButtons u 10");
    eventually(|| laptop.ctl("--display DP-1 get"), |nits| nits == "82");
    laptop.ctl("--display DP-1 up");
    let after = monitor_when(&laptop, |monitor| monitor.writes == 2);
    assert!((11..25).contains(&after.value) && laptop.ctl("get") == "200" && laptop.panel().writes == 0, "{after:?}");
}

#[test]
fn each_has_its_own_calibration_and_state_and_released_state_stays_the_panels() {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir_all(laptop.path("state/calibration")).unwrap();
    fs::write(laptop.path("state/state.json"), include_str!("../released/state-47165e7.json")).unwrap();
    let released = "version = 1\n\n[calibration]\npanel = \"SIM0001\"\nstated = [1.0, 380.0]\n";
    fs::write(laptop.path("state/calibration/SIM0001.toml"), released).unwrap();
    laptop.start_daemon(&["--sim-monitor"]);
    assert!(laptop.ctl("--display DP-1 calibrate quick 340").contains("SIM0002"));
    laptop.status_when(|status| status["ambient_lux"].is_number());
    for words in ["auto on", "set 125", "tone off"] {
        laptop.ctl(&format!("--display DP-1 {words}"));
    }
    assert_eq!((monitor(&laptop).value, laptop.ctl("--display DP-1 get")), (26, "125".into()));
    laptop.stop_daemon();

    // The simulated monitor starts afresh at 75.
    laptop.start_daemon(&["--sim-monitor"]);
    monitor_when(&laptop, |monitor| monitor.value == 26);
    let listed = eventually(|| displays(&laptop), |listed| listed[1].is_object());
    let summary = |display: &Value| {
        json!([
            display["max_brightness"].as_f64().unwrap().round(),
            display["brightness"],
            display["offset"],
            display["tone"]
        ])
    };
    assert_eq!(summary(&listed[0]), json!([380.0, 250.0, 1.0, "ambient"]));
    assert_eq!(summary(&listed[1]), json!([340.0, 125.0, 0.5, "off"]));
    let lessons =
        |display| serde_json::from_str::<Value>(&laptop.ctl(&format!("curve --json --display {display}"))).unwrap();
    assert_eq!(lessons("eDP-1")["corrections"], json!([{"lux": 300.0, "nits": 250.0}]));
    assert_eq!(lessons("DP-1")["corrections"], json!([]));
}

#[test]
fn what_188370b_stored_of_a_monitor_and_the_keyboard_opens_whole() {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir_all(laptop.path("state/calibration")).unwrap();
    fs::write(laptop.path("state/state.json"), include_str!("../released/state-188370b.json")).unwrap();
    fs::write(laptop.path("state/calibration/SIM0002.toml"), include_str!("../released/calibration-188370b.toml"))
        .unwrap();
    laptop.start_daemon(&["--sim-monitor"]);
    go_to(&laptop, 300.0);
    settle_alike(&laptop, 0.5 * 350.0 / 340.0);
    let summary = |it: &Value| json!([it["max_brightness"].as_f64().unwrap().round(), it["offset"], it["tone"]]);
    assert_eq!(summary(&displays(&laptop)[1]), json!([340.0, 0.5, "off"]));
    assert_eq!([laptop.ctl("get"), laptop.ctl("keyboard")], ["195", "auto"]);
    go_to(&laptop, 2.0);
    eventually(|| laptop.simulate("ReadKeyboardLight"), |seen| seen[0] == 4);
}

#[test]
fn a_monitor_that_forgets_in_sleep_gets_its_level_back() {
    let laptop = docked("brightness.auto = false");
    laptop.ctl("--display DP-1 auto on");
    let before = monitor_when(&laptop, |monitor| monitor.writes == 1).value;
    for call in ["SetAsleep b true", "PressMonitorButtons u 100", "SetAsleep b false"] {
        laptop.simulate(call);
    }
    monitor_when(&laptop, |monitor| monitor.value == before);
    assert_eq!(property(&laptop, "Offset"), 1.0);
}

#[test]
fn a_mode_or_a_hold_for_the_panel_by_name_leaves_the_monitor_alone() {
    let mut laptop = docked("");
    let kelvins = |laptop: &Laptop| [0, 1].map(|index| displays(laptop)[index]["temperature"].as_u64().unwrap());
    laptop.ctl("--display eDP-1 temperature 3000");
    assert_eq!(kelvins(&laptop), [3000, 6500]);
    laptop.stop_daemon();
    laptop.start_daemon(&["--sim-monitor"]);
    assert_eq!(kelvins(&laptop), [3000, 6500]);
    laptop.ctl("--display DP-1 temperature 4000");
    laptop.ctl("temperature off");
    assert_eq!(kelvins(&laptop), [6500, 6500]);

    laptop.ctl("temperature 3000");
    let _hold = Running::start(laptop.nitsctl().args(["--display", "eDP-1", "hold", "night-light"]));
    laptop.status_when(|status| status["holds"] != json!([]));
    laptop.panel_when(|panel| panel.lut.is_empty());
    monitor_when(&laptop, |monitor| monitor.nits[2] < 0.4 * monitor.nits[0]);
}

#[test]
fn a_meter_walks_the_monitors_own_levels_and_its_level_comes_back() {
    let laptop = docked("");
    let mut calibrate = laptop.nitsctl();
    calibrate.args(["--display", "DP-1", "calibrate", "--levels", "3"]).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut calibrate = Running::start(calibrate.stdout(Stdio::null()));
    for value in [100, 29, 0] {
        let nits = monitor_when(&laptop, |monitor| monitor.value == value).nits[0];
        std::io::Write::write_all(calibrate.0.stdin.as_mut().unwrap(), format!("{nits}\n").as_bytes()).unwrap();
    }
    assert!(calibrate.0.wait().unwrap().success());
    assert_eq!([property(&laptop, "NitsSource"), laptop.status()["nits_source"].clone()], ["measured", "edid"]);
    monitor_when(&laptop, |monitor| monitor.value.abs_diff(75) <= 1);
    assert!(laptop.try_ctl(&["--display", "DP-1", "calibrate", "eye"]).unwrap_err().contains("built-in panel alone"));
}

#[test]
fn a_faulty_monitor_is_reported_and_never_holds_up_the_panel() {
    let laptop = docked("brightness.auto = false");
    eventually(|| property(&laptop, "Brightness").as_f64(), |nits| nits.is_some_and(|nits| nits.round() == 276.0));
    for (fault, why) in [("slow", "not answered for"), ("deaf", "does not answer"), ("asleep", "asleep")] {
        laptop.simulate(&format!("SetMonitorFault s {fault}"));
        nap(&laptop);
        let (before, mut set) = (monitor(&laptop).commands, laptop.nitsctl());
        let set = set.args(["--display", "DP-1", "set", "100"]).stderr(Stdio::piped()).spawn().unwrap();
        monitor_when(&laptop, |monitor| monitor.commands > before);
        for (nits, raw) in [(100, 2500), (200, 5000)] {
            laptop.ctl(&format!("set {nits}"));
            laptop.panel_when(|panel| panel.raw == raw);
        }
        // Had the panel waited for the slow monitor's answer, that call would have succeeded.
        let error = crate::support::outcome(set.wait_with_output().unwrap()).unwrap_err();
        assert!(error.contains("DP-1") && error.contains(why), "{error}");
        assert!(laptop.ctl("doctor").contains(why) && laptop.log().contains(why), "{}", laptop.log());
        laptop.simulate("SetMonitorFault s none");
        eventually(|| displays(&laptop), |listed| listed[1]["degraded"]["brightness"].is_null());
    }
    assert_eq!(monitor(&laptop).writes, 0);

    laptop.simulate("SetMonitorFault s locked");
    let error = laptop.try_ctl(&["--display", "DP-1", "set", "100"]).unwrap_err();
    assert!(error.contains("DP-1") && error.contains("locks its brightness"), "{error}");
    assert_eq!(property(&laptop, "Problems")["brightness"], json!(["light-locked", "limit"]));
    assert_eq!(laptop.ctl("--display DP-1 get"), "276");
    laptop.simulate("SetMonitorFault s loose");
    assert!(laptop.try_ctl(&["--display", "DP-1", "set", "100"]).is_err());
    eventually(|| laptop.log(), |log| log.contains("DP-1 has gone"));
    eventually(|| connectors(&laptop), |listed| *listed == ["eDP-1"]);
}

/// Runs `nitsctl`, and pulls the monitor's cable while the daemon waits for its answer.
fn unplug_during(laptop: &Laptop, words: &str) -> Result<String, String> {
    assert_eq!(connectors(laptop), ["eDP-1", "DP-1"]);
    laptop.simulate("SetMonitorFault s slow");
    nap(laptop);
    let (before, mut command) = (monitor(laptop).commands, laptop.nitsctl());
    let running = command.args(words.split(' ')).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    monitor_when(laptop, |monitor| monitor.commands > before);
    laptop.simulate("Plug sb monitor false");
    crate::support::outcome(running.wait_with_output().unwrap())
}

#[test]
fn a_monitor_that_is_unplugged_while_it_is_read_does_not_fail_a_command_about_all_displays() {
    for (words, expected) in [("displays --json", "eDP-1"), ("displays", "eDP-1"), ("doctor", "eDP-1"), ("up", "")] {
        let laptop = docked("");
        // With the lid shut, `up` reads the monitors too.
        laptop.simulate(&format!("SetLidClosed b {}", words == "up"));
        let outcome = unplug_during(&laptop, words);
        assert!(outcome.as_ref().is_ok_and(|text| text.contains(expected)), "{words}: {outcome:?}");
    }
}

#[test]
fn a_command_about_one_monitor_says_that_it_has_been_unplugged() {
    let laptop = docked("");
    let error = unplug_during(&laptop, "--display DP-1 get").unwrap_err();
    assert!(error.contains("not plugged in"), "{error}");

    let mut watch = laptop.nitsctl();
    let mut watch = Running::start(watch.args(["watch", "--display", "DP-1"]).stderr(Stdio::piped()));
    let mut errors = std::io::BufRead::lines(std::io::BufReader::new(watch.0.stderr.take().unwrap()));
    let error = errors.next().unwrap().unwrap();
    assert!(error.contains("not plugged in"), "{error}");
}

#[test]
fn with_the_lid_shut_or_no_panel_the_keys_move_the_monitor() {
    let laptop = docked("");
    laptop.status_when(|status| status["ambient_lux"].is_number());
    laptop.simulate("SetLidClosed b true");
    let level = laptop.status_when(|status| status["lit"] == false)["brightness"].clone();
    laptop.ctl("down");
    let lower = monitor_when(&laptop, |monitor| monitor.value < 75).value;
    laptop.ctl("up");
    monitor_when(&laptop, |monitor| monitor.value > lower);
    assert_eq!(laptop.status()["brightness"], level);

    for call in ["SetLidClosed b false", "Plug sb backlight false", "Plug sb panel false"] {
        laptop.simulate(call);
    }
    eventually(|| connectors(&laptop), |listed| *listed == ["DP-1"]);
    laptop.ctl("set 200");
    monitor_when(&laptop, |monitor| monitor.value == 50);
    laptop.ctl("auto on");
    go_to(&laptop, 5000.0);
    monitor_when(&laptop, |monitor| monitor.value > 80);
    assert_eq!(laptop.status()["connector"], "DP-1");
    assert!(laptop.ctl("doctor").ends_with("Nothing is wrong."), "{}", laptop.ctl("doctor"));
}

#[test]
fn night_light_is_on_both_and_content_dimming_on_the_panel_alone() {
    let laptop = docked("");
    let is_warm = |monitor: &Monitor| monitor.nits[2] < 0.4 * monitor.nits[0];
    laptop.ctl("temperature 3000");
    monitor_when(&laptop, is_warm);
    let hold = Running::start(laptop.nitsctl().args(["--display", "DP-1", "hold", "night-light"]));
    monitor_when(&laptop, |monitor| monitor.nits[2] == monitor.nits[0]);
    assert!(laptop.panel().level(255, 2) < 0.6 && laptop.status()["holds"] == json!([]));
    drop(hold);
    monitor_when(&laptop, is_warm);
    for words in [&["dimming", "strong"][..], &["savings"], &["tone", "--fast-range", "0-200"]] {
        let error = laptop.try_ctl(&[&["--display", "DP-1"], words].concat()).unwrap_err();
        assert!(error.contains("only the built-in panel"), "{error}");
    }
}

#[tokio::test]
async fn an_agent_is_sent_a_lut_for_each_output_under_the_desktops_name() {
    let laptop = docked("");
    let mut agent = Agent::new(&laptop).await;
    let daemon = agent.daemon.clone();
    let report = async |output: &str, lut_problem| {
        let report =
            OutputReport { facts: OutputFacts { lut_problem, ..OutputFacts::default() }, ..OutputReport::default() };
        daemon.tell(output, OutputCall::Report(Some(Box::new(report)))).await
    };
    assert_eq!(error_name(report("DP-1", None).await), "NotAuthorized");
    agent.attach().await.unwrap();
    let many: Vec<_> = (0..MAX_OUTPUTS).map(|number| format!("VNC-{number}")).collect();
    for output in &many {
        report(output, None).await.unwrap();
    }
    assert_eq!(error_name(report("DP-1", None).await), "LimitExceeded");
    for output in &many[1..] {
        daemon.tell(output, OutputCall::Report(None)).await.unwrap();
    }
    report("DP-1", Some(Problem::GammaControlRefused)).await.unwrap();
    report("eDP-1", None).await.unwrap();
    eventually(|| connectors(&laptop), |listed| *listed == ["eDP-1", "DP-1", "VNC-0"]);
    let taken = Problem::GammaControlRefused.to_string();
    eventually(|| displays(&laptop), |listed| listed[1]["degraded"]["night-light"] == taken);

    laptop.ctl("temperature 3000");
    report("DP-1", None).await.unwrap();
    let mut cold = vec!["DP-1", "VNC-0"];
    while !cold.is_empty() {
        if let Some((output, AgentSignal::Lut { serial, lut: Some(lut), .. })) = agent.signal().await {
            daemon.tell(&output, OutputCall::LutApplied(serial)).await.unwrap();
            cold.retain(|&name| name != output || lut.0[255][2] > 40_000);
        }
    }
    daemon.detach().await.unwrap();
    eventually(|| connectors(&laptop), |listed| *listed == ["eDP-1", "DP-1"]);
}

#[test]
fn the_keyboard_is_lit_in_the_dark_once_asked_to_be() {
    let mut laptop = Laptop::start("", &[]);
    let becomes =
        |laptop: &Laptop, raw: u32| eventually(|| laptop.simulate("ReadKeyboardLight"), |seen| seen[0] == raw);
    go_to(&laptop, 2.0);
    assert_eq!((laptop.ctl("keyboard"), laptop.simulate("ReadKeyboardLight")), ("manual".into(), json!([0])));
    laptop.ctl("keyboard auto");
    becomes(&laptop, 2);
    laptop.simulate("WriteKeyboardLight u 4");
    go_to(&laptop, 300.0);
    becomes(&laptop, 0);
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    go_to(&laptop, 2.0);
    becomes(&laptop, 4);
    laptop.simulate("Plug sb keyboard false");
    eventually(|| laptop.ctl("doctor"), |report| report.contains("no keyboard light"));
}
