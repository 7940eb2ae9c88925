//! Text as editors and spreadsheets save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 with or without a byte-order mark, or else Windows-1252. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    decode_part(bytes, utf16_of(bytes))
}

/// Which UTF-16 a text that starts with these bytes is in, if either.
pub(super) fn utf16_of(opening: &[u8]) -> Option<&'static Encoding> {
    match opening {
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    }
}

pub(super) fn decode_part(bytes: &[u8], utf16: Option<&'static Encoding>) -> String {
    let unmarked = utf16.unwrap_or_else(|| if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 });
    // A byte-order mark overrides the guess.
    let (text, ..) = unmarked.decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n");
    if text.contains('\r') { text.replace('\r', "\n") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [
            "\u{feff}cd/m²\r\n1".into(),
            b"cd/m\xb2\r1".to_vec(),
            utf16("\u{feff}cd/m²\r\n1", u16::to_le_bytes),
            utf16("cd/m²\n1", u16::to_le_bytes),
            utf16("cd/m²\n1", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "cd/m²\n1");
        }
    }
}
