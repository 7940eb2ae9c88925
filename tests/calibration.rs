//! `nitsctl calibrate` and `verify` against the daemon and its simulated laptop.

mod support;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::{ChildStderr, Stdio};

use optics::calibration::simulation::Meter;
use rustix::process::Signal;
use serde_json::Value;
use support::{Laptop, NAME, Running, eventually};

const MANUAL: &str = "[brightness]\nauto = false\n";
const SEEDS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds");
const SRGB: [[f64; 3]; 3] = [[0.4124, 0.2126, 0.0193], [0.3576, 0.7152, 0.1192], [0.1805, 0.0722, 0.9505]];

/// The prompts and keys of ArgyllCMS's spotread. It needs calibrating first, and misreads once.
const SPOTREAD: &str = r#"#!/bin/bash
[[ $1 == -e && -n $ARGYLL_NOT_INTERACTIVE ]] || exit 1
exec 3>"${0%/*}/ask" 4<"${0%/*}/answer"
key() { IFS= read -r pressed && [[ $pressed == " " ]] || exit 1; }
ready() {
    printf '\nPlace instrument on spot to be measured,\n'
    printf 'Hit ESC or Q to exit, any other key to take a reading: '
    key
}
printf 'Place cap on the instrument,\n and then hit any key to continue,\n or hit Esc or Q to abort: '
key
ready
printf '\n\nSpot read failed due to misread (Light level is too low)\n'
while ready; do
    echo >&3
    read -r xyz <&4
    printf '\n Result is XYZ: %s, D50 Lab: 100.000000 0.000000 0.000000\n' "$xyz"
done
"#;

/// A `nitsctl` that asks for typed readings.
struct Typing {
    program: Running,
    said: BufReader<ChildStderr>,
    transcript: String,
}

impl Typing {
    fn start(laptop: &Laptop, words: &str) -> Self {
        let mut command = laptop.nitsctl();
        command.args(words.split(' ')).args(["--settle", "0"]).stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut program = Running::start(command.stdout(Stdio::null()));
        Self { said: BufReader::new(program.0.stderr.take().unwrap()), program, transcript: String::new() }
    }

    /// The title of the next patch.
    fn patch(&mut self) -> Option<String> {
        let mut lines = (&mut self.said).lines().map(Result::unwrap);
        lines.find(|line| {
            self.transcript += &format!("{line}\n");
            line.starts_with('[')
        })
    }

    fn answer_all(mut self, mut reading: impl FnMut(&str) -> String) -> Result<(), String> {
        while let Some(title) = self.patch() {
            writeln!(self.program.0.stdin.as_ref().unwrap(), "{}", reading(&title)).unwrap();
        }
        if self.program.0.wait().unwrap().success() { Ok(()) } else { Err(self.transcript) }
    }
}

fn calibrate_with_noise(laptop: &Laptop) {
    let mut meter = Meter::new(1, 0.01);
    // With no time to settle, the write may still be on its way.
    let mut last = laptop.panel().raw;
    let reading = |_: &str| {
        let panel = laptop.panel_when(|panel| panel.raw != last);
        last = panel.raw;
        meter.read(panel.nits).to_string()
    };
    Typing::start(laptop, "calibrate").answer_all(reading).unwrap();
}

#[track_caller]
fn assert_gives(laptop: &Laptop, nits: f64) {
    laptop
        .busctl(&format!("call {NAME} {} {} SetBrightness du {nits} 0", support::DISPLAY_PATH, support::DISPLAY))
        .unwrap();
    laptop.panel_when(|panel| (panel.light(255) / nits - 1.0).abs() < 0.03);
}

fn range(laptop: &Laptop) -> (String, f64) {
    let status = laptop.status();
    (status["nits_source"].as_str().unwrap().into(), status["max_brightness"].as_f64().unwrap().round())
}

fn model(laptop: &Laptop) -> Value {
    let reply = laptop.busctl(&format!("call {NAME} /org/nitsd org.nitsd.Calibration1 Describe")).unwrap();
    serde_json::from_str::<Value>(reply[0].as_str().unwrap()).unwrap()["panel"].take()
}

fn gamma(panel: &Value, channel: usize) -> f64 {
    let point = &panel["response"][channel]["measured"][100];
    point[1].as_f64().unwrap().ln() / point[0].as_f64().unwrap().ln()
}

#[test]
fn typed_readings_give_true_nits_even_after_max_brightness_changes() {
    for curve in ["linear", "offset", "exponential"] {
        let mut laptop = Laptop::start(MANUAL, &["--sim-curve", curve, "--sim-nits", "520", "--sim-steps", "255"]);
        calibrate_with_noise(&laptop);
        assert_eq!(range(&laptop).0, "measured");
        assert_gives(&laptop, 100.0);
        laptop.stop_daemon();
        laptop.start_daemon(&["--sim-curve", curve, "--sim-nits", "520", "--sim-steps", "65535"]);
        for nits in [2.0, 30.0, 200.0, 510.0] {
            assert_gives(&laptop, nits);
        }
    }
}

#[test]
fn spotread_measures_the_levels_and_each_channel() {
    let laptop = Laptop::start(MANUAL, &["--sim-curve", "offset", "--sim-nits", "250"]);
    fs::write(laptop.path("spotread.sh"), SPOTREAD).unwrap();
    fs::set_permissions(laptop.path("spotread.sh"), fs::Permissions::from_mode(0o755)).unwrap();
    // Copied by another process, as a file that a forking thread holds open cannot be run.
    assert!(laptop.command("cp").args(["spotread.sh", "spotread"].map(|n| laptop.path(n))).status().unwrap().success());
    assert!(laptop.command("mkfifo").args(["ask", "answer"].map(|name| laptop.path(name))).status().unwrap().success());
    let mut command = laptop.nitsctl();
    command.args("calibrate --meter spotread --levels 3 --colour --ramp-steps 6 --settle 0 --patch".split(' '));
    command.arg(laptop.path("patch.png")).env("PATH", laptop.path("")).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut program = Running::start(&mut command);
    writeln!(program.0.stdin.as_ref().unwrap()).unwrap();

    let gammas = [2.0, 2.3, 2.5];
    let asked = BufReader::new(fs::File::open(laptop.path("ask")).unwrap());
    let mut answer = fs::File::options().write(true).open(laptop.path("answer")).unwrap();
    for (index, _) in asked.lines().enumerate() {
        // Three readings at each level, then the ramps at full.
        let raw = [10_000, 2943, 100].get(index / 3).copied().unwrap_or(10_000);
        let panel = laptop.panel_when(|panel| panel.raw == raw);
        let codes = image::open(laptop.path("patch.png")).unwrap().into_rgb8()[(0, 0)];
        let light = |channel: usize| 0.002 + 0.998 * panel.level(codes[channel].into(), channel).powf(gammas[channel]);
        let [x, y, z] = [0, 1, 2].map(|axis| panel.nits * (0..3).map(|c| SRGB[c][axis] * light(c)).sum::<f64>());
        writeln!(answer, "{x:.6} {y:.6} {z:.6}").unwrap();
    }
    assert!(program.0.wait().unwrap().success());
    assert_eq!(range(&laptop), ("measured".into(), 250.0));
    let panel = model(&laptop);
    assert!((0..3).all(|channel| (gamma(&panel, channel) - gammas[channel]).abs() < 0.02));
    assert!((panel["black"].as_f64().unwrap() - 0.002).abs() < 1e-5);
}

#[test]
fn an_interrupted_or_refused_walk_changes_nothing() {
    let laptop = Laptop::manual();
    laptop.ctl("calibrate quick 400");
    laptop.ctl("tone gsdf");
    let (before, exported) = (laptop.panel_when(|panel| !panel.lut.is_empty()), laptop.ctl("calibrate export"));
    let assert_unchanged = || {
        laptop.panel_when(|panel| panel.raw == before.raw && !panel.lut.is_empty());
        assert_eq!(laptop.ctl("calibrate export"), exported);
    };
    for signal in [Signal::INT, Signal::KILL] {
        let mut walk = Typing::start(&laptop, "calibrate");
        walk.patch().unwrap();
        laptop.panel_when(|panel| panel.raw == 10_000 && panel.lut.is_empty());
        walk.program.signal(signal);
        assert_eq!(walk.answer_all(|_| unreachable!()).unwrap_err().contains("interrupted"), signal == Signal::INT);
        assert_unchanged();
    }
    let mut readings = ["oops\n40", "2000,5", "4"].into_iter();
    let said =
        Typing::start(&laptop, "calibrate --levels 3").answer_all(|_| readings.next().unwrap().into()).unwrap_err();
    assert!(
        said.contains("Type a luminance") && said.contains("the readings fall") && said.contains("100.000,40\n"),
        "{said}"
    );
    assert!(laptop.try_ctl(&["calibrate", "--settle", "0"]).unwrap_err().contains("the input ended"));
    let store = format!("call {NAME} /org/nitsd org.nitsd.Calibration1 Store s version=9");
    assert!(laptop.busctl(&store).unwrap_err().contains("format version 9"));
    assert_unchanged();
}

#[test]
fn imports_add_up_and_can_be_exported_and_reset() {
    let laptop = Laptop::manual();
    let import = |file: &str, options: &[&str]| laptop.try_ctl(&[&["calibrate", "import", file], options].concat());
    let ti3 = format!("{SEEDS}/cgats/panel.ti3");
    for (options, source, nits, expected) in [
        (&[][..], "edid", 400.0, 2.0),
        (&["--at", "50%"], "profile", 500.0, 2.0),
        (&["--at", "100", "--desktop-loads-curve"], "profile", 228.0, 2.2),
    ] {
        import(&ti3, options).unwrap();
        assert_eq!(range(&laptop), (source.into(), nits));
        assert!((gamma(&model(&laptop), 2) - expected).abs() < 0.01);
    }
    let table = laptop.path("table.csv").display().to_string();
    fs::write(&table, "level;nits\n96;40,0\n480;160\n960;310\n").unwrap();
    assert!(import(&table, &[]).unwrap_err().contains("--table backlight"));
    assert!(import(&table, &["--table", "backlight"]).unwrap_err().contains("--full-scale"));
    import(&table, &["--table", "backlight", "--full-scale", "960"]).unwrap();
    assert!(laptop.try_ctl(&["calibrate", "quick", "300"]).unwrap_err().contains("has been measured"));

    let (before, exported) = (model(&laptop), laptop.path("exported.toml").display().to_string());
    assert_eq!(range(&laptop), ("measured".into(), 310.0));
    laptop.ctl(&format!("calibrate export {exported}"));
    laptop.ctl("calibrate reset");
    assert_eq!(range(&laptop), ("edid".into(), 400.0));
    import(&exported, &[]).unwrap();
    assert_eq!(model(&laptop), before);
}

#[test]
fn each_panel_has_its_own_file_and_an_unreadable_one_is_kept() {
    let mut laptop = Laptop::manual();
    laptop.ctl("calibrate quick 450");
    let file = fs::read_dir(laptop.path("state/calibration")).unwrap().next().unwrap().unwrap().path();
    fs::write(laptop.path("short.bin"), b"\0\xff\xff").unwrap();
    fs::create_dir(laptop.path("quirks.d")).unwrap();
    let quirk = "version = 1\n[[quirk]]\nwhy = 'a test'\nmatch.panel = 'unknown'\nceiling = 0.9";
    fs::write(laptop.path("quirks.d/mine.toml"), quirk).unwrap();
    laptop.stop_daemon();
    laptop.start_daemon(&["--sim-edid", laptop.path("short.bin").to_str().unwrap()]);
    assert_eq!(range(&laptop), ("assumed".into(), 270.0));
    assert!(laptop.log().contains("the EDID is cut short"));
    assert!(laptop.try_ctl(&["calibrate", "import", file.to_str().unwrap()]).unwrap_err().contains("--force"));

    laptop.stop_daemon();
    fs::write(&file, "version = 3").unwrap();
    laptop.start_daemon(&[]);
    assert!(range(&laptop).0 == "edid" && laptop.status()["degraded"]["calibration"].to_string().contains("version 3"));
    laptop.ctl("calibrate quick 450");
    assert_eq!(fs::read_to_string(file.with_extension("toml.damaged-1")).unwrap(), "version = 3");
}

#[test]
fn the_closed_loop_makes_up_for_ageing_and_says_when_it_cannot() {
    let laptop = Laptop::start(&format!("{MANUAL}[backlight]\nsensor = 'watcher'\n"), &["--sim-curve", "offset"]);
    calibrate_with_noise(&laptop);
    assert_gives(&laptop, 360.0);
    // Longer than the loop's interval, so that it stops and has to start again.
    laptop.simulate("SetLidClosed b true");
    std::thread::sleep(std::time::Duration::from_millis(3200));
    laptop.simulate("SetLidClosed b false");
    laptop.simulate("SetAgeing d 0.8");
    laptop.status_when(|status| {
        status["degraded"]["brightness"].is_string() && status["max_brightness"].as_f64() < Some(328.0)
    });
    for nits in [30.0, 300.0] {
        assert_gives(&laptop, nits);
    }
}

#[test]
fn verify_passes_the_gsdf_tone_at_each_level_and_fails_another() {
    let laptop = Laptop::manual();
    let verify = || {
        Typing::start(&laptop, "verify --measure --tolerance 3").answer_all(|title| {
            let (panel, code) = (laptop.panel(), title.rsplit(' ').next().unwrap().parse().unwrap());
            (0.001 * panel.nits + 0.999 * panel.light(code)).to_string()
        })
    };
    assert!(verify().unwrap_err().contains("above the tolerance"));
    laptop.ctl("tone gsdf");
    for (nits, lux) in [(400.0, 300), (60.0, 300), (60.0, 5000)] {
        assert_gives(&laptop, nits);
        laptop.simulate(&format!("SetLux d {lux}"));
        laptop.status_when(|status| status["ambient_lux"].as_f64() > Some(f64::from(lux) * 0.8));
        eventually(verify, Result::is_ok).unwrap();
    }
    let said = laptop.ctl(&format!("verify --plot {}", laptop.path("plot.png").display()));
    assert!(said.contains("predicted") && image::open(laptop.path("plot.png")).unwrap().width() >= 640);
}
