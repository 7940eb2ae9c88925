//! `nitsctl wide-view`: halftoning pictures and raw frames, and exporting it as a shader.

mod picture;
mod screen;

use std::fs::File;
use std::io::{IsTerminal, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use bus::text::printable;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use formats::picture::{Encoding, MAX_BYTES, Size, decode, encode};
use image::DynamicImage;
use optics::halftone::{Halftone, Inversion, Pattern, Recipe, ShaderHost, Table};
use optics::modes::UnknownName;

use super::arguments::Unit;
use super::plot;
use crate::device::simulated::scenes::Scene;

/// Halftone a picture so that its mid-tones stay true on a TN panel seen from the side
#[derive(clap::Args)]
pub struct Args {
    /// A PNG, JPEG or WebP file of up to 8192x8192 pixels in all, "-" for standard input, or scene:dusk
    #[arg(value_name = "IN", required_unless_present = "shader")]
    input: Option<PathBuf>,
    /// A PNG file, or "-" for standard output; show it unscaled
    #[arg(value_name = "OUT", required_unless_present = "shader")]
    output: Option<PathBuf>,
    /// IN and OUT are streams of packed 8-bit RGB frames of this size
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    raw: Option<Size>,
    /// Print a shader that does the same live in this program
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["input", "raw"])]
    #[arg(value_parser = one_of::<ShaderHost>(ShaderHost::NAMES))]
    shader: Option<ShaderHost>,
    /// How a code is split: linear and power make pairs; quad makes 2x2 blocks, for 170 ppi and up
    #[arg(long, default_value_t = Recipe::default().table, value_parser = one_of::<Table>(Table::NAMES))]
    table: Table,
    /// For the power table: from 1, which is off, to 8 [default: 2]
    #[arg(long, value_parser = Unit::None.within(1.0..=8.0))]
    exponent: Option<f64>,
    /// From 0, which is off, to 1
    #[arg(long, default_value_t = Recipe::default().strength, value_parser = Unit::Share.within(0.0..=1.0))]
    strength: f64,
    /// Which subpixels are bright
    #[arg(long, default_value_t = Recipe::default().pattern, value_parser = one_of::<Pattern>(Pattern::NAMES))]
    pattern: Pattern,
    /// How the panel alternates its drive; a pattern that would flicker under it is refused
    #[arg(long, default_value_t = Recipe::default().inversion, value_parser = one_of::<Inversion>(Inversion::NAMES))]
    inversion: Inversion,
    #[command(flatten)]
    screen: screen::Choice,
}

fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = UnknownName> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

pub fn run(display: super::target::Choice, args: Args) -> anyhow::Result<()> {
    let Args { table, strength, pattern, inversion, .. } = args;
    ensure!(args.exponent.is_none() || table == Table::Power, "--exponent goes with --table power");
    let exponent = args.exponent.unwrap_or(Recipe::default().exponent);
    let screen = args.screen.find(display)?;
    let halftone =
        Halftone::new(&Recipe { table, exponent, strength, pattern, inversion }, &screen.panel, &screen.lut)?;

    match (args.shader, args.input.zip(args.output)) {
        (Some(host), _) => {
            let about = format!(
                "From nitsctl wide-view: {table} table, strength {strength}, {pattern} pattern, for {}.",
                screen.origin
            );
            std::io::stdout().write_all(halftone.shader(host, &about).as_bytes())?;
        }
        (None, Some((input, output))) => {
            check_output(&input, &output)?;
            match args.raw {
                Some(size) => convert_frames(&halftone, &input, &output, size)?,
                None => convert_picture(&halftone, &input, &output)?,
            }
        }
        (None, None) => bail!("give IN and OUT, or --shader"),
    }
    eprintln!("Halftoned for {}", printable(&screen.origin, usize::MAX));
    Ok(())
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

fn check_output(input: &Path, output: &Path) -> anyhow::Result<()> {
    if is_standard_stream(output) {
        ensure!(!std::io::stdout().is_terminal(), "standard output is a terminal; pipe it, or name a file");
        return Ok(());
    }
    let identity =
        |path: &Path| path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    let source = identity(if is_standard_stream(input) { Path::new("/dev/stdin") } else { input });
    ensure!(source.is_none() || source != identity(output), "{} is the input, and would be lost", output.display());
    Ok(())
}

fn convert_picture(halftone: &Halftone, input: &Path, output: &Path) -> anyhow::Result<()> {
    let halftoned = || anyhow::Ok(picture::halftoned(halftone, &read_picture(input)?));
    if is_standard_stream(output) {
        let mut stdout = std::io::stdout();
        stdout.write_all(&encode(&halftoned()?, Encoding::Png)?)?;
        return Ok(stdout.flush()?);
    }
    let encoding = Encoding::of(output).with_context(|| format!("cannot write {}", output.display()))?;
    plot::save(output, halftoned()?)?;
    if encoding == Encoding::Jpeg {
        eprintln!("JPEG distorts the pattern, and has neither alpha nor 16 bits: PNG is the better choice");
    }
    Ok(())
}

fn read_picture(input: &Path) -> anyhow::Result<DynamicImage> {
    if let Some(name) = input.to_str().and_then(|text| text.strip_prefix("scene:")) {
        return Ok(name.parse::<Scene>()?.draw(1280, 720).into());
    }
    if !is_standard_stream(input) {
        return plot::load(input);
    }
    let mut bytes = Vec::new();
    std::io::stdin().take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_BYTES, "standard input is larger than the limit of {MAX_BYTES} bytes");
    decode(&bytes).context("cannot read standard input (raw frames need --raw)")
}

/// Each frame is written as soon as it is whole, so a player at the other end does not lag.
fn convert_frames(
    halftone: &Halftone,
    input: &Path,
    output: &Path,
    Size { width, height }: Size,
) -> anyhow::Result<()> {
    let cannot_read = || format!("cannot read {}", input.display());
    let cannot_write = || format!("cannot write {}", output.display());
    let mut source = plot::open_stream(input).with_context(cannot_read)?;
    let length = 3 * width as usize * height as usize;
    let (mut frame, mut halftoned) = (Vec::with_capacity(length), vec![0; length]);
    let mut read_frame = |frame: &mut Vec<u8>| {
        frame.clear();
        let read = source.by_ref().take(length as u64).read_to_end(frame).with_context(cannot_read)?;
        ensure!(read % length == 0, "the input ends {read} bytes into a {width}x{height} frame of {length}");
        Ok(())
    };

    // An input that is no good must not cost the file that is at `output` now.
    read_frame(&mut frame)?;
    ensure!(!frame.is_empty(), "the input has no frames");
    let mut sink: Box<dyn Write> = match is_standard_stream(output) {
        true => Box::new(std::io::stdout().lock()),
        false => Box::new(File::create(output).with_context(cannot_write)?),
    };
    while !frame.is_empty() {
        halftone.apply(&frame, &mut halftoned, width as usize);
        sink.write_all(&halftoned).and_then(|()| sink.flush()).with_context(cannot_write)?;
        read_frame(&mut frame)?;
    }
    Ok(())
}
