//! Teaching the real daemon, and `nitsctl curve`.

mod support;

use serde_json::{Value, json};
use support::{Laptop, eventually};

fn curve(laptop: &Laptop, flags: &str) -> Value {
    serde_json::from_str(&laptop.ctl(&format!("curve --json {flags}"))).unwrap()
}

fn go_to(laptop: &Laptop, lux: f64) -> f64 {
    laptop.simulate(&format!("SetLux d {lux}"));
    eventually(|| laptop.status(), |status| status["ambient_lux"] == lux)["brightness"].as_f64().unwrap()
}

#[test]
fn a_correction_is_shown_outlasts_a_restart_and_can_be_reset() {
    let mut laptop = Laptop::start("", &[]);
    let default = go_to(&laptop, 2000.0);
    assert!(laptop.ctl("curve").contains("Nothing is learned"));
    laptop.ctl("set 120");
    let lesson = json!({"lux": 2000.0, "nits": 120.0});
    let taught = curve(&laptop, "");
    assert_eq!((&taught["corrections"], &taught["now"]), (&json!([lesson]), &lesson));

    let plot = laptop.path("curve.png");
    assert!(laptop.ctl(&format!("curve --plot {}", plot.display())).contains("Learned: 120 nits at 2000 lux"));
    image::open(plot).unwrap();

    laptop.stop_daemon();
    laptop.start_daemon(&["--sim-steps", "255"]);
    assert_eq!(curve(&laptop, "")["curve"], taught["curve"]);
    assert_eq!(go_to(&laptop, 2000.0), 120.0);

    let reset = curve(&laptop, "--reset");
    assert_eq!((&reset["corrections"], &reset["now"]["nits"]), (&json!([]), &json!(default)));
}

#[test]
fn a_stuck_sensor_leaves_manual_control_working() {
    let laptop = Laptop::start("", &[]);
    go_to(&laptop, 0.0);
    laptop.ctl("set 250");
    laptop.panel_when(|panel| (panel.nits - 250.0).abs() < 2.0);
    assert_eq!(curve(&laptop, "")["now"], json!({"lux": 0.0, "nits": 250.0}));
}
