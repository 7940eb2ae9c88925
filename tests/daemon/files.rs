//! The configuration and the state on disk.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Laptop, Running, eventually, outcome};

fn reload(laptop: &Laptop, config: &str) {
    fs::write(laptop.path("config.toml"), config).unwrap();
    laptop.daemon.as_ref().unwrap().signal(Signal::HUP);
}

#[test]
fn a_bad_configuration_is_named_by_file_line_and_key() {
    let laptop = Laptop::without_daemon();
    fs::write(laptop.path("config.toml"), "[tone]\n\nmoed = 'off'\n").unwrap();
    let message = outcome(laptop.daemon_command().output().unwrap()).unwrap_err();
    assert!(message.contains("config.toml:3: tone.moed: ") && message.contains("did you mean `mode`"), "{message}");
}

#[test]
fn a_reload_takes_edits_keeps_choices_and_survives_mistakes() {
    let laptop = Laptop::start("tone.mode = 'off'", &[]);
    laptop.ctl("dimming subtle");
    reload(&laptop, "tone.mode = 'gsdf'\npanel.max_nits = 500");
    let status = laptop.status_when(|status| status["tone"] == "gsdf" && status["max_brightness"] == 500.0);
    assert_eq!(status["dimming"], "subtle");

    reload(&laptop, "tone.mode = 'vivid'\npanel.max_nits = -1");
    let status = laptop.status_when(|status| status["degraded"]["config"].is_string());
    assert!(status["tone"] == "gsdf" && laptop.log().contains("config.toml:2: panel.max_nits"), "{}", laptop.log());

    reload(&laptop, r#"tone.mode = "\u001b[2J""#);
    let status = eventually(|| laptop.ctl("status"), |status| status.contains("[2J"));
    assert!(status.contains(r"\u{1b}[2J") && !laptop.log().contains('\x1b'), "{status:?}");
}

#[test]
fn the_night_schedule_warms_the_screen_until_the_user_says_otherwise() {
    let laptop = Laptop::start("[night]\nschedule = 'clock'\ntemperature = 3000\nday_temperature = 3000", &[]);
    laptop.panel_when(|panel| panel.level(255, 2) < 0.6 && panel.level(255, 0) == 1.0);
    laptop.ctl("temperature off");
    laptop.panel_when(|panel| panel.lut.is_empty());
}

#[test]
fn what_was_learned_and_chosen_survives_a_kill_and_a_new_range() {
    let mut laptop = Laptop::start("", &["--sim-steps", "255"]);
    laptop.status_when(|status| status["ambient_lux"].is_number());
    laptop.ctl("set 250");
    laptop.ctl("tone off");
    eventually(
        || fs::read_to_string(laptop.path("state/state.json")).unwrap_or_default(),
        |text| text.contains("\"off\""),
    );
    laptop.daemon = None;
    laptop.start_daemon(&["--sim-steps", "65535"]);
    let status = laptop.status_when(|status| status["ambient_lux"].is_number());
    assert_eq!((laptop.ctl("get").as_str(), status["tone"].as_str()), ("250", Some("off")));
    laptop.panel_when(|panel| (panel.nits - 250.0).abs() < 0.5);
}

#[test]
fn a_state_file_of_format_1_opens_whole() {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir(laptop.path("state")).unwrap();
    fs::write(laptop.path("state/state.json"), include_str!("../released/state-47165e7.json")).unwrap();
    laptop.start_daemon(&[]);
    let status = laptop.status_when(|status| status["ambient_lux"].is_number());
    assert!(
        status["dimming"] == "subtle" && status["temperature"] == 5000 && status["degraded"]["state"].is_null(),
        "{status}"
    );
    assert_eq!(laptop.ctl("get"), "250");
}

#[test]
fn a_damaged_state_file_is_set_aside() {
    let mut laptop = Laptop::without_daemon();
    fs::create_dir(laptop.path("state")).unwrap();
    for (number, damage) in [(1, &br#"{"version": 1, "modes": {"to"#[..]), (2, &[0; 4096]), (3, br#"{"version": 9}"#)] {
        fs::write(laptop.path("state/state.json"), damage).unwrap();
        laptop.start_daemon(&[]);
        assert!(laptop.status()["degraded"]["state"].is_string());
        laptop.ctl("set 100");
        laptop.stop_daemon();
        assert_eq!(fs::read(laptop.path(&format!("state/state.json.damaged-{number}"))).unwrap(), damage);
        assert!(laptop.path("state/state.json").exists());
    }
}

#[test]
fn a_state_file_that_cannot_be_saved_is_reported_until_it_can() {
    let laptop = Laptop::manual();
    fs::write(laptop.path("state"), "a file in the folder's place").unwrap();
    laptop.ctl("set 100");
    laptop.status_when(|status| status["degraded"]["state"].as_str().is_some_and(|why| why.contains("cannot save")));
    fs::remove_file(laptop.path("state")).unwrap();
    laptop.ctl("set 100");
    laptop.status_when(|status| status["degraded"]["state"].is_null());
    assert!(laptop.path("state/state.json").exists());
}

#[test]
fn systemd_hears_of_readiness_health_and_the_end() {
    let laptop = Laptop::without_daemon();
    let socket = UnixDatagram::bind(laptop.path("notify")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let hear = |wanted: &str| {
        let mut message = [0; 256];
        while !socket.recv(&mut message).map(|length| message[..length].starts_with(wanted.as_bytes())).unwrap() {}
    };
    // As under systemd, the watchdog is addressed to the process itself.
    let daemon = laptop.daemon_command();
    let mut shell = laptop.command("sh");
    shell.args(["-c", "WATCHDOG_PID=$$ exec \"$@\"", "sh"]).arg(daemon.get_program()).args(daemon.get_args());
    let daemon = Running::start(
        shell.env("NOTIFY_SOCKET", laptop.path("notify")).env("WATCHDOG_USEC", "200000").env("NITSD_LOG", "error"),
    );
    hear("READY=1");
    assert!(laptop.try_ctl(&["get"]).is_ok());
    (0..3).for_each(|_| hear("WATCHDOG=1"));
    assert!(outcome(laptop.daemon_command().output().unwrap()).unwrap_err().contains("another nitsd"));
    daemon.signal(Signal::TERM);
    hear("STOPPING=1");
}

#[test]
fn with_no_sensor_the_level_follows_the_clock_and_learns_but_shows_no_reading() {
    let laptop = Laptop::start("", &[]);
    laptop.simulate("Plug sb sensor false");
    eventually(|| laptop.ctl("doctor"), |report| report.contains("without_sensor"));
    let [before, after] = [-1, 1].map(|hours| (chrono::Local::now() + chrono::TimeDelta::hours(hours)).format("%H:%M"));
    let config =
        |from, until| format!("brightness.without_sensor = 'clock'\nnight = {{ from = '{from}', until = '{until}' }}");
    let (night, day) = (config(&before, &after), config(&after, &before));
    let level = |status: &serde_json::Value| status["brightness"].as_f64().unwrap();
    let office = level(&laptop.status());

    reload(&laptop, &night);
    let status = laptop.status_when(|status| level(status) < 0.7 * office);
    assert!(status["ambient_lux"].is_null() && status["temperature"] == 6500, "{status}");
    assert!(!laptop.ctl("doctor").contains("without_sensor"));
    laptop.ctl("set 25");
    reload(&laptop, &day);
    laptop.status_when(|status| level(status) > 40.0);
    reload(&laptop, &night);
    laptop.status_when(|status| level(status) == 25.0);

    laptop.simulate("Plug sb sensor true");
    laptop.status_when(|status| status["ambient_lux"] == 300.0 && level(status) > 40.0);
}

#[test]
fn the_check_of_the_configuration_finds_a_misspelt_quirk() {
    let laptop = Laptop::without_daemon();
    std::fs::create_dir(laptop.path("quirks.d")).unwrap();
    std::fs::write(laptop.path("config.toml"), "").unwrap();
    let check = |key: &str| {
        let quirk = format!("version = 1\n[[quirk]]\nwhy = 'it restarts'\nmatch.panel = 'ABC1234'\n{key} = false");
        std::fs::write(laptop.path("quirks.d/mine.toml"), quirk).unwrap();
        let mut daemon = laptop.command(env!("CARGO_BIN_EXE_nitsd"));
        crate::support::outcome(daemon.args(["--check", "--config"]).arg(laptop.path("config.toml")).output().unwrap())
    };
    check("ddc").unwrap();
    let error = check("dcc").unwrap_err();
    assert!(error.contains("mine.toml") && error.contains("dcc"), "{error}");
}
