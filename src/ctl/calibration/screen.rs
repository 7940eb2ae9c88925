//! The patch to measure and the progress, in the terminal.

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::ensure;
use image::{Rgb, RgbImage};
use indicatif::{ProgressBar, ProgressStyle};

use crate::ctl::plot;

/// Lines below the patch, for the progress and the meter's questions.
const TEXT_ROWS: u16 = 7;

pub struct Screen {
    /// `None` unless there is a terminal.
    bar: Option<ProgressBar>,
    file: Option<PathBuf>,
    shown: usize,
    total: usize,
}

impl Screen {
    /// For `total` patches, each of which also replaces `file`.
    pub fn open(total: usize, file: Option<PathBuf>) -> anyhow::Result<Self> {
        let mut screen = Self { bar: None, file, shown: 0, total };
        if std::io::stderr().is_terminal() {
            ensure!(
                screen.file.is_some() || std::env::var_os("TERM").is_none_or(|name| name != "linux"),
                "the console cannot show a true white; use a desktop's terminal, or --patch FILE"
            );
            let style = ProgressStyle::with_template("{bar:20} {pos}/{len} {wide_msg}")?;
            screen.bar = Some(ProgressBar::new(total as u64).with_style(style));
            // The alternate screen, which gives the terminal's text back afterwards.
            eprint!("\x1b[?1049h");
        }
        Ok(screen)
    }

    pub fn next(&mut self, codes: [u8; 3], title: &str) -> anyhow::Result<()> {
        self.shown += 1;
        if let Some(file) = &self.file {
            plot::save(file, RgbImage::from_pixel(320, 200, Rgb(codes)))?;
        }
        let Some(bar) = &self.bar else {
            eprintln!("[{}/{}] {title}", self.shown, self.total);
            return Ok(());
        };
        eprint!("{}", patch(codes));
        bar.set_position(self.shown as u64);
        bar.set_message(title.to_owned());
        bar.force_draw();
        eprintln!();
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
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            // The terminal may have hung up, where `eprint` would panic.
            _ = std::io::Write::write_all(&mut std::io::stderr(), b"\x1b[?1049l");
        }
    }
}
