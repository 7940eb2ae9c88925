//! The account, in words or as JSON.

use std::io::Write;

use anyhow::Context;
use bus::Numbers;
use bus::proxies::SavingsProxy;
use optics::power::account::{Figures, Power};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zbus::Connection;

use crate::ctl::target::Target;

/// The field names are those of `nitsctl savings --json`.
#[derive(Serialize)]
struct Report {
    today: Figures,
    total: Figures,
    since: String,
    power: Option<Watts>,
}

#[derive(Serialize, Deserialize)]
struct Watts {
    #[serde(flatten)]
    measured: Power,
    watts_per_busy_core: f64,
}

fn from_numbers<T: DeserializeOwned>(numbers: Numbers) -> anyhow::Result<T> {
    serde_json::from_value(serde_json::to_value(numbers)?).context("the daemon's figures")
}

pub async fn print(bus: &Connection, json: bool) -> anyhow::Result<()> {
    let (today, total, since, power) = SavingsProxy::new(bus).await?.get_savings().await?;
    let power = (!power.is_empty()).then(|| from_numbers(power)).transpose()?;
    let report = Report { today: from_numbers(today)?, total: from_numbers(total)?, since, power };
    if let Some(problem) = Target::panel(bus).state().await?.degraded.get("savings") {
        eprintln!("nitsctl: warning: {problem}");
    }
    let text = if json { serde_json::to_string(&report)? } else { report.in_words() };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

impl Report {
    fn in_words(&self) -> String {
        let heading = ("", ["Today".into(), format!("Since {}", self.since)]);
        let rows = rows(&self.today).into_iter().zip(rows(&self.total));
        let rows = [heading].into_iter().chain(rows.map(|((label, today), (_, total))| (label, [today, total])));
        let table: String = rows.map(|(label, [today, total])| format!("{label:<18} {today:<20} {total}\n")).collect();
        let Some(Watts { measured: Power { backlight_watts, error_watts, idle_watts }, watts_per_busy_core }) =
            self.power
        else {
            return format!(
                "{table}\nFor watt-hours and minutes of battery, unplug and run `nitsctl savings measure`."
            );
        };
        format!(
            "{table}\nThe backlight draws {backlight_watts:.2} ± {error_watts:.2} W at full light (95% confidence), \
             and the rest of the idle laptop {idle_watts:.1} W.\n\
             Minutes are of an idle laptop. A busy core is assumed to draw {watts_per_busy_core} W."
        )
    }
}

fn rows(figures: &Figures) -> Vec<(&'static str, String)> {
    let share = |share: f64, seconds| format!("{:.0}% over {}", share * 100.0, duration(seconds));
    let watt_hours = |energy: f64| format!("{:.2} Wh", rounded_to(energy, 0.01));
    let saved = figures.backlight_watt_hours.zip(figures.error_watt_hours);
    let rows = [
        ("Backlight saved", Some(share(figures.share_saved, figures.lit_seconds))),
        ("  on battery", Some(share(figures.battery_share_saved, figures.battery_lit_seconds))),
        ("Processor time", Some(duration(figures.processor_seconds))),
        ("Compositor time", Some(duration(figures.compositor_seconds))),
        ("Energy saved", saved.map(|(energy, error)| format!("{energy:.2} ± {}", watt_hours(error)))),
        ("Energy nitsd used", figures.processor_watt_hours.map(watt_hours)),
        ("Net", figures.net_watt_hours.map(watt_hours)),
        ("Battery gained", figures.battery_minutes.map(|minutes| format!("{} min", rounded_to(minutes, 1.0)))),
    ];
    rows.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

pub fn duration(seconds: f64) -> String {
    match (seconds / 60.0).round() as u64 {
        _ if seconds < 59.5 => format!("{seconds:.0} s"),
        minutes @ ..60 => format!("{minutes} min"),
        minutes => format!("{} h {} min", minutes / 60, minutes % 60),
    }
}

/// Adding zero keeps a loss that rounds to nothing from showing as -0.
fn rounded_to(value: f64, unit: f64) -> f64 {
    (value / unit).round() * unit + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_round_into_the_next_unit() {
        assert_eq!([0.2, 59.6, 3599.0, 9000.0].map(duration), ["0 s", "1 min", "1 h 0 min", "2 h 30 min"]);
        assert_eq!([-0.2, -2.8].map(|loss| rounded_to(loss, 1.0).to_string()), ["0", "-3"]);
    }
}
