//! Readings of a patch, from `spotread` or typed in.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use formats::sheet::typed_number;
use optics::calibration::colour::{self, Xyz};
use optics::calibration::response::Patch;
use tokio::signal::unix::{SignalKind, signal};

use super::keyboard::Keyboard;
use super::screen::Screen;
use super::spotread::Spotread;
use crate::ctl::arguments::seconds_in;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// You type what any meter shows
    Typed,
    /// ArgyllCMS's spotread drives a colorimeter
    Spotread,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// Where readings come from
    #[arg(long, value_enum, default_value = "typed")]
    meter: Kind,
    /// How long to let each patch settle
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = seconds_in(0.0..=600.0))]
    settle: f64,
    /// Also keep the current patch in this PNG file, for a viewer that reloads it
    #[arg(long, value_name = "FILE")]
    patch: Option<PathBuf>,
    /// More options for spotread, such as -y l or -X FILE.ccss
    #[arg(last = true)]
    spotread_options: Vec<String>,
}

pub struct Meter {
    screen: Screen,
    keyboard: Keyboard,
    spotread: Option<Spotread>,
    settle: Duration,
}

impl Meter {
    pub fn start(options: &Options, patches: usize) -> anyhow::Result<Self> {
        let spotread = (options.meter == Kind::Spotread).then(|| Spotread::start(&options.spotread_options));
        Ok(Self {
            spotread: spotread.transpose()?,
            screen: Screen::open(patches, options.patch.clone())?,
            keyboard: Keyboard::open(),
            settle: Duration::from_secs_f64(options.settle),
        })
    }

    /// Shows a patch and reads it. An instrument gives the mean of `repeats` readings.
    pub async fn read(&mut self, codes: [u8; 3], title: &str, repeats: u32) -> anyhow::Result<Patch> {
        self.screen.next(codes, title)?;
        tokio::time::sleep(self.settle).await;
        let levels = codes.map(|code| f64::from(code) / 255.0);
        if let Some(spotread) = &mut self.spotread {
            let mut mean = [0.0; 3];
            for _ in 0..repeats {
                let colour = spotread.read(&mut self.keyboard).await?;
                mean = std::array::from_fn(|axis| mean[axis] + colour[axis] / f64::from(repeats));
            }
            return Ok(Patch { levels, luminance: mean[1], colour: Some(mean) });
        }
        loop {
            match typed_reading(&self.keyboard.ask("Nits (or: nits x y):").await?) {
                Some((luminance, colour)) => return Ok(Patch { levels, luminance, colour }),
                None => eprintln!("Type a luminance from 0 to 10000, such as 123.4, or 123.4 0.313 0.329."),
            }
        }
    }
}

fn typed_reading(line: &str) -> Option<(f64, Option<Xyz>)> {
    let is_unit = |word: &&str| ["nit", "cd"].iter().any(|unit| word.to_lowercase().starts_with(unit));
    let words = line.split([' ', '\t', ';', '\u{feff}']).filter(|word| !word.is_empty() && !is_unit(word));
    let numbers: Vec<f64> = words.map(|word| typed_number(word.trim_end_matches(','))).collect::<Option<_>>()?;
    match numbers[..] {
        [nits @ 0.0..=10_000.0] => Some((nits, None)),
        [nits @ 0.0..=10_000.0, x @ 0.0..0.8, y @ 0.01..0.9] => {
            Some((nits, Some(colour::from_chromaticity([x, y]).map(|axis| axis * nits))))
        }
        _ => None,
    }
}

/// Drops `work` at Ctrl-C or a signal to end, so that it gives back the terminal and stops `spotread`.
pub async fn unless_interrupted<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let [interrupt, terminate, hang_up] =
        [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()].map(signal);
    let (mut interrupt, mut terminate, mut hang_up) = (interrupt?, terminate?, hang_up?);
    tokio::select! {
        outcome = work => return outcome,
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
        _ = hang_up.recv() => {}
    }
    bail!("interrupted; nothing was changed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_nits_with_or_without_a_chromaticity() {
        for line in ["12.5", " 12,5 cd/m² ", "12.5nits"] {
            assert_eq!(typed_reading(line), Some((12.5, None)));
        }
        assert_eq!(typed_reading("10, 0.25, 0.5"), Some((10.0, Some([5.0, 10.0, 5.0]))));
        for line in ["", "-1", "nan", "1 2", "12 lux", "95 100 108", "1e9"] {
            assert_eq!(typed_reading(line), None, "{line}");
        }
    }
}
