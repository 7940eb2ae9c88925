//! Presets, and holds that outlast the daemon.

use std::process::Stdio;

use bus::proxies::DisplayProxy;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Laptop, Running};

/// At 200 nits by hand, with a dark picture that is dimmed and warm.
fn dimmed() -> Laptop {
    let laptop = Laptop::start("brightness.auto = false\ndimming.mode = 'strong'", &[]);
    laptop.ctl("temperature 3000");
    laptop.simulate("ShowScene s night");
    laptop.panel_when(|panel| panel.raw < 4000);
    laptop
}

#[test]
fn photo_gives_true_colours_until_its_time_is_up_and_its_level_ends_with_it() {
    let mut laptop = dimmed();
    laptop.ctl("preset Photo --for 1h");
    laptop.ctl("set 120");
    laptop.panel_when(|panel| panel.raw == 3000 && panel.lut.is_empty());
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    laptop.panel_when(|panel| panel.raw == 3000 && panel.lut.is_empty());
    assert!(laptop.ctl("status").contains("photo, for"));
    laptop.ctl("preset photo --for 1s");
    let status = laptop.status_when(|status| status["preset"] == "off" && status["brightness"] == 200.0);
    assert_eq!((&status["temperature"], &status["holds"]), (&json!(3000), &json!([])));
}

#[test]
fn a_preset_of_ones_own_is_kept_and_leaves_the_settings_as_they_were() {
    let mut laptop = dimmed();
    laptop.ctl("preset bed --save --nits 20 --dimming off --temperature off --hold tone");
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    let all: Value = serde_json::from_str(&laptop.ctl("preset --json")).unwrap();
    assert_eq!((&all["bed"]["brightness"], &all["film"]["built_in"]), (&json!(20.0), &json!(true)));
    laptop.ctl("preset bed");
    laptop.panel_when(|panel| panel.raw == 500 && panel.lut.is_empty());
    assert!(laptop.ctl("status").contains("night-light, by the preset bed, which sets it to 6500 K"));
    laptop.ctl("preset bed --delete");
    let status = laptop.status_when(|status| status["brightness"] == 200.0);
    assert_eq!((&status["preset"], &status["dimming_level"]), (&json!("off"), &json!("strong")));
    for (words, cause) in [
        (&["preset", "bed"][..], "there are colour-tool, film"),
        (&["preset", "photo", "--delete"], "built in"),
        (&["preset", "a/b"], "letters"),
        (&["preset", "off", "--save", "--nits", "5"], "no preset"),
    ] {
        assert!(laptop.try_ctl(words).unwrap_err().contains(cause), "{words:?}");
    }
}

#[tokio::test]
async fn a_hold_outlasts_a_crash_unless_its_holder_left_meanwhile() {
    let mut laptop = dimmed();
    let (stays, leaves) = (laptop.connect().await, laptop.connect().await);
    let display = DisplayProxy::new(&stays).await.unwrap();
    let cookie = display.hold("dimming", "stays").await.unwrap();
    DisplayProxy::new(&leaves).await.unwrap().hold("tone", "leaves").await.unwrap();
    laptop.daemon = None;
    leaves.close().await.unwrap();
    laptop.start_daemon(&[]);
    let status = laptop.status_when(|status| status["holds"].as_array().unwrap().len() == 1);
    assert_eq!((&status["holds"][0]["why"], &status["dimming_level"]), (&json!("stays"), &json!("off")));
    display.release(cookie).await.unwrap();
    laptop.status_when(|status| status["dimming_level"] == "strong");
}

#[test]
fn hold_runs_its_command_with_no_daemon_and_holds_once_there_is_one() {
    let mut laptop = Laptop::without_daemon();
    assert_eq!(laptop.ctl("hold all -- echo ran"), "ran");
    let mut hold = laptop.nitsctl();
    let hold = Running::start(hold.args(["hold", "tone", "--", "cat"]).stdin(Stdio::piped()).stderr(Stdio::null()));
    laptop.start_daemon(&[]);
    laptop.status_when(|status| status["holds"][0]["why"] == "cat");
    hold.signal(Signal::KILL);
    laptop.status_when(|status| status["holds"] == json!([]));
}
