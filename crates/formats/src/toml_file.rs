//! What the TOML files share: errors on one line that is safe to print.

use serde::de::DeserializeOwned;

use crate::text::UNREADABLE;

/// The error is `line N: PROBLEM`.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| {
        let line = line_of(text, error.span().map_or(0, |span| span.start));
        format!("line {line}: {}", describe(text, line, error.message()))
    })
}

/// Counted from 1.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Adds the line's first odd character, as what is pasted from a web page often looks right and is not.
pub(crate) fn describe(text: &str, line: usize, problem: &str) -> String {
    let mut code = text.lines().nth(line - 1).unwrap_or_default().chars().take_while(|&c| c != '#');
    let odd = code.find(|&c| !(c.is_ascii_graphic() || c.is_alphanumeric() || c == ' ' || c == '\t'));
    let remark = odd.map_or(String::new(), |odd| {
        let name = match odd {
            UNREADABLE => return "; the line is not UTF-8".into(),
            '\u{a0}' | '\u{202f}' => ", a no-break space",
            '\u{200b}' | '\u{2060}' | '\u{feff}' => ", a space of no width",
            '“' | '”' | '„' | '‘' | '’' => ", a curly quotation mark",
            '−' | '–' | '—' => ", a long dash",
            _ => "",
        };
        format!("; the line has the character U+{:04X}{name}", u32::from(odd))
    });
    escaped(problem.trim(), 300) + &remark
}

/// At most `limit` characters, with those that cannot be seen written as escapes.
pub(crate) fn escaped(text: &str, limit: usize) -> String {
    let escape = |c: char| if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
    text.chars().take(limit).map(escape).collect()
}
