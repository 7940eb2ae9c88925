//! Text from callers, which ends up on terminals and in the log.

use super::error::BusError;

pub const MAX_CHARS: usize = 200;

/// At most `limit` characters, none of which can move a cursor, start a line or reorder the text around it.
pub fn printable(text: &str, limit: usize) -> String {
    let is_layout =
        |c: char| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().take(limit).map(|c| if c.is_control() || is_layout(c) { '\u{fffd}' } else { c }).collect()
}

/// A problem may quote a file.
pub fn sentence(problem: &control::Problem) -> String {
    printable(&problem.to_string(), usize::MAX)
}

/// As [`printable`], but refuses what is too long.
pub fn checked(text: &str, limit: usize) -> Result<String, BusError> {
    match text.chars().nth(limit) {
        Some(_) => Err(BusError::LimitExceeded(format!("the text is longer than {limit} characters"))),
        None => Ok(printable(text, limit)),
    }
}
