//! The daemon on simulated backlights that look like real drivers'.

use crate::support::{Laptop, outcome};

const DIMMING: &str = "brightness.auto = false\ndimming.mode = 'balanced'\ntone.mode = 'off'";
const BENT: &str = "share_of_max_raw,nits\n0,30\n0.25,55\n0.5,130\n0.75,250\n1,390\n";

fn start(driver: &str, quirk: Option<&str>) -> Laptop {
    let mut laptop = Laptop::without_daemon();
    std::fs::write(laptop.path("config.toml"), DIMMING).unwrap();
    std::fs::write(laptop.path("curve.csv"), BENT).unwrap();
    if let Some(quirk) = quirk {
        std::fs::create_dir(laptop.path("quirks.d")).unwrap();
        std::fs::write(laptop.path("quirks.d/mine.toml"), format!("version = 1\n[[quirk]]\nwhy = 'seen'\n{quirk}"))
            .unwrap();
    }
    let curve = laptop.path("curve.csv");
    laptop.start_daemon(&["--sim-driver", driver, "--sim-curve", curve.to_str().unwrap()]);
    laptop
}

#[test]
fn status_says_where_the_curve_came_from() {
    for (driver, backlight, source) in [
        ("i915", "intel_backlight (raw, 19200 steps)", "known spread"),
        ("amdgpu", "amdgpu_bl1 (raw, 62451 steps)", "read back"),
        ("acpi", "acpi_video0 (firmware, 100 steps)", "unknown"),
    ] {
        let laptop = start(driver, None);
        assert_eq!(laptop.status()["devices"]["backlight"], backlight);
        assert!(laptop.ctl("status").lines().any(|line| line.starts_with("Curve") && line.contains(source)));
        assert_eq!(laptop.ctl("doctor").contains("curve is unknown"), driver == "acpi");
    }
}

#[test]
fn a_curve_that_is_read_back_or_stated_gives_true_nits_and_invisible_dimming() {
    let stated = "curve = [[0, 0.0769], [0.25, 0.141], [0.5, 0.3333], [0.75, 0.641], [1, 1]]\nmax_nits = 390";
    for laptop in [start("amdgpu", None), start("acpi", Some(stated))] {
        laptop.ctl("dimming off");
        laptop.ctl("set 200");
        let plain = laptop.panel_when(|panel| (panel.nits - 200.0).abs() < 3.0 && panel.lut.is_empty());
        laptop.simulate("ShowScene s night");
        laptop.ctl("dimming balanced");
        laptop.panel_when(|panel| panel.nits < 150.0 && (panel.light(64) / plain.light(64) - 1.0).abs() < 0.03);
    }
}

#[test]
fn a_curve_file_that_cannot_be_used_is_refused_with_the_cause() {
    let laptop = Laptop::without_daemon();
    for (text, cause) in
        [("0,50\n1,20", "does not rise"), ("0,5\n1,x", "line: 2"), ("0,5\n100,400", "from 0 to 1"), ("", "two")]
    {
        std::fs::write(laptop.path("curve.csv"), text).unwrap();
        let output = laptop.daemon_command().arg("--sim-curve").arg(laptop.path("curve.csv")).output().unwrap();
        let message = outcome(output).unwrap_err();
        assert!(message.contains("curve.csv") && message.contains(cause), "{message}");
    }
}

#[test]
fn amdgpus_own_dimming_is_reported_and_so_is_a_compositor_that_has_taken_it() {
    let laptop = Laptop::start(&format!("{DIMMING}\ndimming.hardware = true"), &[]);
    laptop.simulate("Plug sb route false");
    laptop.simulate("SetHardwareDimmingBusy b true");
    laptop.simulate("SetHardwareDimming i 0");
    let refused = |status: &serde_json::Value| {
        status["degraded"]["dimming"].as_str().is_some_and(|why| why.contains("compositor has"))
    };
    assert_eq!(laptop.status_when(refused)["hardware_dimming"], 0);

    laptop.simulate("SetHardwareDimmingBusy b false");
    laptop.ctl("dimming strong");
    assert!(laptop.status_when(|status| status["hardware_dimming"] == 3)["degraded"]["dimming"].is_null());
    assert!(laptop.ctl("status").contains("hardware at level 3") && !laptop.ctl("status").contains("saving 0%"));
}
