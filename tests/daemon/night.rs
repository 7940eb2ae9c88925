//! `nitsctl night`, with the machine's real tzdata.

use chrono::{Timelike, Utc};
use serde_json::{Value, json};

use crate::support::{Laptop, Running, eventually};

fn in_zone(zone: &str) -> Laptop {
    let mut laptop = Laptop::without_daemon();
    std::fs::write(laptop.path("config.toml"), "").unwrap();
    std::os::unix::fs::symlink("/usr/share/zoneinfo/Europe/Oslo", laptop.path("localtime")).unwrap();
    let zone = zone.replace("LINK", laptop.path("localtime").to_str().unwrap());
    laptop.daemon = Some(Running::start(laptop.daemon_command().env("TZ", zone)));
    eventually(|| laptop.try_ctl(&["night"]), Result::is_ok).unwrap();
    laptop
}

fn night(laptop: &Laptop, words: &str) -> Value {
    serde_json::from_str(&laptop.ctl(&format!("night --json {words}"))).unwrap()
}

#[test]
fn the_sun_is_that_of_the_time_zone_however_it_is_named() {
    for (zone, city) in [("Asia/Tokyo", "Tokyo"), (":Asia/Calcutta", "Kolkata"), ("LINK", "Oslo")] {
        let night = night(&in_zone(zone), "auto");
        assert_eq!((&night["schedule"], &night["sun"]["city"]), (&json!("sun"), &json!(city)));
    }
}

#[test]
fn a_zone_with_no_place_says_so_and_a_city_stands_in_and_is_remembered() {
    let mut laptop = in_zone("UTC");
    laptop.ctl("night auto");
    assert_eq!(laptop.status()["problems"]["place"]["code"], "no-place");
    assert!(laptop.try_ctl(&["night", "--city", "London"]).unwrap_err().contains("London, Canada"));
    let sun = night(&laptop, "--city quito")["sun"].take();
    // On the equator at 78.5 degrees west it rises at 11:10 UTC, within the equation of time.
    assert!((sun["rise"].as_i64().unwrap() % 86_400 / 60 - 670).abs() < 20, "{sun}");
    assert_eq!(laptop.status()["problems"].get("place"), None);
    laptop.stop_daemon();
    laptop.start_daemon(&[]);
    assert_eq!(night(&laptop, "")["sun"]["city"], "Quito, Ecuador");
    assert_ne!(night(&laptop, "--city auto")["sun"]["city"], "Quito, Ecuador");
}

#[test]
fn it_is_switched_by_hand_and_goes_back_to_its_schedule() {
    let laptop = in_zone("UTC");
    let after = |words: &str| {
        laptop.ctl(&format!("night {words}"));
        format!("{} {}", laptop.ctl("night"), laptop.ctl("temperature"))
    };
    assert_eq!(["on", "--temperature 3000", "toggle"].map(after), ["on 4000", "on 3000", "off 6500"]);
    let hour = |later: u32| (Utc::now().hour() + later) % 24;
    assert_eq!(after(&format!("--from {}:00 --until {}:00", hour(21), hour(4))), "on 3000");
    assert_eq!(
        ["toggle", "--temperature 2000", "--temperature 3000", "auto"].map(after),
        ["off 6500", "off 6500", "off 6500", "on 3000"]
    );
    assert_eq!(after(&format!("--from {}:00 --until {}:00", hour(4), hour(21))), "off 6500");
    assert_eq!(["ON", "--temperature 3200", "auto"].map(after), ["on 3000", "on 3200", "off 6500"]);
    assert_eq!(["on", "--schedule off"].map(after), ["on 3200", "off 6500"]);
    assert_eq!(night(&laptop, "auto")["schedule"], "clock");
}
