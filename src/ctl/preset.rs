//! `nitsctl preset`.

use std::collections::BTreeMap;
use std::io::Write;

use bus::proxies::PresetsProxy;
use control::Dimming;
use optics::modes::Tone;
use optics::units::Kelvin;
use serde::Serialize;
use zbus::{DeserializeDict, Type, Variant};

use super::arguments::{Unit, kelvin, length_up_to, or_off, word};
use super::client::{DisplayState, rounded};
use super::target::Target;
use super::{hold, savings};

/// Show or choose a preset: a named set of holds and settings
///
/// `photo` gives true colours, `film` a steady level with no night light, and `presentation` no dimming either. A level
/// that is set under a preset teaches nothing, and ends with it.
#[derive(clap::Args)]
pub struct Args {
    /// A preset, or `off`; without it, the one in force is printed
    name: Option<String>,
    /// End it after this long, such as 90m or 1h30m; a bare number is seconds
    #[arg(long = "for", value_name = "TIME", requires = "name", value_parser = length_up_to(365))]
    #[arg(conflicts_with_all = ["save", "delete"])]
    seconds: Option<f64>,
    /// List the presets, with what each does
    #[arg(long, conflicts_with = "name")]
    list: bool,
    /// Print the list as a JSON object
    #[arg(long, conflicts_with = "name")]
    json: bool,
    /// Delete a preset of your own
    #[arg(long, requires = "name", conflicts_with = "save")]
    delete: bool,
    /// Save a preset of your own under this name, from the options below
    #[arg(long, requires_all = ["name", "Contents"])]
    save: bool,
    #[command(flatten)]
    contents: Contents,
}

#[derive(clap::Args)]
#[group(requires = "save")]
#[command(next_help_heading = "With --save")]
struct Contents {
    /// What it pauses, with commas between
    #[arg(long, value_name = "FEATURES", value_delimiter = ',', ignore_case = true, value_parser = word(hold::FEATURES))]
    hold: Vec<String>,
    /// Its level
    #[arg(long, value_parser = Unit::Nits.within(0.0..=10_000.0))]
    nits: Option<f64>,
    /// Its dimming
    #[arg(long, value_name = "MODE", ignore_case = true, value_parser = word(Dimming::NAMES))]
    dimming: Option<String>,
    /// Its tone curve
    #[arg(long, value_name = "MODE", ignore_case = true, value_parser = word(Tone::NAMES))]
    tone: Option<String>,
    /// Its colour temperature, or `off` for 6500
    #[arg(long, value_name = "KELVIN", value_parser = or_off(Kelvin::NEUTRAL.0, kelvin))]
    temperature: Option<u32>,
}

/// The field names are those of `nitsctl preset --json`.
#[derive(Serialize, DeserializeDict, Type)]
#[zbus(signature = "a{sv}")]
struct Listed {
    holds: Vec<String>,
    brightness: Option<f64>,
    dimming: Option<String>,
    tone: Option<String>,
    temperature: Option<u32>,
    built_in: bool,
}

impl Listed {
    fn in_words(&self) -> String {
        let parts = [
            self.brightness.map(|nits| format!("{} nits", rounded(nits))),
            self.dimming.as_ref().map(|mode| format!("dimming {mode}")),
            self.tone.as_ref().map(|mode| format!("tone {mode}")),
            self.temperature.map(|kelvin| format!("{kelvin} K")),
            (!self.holds.is_empty()).then(|| format!("holds {}", self.holds.join(", "))),
            self.built_in.then(|| "built in".into()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }
}

/// The chosen preset, with the time that it has left.
pub fn in_words(state: &DisplayState) -> String {
    let left = (state.preset_end > 0).then(|| state.preset_end.saturating_sub(chrono::Utc::now().timestamp()).max(0));
    state.preset.clone() + &left.map_or(String::new(), |left| format!(", for {} more", savings::duration(left as f64)))
}

pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    let (presets, mut out) = (PresetsProxy::new(&target.bus).await?, std::io::stdout());
    match args.name {
        Some(name) if args.delete => presets.delete(&name).await?,
        Some(name) if args.save => {
            let Contents { hold, nits, dimming, tone, temperature } = args.contents;
            let entries = [
                ("holds", Some(Variant::from(hold))),
                ("brightness", nits.map(Into::into)),
                ("dimming", dimming.map(Into::into)),
                ("tone", tone.map(Into::into)),
                ("temperature", temperature.map(Into::into)),
            ];
            presets.save(&name, entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()).await?
        }
        Some(name) => presets.choose(&name, args.seconds.map_or(0, |seconds| seconds.round() as u32)).await?,
        None if args.list || args.json => {
            let all: BTreeMap<String, Listed> = presets.inner().call("List", &()).await?;
            let lines = all.iter().map(|(name, preset)| format!("{name:<14} {}", preset.in_words()));
            let text = if args.json { serde_json::to_string(&all)? } else { lines.collect::<Vec<_>>().join("\n") };
            writeln!(out, "{text}")?
        }
        None => writeln!(out, "{}", target.state().await?.preset)?,
    }
    Ok(())
}
