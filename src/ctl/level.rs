//! `nitsctl set`.

use control::{Feature, Preset, USUAL_FADE};

use super::arguments::{Unit, milliseconds};
use super::caveats;
use super::client::{DisplayState, rounded};
use super::status::Hold;
use super::target::Target;

#[derive(clap::Args)]
pub struct Args {
    /// Nits, such as 200; a share of the maximum, such as 50%; a change, such as +20 or 10%-; `max` or `min`
    #[arg(value_parser = Level::parse, allow_hyphen_values = true)]
    level: Level,
    /// How long the fade takes: milliseconds, or a time such as 2s
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    fade: Option<u32>,
    /// Teach automatic brightness nothing, so that the level lasts until it next moves
    #[arg(long)]
    no_learn: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Level {
    amount: f64,
    /// Of the maximum, as in `brightnessctl`.
    is_percent: bool,
    is_change: bool,
}

impl Level {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        let text = match text.as_str() {
            "max" | "maximum" => "100%",
            "min" | "minimum" => "0",
            text => text,
        };
        let unsigned = |sign| text.strip_prefix(sign).or(text.strip_suffix(sign));
        let (size, sign) = match (unsigned('+'), unsigned('-')) {
            (Some(size), _) => (size, Some(1.0)),
            (_, Some(size)) => (size, Some(-1.0)),
            _ => (text, None),
        };
        let is_percent = size.ends_with('%');
        // The daemon has its own words for "nan".
        let is_sound = size.parse::<f64>().is_ok()
            || size.starts_with(|first: char| first.is_ascii_digit() || ".,".contains(first));
        if !is_sound || size.starts_with(['+', '-']) {
            return Err(
                "expected nits, such as 200, a share, such as 50%, a change, such as +10%, or max or min".into()
            );
        }
        let amount = if is_percent { Unit::Percent.near(0.0..=100.0) } else { Unit::Nits.near(0.0..=10_000.0) }(size)?;
        Ok(Self { amount: amount * sign.unwrap_or(1.0), is_percent, is_change: sign.is_some() })
    }

    fn nits(self, now: f64, max: f64) -> f64 {
        let nits = if self.is_percent { max * self.amount / 100.0 } else { self.amount };
        if self.is_change { (now + nits).clamp(0.0, f64::INFINITY) } else { nits }
    }
}

pub async fn set(target: &Target, args: &Args) -> anyhow::Result<()> {
    let display = target.display().await?;
    let before = if args.level.is_change { target.fresh_state().await? } else { target.state().await? };
    let (_, lessons) = display.get_curve().await?;
    let present = match before.level() {
        // Until its LUT dims it, it is taken to be at full.
        _ if before.has_lut_alone() && before.degraded.contains_key("brightness") => before.max_brightness,
        level if args.level.is_change => level?,
        _ => 0.0,
    };
    let nits = args.level.nits(present, before.max_brightness);
    match args.fade {
        fade if args.no_learn => {
            display.set_brightness_once(nits, fade.unwrap_or(USUAL_FADE.as_millis() as u32)).await?
        }
        Some(fade) => display.set_brightness(nits, fade).await?,
        None => target.set("Brightness", nits).await?,
    }

    // The change is made, even if the screen has been unplugged since.
    let (Ok(after), Ok((_, mut new_lessons))) = (target.state().await, display.get_curve().await) else {
        return Ok(());
    };
    caveats::tell(&after, Feature::Brightness.name());
    let screen = if target.is_panel { "this screen" } else { &after.connector };
    if after.has_lut_alone() && after.is_range_assumed() && !before.degraded.contains_key("light") {
        eprintln!(
            "nitsctl: {screen} has no light to set, so its LUT dims it, from {} nits, which is assumed. \
             Give its real light with `nitsctl --display {} calibrate quick NITS`.",
            rounded(after.max_brightness),
            after.connector
        );
    }
    if !args.level.is_change && rounded(nits) > rounded(after.max_brightness) {
        eprintln!("nitsctl: {screen} gives {} nits at most", rounded(after.max_brightness));
    } else if !args.level.is_change && 0.0 < nits && rounded(nits) < rounded(after.min_brightness) {
        eprintln!("nitsctl: {screen} gives {} nits at least", rounded(after.min_brightness));
    }
    let newest = new_lessons.pop().filter(|newest| lessons.last() != Some(newest));
    if !tell_if_passing(&after)
        && let Some(lesson) = lesson(&before, &after, newest).filter(|_| !args.no_learn)
    {
        eprintln!("nitsctl: {lesson}; --no-learn sets a level without teaching");
    }
    Ok(())
}

/// Says so, and returns true, if a level that is set now will not last.
pub fn tell_if_passing(state: &DisplayState) -> bool {
    let is_passing =
        state.holds.iter().cloned().map(Hold::from).any(|it| it.owns_level()) || state.preset != Preset::OFF;
    if is_passing {
        eprintln!("nitsctl: this level ends with the hold or preset that is in force, and teaches nothing");
    }
    is_passing
}

fn lesson(before: &DisplayState, after: &DisplayState, newest: Option<(f64, f64)>) -> Option<String> {
    let nits = rounded(after.brightness);
    let awaits_sensor = after.auto_brightness
        && after.ambient_lux.is_none()
        && after.devices.contains_key("sensor")
        && after.devices.get("backlight").is_some_and(|name| !name.starts_with("DDC/CI"))
        && !after.degraded.contains_key(Feature::AutoBrightness.name());
    match newest {
        Some((lux, _)) => Some(format!("the curve has learned {nits} nits for {} lux", rounded(lux))),
        None if after.offset != before.offset => {
            Some(format!("{} has learned to be {:.2} times as bright as the panel", after.connector, after.offset))
        }
        None => {
            awaits_sensor.then(|| format!("the curve learns {nits} nits for the light that the sensor reports next"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_type_a_level_leads_where_other_tools_would() {
        for (typed, nits) in [
            (&["190", "190nits", "47,5%", "+10%", "10%+", "+40", "40+", "190 cd/m²"][..], 190.0),
            (&["10%-", "-10%", "-40", "40-"], 110.0),
            (&["MAX", "100%"], 400.0),
            (&["min", "-999", "0"], 0.0),
        ] {
            for text in typed {
                assert_eq!(Level::parse(text).map(|level| level.nits(150.0, 400.0)), Ok(nits), "{text}");
            }
        }
        for text in ["", "+", "bright", "+-5", "--5", "+10%-", "5 watts", "1,200", "--fade"] {
            assert!(Level::parse(text).is_err(), "{text}");
        }
    }
}
