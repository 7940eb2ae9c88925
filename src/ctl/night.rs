//! `nitsctl night`.

use std::collections::HashMap;
use std::io::Write;

use bus::{DISPLAY_INTERFACE, NightSwitch};
use chrono::{DateTime, Local};
use control::Feature;
use control::night::Kind;
use serde::Serialize;
use zbus::{DeserializeDict, Type, Variant};

use super::arguments::{kelvin, word};
use super::caveats;
use super::status::Hold;
use super::target::Target;

/// Show or switch night light, or set its schedule
///
/// `on`, `off` and `toggle` last until the schedule next turns. `auto` goes back to the schedule, which is the sun's if
/// there has been none. The sun is worked out from the time zone, or for a city, with no network.
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true, value_parser = word(NightSwitch::NAMES))]
    switch: Option<String>,
    /// What tells night from day; `off` also ends night light. `--from` and `--until` imply `clock`, and `--city` implies `sun`
    #[arg(long, ignore_case = true, value_parser = word(Kind::NAMES))]
    schedule: Option<String>,
    /// When night starts, such as 21:30
    #[arg(long, value_name = "TIME", conflicts_with = "city")]
    from: Option<String>,
    /// When night ends
    #[arg(long, value_name = "TIME", conflicts_with = "city")]
    until: Option<String>,
    /// Such as Lisbon or "London, Canada"; `auto` is the time zone's
    #[arg(long, value_name = "NAME")]
    city: Option<String>,
    /// The colour temperature at night, such as 3500
    #[arg(long, value_name = "KELVIN", value_parser = kelvin)]
    temperature: Option<u32>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(DeserializeDict, Type)]
#[zbus(signature = "a{sv}", rename_all = "PascalCase")]
struct Night {
    night_light: bool,
    schedule: Schedule,
    sun: Sun,
}

#[derive(DeserializeDict, Type)]
#[zbus(signature = "a{sv}")]
struct Schedule {
    night_light: String,
    temperature: u32,
    from: String,
    until: String,
}

#[derive(Serialize, DeserializeDict, Type)]
#[zbus(signature = "a{sv}")]
struct Sun {
    city: Option<String>,
    rise: Option<i64>,
    set: Option<i64>,
}

impl Args {
    fn schedule_changes(&self) -> HashMap<&'static str, Variant<'_>> {
        let by_clock = self.from.as_ref().or(self.until.as_ref()).map(|_| Kind::Clock);
        let implied = by_clock.or(self.city.as_ref().map(|_| Kind::Sun)).map(Kind::name);
        let city = self.city.as_deref().map(|city| if city.trim().eq_ignore_ascii_case("auto") { "" } else { city });
        let entries = [
            ("night_light", self.schedule.as_deref().or(implied).map(Variant::from)),
            ("from", self.from.as_deref().map(Variant::from)),
            ("until", self.until.as_deref().map(Variant::from)),
            ("city", city.map(Variant::from)),
            ("temperature", self.temperature.map(Variant::from)),
        ];
        entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }
}

async fn read(target: &Target) -> anyhow::Result<Night> {
    Ok(target.properties().await?.inner().call("GetAll", &DISPLAY_INTERFACE).await?)
}

pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    let (before, changes) = (read(target).await?, args.schedule_changes());
    let is_question = changes.is_empty() && args.switch.is_none();
    if !changes.is_empty() {
        target.set("Schedule", changes).await?;
    }
    let changed = read(target).await?;
    let is_lit_by_hand = changed.night_light && changed.schedule.night_light == Kind::Off.name();
    let implied = match args.schedule {
        _ if !is_lit_by_hand => None,
        Some(_) => Some(NightSwitch::Off.name()),
        None => args.temperature.map(|_| NightSwitch::On.name()),
    };
    if let Some(switch) = args.switch.as_deref().or(implied) {
        target.display().await?.switch_night_light(switch).await?;
    }

    let night = read(target).await?;
    let is_scheduled = night.schedule.night_light != Kind::Off.name();
    if args.json {
        let Night { night_light: on, schedule: Schedule { night_light, temperature, from, until }, sun } = &night;
        let object = serde_json::json!({
            "on": on, "schedule": night_light, "temperature": temperature, "from": from, "until": until, "sun": sun,
        });
        writeln!(std::io::stdout(), "{object}")?;
    } else if is_question {
        writeln!(std::io::stdout(), "{}", if night.night_light { "on" } else { "off" })?;
    }
    if !args.json && (is_question && is_scheduled || in_words(&night) != in_words(&before)) {
        eprintln!("nitsctl: {}", in_words(&night));
    }
    let state = target.state().await?;
    if let Some(why) = state.degraded.get("place").filter(|_| is_scheduled) {
        eprintln!("nitsctl: {why}\n    {}", state.remedy("place"));
    }
    let holds = state.holds.into_iter().map(Hold::from);
    if let Some(hold) = holds.filter(|_| is_question && night.night_light).find(|hold| hold.covers("night-light")) {
        eprintln!("nitsctl: there is a hold on {hold}");
    }
    if !is_question && (night.night_light || is_scheduled) {
        caveats::check(target, Feature::NightLight.name()).await?;
    }
    Ok(())
}

fn in_words(Night { schedule, sun, .. }: &Night) -> String {
    let clock = |time: Option<i64>| Some(DateTime::from_timestamp(time?, 0)?.with_timezone(&Local).format("%H:%M"));
    let when = match sun.city.as_deref().filter(|_| schedule.night_light == Kind::Sun.name()) {
        _ if schedule.night_light == Kind::Off.name() => "when it is switched on".into(),
        None => format!("from {} until {}", schedule.from, schedule.until),
        Some(city) => {
            let times = clock(sun.set).zip(clock(sun.rise)).map(|(set, rise)| format!(" ({set} to {rise})"));
            format!(
                "from sunset to sunrise{}{city}{}",
                if city.is_empty() { "" } else { " in " },
                times.unwrap_or(", where the sun neither rises nor sets today".into())
            )
        }
    };
    format!("night light is {} K {when}", schedule.temperature)
}
