//! One number, in any country's spelling.

use crate::text::UNREADABLE;

/// What separates the whole part from the fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
    /// A single point or comma is decimal.
    Either,
}

#[derive(Debug, PartialEq)]
pub(super) enum NumberFault {
    Malformed,
    /// Such as "1,250".
    Ambiguous,
}

/// A byte that is not UTF-8 may be Windows-1252's no-break space or apostrophe.
const GROUPING: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', UNREADABLE];
const SIGNS: [char; 3] = ['+', '-', '−'];

/// A number that a person typed on its own, with a decimal point or comma and perhaps a unit.
pub fn typed_number(text: &str) -> Option<f64> {
    parse(text.trim(), Some(Mark::Either)).ok()
}

/// What such a number is worth with a decimal point, and with a decimal comma. They differ for 1,250.
pub fn readings(text: &str) -> Option<[f64; 2]> {
    let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| parse(text.trim(), Some(mark)).ok());
    Some([point?, comma?])
}

pub(super) fn digits(cell: &str) -> &str {
    parts(cell).0
}

/// What follows the number in a cell, such as `%` or `cd/m²`.
pub fn unit(cell: &str) -> &str {
    parts(cell).2
}

pub(super) fn starts_like_one(cell: &str) -> bool {
    // Such a cell is refused later. Taken for a title, it would be left out with no word.
    let cell = cell.trim_start_matches(UNREADABLE);
    let unsigned = cell.strip_prefix(SIGNS).unwrap_or(cell);
    unsigned.strip_prefix(['.', ',']).unwrap_or(unsigned).starts_with(|first: char| first.is_ascii_digit())
}

/// Whether its one separator is a byte that is not UTF-8, which may as well be the raised decimal point of 1·250.
pub(super) fn has_unreadable_mark(digits: &str) -> bool {
    digits.chars().filter(|c| !c.is_ascii_digit()).eq([UNREADABLE])
}

/// The decimal mark, if the cell can be read in only one way.
pub(super) fn evident_mark(cell: &str) -> Option<Mark> {
    let digits = parts(cell).0;
    if !digits.contains(['.', ',']) {
        return None;
    }
    match (plain(digits, '.', ','), plain(digits, ',', '.')) {
        (Some(_), None) => Some(Mark::Point),
        (None, Some(_)) => Some(Mark::Comma),
        _ => None,
    }
}

pub(super) fn parse(cell: &str, mark: Option<Mark>) -> Result<f64, NumberFault> {
    let (digits, exponent, unit) = parts(cell);
    // Digits in a unit would hide a slip such as "4O0"; only square metres have one.
    let unit_is_sound = unit.is_empty()
        || unit.starts_with(|first: char| first.is_alphabetic() || first == '%')
            && (!unit.contains(|letter: char| letter.is_ascii_digit()) || unit.to_lowercase().starts_with("cd"))
            && !["o", "O", "l", "I", "e", "E"].contains(&unit);
    if !starts_like_one(cell) || !unit_is_sound {
        return Err(NumberFault::Malformed);
    }
    let number = match (plain(digits, '.', ','), plain(digits, ',', '.'), mark) {
        (Some(_), Some(comma), Some(Mark::Comma)) => comma,
        (Some(_), Some(comma), Some(Mark::Either)) if digits.contains(',') => comma,
        (Some(point), Some(comma), None) if point != comma || has_unreadable_mark(digits) => {
            return Err(NumberFault::Ambiguous);
        }
        (Some(number), ..) | (None, Some(number), _) => number,
        (None, None, _) => return Err(NumberFault::Malformed),
    };
    let size = (number + exponent).parse().ok().filter(|size: &f64| size.is_finite()).ok_or(NumberFault::Malformed)?;
    Ok(if cell.starts_with(['-', '−']) { -size } else { size })
}

/// The digits with their separators, the exponent and the unit.
fn parts(cell: &str) -> (&str, &str, &str) {
    let unsigned = cell.strip_prefix(SIGNS).unwrap_or(cell);
    let after = unsigned.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c) || GROUPING.contains(&c));
    let digits = &unsigned[..unsigned.len() - after.len()];
    // Before a unit it is a no-break space too, but before `s` it may be µ.
    let digits = digits.strip_suffix(UNREADABLE).filter(|_| !["", "s"].contains(&after)).unwrap_or(digits).trim_end();
    let power = after.strip_prefix(['e', 'E']).map(|power| power.strip_prefix(['+', '-']).unwrap_or(power));
    let unit = power
        .filter(|power| power.starts_with(|first: char| first.is_ascii_digit()))
        .map_or(after, |power| power.trim_start_matches(|c: char| c.is_ascii_digit()));
    (digits, &after[..after.len() - unit.len()], unit.trim())
}

/// The digits as Rust reads them, if they are well formed with these marks.
fn plain(digits: &str, decimal: char, thousands: char) -> Option<String> {
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split(|c| c == thousands || GROUPING.contains(&c)).collect();
    let grouped_well = groups.len() == 1
        || (1..=3).contains(&groups[0].len()) && !whole.starts_with('0') && groups[1..].iter().all(|g| g.len() == 3);
    let all_digits = groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    (grouped_well && all_digits).then(|| format!("{}.{fraction}", groups.concat()))
}
