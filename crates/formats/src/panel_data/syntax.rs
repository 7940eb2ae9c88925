//! Syntax errors in TOML files.

/// A TOML error on one line.
pub fn toml_problem(text: &str, error: &toml::de::Error) -> String {
    let line = error.span().map_or(0, |span| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
    format!("line {}: {}", line + 1, error.message().chars().take(200).collect::<String>())
}
