//! Screens with no light to set, the flicker floor, and `--display` with `all` or a model's name.

use serde_json::{Value, json};

use crate::support::{Laptop, eventually};

fn desk(fault: &str) -> Laptop {
    let laptop = Laptop::manual();
    laptop.simulate(&format!("SetMonitorFault s {fault}"));
    laptop.simulate("Plug sb monitor true");
    laptop
}

/// Through its LUT.
fn monitor_comes_to(laptop: &Laptop, nits: f64) {
    let white = || {
        let seen = laptop.simulate("ReadMonitor");
        let top = seen[4].as_array().unwrap().iter().rev().nth(2).map_or(1.0, |red| red.as_f64().unwrap() / 65535.0);
        seen[3].as_f64().unwrap() * top.powf(2.2)
    };
    eventually(white, |white| (white / nits - 1.0).abs() < 0.03);
}

fn refusal(laptop: &Laptop, words: &str) -> String {
    laptop.try_ctl(&Vec::from_iter(words.split(' '))).unwrap_err()
}

#[test]
fn a_monitor_with_no_ddc_takes_its_real_light_from_the_user_and_is_remembered() {
    let mut laptop = desk("deaf");
    let status = |laptop: &Laptop| serde_json::from_str::<Value>(&laptop.ctl("--display DP-1 status --json")).unwrap();
    laptop.ctl("--display DP-1 set 50%-");
    monitor_comes_to(&laptop, 275.0 / 2.0);
    assert_eq!(["means", "nits_source"].map(|key| status(&laptop)[key].take()), ["lut", "assumed"]);
    assert_eq!(status(&laptop)["problems"], json!({"light": {"code": "ddc-silent", "severity": "note"}}));
    laptop.ctl("--display DP-1 calibrate quick 275");
    laptop.ctl("--display DP-1 set 120");
    monitor_comes_to(&laptop, 120.0);

    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    laptop.simulate("SetMonitorFault s deaf");
    laptop.simulate("Plug sb monitor true");
    monitor_comes_to(&laptop, 120.0);
    assert_eq!(status(&laptop)["nits_source"], "profile");
    laptop.simulate("Plug sb route false");
    let why = refusal(&laptop, "--display DP-1 set 100");
    assert!(why.contains("does not answer over DDC/CI") && why.contains("route is unplugged"), "{why}");
}

#[test]
fn a_panel_with_no_backlight_follows_the_room_after_auto_on() {
    let laptop = Laptop::start("", &[]);
    laptop.simulate("Plug sb backlight false");
    assert!(laptop.status()["means"] == "lut" && laptop.status()["brightness"] == 400.0);
    laptop.ctl("auto on");
    laptop.panel_when(|panel| (400.0 * panel.level(255, 0).powf(2.2) - 108.5).abs() < 2.0);
    laptop.simulate("Plug sb backlight true");
    laptop.panel_when(|panel| (panel.light(255) - 108.5).abs() < 1.0 && panel.level(255, 0) > 0.999);
}

#[test]
fn a_flicker_floor_is_remembered_gives_way_without_a_lut_and_is_then_refused() {
    let mut laptop = Laptop::manual();
    laptop.ctl("flicker-floor 62,5%");
    laptop.ctl("set 30");
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    assert_eq!(laptop.ctl("flicker-floor"), "62.5%");
    laptop.panel_when(|panel| panel.raw == 6250 && (panel.light(255) - 30.0).abs() < 0.5);
    laptop.simulate("Plug sb route false");
    laptop.panel_when(|panel| panel.raw == 750);
    assert_eq!(laptop.status()["problems"]["flicker-floor"]["code"], "no-agent");
    assert!(refusal(&laptop, "flicker-floor 40").contains("route is unplugged"));
    assert!(refusal(&laptop, "flicker-floor 0.5").contains("50 for half"));
    assert!(refusal(&laptop, "flicker-floor 140").contains("from 0 to 100"));
    laptop.ctl("flicker-floor off");
    assert_eq!(laptop.ctl("flicker-floor"), "off");
}

#[test]
fn all_sets_each_screen_and_names_one_that_fails() {
    let laptop = desk("none");
    laptop.ctl("--display ALL set 120");
    assert_eq!(laptop.ctl("--display all get"), "eDP-1        120\nDP-1         120");
    laptop.ctl("--display DP-1 temperature 4000");
    assert_eq!(laptop.ctl("--display all temperature"), "eDP-1        6500\nDP-1         4000");
    assert_eq!(laptop.ctl("--display all status").matches("Display  ").count(), 2);
    assert!(refusal(&laptop, "--display all calibrate reset").contains("one screen at a time"));
    laptop.simulate("SetMonitorFault s locked");
    assert!(refusal(&laptop, "--display all set 300").contains("DP-1: the monitor stays"));
    laptop.panel_when(|panel| panel.raw == 7500);

    let call = "call org.nitsd.Daemon1 /org/nitsd/display/auto org.nitsd.Display1 SetEveryBrightness du 200 0";
    let failures = laptop.busctl(call).unwrap().to_string();
    assert!(failures.contains("\"DP-1\"") && !failures.contains("eDP-1"), "{failures}");
    laptop.panel_when(|panel| panel.raw == 5000);
}

#[test]
fn a_display_is_found_by_its_models_name_or_code_or_a_part_that_fits_no_other() {
    let laptop = desk("none");
    for name in ["Simulated", "sim0002", "simul"] {
        assert!(laptop.ctl(&format!("--display {name} status")).starts_with("Display      DP-1"), "{name}");
    }
    assert!(refusal(&laptop, "--display SIM get").contains("fits more than one"));
    assert!(refusal(&laptop, "--display Dell get").contains("DP-1 (Simulated)"));
}
