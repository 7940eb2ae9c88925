//! The daemon when a driver hangs, when it panics or is killed, and when the seat changes hands.

use std::fs;

use control::Problem;
use serde_json::{Value, json};

use crate::support::{DISPLAY, DISPLAY_PATH, Laptop, NAME, Running, eventually};

#[test]
fn sysfs_that_hangs_holds_up_nothing_else_and_is_named() {
    let laptop = Laptop::start("brightness.auto = false", &["--sim-monitor"]);
    laptop.simulate("SetSysfsStuck b true");
    laptop.simulate("SetAsleep b true");
    let _waking = Running::start(laptop.command("busctl").args([
        "call",
        NAME,
        "/org/nitsd",
        "org.nitsd.Simulator1",
        "SetAsleep",
        "b",
        "false",
    ]));
    laptop.status_when(|status| status["lit"] == true);
    laptop.ctl("temperature 3000");
    laptop.panel_when(|panel| panel.level(255, 2) < 0.6);
    laptop.ctl("--display DP-1 set 350");
    assert_eq!(laptop.simulate("ReadMonitor")[0], 100);
    assert!(laptop.try_ctl(&["set", "100"]).unwrap_err().contains("has not answered"));
    assert_eq!(laptop.status()["problems"]["brightness"], json!({"code": "light-silent", "severity": "fault"}));

    laptop.simulate("SetSysfsStuck b false");
    laptop.status_when(|status| status["degraded"]["brightness"].is_null());
    laptop.ctl("set 100 --fade 0");
    assert_eq!(laptop.panel().raw, 2500);
}

#[test]
fn a_key_has_moved_the_backlight_when_its_call_returns() {
    let laptop = Laptop::manual();
    for presses in [1, -1] {
        laptop.busctl(&format!("call {NAME} {DISPLAY_PATH} {DISPLAY} Settle")).unwrap();
        let before = laptop.panel().raw;
        // One connection's calls are too close together for a step of the fade to come between them.
        let after = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let bus = laptop.connect().await;
            let simulator = bus::proxies::SimulatorProxy::new(&bus).await.unwrap();
            bus::proxies::DisplayProxy::new(&bus).await.unwrap().step_brightness(presses).await.unwrap();
            u64::from(simulator.read().await.unwrap().0)
        });
        assert_eq!(after.cmp(&before), presses.cmp(&0));
    }
}

#[test]
fn a_panic_on_any_thread_ends_the_process() {
    let mut laptop = Laptop::manual();
    _ = laptop.busctl(&format!("call {NAME} /org/nitsd org.nitsd.Simulator1 Panic"));
    let mut daemon = laptop.daemon.take().unwrap();
    let status = eventually(|| daemon.0.try_wait().unwrap(), Option::is_some);
    assert!(status.unwrap().code() == Some(101) && laptop.log().contains("panicked"), "{}", laptop.log());
}

#[test]
fn what_a_kill_left_half_written_is_removed_and_nothing_else() {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir_all(laptop.path("state/calibration")).unwrap();
    let files =
        ["state/.tmpAb12Cd", "state/calibration/.tmp0000zz", "state/.tmp-notes.txt"].map(|name| laptop.path(name));
    files.iter().for_each(|file| fs::write(file, "{").unwrap());
    laptop.start_daemon(&[]);
    assert_eq!(files.map(|file| file.exists()), [false, false, true]);
}

#[test]
fn a_hold_binds_only_the_user_who_was_at_the_seat() {
    let laptop = Laptop::manual();
    laptop.ctl("temperature 3000");
    let _hold = Running::start(laptop.nitsctl().args(["hold", "all"]));
    laptop.status_when(|status| status["holds"] != json!([]));
    laptop.simulate("SetSeat su other 54321");
    laptop.panel_when(|panel| panel.level(255, 2) < 0.6);
    laptop.simulate(&format!("SetSeat su simulated {}", rustix::process::geteuid().as_raw()));
    laptop.panel_when(|panel| panel.lut.is_empty());
}

#[test]
fn each_problem_has_a_code_and_a_severity() {
    let laptop = Laptop::manual();
    laptop.simulate("SetLidClosed b true");
    laptop.simulate("Plug sb route false");
    let report: Value = serde_json::from_str(&laptop.ctl("doctor --json")).unwrap();
    let findings = report["findings"].as_array().unwrap().iter().filter(|it| it["what"] != "conflict");
    let kinds: Vec<_> = findings.map(|it| json!([it["code"], it["severity"]])).collect();
    assert_eq!(json!(kinds), json!([["lid-shut", "note"], ["no-agent", "limit"]]));

    let mut codes: Vec<_> = Problem::CODES.iter().map(|(code, _)| code).collect();
    codes.sort();
    assert!(codes.windows(2).all(|pair| pair[0] != pair[1]), "{codes:?}");
}
