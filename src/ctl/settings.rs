//! The subcommands that read and change the level and the modes.

use std::io::Write;

use clap::builder::{PossibleValue, TypedValueParser};
use control::{Dimming, Feature, Modes};
use optics::modes::Tone;
use optics::picture::CodeRange;
use optics::units::Kelvin;
use serde_json::json;
use zbus::Connection;

use super::arguments::{Unit, kelvin, lower_case, or_off, word};
use super::client::{DisplayState, in_plain_words, rounded};
use super::target::{Choice, Target};
use super::{caveats, level, osd, status};

const YES: [&str; 4] = ["yes", "true", "1", "enable"];
const NO: [&str; 4] = ["no", "false", "0", "disable"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the brightness in nits
    Get {
        /// Print a JSON object with the range too
        #[arg(long)]
        json: bool,
    },
    /// Set the brightness
    Set(level::Args),
    /// Make the screen brighter, in steps that are even to the eye
    ///
    /// With the lid shut, this and `down` act on the screens that are lit.
    Up(StepArgs),
    /// Make the screen darker
    Down(StepArgs),
    /// Dim the screen for a while, as an idle daemon does, without changing the level
    ///
    /// The shade also ends when a person is back: at their first input, the brightness-up key, a new level,
    /// waking or the lid.
    Shade {
        /// The share of the level to leave on, such as 30 or 30%, or `off`; without it, the present share is printed
        #[arg(value_name = "PERCENT", value_parser = share_or_off(100.0), allow_negative_numbers = true)]
        share: Option<f64>,
    },
    /// Show or switch automatic brightness
    ///
    /// Another screen then follows the built-in panel's nits, or the room while that is not lit.
    Auto {
        #[arg(ignore_case = true, value_parser = on_or_off())]
        switch: Option<String>,
    },
    /// Keep the backlight at a share of its range or above, and let the LUT do the rest
    ///
    /// This is for backlights that flicker (PWM) at low levels. It costs power, and contrast in the dark.
    FlickerFloor {
        /// Such as 50 or 50%, or `off`; without it, the present floor is printed
        #[arg(value_name = "PERCENT", value_parser = flicker_floor, allow_negative_numbers = true)]
        floor: Option<f64>,
    },
    #[command(flatten)]
    Modes(ModeCommand),
}

#[derive(clap::Args)]
pub struct StepArgs {
    /// How many steps, of 20 across the range
    #[arg(default_value_t = 1)]
    steps: u16,
    /// Show the level on the desktop's on-screen display, or in a notification with a bar
    #[arg(long)]
    osd: bool,
}

/// The commands that reach every display, unless one is named.
#[derive(clap::Subcommand)]
pub enum ModeCommand {
    /// Show or choose whether the keyboard is lit in the dark, and not in light or while nobody is there
    Keyboard {
        #[arg(ignore_case = true, value_parser = word(["auto", "manual"]))]
        mode: Option<String>,
    },
    /// Show or choose how far the backlight is dimmed to the picture
    Dimming {
        #[arg(ignore_case = true, value_parser = word(Dimming::NAMES))]
        mode: Option<String>,
    },
    /// Show or switch the softening of bright pages in dim rooms
    ///
    /// In the dark a white page gets half the level, and by day all of it. Films are left alone, and nothing is learned.
    Glare {
        #[arg(ignore_case = true, value_parser = on_or_off())]
        switch: Option<String>,
    },
    /// Show or switch whether white follows the colour of the room's light, if the sensor reports that
    RoomWhite {
        #[arg(ignore_case = true, value_parser = on_or_off())]
        switch: Option<String>,
    },
    /// Show or choose the tone curve
    Tone {
        #[arg(ignore_case = true, value_parser = word(Tone::NAMES))]
        mode: Option<String>,
        /// How far `ambient` lifts the shadows, from 0 to 2
        #[arg(long, value_parser = Unit::Share.near(Modes::TONE_STRENGTHS))]
        strength: Option<f64>,
        /// The light that the content was made for, in lux, or `off`
        #[arg(long, value_name = "LUX", value_parser = or_off(-1.0, Unit::Lux.near(0.0..=200_000.0)))]
        content_lux: Option<f64>,
        /// Keep the codes where the panel switches fast, such as 0-160, or `off`
        #[arg(long, value_name = "LOW-HIGH", value_parser = or_off(CodeRange { low: 0, high: 255 }, lower_case))]
        fast_range: Option<CodeRange>,
    },
    /// Show or set the colour temperature
    Temperature {
        /// Kelvin, such as 4000, or `off` for 6500
        #[arg(value_parser = or_off(Kelvin::NEUTRAL.0, kelvin), allow_negative_numbers = true)]
        kelvin: Option<u32>,
    },
}

fn on_or_off() -> impl TypedValueParser<Value = String> {
    word([PossibleValue::new("on").aliases(YES), PossibleValue::new("off").aliases(NO), "toggle".into()])
}

fn switched(word: &str, was_on: bool) -> bool {
    if word == "toggle" { !was_on } else { word == "on" || YES.contains(&word) }
}

fn on_or_off_text(is_on: bool) -> String {
    if is_on { "on" } else { "off" }.into()
}

fn flicker_floor(text: &str) -> Result<f64, &'static str> {
    let is_bare_share = |share: &f64| 0.0 < *share && *share < 0.01 && !text.contains('%');
    Some(share_or_off(0.0)(text)?)
        .filter(|share| !is_bare_share(share))
        .ok_or("expected a percentage, such as 50 for half")
}

fn share_or_off(off: f64) -> impl Fn(&str) -> Result<f64, &'static str> + Clone {
    move |text| {
        let percent = or_off(off, Unit::Percent.near(0.0..=100.0))(text).ok();
        let share = percent.filter(|percent| (0.0..=100.0).contains(percent)).map(|percent| percent / 100.0);
        share.ok_or("expected a percentage from 0 to 100, such as 30, or `off`, with no sign")
    }
}

pub async fn run(bus: &Connection, choice: Choice<'_>, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Get { json } if choice.is_all() => get_all(bus, choice, json).await,
        Command::Get { json } => get(choice.first(bus).await?, json).await,
        Command::FlickerFloor { floor: Some(floor) } => {
            on_each(choice.all(bus).await?, async |target| target.set("FlickerFloor", floor).await).await
        }
        Command::FlickerFloor { floor: None } => show(bus, choice, |state| status::flicker_floor(&state)).await,
        Command::Set(args) => on_each(choice.all(bus).await?, async |target| level::set(target, &args).await).await,
        Command::Up(StepArgs { steps, osd }) => step(bus, choice, steps.into(), osd).await,
        Command::Down(StepArgs { steps, osd }) => step(bus, choice, -i32::from(steps), osd).await,
        Command::Shade { share: Some(share) } => {
            on_each(choice.all(bus).await?, async |target| Ok(target.display().await?.set_shade(share).await?)).await
        }
        Command::Shade { share: None } => show(bus, choice, |state| state.shade_text().unwrap_or("off".into())).await,
        Command::Auto { switch: None } => show(bus, choice, |state| on_or_off_text(state.auto_brightness)).await,
        Command::Auto { switch: Some(word) } => {
            let on = switched(&word, choice.all(bus).await?[0].state().await?.auto_brightness);
            on_each(choice.all(bus).await?, async |target| switch_following(target, on).await).await
        }
        Command::Modes(command) => run_on_modes(bus, choice, command).await,
    }
}

async fn run_on_modes(bus: &Connection, choice: Choice<'_>, command: ModeCommand) -> anyhow::Result<()> {
    let target = choice.or_shared(bus).await?;
    match command {
        ModeCommand::Keyboard { mode: Some(mode) } => {
            switch(&target, "AutoKeyboardLight", mode == "auto", (mode == "auto").then_some("keyboard")).await
        }
        ModeCommand::Keyboard { mode: None } => {
            show_one(&target, |state| if state.auto_keyboard_light { "auto" } else { "manual" }.into()).await
        }
        ModeCommand::Glare { switch: None } => show_one(&target, |state| on_or_off_text(state.glare)).await,
        ModeCommand::Glare { switch: Some(word) } => {
            let on = switched(&word, target.state().await?.glare);
            switch(&target, "Glare", on, on.then_some(Feature::Glare.name())).await
        }
        ModeCommand::RoomWhite { switch: None } => {
            show_mode(&target, choice, |state| on_or_off_text(state.room_white)).await
        }
        ModeCommand::RoomWhite { switch: Some(word) } => {
            let on = switched(&word, target.state().await?.room_white);
            switch(&target, "RoomWhite", on, on.then_some("room-white")).await
        }
        ModeCommand::Dimming { mode: None } => show_one(&target, |state| state.dimming).await,
        ModeCommand::Dimming { mode: Some(mode) } => {
            switch(&target, "Dimming", mode.as_str(), (mode != "off").then_some(Feature::Dimming.name())).await
        }
        ModeCommand::Tone { mode: None, strength: None, content_lux: None, fast_range: None } => {
            show_mode(&target, choice, |state| state.tone).await
        }
        ModeCommand::Tone { mode, strength, content_lux, fast_range } => {
            let is_off = mode.as_deref() == Some("off") && fast_range.is_none();
            let changes = [
                ("ToneStrength", strength.map(zbus::Variant::from)),
                ("ContentLux", content_lux.map(Into::into)),
                ("FastRange", fast_range.map(|range| (range.low, range.high).into())),
                ("Tone", mode.map(Into::into)),
            ];
            for (name, value) in changes.into_iter().filter_map(|(name, value)| Some((name, value?))) {
                target.set(name, value).await?;
            }
            if is_off { Ok(()) } else { caveats::check(&target, Feature::Tone.name()).await }
        }
        ModeCommand::Temperature { kelvin: None } => {
            show_mode(&target, choice, |state| state.temperature.to_string()).await
        }
        ModeCommand::Temperature { kelvin: Some(kelvin) } => {
            switch(&target, "Temperature", kelvin, (kelvin != Kelvin::NEUTRAL.0).then_some(Feature::NightLight.name()))
                .await
        }
    }
}

async fn get(target: Target, json: bool) -> anyhow::Result<()> {
    let state = target.fresh_state().await?;
    let brightness = state.level()?;
    if let Some(why) = state.degraded.get(Feature::Brightness.name()).filter(|_| !target.is_panel) {
        eprintln!("nitsctl: this may not be its level now, as {why}");
    }
    let text = match json {
        true => level_as_json(&state, Some(brightness)).to_string(),
        false => rounded(brightness).to_string(),
    };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

async fn get_all(bus: &Connection, choice: Choice<'_>, json: bool) -> anyhow::Result<()> {
    if !json {
        return show(bus, choice, |state| state.level().map_or("unknown".into(), |nits| rounded(nits).to_string()))
            .await;
    }
    let states = Target::read_each(choice.all(bus).await?, Target::fresh_state).await?;
    let objects = states.iter().map(|(_, state)| {
        let mut object = level_as_json(state, state.level().ok());
        object["connector"] = state.connector.clone().into();
        object
    });
    Ok(writeln!(std::io::stdout(), "{}", serde_json::Value::from_iter(objects))?)
}

fn level_as_json(state: &DisplayState, brightness: Option<f64>) -> serde_json::Value {
    let DisplayState { min_brightness: min, max_brightness: max, nits_source: source, .. } = state;
    json!({"brightness": brightness, "min_brightness": min, "max_brightness": max, "nits_source": source})
}

/// One display that fails does not keep the others from their change, and each that does is named.
async fn on_each(targets: Vec<Target>, change: impl AsyncFn(&Target) -> anyhow::Result<()>) -> anyhow::Result<()> {
    let outcomes = futures_util::future::join_all(targets.iter().map(|target| change(target))).await;
    let mut failures = Vec::new();
    for (target, error) in targets.iter().zip(outcomes).filter_map(|(target, outcome)| Some((target, outcome.err()?))) {
        if targets.len() == 1 {
            return Err(error);
        }
        let (why, place) = (format!("{:#}", in_plain_words(error)), target.state().await.map(|state| state.connector));
        failures.push(
            place.ok().filter(|place| !why.starts_with(place)).map_or(why.clone(), |place| format!("{place}: {why}")),
        );
    }
    anyhow::ensure!(failures.is_empty(), failures.join("; "));
    Ok(())
}

/// Sets a property, and if that `switches_on` a feature, says what stands in its way.
async fn switch(
    target: &Target,
    name: &str,
    value: impl Into<zbus::Variant<'_>>,
    switches_on: Option<&str>,
) -> anyhow::Result<()> {
    target.set(name, value).await?;
    match switches_on {
        Some(feature) => caveats::check(target, feature).await,
        None => Ok(()),
    }
}

async fn step(bus: &Connection, choice: Choice<'_>, presses: i32, is_shown: bool) -> anyhow::Result<()> {
    let mut targets = if choice.is_all() { choice.all(bus).await? } else { vec![choice.or_shared(bus).await?] };
    if choice.0.is_none() && !targets[0].is_lit().await? {
        let others = Target::read_each(Target::others(bus).await?, Target::fresh_state).await?;
        let lit = others.into_iter().filter(|(_, state)| state.lit);
        // A screen that cannot be set is worth an error only if no other can.
        let (deaf, able): (Vec<_>, Vec<_>) =
            lit.partition(|(_, state)| state.degraded.contains_key("brightness") && !state.has_lut_alone());
        if let Some(lit) = [able, deaf].into_iter().find(|screens| !screens.is_empty()) {
            targets = lit.into_iter().map(|(target, _)| target).collect();
        }
    }
    let press = async |target: &Target| {
        target.display().await?.step_brightness(presses).await?;
        if let Ok(state) = target.state().await {
            caveats::tell(&state, Feature::Brightness.name());
            level::tell_if_passing(&state);
        }
        Ok(())
    };
    let first = targets[0].clone();
    on_each(targets, press).await?;
    if is_shown && let Err(error) = osd::show(&first.state().await?).await {
        eprintln!("nitsctl: the level is set, but {error:#}");
    }
    Ok(())
}

async fn switch_following(target: &Target, on: bool) -> anyhow::Result<()> {
    switch(target, "AutoBrightness", on, on.then_some(Feature::AutoBrightness.name())).await?;
    if on && !target.is_panel {
        let state = target.state().await?;
        let (connector, max) = (&state.connector, rounded(state.max_brightness));
        if state.is_range_assumed() {
            eprintln!(
                "nitsctl: {connector} does not say how bright it is, so {max} nits is assumed. \
                 Give the maker's figure with `nitsctl --display {connector} calibrate quick NITS`."
            );
        }
    }
    Ok(())
}

/// For `all`, each line starts with the connector.
async fn show(bus: &Connection, choice: Choice<'_>, text: impl Fn(DisplayState) -> String) -> anyhow::Result<()> {
    if !choice.is_all() {
        return show_one(&choice.first(bus).await?, text).await;
    }
    for target in choice.all(bus).await? {
        show_one(&target, |state| format!("{:<12} {}", state.connector.clone(), text(state))).await?;
    }
    Ok(())
}

/// For a mode that each screen may have its own way.
async fn show_mode(target: &Target, choice: Choice<'_>, text: impl Fn(DisplayState) -> String) -> anyhow::Result<()> {
    if choice.is_all() { show(&target.bus, choice, text).await } else { show_one(target, text).await }
}

async fn show_one(target: &Target, text: impl FnOnce(DisplayState) -> String) -> anyhow::Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", text(target.fresh_state().await?))?)
}
