//! Times as loggers and spreadsheets write them.

use chrono::{DateTime, NaiveDate, NaiveTime};

pub const DAY: f64 = 86_400.0;

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// Seconds since 1970 of a date and a time. Without a zone it counts as UTC, as only differences matter.
pub fn date_time(text: &str, order: DateOrder) -> Option<f64> {
    let text = text.trim_end_matches("UTC").trim_end();
    if let Some(time) = ["%+", "%Y-%m-%d %H:%M:%S%.f%#z", "%Y-%m-%d %H:%M:%S%.f %#z"]
        .iter()
        .find_map(|format| DateTime::parse_from_str(text, format).ok())
    {
        return Some(time.timestamp_micros() as f64 / 1e6);
    }
    let local: &[&str] = match order {
        DateOrder::DayFirst => &["%d/%m/%y", "%d/%m/%Y", "%d-%m-%Y"],
        DateOrder::MonthFirst => &["%m/%d/%y", "%m/%d/%Y", "%m-%d-%Y"],
    };
    let common = ["%d.%m.%y", "%d.%m.%Y", "%Y-%m-%d", "%Y/%m/%d", "%d-%b-%y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"];
    local.iter().chain(&common).find_map(|format| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
        let time = rest.strip_prefix(['T', ' ', ',', '_'])?.trim().trim_end_matches('Z');
        Some(date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64 + clock(time)?)
    })
}

/// Seconds since midnight of `H:MM` or `H:MM:SS`, with a fraction and AM or PM if it has them. `MM:SS.f`, which
/// is how spreadsheets show fractions, and more than 24 hours are read too.
pub fn clock(text: &str) -> Option<f64> {
    let text = text.to_lowercase().replace(',', ".");
    let half_day = [("am", 0.0), ("pm", 12.0)].into_iter().find(|(mark, _)| text.ends_with(mark));
    let digits = text.strip_suffix(half_day.map_or("", |(mark, _)| mark))?.trim_end();
    let field = |field: &str| field.parse().ok().filter(|_| field.bytes().all(|b| b.is_ascii_digit() || b == b'.'));
    let (hours, minutes, seconds) = match digits.split(':').map(field).collect::<Option<Vec<f64>>>()?[..] {
        [minutes, seconds] if digits.contains('.') => (0.0, minutes, seconds),
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let hours = half_day.map_or(hours, |(_, start)| start + hours % 12.0);
    (minutes < 60.0 && seconds < 61.0).then_some(3600.0 * hours + 60.0 * minutes + seconds)
}

/// The seconds in a unit of time.
pub fn unit(word: &str) -> Option<f64> {
    Some(match word {
        "ns" | "nanoseconds" => 1e-9,
        "us" | "µs" | "μs" | "micros" | "microseconds" => 1e-6,
        "ms" | "msec" | "millis" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hour" | "hours" => 3600.0,
        "day" | "days" => DAY,
        _ => return None,
    })
}

/// The unit of a bare count: seconds, unless it is so large that it must be a finer count since 1970.
pub fn unit_of_count(count: f64) -> f64 {
    [(1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3)]
        .into_iter()
        .find(|&(from, _)| count >= from)
        .map_or(1.0, |(_, unit)| unit)
}

/// Whether a number looks like a spreadsheet's count of days, with a time of day, between the years 2000 and 2100.
pub fn may_be_serial_date(text: &str) -> bool {
    text.split_once(['.', ',']).is_some_and(|(days, fraction)| {
        days.parse().is_ok_and(|days: u32| (36_526..73_051).contains(&days)) && fraction.len() > 3
    })
}
