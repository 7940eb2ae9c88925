//! `nitsctl preview`: what dimming and the tone curves do to a picture or a film, with no daemon.

mod comparison;
mod player;
mod source;

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use image::RgbImage;
use serde_json::json;

pub use self::comparison::comparison;
use self::player::{Change, Player};
use super::arguments::{Unit, kelvin, lower_case};
use super::plot;
use crate::device::simulated::scenes::Scene;
use control::{Dimming, Modes, Settings};
use formats::picture::{Encoding, Size};
use optics::modes::{DimmingLevel, Tone};
use optics::panel::Panel;
use optics::picture::{Appearance, CodeRange, Style};
use optics::units::{Kelvin, Lux, Nits, Steps};

/// Show what dimming and the tone curves would do to a picture, or to a sequence of them
#[derive(clap::Args)]
pub struct Args {
    /// A PNG, JPEG or WebP file; several are played in order
    #[arg(value_name = "IMAGE", required_unless_present = "scene")]
    images: Vec<PathBuf>,
    /// Use a built-in picture: terminal, document, dusk or night
    #[arg(long, conflicts_with_all = ["images", "raw"])]
    scene: Option<Scene>,
    /// Play files of packed 8-bit RGB frames of this size; "-" is standard input
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    raw: Option<Size>,
    /// Frames a second of a sequence
    #[arg(long, default_value_t = 24.0, value_parser = Unit::FramesPerSecond.within(0.01..=1000.0))]
    fps: f64,
    /// off, subtle, balanced or strong
    #[arg(long, value_name = "LEVEL", default_value_t = DimmingLevel::Balanced, value_parser = lower_case::<DimmingLevel>)]
    dimming: DimmingLevel,
    /// off, ambient, perceptual, gsdf or vivid
    #[arg(long, default_value_t = Tone::Ambient, value_parser = lower_case::<Tone>)]
    tone: Tone,
    /// How far the ambient tone lifts the shadows, from 0 to 2
    #[arg(long, default_value_t = 1.0, value_parser = Unit::Share.within(Modes::TONE_STRENGTHS))]
    strength: f64,
    /// The light in the room [default: unknown]
    #[arg(long, value_parser = Unit::Lux.within(0.0..=200_000.0))]
    lux: Option<f64>,
    /// The light that the content was made for
    #[arg(long, value_name = "LUX", value_parser = Unit::Lux.within(0.0..=200_000.0))]
    content_lux: Option<f64>,
    /// Keep the panel's drive between two codes, such as 0-160
    #[arg(long, value_name = "LOW-HIGH")]
    fast_range: Option<CodeRange>,
    /// Night light
    #[arg(long, value_name = "KELVIN", default_value_t = Kelvin::NEUTRAL.0, value_parser = kelvin)]
    temperature: u32,
    /// The user's brightness
    #[arg(long, default_value_t = 200.0, value_parser = Unit::Nits.within(1.0..=10_000.0))]
    nits: f64,
    /// The panel's white at full backlight [default: 400, or --nits if that is more]
    #[arg(long, value_name = "NITS", value_parser = Unit::Nits.within(1.0..=10_000.0))]
    max_nits: Option<f64>,
    /// The number of steps that the backlight has
    #[arg(long, default_value_t = 60_000, value_parser = clap::value_parser!(u32).range(1..))]
    steps: u32,
    /// Write the original, the result and the histogram with the curve; for a sequence, the backlight over time
    #[arg(long, short, value_name = "PICTURE")]
    out: Option<PathBuf>,
    /// Print the backlight and the LUT as JSON; for a sequence, one line for each frame and each write
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if let Some(out) = &args.out {
        Encoding::of(out).with_context(|| format!("cannot write {}", out.display()))?;
        let same_file =
            |image: &PathBuf| image.canonicalize().is_ok_and(|image| out.canonicalize().ok() == Some(image));
        ensure!(!args.images.iter().any(same_file), "{} is one of the inputs, and would be overwritten", out.display());
    }
    let panel = Panel { max_nits: Nits(args.max_nits.unwrap_or(args.nits.max(400.0))), ..Panel::default() };
    ensure!(args.nits <= panel.max_nits.0, "--nits {} is more than the panel's {}", args.nits, panel.max_nits.0);
    let modes = Modes {
        auto_brightness: false,
        dimming: Dimming::Auto,
        tone: args.tone,
        tone_strength: args.strength,
        fast_range: args.fast_range,
        temperature: Kelvin(args.temperature),
        ..Modes::default()
    };
    modes.check().map_err(anyhow::Error::msg)?;
    let settings = Settings { modes, dimming_on_mains: args.dimming, ..Settings::default() };
    let style = Style { content_room: args.content_lux.map(Lux), ..Style::default() };
    let appearance = Appearance { style, white: Nits(args.nits), room: args.lux.map(Lux) };
    let player = Player::new(panel, Steps(args.steps), settings, appearance);

    match (args.scene, args.raw, &args.images[..]) {
        (Some(scene), ..) => show_still(&args, player, &scene.draw(1280, 720)),
        (None, None, [image]) => show_still(&args, player, &plot::load_opaque(image)?),
        (None, ..) => play_sequence(&args, player),
    }
}

fn show_still(args: &Args, mut player: Player, image: &RgbImage) -> anyhow::Result<()> {
    player.play(image, Duration::from_secs(2))?;
    if let Some(out) = &args.out {
        plot::save(out, comparison(image, &player.panel, &player.appearance, &player.lut, player.backlight))?;
    }
    let (mut stdout, scale) = (std::io::stdout().lock(), player.scale());
    if args.json {
        writeln!(stdout, "{}", json!({ "backlight": scale, "lut": player.lut.0[..] }))?;
    } else {
        writeln!(
            stdout,
            "Backlight at {:.1}% for a brightness of {:.0} nits",
            scale * 100.0,
            player.appearance.white.0
        )?;
    }
    Ok(())
}

fn play_sequence(args: &Args, mut player: Player) -> anyhow::Result<()> {
    let mut stdout = std::io::BufWriter::new(std::io::stdout().lock());
    let mut scales = Vec::new();
    source::for_each_picture(&args.images, args.raw, |image| {
        let frame = scales.len();
        for (time, change) in player.play(&image, Duration::from_secs_f64(args.fps.recip()))? {
            let (key, value) = match change {
                Change::Shown => ("shown", json!(true)),
                Change::Sampled => ("sampled", json!(true)),
                Change::Backlight(scale) => ("backlight", json!(scale)),
                Change::Lut(lut) => ("lut", json!(lut.0[..])),
            };
            if args.json {
                writeln!(stdout, "{}", json!({ "time": time.as_secs_f64(), "frame": frame, key: value }))?;
            }
        }
        scales.push(player.scale());
        Ok(())
    })?;
    ensure!(!scales.is_empty(), "there are no frames to play");
    if let Some(out) = &args.out {
        plot::save(out, comparison::timeline(&scales, args.fps))?;
    }
    if !args.json {
        let mean = scales.iter().sum::<f64>() / scales.len() as f64;
        writeln!(stdout, "Backlight at {:.1}% on average over {} frames", mean * 100.0, scales.len())?;
    }
    Ok(stdout.flush()?)
}
