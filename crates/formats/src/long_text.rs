//! A text that is read again at each pass, a block of whole lines at a time, so that memory does not grow with it.

use std::cell::RefCell;
use std::fmt::Debug;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use encoding_rs::{Encoding, UTF_16BE};

use super::text;

/// A block's cells take many times its memory.
pub(super) const BLOCK_BYTES: usize = 256 << 10;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TextError {
    #[error("it is larger than the limit of {0} bytes")]
    TooLarge(usize),
    #[error("the file was changed while it was being read")]
    Changed,
    #[error("{0}")]
    Unreadable(String),
}

impl From<io::Error> for TextError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Changed } else { Self::Unreadable(error.to_string()) }
    }
}

trait Source: Read + Seek + Debug {}
impl<T: Read + Seek + Debug> Source for T {}

#[derive(Debug)]
struct Place {
    first_line: usize,
    offset: usize,
    length: usize,
    /// So that each pass can rely on what the first one checked.
    hash: u64,
}

pub struct Block {
    /// Counted from 1.
    pub first_line: usize,
    pub text: String,
}

#[derive(Debug)]
pub struct LongText {
    source: RefCell<Box<dyn Source>>,
    utf16: Option<&'static Encoding>,
    places: Vec<Place>,
}

impl LongText {
    pub fn of_bytes(bytes: impl Into<Vec<u8>>, limit: usize) -> Result<Self, TextError> {
        Self::new(Cursor::new(bytes.into()), limit)
    }

    /// What a logger appends from now on is left out.
    pub fn new(mut source: impl Read + Seek + Debug + 'static, limit: usize) -> Result<Self, TextError> {
        let size = usize::try_from(source.seek(SeekFrom::End(0))?).ok().filter(|&size| size <= limit);
        let size = size.ok_or(TextError::TooLarge(limit))?;
        let mut long = Self { source: RefCell::new(Box::new(source)), utf16: None, places: Vec::new() };
        long.utf16 = text::utf16_of(&long.read(0, size.min(2))?);
        let (mut offset, mut first_line, mut wanted) = (0, 1, BLOCK_BYTES);
        while offset < size {
            let bytes = long.read(offset, wanted.min(size - offset))?;
            let Some(length) =
                (offset + bytes.len() == size).then_some(bytes.len()).or_else(|| long.last_break(&bytes))
            else {
                wanted *= 2;
                continue;
            };
            long.places.push(Place { first_line, offset, length, hash: hash(&bytes[..length]) });
            first_line += text::decode_part(&bytes[..length], long.utf16).matches('\n').count();
            (offset, wanted) = (offset + length, BLOCK_BYTES);
        }
        Ok(long)
    }

    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Result<Block, TextError>> + ExactSizeIterator {
        self.places.iter().map(|place| match self.read(place.offset, place.length)? {
            bytes if hash(&bytes) != place.hash => Err(TextError::Changed),
            bytes => Ok(Block { first_line: place.first_line, text: text::decode_part(&bytes, self.utf16) }),
        })
    }

    fn read(&self, offset: usize, length: usize) -> io::Result<Vec<u8>> {
        let (mut source, mut bytes) = (self.source.borrow_mut(), vec![0; length]);
        source.seek(SeekFrom::Start(offset as u64))?;
        source.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Where the last whole line ends. The final character does not count, as it may be half of a `\r\n`.
    fn last_break(&self, bytes: &[u8]) -> Option<usize> {
        let width = if self.utf16.is_some() { 2 } else { 1 };
        let ascii = |unit: &[u8]| match (unit, self.utf16 == Some(UTF_16BE)) {
            (&[byte], _) | (&[0, byte], true) | (&[byte, 0], false) => byte,
            _ => 0,
        };
        let is_break = |pair: &[u8]| match (ascii(&pair[..width]), ascii(&pair[width..])) {
            (b'\r', next) => next != b'\n',
            (byte, _) => byte == b'\n',
        };
        bytes.windows(2 * width).step_by(width).rposition(is_break).map(|unit| (unit + 1) * width)
    }
}

fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_blocks_are_the_whole_text_in_any_encoding_wherever_a_line_ends() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for (shift, end) in (1..8).zip(["\r\n", "\r", "\n", "\r\n", "\r\n", "\r\n", "\r\n"]) {
            // Ċ is U+010A, and holds the byte of a line feed in UTF-16.
            let text = "a".repeat(shift) + &format!("Ċ{end}").repeat(BLOCK_BYTES / 2) + &"b".repeat(BLOCK_BYTES + 9);
            for bytes in [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into()] {
                let (long, mut whole) = (LongText::of_bytes(&*bytes, usize::MAX).unwrap(), String::new());
                assert!(long.blocks().len() > 1);
                for block in long.blocks().map(Result::unwrap) {
                    assert!(whole.is_empty() || whole.ends_with('\n'));
                    assert_eq!(block.first_line, whole.lines().count() + 1);
                    whole += &block.text;
                }
                assert!(whole == text::decode(&bytes), "{shift} {end:?}");
            }
        }
    }

    #[test]
    fn a_file_may_grow_but_any_other_change_is_an_error() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(b"1,2\n").unwrap();
        let long = LongText::new(file.reopen().unwrap(), 4).unwrap();
        for (now, read) in
            [("1,2\n3,4", Ok("1,2\n".into())), ("1,", Err(TextError::Changed)), ("1,3\n", Err(TextError::Changed))]
        {
            file.as_file().set_len(0).unwrap();
            file.rewind().and_then(|()| file.write_all(now.as_bytes())).unwrap();
            assert_eq!(long.blocks().next().unwrap().map(|block| block.text), read);
        }
    }
}
