//! The subcommands that read and change the level and the modes.

use std::io::Write;

use clap::builder::PossibleValuesParser;
use serde_json::json;
use zbus::Connection;

use super::client::{self, DisplayState, rounded};
use crate::control::Dimming;
use crate::optics::modes::Tone;
use crate::optics::picture::CodeRange;
use crate::optics::units::Kelvin;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the brightness in nits
    Get {
        /// Print a JSON object with the range too
        #[arg(long)]
        json: bool,
    },
    /// Set the brightness
    Set {
        /// Nits, such as 200, or a share of the maximum, such as 50%
        #[arg(value_parser = level, allow_negative_numbers = true)]
        level: Level,
        /// How long the fade takes, in milliseconds
        #[arg(long, value_name = "MS")]
        fade: Option<u32>,
    },
    /// Make the screen brighter, in steps that are even to the eye
    Up {
        /// How many steps, of 20 across the range
        #[arg(default_value_t = 1)]
        steps: u16,
    },
    /// Make the screen darker
    Down {
        /// How many steps, of 20 across the range
        #[arg(default_value_t = 1)]
        steps: u16,
    },
    /// Dim the screen for a while, as an idle daemon does, without changing the level
    ///
    /// The shade also ends when a person is back: at their first input, a key up, a new level, waking or the lid.
    Shade {
        /// The share of the level to leave on, such as 30 or 30%, or `off`; without it, the present share is printed
        #[arg(value_name = "PERCENT", value_parser = shade, allow_negative_numbers = true)]
        share: Option<f64>,
    },
    /// Show or switch automatic brightness
    Auto {
        #[arg(value_parser = ["on", "off", "toggle"])]
        switch: Option<String>,
    },
    /// Show or choose how far the backlight is dimmed to the picture
    Dimming {
        #[arg(value_parser = PossibleValuesParser::new(Dimming::NAMES))]
        mode: Option<String>,
    },
    /// Show or choose the tone curve
    Tone {
        #[arg(value_parser = PossibleValuesParser::new(Tone::NAMES))]
        mode: Option<String>,
        /// How far `ambient` lifts the shadows, from 0 to 2
        #[arg(long)]
        strength: Option<f64>,
        /// The light that the content was made for, in lux, or `off`
        #[arg(long, value_name = "LUX", value_parser = |text: &str| or_off(text, -1.0))]
        content_lux: Option<f64>,
        /// Keep the codes where the panel switches fast, such as 0-160, or `off`
        #[arg(long, value_name = "LOW-HIGH", value_parser = |text: &str| or_off(text, CodeRange { low: 0, high: 255 }))]
        fast_range: Option<CodeRange>,
    },
    /// Show or set the colour temperature
    Temperature {
        /// Kelvin, such as 4000, or `off` for 6500
        #[arg(value_parser = |text: &str| or_off(text.trim_end_matches(['K', 'k']), Kelvin::NEUTRAL.0))]
        kelvin: Option<u32>,
    },
}

#[derive(Clone, Copy)]
pub enum Level {
    Nits(f64),
    Percent(f64),
}

fn level(text: &str) -> Result<Level, &'static str> {
    let number = |text: &str| text.trim().parse().map_err(|_| "expected nits, such as 200, or a share, such as 50%");
    match text.strip_suffix('%') {
        // Other tools take this for a step up; here it would be a jump down.
        _ if text.starts_with('+') => Err("for a change from the present level, use `nitsctl up`"),
        Some(percent) => number(percent).map(Level::Percent),
        None => number(text.strip_suffix("nits").unwrap_or(text)).map(Level::Nits),
    }
}

fn shade(text: &str) -> Result<f64, &'static str> {
    let percent = or_off(text.strip_suffix('%').unwrap_or(text).trim(), 100.0).ok();
    let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("expected a percentage from 0 to 100, such as 30, or `off`")
}

fn or_off<T: std::str::FromStr<Err: std::fmt::Display>>(text: &str, off: T) -> Result<T, String> {
    if text == "off" { Ok(off) } else { text.parse().map_err(|error: T::Err| error.to_string()) }
}

pub async fn run(bus: &Connection, command: Command) -> anyhow::Result<()> {
    let display = client::display(bus).await?;
    match command {
        Command::Get { json: false } => show(bus, |state| rounded(state.brightness).to_string()).await?,
        Command::Get { json: true } => {
            let object = |state: DisplayState| {
                let DisplayState { brightness, min_brightness, max_brightness, nits_source, .. } = state;
                json!({"brightness": brightness, "min_brightness": min_brightness, "max_brightness": max_brightness, "nits_source": nits_source})
            };
            show(bus, |state| object(state).to_string()).await?;
        }
        Command::Set { level, fade } => {
            let nits = match level {
                Level::Nits(nits) => nits,
                Level::Percent(percent) => display.max_brightness().await? * percent / 100.0,
            };
            match fade {
                Some(fade_ms) => display.set_brightness(nits, fade_ms).await?,
                None => client::set(bus, "Brightness", nits).await?,
            }
        }
        Command::Up { steps } => display.step_brightness(steps.into()).await?,
        Command::Down { steps } => display.step_brightness(-i32::from(steps)).await?,
        Command::Shade { share: Some(share) } => display.set_shade(share).await?,
        Command::Shade { share: None } => show(bus, |state| state.shade_text().unwrap_or("off".into())).await?,
        Command::Auto { switch: None } => {
            show(bus, |state| if state.auto_brightness { "on" } else { "off" }.into()).await?
        }
        Command::Auto { switch: Some(switch) } => {
            let on = switch == "on" || switch == "toggle" && !DisplayState::read(bus).await?.auto_brightness;
            client::set(bus, "AutoBrightness", on).await?;
        }
        Command::Dimming { mode: None } => show(bus, |state| state.dimming).await?,
        Command::Dimming { mode: Some(mode) } => client::set(bus, "Dimming", mode).await?,
        Command::Tone { mode: None, strength: None, content_lux: None, fast_range: None } => {
            show(bus, |state| state.tone).await?
        }
        Command::Tone { mode, strength, content_lux, fast_range } => {
            let changes = [
                ("ToneStrength", strength.map(zbus::Variant::from)),
                ("ContentLux", content_lux.map(Into::into)),
                ("FastRange", fast_range.map(|range| (range.low, range.high).into())),
                ("Tone", mode.map(Into::into)),
            ];
            for (name, value) in changes.into_iter().filter_map(|(name, value)| Some((name, value?))) {
                client::set(bus, name, value).await?;
            }
        }
        Command::Temperature { kelvin: None } => show(bus, |state| state.temperature.to_string()).await?,
        Command::Temperature { kelvin: Some(kelvin) } => client::set(bus, "Temperature", kelvin).await?,
    }
    Ok(())
}

async fn show(bus: &Connection, text: impl FnOnce(DisplayState) -> String) -> anyhow::Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", text(DisplayState::read(bus).await?))?)
}
