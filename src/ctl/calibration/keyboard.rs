//! Questions that are answered with a line of text.

use std::io::IsTerminal;

use anyhow::Context;
use tokio::io::{AsyncBufReadExt, BufReader, Lines, Stdin};

pub struct Keyboard(Lines<BufReader<Stdin>>);

impl Keyboard {
    pub fn open() -> Self {
        Self(BufReader::new(tokio::io::stdin()).lines())
    }

    pub async fn ask(&mut self, question: &str) -> anyhow::Result<String> {
        eprint!("{question} ");
        let line = self.0.next_line().await?.context("the input ended before the last reading")?;
        if !std::io::stdin().is_terminal() {
            eprintln!("{line}");
        }
        Ok(line)
    }
}
