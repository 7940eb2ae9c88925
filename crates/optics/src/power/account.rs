//! What dimming has saved: the sums that are kept, and the figures made from them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What one fully busy core is taken to draw. It is an assumption: no laptop was measured for it.
pub const WATTS_PER_BUSY_CORE: f64 = 5.0;
const HOUR: f64 = 3600.0;
/// Beyond any laptop, and small enough that no figure overflows.
const MOST_WATTS: f64 = 1000.0;
const EARLIER_DAYS: usize = 30;
const MOST_SECONDS: f64 = 1e12;

/// A lit backlight, in shares of the panel's maximum light.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Light {
    /// What it would give without dimming.
    pub full: f64,
    pub shown: f64,
}

/// Sums over time, in seconds. Light counts as the seconds for which the panel's maximum would give as much.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub lit: f64,
    pub shown_light: f64,
    pub saved_light: f64,
    /// The processor time of the daemon and the agent.
    pub processor: f64,
    /// What the compositor spent on our samples and LUTs.
    #[serde(default)]
    pub compositor: f64,
}

impl Tally {
    pub fn of_light(Light { full, shown }: Light, seconds: f64) -> Self {
        // Unlike `clamp`, this also turns NaN into a number.
        let share = |light: f64| if light > 0.0 { light.min(1.0) } else { 0.0 };
        let (shown, saved) = (share(shown), share(share(full) - share(shown)));
        Self { lit: seconds, shown_light: shown * seconds, saved_light: saved * seconds, ..Self::default() }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            lit: self.lit + other.lit,
            shown_light: self.shown_light + other.shown_light,
            saved_light: self.saved_light + other.saved_light,
            processor: self.processor + other.processor,
            compositor: self.compositor + other.compositor,
        }
    }

    fn used_watt_hours(self) -> f64 {
        (self.processor + self.compositor) * WATTS_PER_BUSY_CORE / HOUR
    }

    fn net_watt_hours(self, power: &Power) -> f64 {
        self.saved_light * power.backlight_watts / HOUR - self.used_watt_hours()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Period {
    pub on_mains: Tally,
    pub on_battery: Tally,
}

impl Period {
    fn add(&mut self, tally: Tally, on_battery: bool) {
        let sum = if on_battery { &mut self.on_battery } else { &mut self.on_mains };
        *sum = sum.plus(tally);
    }

    pub fn figures(&self, power: Option<&Power>) -> Figures {
        let (all, battery) = (self.on_mains.plus(self.on_battery), self.on_battery);
        let ratio = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let share = |tally: Tally| ratio(tally.saved_light, tally.saved_light + tally.shown_light);
        let draw = |power: &Power| power.idle_watts + power.backlight_watts * ratio(battery.shown_light, battery.lit);
        Figures {
            lit_seconds: all.lit,
            share_saved: share(all),
            battery_lit_seconds: battery.lit,
            battery_share_saved: share(battery),
            processor_seconds: all.processor,
            compositor_seconds: all.compositor,
            backlight_watt_hours: power.map(|power| all.saved_light * power.backlight_watts / HOUR),
            error_watt_hours: power.map(|power| all.saved_light * power.error_watts / HOUR),
            processor_watt_hours: power.map(|_| all.used_watt_hours()),
            net_watt_hours: power.map(|power| all.net_watt_hours(power)),
            battery_minutes: power.map(|power| 60.0 * ratio(battery.net_watt_hours(power), draw(power))),
        }
    }
}

/// What `nitsctl savings measure` found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Power {
    /// What full light draws more than none.
    pub backlight_watts: f64,
    /// Half the width of its 95% confidence interval.
    pub error_watts: f64,
    /// What the rest of the laptop draws when idle.
    pub idle_watts: f64,
}

impl Power {
    pub fn check(&self) -> Result<(), String> {
        let Self { backlight_watts, error_watts, idle_watts } = *self;
        if ![backlight_watts, idle_watts].iter().all(|watts| (0.01..=MOST_WATTS).contains(watts)) {
            return Err(format!("no laptop draws {idle_watts} W when idle and {backlight_watts} W for its backlight"));
        }
        let is_error = (0.0..=backlight_watts).contains(&error_watts);
        is_error.then_some(()).ok_or_else(|| format!("{error_watts} W is no error bar for {backlight_watts} W"))
    }
}

/// The names are those of `GetSavings` and of `nitsctl savings --json`. Energy is `None` until [`Power`] is known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    pub lit_seconds: f64,
    pub share_saved: f64,
    pub battery_lit_seconds: f64,
    pub battery_share_saved: f64,
    pub processor_seconds: f64,
    pub compositor_seconds: f64,
    pub backlight_watt_hours: Option<f64>,
    pub error_watt_hours: Option<f64>,
    pub processor_watt_hours: Option<f64>,
    pub net_watt_hours: Option<f64>,
    /// How long the net energy saved on battery runs the idle laptop, at the mean light that it showed on battery.
    pub battery_minutes: Option<f64>,
}

/// Days are local dates, as in `2026-03-01`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub since: String,
    /// The day that `today` is about.
    pub day: String,
    pub today: Period,
    /// The latest days before it on which the screen was lit.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub earlier: BTreeMap<String, Period>,
    pub total: Period,
    pub power: Option<Power>,
}

impl Account {
    pub fn new(day: &str) -> Self {
        let (today, earlier, total) = Default::default();
        Self { since: day.into(), day: day.into(), today, earlier, total, power: None }
    }

    /// Adds the `seconds` that end now, `since_midnight` seconds into `day`.
    pub fn add_light(&mut self, light: Option<Light>, on_battery: bool, seconds: f64, day: &str, since_midnight: f64) {
        let is_new_day = self.day != day;
        if is_new_day {
            // A flight west, or a clock that was wrong, brings a date back.
            let resumed = self.earlier.remove(day).unwrap_or_default();
            let (last_day, mut ended) =
                (std::mem::replace(&mut self.day, day.into()), std::mem::replace(&mut self.today, resumed));
            if let Some(light) = light {
                ended.add(Tally::of_light(light, (seconds - since_midnight).clamp(0.0, 24.0 * HOUR)), on_battery);
            }
            self.earlier.extend((ended.figures(None).lit_seconds > 0.0).then_some((last_day, ended)));
            while self.earlier.len() > EARLIER_DAYS {
                self.earlier.pop_first();
            }
        }
        if let Some(light) = light {
            let seconds_today = if is_new_day { seconds.min(since_midnight) } else { seconds };
            self.today.add(Tally::of_light(light, seconds_today), on_battery);
            self.total.add(Tally::of_light(light, seconds), on_battery);
        }
    }

    pub fn add_processor_time(&mut self, processor: f64, compositor: f64, on_battery: bool) {
        for period in [&mut self.today, &mut self.total] {
            period.add(Tally { processor, compositor, ..Tally::default() }, on_battery);
        }
    }

    pub fn check(&self) -> Result<(), String> {
        let periods = [&self.today, &self.total].into_iter().chain(self.earlier.values());
        let tallies = periods.flat_map(|period| [period.on_mains, period.on_battery]);
        let mut sums = tallies.flat_map(|it| [it.lit, it.shown_light, it.saved_light, it.processor, it.compositor]);
        match sums.find(|sum| !(0.0..=MOST_SECONDS).contains(sum)) {
            Some(sum) => Err(format!("{sum} is no number of seconds")),
            None => self.power.as_ref().map_or(Ok(()), Power::check),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIMMED: Option<Light> = Some(Light { full: 0.5, shown: 0.25 });
    const POWER: Power = Power { backlight_watts: 4.0, error_watts: 0.2, idle_watts: 2.0 };

    #[test]
    fn the_share_is_of_the_light_and_not_of_the_time() {
        let mut account = Account::new("1");
        account.add_light(DIMMED, true, HOUR, "1", 0.0);
        account.add_light(None, true, 9.0 * HOUR, "1", 0.0);
        account.add_light(Some(Light { full: 0.75, shown: 0.75 }), false, HOUR, "1", 0.0);
        let figures = account.today.figures(None);
        assert_eq!((figures.lit_seconds, figures.share_saved), (2.0 * HOUR, 0.2));
        assert_eq!((figures.battery_lit_seconds, figures.battery_share_saved), (HOUR, 0.5));
        assert_eq!((figures.net_watt_hours, figures.battery_minutes), (None, None));
    }

    #[test]
    fn energy_is_net_of_the_processor_and_minutes_are_only_of_time_on_battery() {
        let mut account = Account::new("1");
        account.add_light(DIMMED, true, 2.0 * HOUR, "1", 0.0);
        account.add_processor_time(0.125 * HOUR / WATTS_PER_BUSY_CORE, 0.375 * HOUR / WATTS_PER_BUSY_CORE, true);
        account.add_light(DIMMED, false, 3.0 * HOUR, "1", 0.0);
        let figures = account.total.figures(Some(&POWER));
        assert_eq!((figures.backlight_watt_hours, figures.error_watt_hours), (Some(5.0), Some(0.25)));
        assert_eq!((figures.processor_watt_hours, figures.net_watt_hours), (Some(0.5), Some(4.5)));
        // 1.5 Wh at 3 W.
        assert_eq!(figures.battery_minutes, Some(30.0));
    }

    #[test]
    fn a_loss_is_shown_as_one() {
        let mut account = Account::new("1");
        account.add_processor_time(0.0, 60.0, true);
        let figures = account.today.figures(Some(&POWER));
        assert!(figures.net_watt_hours < Some(0.0) && figures.battery_minutes < Some(0.0), "{figures:?}");
    }

    #[test]
    fn a_stretch_is_split_at_midnight() {
        let mut account = Account::new("1");
        account.add_light(DIMMED, true, 100.0, "1", 80_000.0);
        account.add_light(DIMMED, true, 7000.0, "2", 600.0);
        assert_eq!((account.today.on_battery.lit, account.total.on_battery.lit), (600.0, 7100.0));
        account.add_light(None, true, 1e6, "14", 600.0);
        assert_eq!((account.today, account.total.on_battery.lit), (Period::default(), 7100.0));
        assert_eq!((&*account.since, &*account.day), ("1", "14"));
        assert_eq!(Vec::from_iter(account.earlier.values().map(|day| day.on_battery.lit)), [6500.0, 600.0]);
    }

    #[test]
    fn only_the_latest_days_are_kept() {
        let mut account = Account::new("100");
        (100..200).for_each(|day| account.add_light(DIMMED, true, 1.0, &day.to_string(), 600.0));
        assert_eq!((account.earlier.len(), account.earlier.keys().next().unwrap().as_str()), (EARLIER_DAYS, "169"));
    }

    #[test]
    fn a_raised_backlight_or_nonsense_saves_nothing() {
        for (full, shown) in [(0.5, 0.7), (f64::NAN, f64::NAN), (f64::INFINITY, 1.0), (-1.0, -2.0)] {
            let mut account = Account::new("1");
            account.add_light(Some(Light { full, shown }), false, 10.0, "1", 0.0);
            assert_eq!((account.total.figures(None).share_saved, account.check()), (0.0, Ok(())));
        }
    }
}
