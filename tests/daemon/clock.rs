//! Night light by the clock, as summer time starts. `tests/vm/test_service.py` changes the zone and sets the clock.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::support::{Laptop, Running, eventually};

/// A TZif file in which it is 15:00 now, and the clocks go forward by eight hours after this many seconds.
fn zone(seconds: i32) -> Vec<u8> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i32;
    let offset = |hour: i32| (hour * 3600 - now % 86_400 + 43_200).rem_euclid(86_400) - 43_200;
    let counts = [0, 0, 0, 1, 2, 4].map(i32::to_be_bytes).concat();
    let types = [15, 23].map(|hour| [&offset(hour).to_be_bytes()[..], &[0, 0]].concat()).concat();
    [&b"TZif"[..], &[0; 16], &counts, &(now + seconds).to_be_bytes(), &[1], &types, b"LOC\0"].concat()
}

#[test]
fn night_light_follows_a_change_of_the_zones_offset() {
    let mut laptop = Laptop::without_daemon();
    std::fs::write(laptop.path("config.toml"), "night.schedule = 'clock'").unwrap();
    std::fs::write(laptop.path("zone"), zone(6)).unwrap();
    laptop.daemon = Some(Running::start(laptop.daemon_command().env("TZ", laptop.path("zone"))));
    assert_eq!(eventually(|| laptop.try_ctl(&["temperature"]), Result::is_ok).unwrap(), "6500");
    laptop.status_when(|status| status["temperature"] == 4000);
}
