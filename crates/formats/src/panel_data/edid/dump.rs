//! An EDID written out in hex: by `edid-decode`, `xrandr --verbose`, `xxd`, `hexdump -C`, Windows or by hand.

const BUILT_IN: [&str; 3] = ["eDP", "LVDS", "DSI"];
const ROW_BYTES: usize = 16;
/// An EDID has at most 256 blocks of 128 bytes.
const MOST_BYTES: usize = 256 * 128;

/// Each run of hex in the text. Those of a built-in panel, where `xrandr` lists several outputs, come first.
pub fn hex_runs(text: &str) -> Vec<Vec<u8>> {
    let (mut runs, mut is_built_in) = (vec![(false, Vec::new())], false);
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        if let ("*", Some((_, run))) = (line.trim(), runs.last_mut()) {
            repeat_last_row(run, lines.peek().unwrap_or(&""));
            continue;
        }
        let (label, data) =
            match ["hex:", "hex(3):", "REG_BINARY", "EDID:"].iter().find_map(|label| line.split_once(label)) {
                Some((_, data)) => (true, data),
                None => (false, line),
            };
        if line.contains("connected") {
            is_built_in = BUILT_IN.iter().any(|kind| line.starts_with(kind));
        }
        match (bytes_of(data), runs.last_mut()) {
            (Some(bytes), Some((_, run))) if !label => run.extend(bytes),
            (bytes, Some(last)) if last.1.is_empty() => *last = (is_built_in, bytes.unwrap_or_default()),
            (bytes, _) => runs.push((is_built_in, bytes.unwrap_or_default())),
        }
    }
    runs.sort_by_key(|(is_built_in, _)| !is_built_in);
    runs.into_iter().map(|(_, run)| run).collect()
}

/// `hexdump` writes a star for rows that repeat, and then the offset at which they end.
fn repeat_last_row(run: &mut Vec<u8>, next_line: &str) {
    let end = next_line.split_whitespace().next().and_then(|offset| usize::from_str_radix(offset, 16).ok());
    while (ROW_BYTES..end.unwrap_or(0).min(MOST_BYTES)).contains(&run.len()) {
        run.extend_from_within(run.len() - ROW_BYTES..);
    }
}

/// `None` unless the line holds nothing but bytes, apart from an offset before them and their letters after.
fn bytes_of(line: &str) -> Option<Vec<u8>> {
    let is_hex = |word: &str| word.bytes().all(|digit| digit.is_ascii_hexdigit());
    // A web page keeps a dump's columns in line with no-break spaces.
    let line = line.replace('\u{a0}', " ");
    let line = line.trim();
    let data = match (line.split_once(": "), line.split_once("  ")) {
        (Some((offset, rest)), _) if is_hex(offset) => rest.trim_start().split("  ").next()?,
        (_, Some((offset, rest))) if is_hex(offset) && rest.ends_with('|') => rest.split('|').next()?,
        _ => line,
    };
    let words = data.split([' ', '\t', ',', '\\', ':', '-', '<', '>']).map(|word| word.trim_start_matches("0x"));
    let digits = words.map(|word| (is_hex(word) && word.len() % 2 == 0).then_some(word)).collect::<Option<String>>()?;
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).ok()).collect()
}
