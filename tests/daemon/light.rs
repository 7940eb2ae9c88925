//! The room's light from a program, and its colour from the sensor.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Laptop, Running};

#[test]
fn a_reading_stands_in_for_a_missing_sensor_and_lapses() {
    let laptop = Laptop::start("", &[]);
    laptop.simulate("Plug sb sensor false");
    laptop.ctl("light 20000");
    laptop.panel_when(|panel| panel.raw == 10_000);
    assert!(laptop.status()["degraded"]["auto-brightness"].is_null());
    laptop.ctl("light 20000 --for 1s");
    laptop.status_when(|status| status["degraded"]["auto-brightness"].is_string());
    for text in ["-5", "nan", "bright"] {
        assert!(laptop.try_ctl(&["light", text]).unwrap_err().contains("LUX"), "{text}");
    }
}

#[test]
fn lines_are_read_as_scripts_write_them_and_a_bad_one_is_named() {
    let laptop = Laptop::start("", &[]);
    let mut light = laptop.nitsctl().arg("light").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    light.stdin.take().unwrap().write_all(b"\xef\xbb\xbf900\r\n\r\nunavailable\r\n# window\n 5000.0 lx").unwrap();
    let output = light.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.lines().count() == 1 && said.contains("line 3"), "{said}");
    laptop.status_when(|status| status["ambient_lux"] == 5000.0);
    laptop.ctl("light off");
    laptop.status_when(|status| status["ambient_lux"] == 300.0);
}

#[test]
fn a_quiet_stream_gives_its_last_reading_to_a_new_daemon() {
    let mut laptop = Laptop::start("", &[]);
    let mut light = Running::start(laptop.nitsctl().arg("light").stdin(Stdio::piped()));
    light.0.stdin.as_mut().unwrap().write_all(b"5000\n").unwrap();
    laptop.status_when(|status| status["ambient_lux"] == 5000.0);
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    laptop.status_when(|status| status["ambient_lux"] == 5000.0);
}

#[test]
fn room_white_names_a_sensor_with_no_colour_and_is_remembered() {
    let mut laptop = Laptop::manual();
    laptop.ctl("room-white on");
    laptop.ctl("glare on");
    assert_eq!(laptop.status()["problems"]["room-white"]["code"], "no-colour-sensor");
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    laptop.simulate("SetLightColour u 2700");
    laptop.panel_when(|panel| panel.level(255, 2) < 0.9 && panel.level(255, 0) > 0.99);
    assert_eq!(laptop.ctl("glare"), "on");
}
