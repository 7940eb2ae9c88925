//! `nitsctl light`.

use std::time::{Duration, Instant};

use bus::BUS_NAME;
use bus::text::printable;
use futures_util::StreamExt;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::sync::watch;
use zbus::fdo::DBusProxy;

use super::arguments::{Unit, length_up_to, or_off};
use super::client::in_plain_words;
use super::target::Target;

const LONGEST_LINE: u64 = 1000;
/// Of lines that come faster, only the last counts.
const LEAST_GAP: Duration = Duration::from_millis(200);

/// Give the room's light, in place of a sensor
///
/// With no LUX, or with `-`, each line of standard input is a reading.
#[derive(clap::Args)]
pub struct Args {
    /// Lux, such as 300, or `off` to go back to the sensor
    #[arg(value_parser = source, allow_negative_numbers = true, default_value = "-", hide_default_value = true)]
    lux: Source,
    /// How long a reading lasts if no other follows, such as 30s or 1h
    #[arg(long = "for", value_name = "TIME", default_value = "5m", value_parser = length_up_to(1))]
    seconds: f64,
}

#[derive(Clone)]
enum Source {
    Reading(Option<f64>),
    Lines,
}

fn reading(text: &str) -> Result<Option<f64>, String> {
    or_off(None, |text| Unit::Lux.within(0.0..=200_000.0)(text).map(Some))(text)
}

fn source(text: &str) -> Result<Source, String> {
    if text == "-" { Ok(Source::Lines) } else { reading(text).map(Source::Reading) }
}

pub async fn run(target: &Target, args: Args) -> anyhow::Result<()> {
    let display = target.display().await?;
    let report = async |lux: Option<f64>, age: Duration| {
        let seconds = lux.map_or(0, |_| (args.seconds - age.as_secs_f64()).round() as u32);
        display.report_light(lux.unwrap_or(0.0), seconds).await.map_err(|error| in_plain_words(error.into()))
    };
    if let Source::Reading(lux) = args.lux {
        return report(lux, Duration::ZERO).await;
    }
    let mut starts = DBusProxy::new(&target.bus).await?.receive_name_owner_changed_with_args(&[(0, BUS_NAME)]).await?;
    let (sender, mut readings) = watch::channel(None);
    let reading_lines = tokio::spawn(read_lines(sender));
    // A stream outlasts a daemon's restart, and a time in which another user has the seat.
    let (mut failure, mut read_at): (Option<anyhow::Error>, _) = (None, None);
    loop {
        tokio::select! {
            changed = readings.changed() => match changed {
                Ok(()) => read_at = Some(Instant::now()),
                Err(_) => break,
            },
            Some(change) = starts.next() => if change.args()?.new_owner.is_none() { continue },
        }
        let (Some(read_at), lux) = (read_at, *readings.borrow_and_update()) else { continue };
        let before = std::mem::replace(&mut failure, report(lux, read_at.elapsed()).await.err());
        if let Some(error) = failure.as_ref().filter(|_| before.is_none() && readings.has_changed().is_ok()) {
            eprintln!("nitsctl: a reading was not taken: {error}");
        }
        tokio::time::sleep(LEAST_GAP).await;
    }
    reading_lines.await??;
    failure.map_or(Ok(()), Err)
}

/// A line that is no reading is named and passed over, as a sensor may say `unavailable` for a while.
async fn read_lines(readings: watch::Sender<Option<f64>>) -> anyhow::Result<()> {
    let (mut input, mut line, mut has_read) = (BufReader::new(tokio::io::stdin()), Vec::new(), false);
    for number in 1_u64.. {
        line.clear();
        match (&mut input).take(LONGEST_LINE).read_until(b'\n', &mut line).await? as u64 {
            0 => break,
            LONGEST_LINE => anyhow::bail!("line {number} is longer than {LONGEST_LINE} bytes"),
            _ => {}
        }
        let text = formats::text::decode(&line);
        match reading(text.trim()) {
            _ if text.trim().is_empty() || text.starts_with('#') => {}
            Ok(lux) => has_read |= readings.send(lux).is_ok(),
            Err(why) => eprintln!("nitsctl: line {number} is {:?}: {why}", printable(text.trim(), 40)),
        }
    }
    anyhow::ensure!(has_read, "standard input had no reading: give lux, such as `nitsctl light 300`");
    Ok(())
}
