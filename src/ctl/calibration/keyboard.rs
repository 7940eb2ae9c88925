//! Answers: a line of text, or a single key.

use std::io::IsTerminal;
use std::time::Duration;

use anyhow::Context;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader, Lines, Stdin};

/// How long the rest of an arrow key's sequence may take, before its first byte is taken for Escape.
const SEQUENCE_GAP: Duration = Duration::from_millis(150);
const ESCAPE: u8 = 0x1b;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Key {
    Up,
    Down,
    Right,
    Left,
    Enter,
    Backspace,
    /// Escape, Q or Ctrl-D.
    Quit,
    Other,
}

pub struct Keyboard(Lines<BufReader<Stdin>>);

impl Keyboard {
    pub fn open() -> Self {
        Self(BufReader::new(tokio::io::stdin()).lines())
    }

    pub async fn ask(&mut self, question: &str) -> anyhow::Result<String> {
        eprint!("{question} ");
        let line = self.0.next_line().await?.context("the input ended before the last answer")?;
        if !std::io::stdin().is_terminal() {
            eprintln!("{line}");
        }
        Ok(line)
    }

    /// The terminal must pass on each key as it is pressed.
    pub async fn key(&mut self) -> anyhow::Result<Key> {
        read_key(self.0.get_mut()).await.context("cannot read the terminal")
    }
}

async fn read_key(input: &mut (impl AsyncRead + Unpin)) -> std::io::Result<Key> {
    Ok(match input.read_u8().await? {
        b'\n' | b'\r' => Key::Enter,
        0x08 | 0x7f => Key::Backspace,
        b'q' | b'Q' | 0x04 => Key::Quit,
        ESCAPE => tokio::time::timeout(SEQUENCE_GAP, read_sequence(input)).await.unwrap_or(Ok(Key::Quit))?,
        _ => Key::Other,
    })
}

/// What follows the escape byte. Parameters, which stand for Shift and the like, are passed over.
async fn read_sequence(input: &mut (impl AsyncRead + Unpin)) -> std::io::Result<Key> {
    match input.read_u8().await? {
        b'[' | b'O' => {}
        ESCAPE => return Ok(Key::Quit),
        _ => return Ok(Key::Other),
    }
    loop {
        return Ok(match input.read_u8().await? {
            b'0'..=b'?' => continue,
            b'A' => Key::Up,
            b'B' => Key::Down,
            b'C' => Key::Right,
            b'D' => Key::Left,
            _ => Key::Other,
        });
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;

    use super::*;

    #[tokio::test]
    async fn tells_arrows_in_each_encoding_from_other_keys_and_from_escape() {
        let (mut terminal, mut input) = tokio::io::duplex(64);
        terminal.write_all(b"\x1b[A\x1bOB\x1b[1;2C\x1b[D\x1b[15~\x1bxA\r\x7fq\x1b").await.unwrap();
        let arrows = [Key::Up, Key::Down, Key::Right, Key::Left];
        for key in [&arrows[..], &[Key::Other; 3], &[Key::Enter, Key::Backspace, Key::Quit, Key::Quit]].concat() {
            assert_eq!(read_key(&mut input).await.unwrap(), key);
        }
    }
}
