//! The patch to measure and the progress, in the terminal.

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::ensure;
use image::{Rgb, RgbImage};

use crate::ctl::plot;

/// Lines below the patch, for the progress and the meter's questions.
const TEXT_ROWS: u16 = 7;

pub struct Screen {
    is_terminal: bool,
    file: Option<PathBuf>,
    shown: usize,
    total: usize,
}

impl Screen {
    /// For `total` patches, each of which also replaces `file`.
    pub fn open(total: usize, file: Option<PathBuf>) -> anyhow::Result<Self> {
        let is_terminal = std::io::stderr().is_terminal();
        if is_terminal {
            ensure!(
                file.is_some() || std::env::var_os("TERM").is_none_or(|name| name != "linux"),
                "the console cannot show a true white; use a desktop's terminal, or --patch FILE"
            );
            // The alternate screen, which gives the terminal's text back afterwards.
            eprint!("\x1b[?1049h");
        }
        Ok(Self { is_terminal, file, shown: 0, total })
    }

    pub fn next(&mut self, codes: [u8; 3], title: &str) -> anyhow::Result<()> {
        self.shown += 1;
        if let Some(file) = &self.file {
            plot::save(file, RgbImage::from_pixel(320, 200, Rgb(codes)))?;
        }
        if self.is_terminal {
            eprint!("{}", patch(codes));
        }
        eprintln!("[{}/{}] {title}", self.shown, self.total);
        Ok(())
    }
}

/// Clears the terminal and fills it with this colour, but for some lines of text below.
pub fn patch([red, green, blue]: [u8; 3]) -> String {
    let size = rustix::termios::tcgetwinsize(std::io::stderr()).ok().filter(|size| size.ws_col > 0);
    let (columns, rows) = size.map_or((80, 24), |size| (size.ws_col, size.ws_row));
    let row = format!("\x1b[48;2;{red};{green};{blue}m{}\x1b[0m\n", " ".repeat(columns.into()));
    format!("\x1b[H\x1b[2J{}", row.repeat(rows.saturating_sub(TEXT_ROWS).max(1).into()))
}

impl Drop for Screen {
    fn drop(&mut self) {
        if self.is_terminal {
            // The terminal may have hung up, where `eprint` would panic.
            _ = std::io::Write::write_all(&mut std::io::stderr(), b"\x1b[?1049l");
        }
    }
}
