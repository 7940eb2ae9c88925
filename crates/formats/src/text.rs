//! Text as editors and spreadsheets save it.

/// Stands for a byte that is not UTF-8, such as any of Windows-1252 outside ASCII.
pub(crate) const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

/// Decodes UTF-8, or the UTF-16 that a byte-order mark announces. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    let mut pieces = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').split('\r');
    // In one pass, as a log may be large.
    let start = String::with_capacity(text.len()) + pieces.next().unwrap_or_default();
    pieces.fold(start, |lines, piece| lines + "\n" + piece.strip_prefix('\n').unwrap_or(piece))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf_8_and_marked_utf_16_give_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [
            "\u{feff}cd/m²\r\n1".into(),
            "cd/m²\r1\x1a".into(),
            utf16("\u{feff}cd/m²\r\n1", u16::to_le_bytes),
            utf16("\u{feff}cd/m²\n1", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "cd/m²\n1");
        }
    }
}
