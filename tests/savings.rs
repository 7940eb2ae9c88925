//! `nitsctl savings`, against the real daemon and a simulated battery that runs in time-lapse.

mod support;

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{ChildStderr, Command, Stdio};
use std::sync::{Arc, Mutex};

use futures_util::StreamExt;
use rustix::process::Signal;
use serde_json::Value;
use support::{Laptop, NAME, Running, eventually, outcome};

const SAMPLE: &str = include_str!("../fuzz/seeds/savings/savings.json");
const SIMULATED_WATTS: f64 = 2.21;

fn savings(laptop: &Laptop) -> Value {
    serde_json::from_str(&laptop.ctl("savings --json")).unwrap()
}

fn total(laptop: &Laptop, name: &str) -> f64 {
    savings(laptop)["total"][name].as_f64().unwrap()
}

fn call(laptop: &Laptop, words: &str) -> Result<Value, String> {
    laptop.busctl(&format!("call {NAME} /org/nitsd org.nitsd.Savings1 {words}"))
}

/// On battery and undimmed, at raw 5000.
fn unplugged() -> Laptop {
    let laptop = Laptop::manual();
    laptop.ctl("dimming off");
    laptop.simulate("SetOnBattery b true");
    laptop.status_when(|status| status["devices"]["power"] == "battery");
    laptop
}

fn with_file(text: &str) -> Laptop {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir(laptop.path("state")).unwrap();
    fs::write(laptop.path("state/savings.json"), text).unwrap();
    laptop.start_daemon(&[]);
    laptop
}

/// The private bus stands for the session's too, so that no real screen saver is asked for anything.
fn measure(laptop: &Laptop) -> Command {
    let mut command = laptop.nitsctl();
    command.env("DBUS_SESSION_BUS_ADDRESS", &laptop.address).args(["savings", "measure"]);
    command
}

/// A long measurement that has reached its first bright hold.
struct Measuring(Running, BufReader<ChildStderr>);

impl Measuring {
    fn start(laptop: &Laptop) -> Self {
        let mut running = Running::start(measure(laptop).args(["--minutes", "120"]).stderr(Stdio::piped()));
        let mut messages = BufReader::new(running.0.stderr.take().unwrap());
        assert!(messages.by_ref().lines().any(|line| line.unwrap().contains("Backlight at 100%")));
        Self(running, messages)
    }

    /// What it said as it failed. The level is back, and nothing was stored.
    fn failure(mut self, laptop: &Laptop) -> String {
        let mut said = String::new();
        self.1.read_to_string(&mut said).unwrap();
        assert!(!self.0.0.wait().unwrap().success(), "{said}");
        laptop.panel_when(|panel| panel.raw == 5000);
        assert_eq!(savings(laptop)["power"], Value::Null);
        said
    }
}

#[test]
fn what_a_shade_saves_is_not_dimmings_doing() {
    let laptop = unplugged();
    laptop.ctl("shade 30");
    laptop.panel_when(|panel| panel.raw < 2000);
    laptop.ctl("shade off");
    laptop.panel_when(|panel| panel.raw == 5000);
    assert_eq!(total(&laptop, "share_saved"), 0.0);
    assert!(laptop.ctl("savings").contains("run `nitsctl savings measure`"));
}

#[test]
fn the_share_saved_is_what_the_backlight_really_gave_up() {
    let laptop = unplugged();
    laptop.ctl("dimming strong");
    laptop.simulate("ShowScene s night");
    laptop.panel_when(|panel| panel.raw < 4000);
    // Undimmed it is always 200 nits, so the share of any stretch follows from the sums before and after it.
    let sums = || {
        let figures = savings(&laptop)["total"].take();
        let [seconds, share] = ["lit_seconds", "share_saved"].map(|name| figures[name].as_f64().unwrap());
        (seconds, seconds * share)
    };
    let stretch = || {
        let (panel, before) = (laptop.panel(), sums());
        let after = eventually(sums, |(seconds, _)| *seconds > before.0 + 0.2);
        (panel == laptop.panel(), (after.1 - before.1) / (after.0 - before.0), 1.0 - panel.nits / 200.0)
    };
    let (_, counted, truth) = eventually(stretch, |(is_steady, ..)| *is_steady);
    assert!((counted - truth).abs() < 0.01, "{counted} {truth}");
    assert_eq!(savings(&laptop)["today"]["net_watt_hours"], Value::Null);
}

#[test]
fn no_time_counts_while_shut_or_asleep_and_the_sums_outlast_the_daemon() {
    let mut laptop = unplugged();
    let file = laptop.path("state/savings.json");
    for switch in ["SetLidClosed", "SetAsleep"] {
        assert!(!file.exists());
        laptop.simulate(&format!("{switch} b true"));
        let (dark, _) = eventually(|| (total(&laptop, "lit_seconds"), total(&laptop, "lit_seconds")), |(a, b)| a == b);
        laptop.simulate(&format!("{switch} b false"));
        eventually(|| total(&laptop, "lit_seconds"), |seconds| *seconds > dark);
    }
    eventually(|| file.exists(), |written_before_sleep| *written_before_sleep);

    let on_battery = total(&laptop, "battery_lit_seconds");
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    assert!(on_battery > 0.0 && total(&laptop, "battery_lit_seconds") > on_battery);
}

#[test]
fn a_stored_account_is_told_in_watt_hours_and_minutes() {
    let laptop = with_file(SAMPLE);
    let text = laptop.ctl("savings");
    // 10 hours of full light at 2 W, less 792 s at 5 W. On battery that is 19 Wh, at 3 W + 0.4 * 2 W.
    for line in [" Since 2020-03-01\n", " 10% over 200 h", " 20.00 ± 1.25 Wh\n", " 18.90 Wh\n", " 300 min\n", "5 W."] {
        assert!(text.contains(line), "{line} is not in\n{text}");
    }
    // The file's own today is long past.
    assert_eq!(savings(&laptop)["today"]["share_saved"], 0.0);
}

#[test]
fn a_damaged_file_is_kept_and_a_newer_one_is_left_alone() {
    let newer = r#"{"version": 2, "total": []}"#;
    for (text, kept_as, warning) in
        [(&SAMPLE[..200], "savings.json.damaged-1", "is kept as"), (newer, "savings.json", "format version 2")]
    {
        let mut laptop = with_file(text);
        let output = laptop.nitsctl().arg("savings").output().unwrap();
        assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains(warning), "{output:?}");
        assert_eq!(call(&laptop, "StorePower ddd 2 0.1 3").is_err(), text == newer);
        assert_eq!(savings(&laptop)["power"].is_null(), text == newer);
        laptop.stop_daemon();
        assert_eq!(fs::read_to_string(laptop.path("state").join(kept_as)).unwrap(), text);
    }
}

#[test]
fn a_failed_write_is_reported_and_changes_nothing() {
    let laptop = with_file(SAMPLE);
    let file = laptop.path("state/savings.json");
    fs::remove_file(&file).and_then(|()| fs::create_dir(&file)).unwrap();
    assert!(call(&laptop, "StorePower ddd 4 0.1 3").unwrap_err().contains("cannot save"));
    assert!(laptop.status()["degraded"]["savings"].is_string());
    assert_eq!(savings(&laptop)["power"]["backlight_watts"], 2.0);
    fs::remove_dir(&file).unwrap();
    call(&laptop, "StorePower ddd 4 0.1 3").unwrap();
    assert!(laptop.status()["degraded"]["savings"].is_null());
}

#[test]
fn measuring_finds_the_backlights_watts_and_keeps_them() {
    let mut laptop = unplugged();
    let report: Value =
        serde_json::from_str(&outcome(measure(&laptop).arg("--json").output().unwrap()).unwrap()).unwrap();
    let [watts, error] = ["backlight_watts", "error_watts"].map(|name| report["power"][name].as_f64().unwrap());
    assert!((watts - SIMULATED_WATTS).abs() < error && error < 0.3, "{report}");
    assert!(report["total"]["battery_minutes"].is_number() && total(&laptop, "processor_seconds") > 0.0);
    laptop.panel_when(|panel| panel.raw == 5000);

    // Killed, so that nothing is written on the way out.
    laptop.daemon = None;
    laptop.start_daemon(&[]);
    assert_eq!(savings(&laptop)["power"], report["power"]);
}

#[test]
fn too_much_noise_is_said_and_the_earlier_watts_stay() {
    let laptop = unplugged();
    call(&laptop, "StorePower ddd 2 0.1 3").unwrap();
    laptop.simulate("SetBatteryNoise d 30");
    let said = outcome(measure(&laptop).output().unwrap()).unwrap_err();
    assert!(said.contains("the noise was too large") && said.contains("cannot keep the screen on"), "{said}");
    assert_eq!(savings(&laptop)["power"]["backlight_watts"], 2.0);
}

#[test]
fn measuring_is_refused_on_mains_or_an_oled_and_so_are_bad_calls() {
    let laptop = Laptop::manual();
    let before = laptop.panel();
    assert!(outcome(measure(&laptop).output().unwrap()).unwrap_err().contains("on mains"));
    assert_eq!(laptop.panel(), before);
    assert!(outcome(measure(&laptop).args(["--minutes", "2"]).output().unwrap()).unwrap_err().contains("11..=120"));
    assert!(call(&laptop, "ReadBattery").unwrap_err().contains("has not begun measuring"));
    for watts in ["nan 0.1 3", "-2 0.1 3", "2 -0.1 3", "2 5 3", "2 0.1 inf"] {
        assert!(call(&laptop, &format!("StorePower ddd {watts}")).unwrap_err().contains(" W"), "{watts}");
    }
    assert_eq!(savings(&laptop)["power"], Value::Null);

    let oled = Laptop::start("[panel]\ntechnology = \"oled\"\n", &[]);
    assert!(outcome(measure(&oled).output().unwrap()).unwrap_err().contains("no backlight to measure"));
}

#[test]
fn the_plug_or_the_lid_stops_a_measurement() {
    let laptop = unplugged();
    let measuring = Measuring::start(&laptop);
    laptop.simulate("SetOnBattery b false");
    assert!(measuring.failure(&laptop).contains("on mains"));

    let laptop = unplugged();
    let mut measuring = Measuring::start(&laptop);
    laptop.simulate("SetLidClosed b true");
    measuring.0.0.wait().unwrap();
    laptop.simulate("SetLidClosed b false");
    assert!(measuring.failure(&laptop).contains("the screen is off"));
}

#[test]
fn the_level_comes_back_after_ctrl_c_or_a_crash() {
    let laptop = unplugged();
    for (signal, words) in [(Signal::INT, "interrupted"), (Signal::KILL, "")] {
        let measuring = Measuring::start(&laptop);
        laptop.panel_when(|panel| panel.raw != 5000);
        measuring.0.signal(signal);
        assert!(measuring.failure(&laptop).contains(words));
    }
}

/// Stands in for a desktop's screen saver, and notes who asks.
struct ScreenSaver(Arc<Mutex<Vec<String>>>);

#[zbus::interface(name = "org.freedesktop.ScreenSaver")]
impl ScreenSaver {
    fn inhibit(&self, _who: &str, _why: &str, #[zbus(header)] header: zbus::message::Header<'_>) -> u32 {
        self.0.lock().unwrap().push(header.sender().unwrap().to_string());
        1
    }
}

#[tokio::test]
async fn the_screen_saver_is_held_off_for_as_long_as_it_takes() {
    let (laptop, askers) = (unplugged(), Arc::<Mutex<Vec<String>>>::default());
    let bus = laptop.connect().await;
    bus.object_server().at("/org/freedesktop/ScreenSaver", ScreenSaver(askers.clone())).await.unwrap();
    bus.request_name("org.freedesktop.ScreenSaver").await.unwrap();
    let start = move || (Measuring::start(&laptop), laptop);
    let (measuring, _laptop) = tokio::task::spawn_blocking(start).await.unwrap();

    let asker = askers.lock().unwrap()[0].clone();
    let driver = zbus::fdo::DBusProxy::new(&bus).await.unwrap();
    let mut departures = driver.receive_name_owner_changed_with_args(&[(0, &asker)]).await.unwrap();
    assert!(driver.name_has_owner(asker.as_str().try_into().unwrap()).await.unwrap());
    measuring.0.signal(Signal::INT);
    departures.next().await.unwrap();
}
