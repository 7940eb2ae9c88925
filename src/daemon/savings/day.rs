//! The local day, by which savings are kept.

use chrono::{Local, NaiveTime, Timelike};

/// Today's date, and the seconds since it began, which is not the time of day once the clocks have changed.
pub fn local_day() -> (String, f64) {
    let now = Local::now();
    let since_midnight = now.with_time(NaiveTime::MIN).earliest().map(|midnight| (now - midnight).as_seconds_f64());
    (now.date_naive().to_string(), since_midnight.unwrap_or(now.num_seconds_from_midnight().into()).max(0.0))
}
