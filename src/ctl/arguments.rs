//! Parsers for values on the command line. They take a decimal comma, a unit and capitals.

use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use formats::sheet;

/// What may follow a number. It may always be left out.
#[derive(Clone, Copy)]
pub enum Unit {
    None,
    Nits,
    Lux,
    Kelvin,
    Percent,
    /// 1, or 100%.
    Share,
    FramesPerSecond,
}

impl Unit {
    fn worth(self, typed: &str) -> Option<f64> {
        match (self, typed) {
            (_, "")
            | (Self::Nits, "nit" | "nits" | "cd/m²" | "cd/m2")
            | (Self::Lux, "lux" | "lx")
            | (Self::Kelvin, "k" | "kelvin")
            | (Self::Percent, "%")
            | (Self::FramesPerSecond, "fps") => Some(1.0),
            (Self::Share, "%") => Some(0.01),
            _ => None,
        }
    }

    /// For a value that the daemon checks.
    pub fn near(self, likely: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
        move |text| {
            let number = quantity(text, |unit| self.worth(unit), &likely)?.or(text.trim().parse().ok());
            number.ok_or_else(|| misfit(text, "expected a number"))
        }
    }

    pub fn within(self, range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
        within(range, move |unit| self.worth(unit))
    }
}

/// For text that is no quantity of the right kind.
fn misfit(text: &str, expected: &str) -> String {
    match sheet::typed_number(text).map(|_| sheet::unit(text.trim())) {
        Some(unit) if !unit.is_empty() => format!("{expected}, and {unit:?} is not a unit here"),
        _ => expected.into(),
    }
}

/// A number times what its lower-case unit is worth. `1,250` is refused unless only one reading of it is `likely`.
fn quantity(
    text: &str,
    worth: impl Fn(&str) -> Option<f64>,
    likely: &RangeInclusive<f64>,
) -> Result<Option<f64>, String> {
    // It reads as a change, which only `set` takes.
    if text.trim_start().starts_with('+') {
        return Err("expected the value itself, with no sign".into());
    }
    let factor = worth(&sheet::unit(text.trim()).to_lowercase());
    let Some([point, comma]) = factor.zip(sheet::readings(text)).map(|(factor, both)| both.map(|it| it * factor))
    else {
        return Ok(None);
    };
    match (likely.contains(&point), likely.contains(&comma)) {
        (true, true) if point != comma && text.contains(',') => {
            Err(format!("this may be {point} or {comma}; write it without the comma"))
        }
        (false, true) => Ok(Some(comma)),
        _ => Ok(Some(point)),
    }
}

fn within(
    range: RangeInclusive<f64>,
    worth: impl Fn(&str) -> Option<f64> + Clone,
) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let expected = format!("expected a number from {} to {}", range.start(), range.end());
        let number = quantity(text, &worth, &range)?.ok_or_else(|| misfit(text, &expected))?;
        range.contains(&number).then_some(number).ok_or(expected)
    }
}

fn seconds_per(unit: &str) -> Option<f64> {
    match unit {
        "m" => Some(60.0),
        "d" => Some(86_400.0),
        _ => formats::trace::unit_of_time(unit),
    }
}

pub fn seconds_in(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    within(range, |unit| if unit.is_empty() { Some(1.0) } else { seconds_per(unit) })
}

/// In seconds. It may have several parts, as `1h30m` has.
pub fn length_up_to(days: u32) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let (range, letters) = (1.0..=f64::from(days) * 86_400.0, Vec::from_iter(text.chars().filter(|&it| it != ' ')));
        let parts = letters.chunk_by(|one, next| !one.is_alphabetic() || next.is_alphabetic());
        let total = parts.map(|part| seconds_in(0.0..=f64::MAX)(&String::from_iter(part)).ok()).sum::<Option<f64>>();
        let expected = || format!("expected a time from 1s to {days}d, such as 90m or 1h30m");
        total.filter(|total| range.contains(total)).ok_or_else(expected)
    }
}

pub fn milliseconds(text: &str) -> Result<u32, String> {
    let (worth, any) = (
        |unit: &str| if unit.is_empty() { Some(1.0) } else { Some(1000.0 * seconds_per(unit)?) },
        0.0..=u32::MAX.into(),
    );
    let length = quantity(text, worth, &any)?.filter(|length| any.contains(length));
    length.map(|length| length.round() as u32).ok_or("expected a time, such as 500 (milliseconds) or 2s".into())
}

pub fn kelvin(text: &str) -> Result<u32, String> {
    let kelvin = quantity(text, |unit| Unit::Kelvin.worth(unit), &(1000.0..=100_000.0))?;
    kelvin
        .filter(|&kelvin| kelvin >= 0.0)
        .map(|kelvin| kelvin.round() as u32)
        .ok_or("expected kelvin with no sign, such as 4000".into())
}

pub fn or_off<T: Clone>(
    off: T,
    parse: impl Fn(&str) -> Result<T, String> + Clone,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| if text.trim().eq_ignore_ascii_case("off") { Ok(off.clone()) } else { parse(text) }
}

pub fn lower_case<T: FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
    text.trim().to_lowercase().parse().map_err(|error: T::Err| error.to_string())
}

/// For an argument with `ignore_case`.
pub fn word(names: impl Into<PossibleValuesParser>) -> impl TypedValueParser<Value = String> {
    names.into().map(|typed| typed.to_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_read_with_its_unit_and_either_decimal_mark() {
        assert_eq!(["1,5", "1.5", " 1,500", "1.500", "150%"].map(Unit::Share.within(0.0..=2.0)), [1.5; 5].map(Ok));
        assert_eq!(["2s", "2000", "2 S", "2000ms", "2,0 sec"].map(milliseconds), [2000; 5].map(Ok));
        assert_eq!(["4000K", "4,000", "4.000 k", "4000 kelvin"].map(kelvin), [4000; 4].map(Ok));
        let lengths = ["1h30m", "1 h 30 min", "1,5h", "5400", "2d", "1h-5m", ""].map(|it| length_up_to(1)(it).ok());
        assert_eq!(lengths, [Some(5400.0), Some(5400.0), Some(5400.0), Some(5400.0), None, None, None]);
        assert_eq!(["500ms", "0,5"].map(seconds_in(0.0..=600.0)), [0.5; 2].map(Ok));
    }

    #[test]
    fn a_doubtful_separator_or_a_strange_unit_is_refused() {
        let lux = Unit::Lux.within(0.0..=200_000.0);
        assert!(lux("5 lx") == Ok(5.0) && lux("5%").unwrap_err().contains("\"%\" is not a unit here"));
        assert!(lux("10,000").unwrap_err().contains("may be 10000 or 10"));
        assert!(lux("10k").is_err() && milliseconds("2 nits").is_err() && milliseconds("-1").is_err());
    }
}
