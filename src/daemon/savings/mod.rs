//! Keeps the account of what dimming saves.
//!
//! It has no timer. Each stretch of steady light is added when it ends or when someone asks, and the file is written
//! only along with a change.

mod processor;

use std::path::Path;
use std::time::Duration;

use bus::BusError;
use chrono::{Local, NaiveTime, Timelike};
use control::{Problem, Time};
use formats::savings;
use optics::power::account::{Account, Light, Power};
use processor::ProcessorTime;

use super::storage::StoredFile;

const WRITE_INTERVAL: Duration = Duration::from_secs(600);
/// A fade changes the light at every frame, and /proc is not read for each.
const PROCESSOR_INTERVAL: Duration = Duration::from_secs(30);

/// All that the account depends on.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Usage {
    /// `None` while the screen is off, shut or asleep.
    pub light: Option<Light>,
    pub on_battery: bool,
    pub asleep: bool,
    pub agent_pid: Option<u32>,
}

pub struct Savings {
    account: Account,
    file: StoredFile,
    usage: Usage,
    daemon: ProcessorTime,
    agent: Option<ProcessorTime>,
    light_counted: Time,
    processor_counted: Time,
    written: Time,
}

impl Savings {
    pub fn open(state_dir: &Path) -> Self {
        let (file, account) =
            StoredFile::open(state_dir.join("savings.json"), savings::SIZE_LIMIT, savings::parse, true);
        Self {
            account: account.unwrap_or_else(|| Account::new(&local_day().0)),
            file,
            usage: Usage::default(),
            daemon: ProcessorTime::of_daemon(),
            agent: None,
            light_counted: Time::ZERO,
            processor_counted: Time::ZERO,
            written: Time::ZERO,
        }
    }

    /// For every step of the loop. It costs one comparison when nothing has changed.
    pub fn observe(&mut self, now: Time, usage: Usage) {
        let before = self.usage;
        if usage == before {
            return;
        }
        let must_write = usage.asleep && !before.asleep || now >= self.written + WRITE_INTERVAL;
        let is_only_light = Usage { light: before.light, ..usage } == before;
        if must_write {
            drop(self.write(now));
        } else if is_only_light && now < self.processor_counted + PROCESSOR_INTERVAL {
            self.count_light(now);
        } else {
            self.count(now);
        }
        if usage.agent_pid != before.agent_pid {
            self.agent = usage.agent_pid.map(ProcessorTime::of_agent);
        }
        self.usage = usage;
    }

    pub fn add_compositor_time(&mut self, time: Duration) {
        self.account.add_processor_time(0.0, time.as_secs_f64(), self.usage.on_battery);
    }

    /// The account up to this moment.
    pub fn account(&mut self, now: Time) -> &Account {
        self.count(now);
        &self.account
    }

    pub fn problem(&self) -> Option<Problem> {
        self.file.problem()
    }

    /// What the backlight gives, if its watts can be measured and kept now.
    pub fn light_to_measure(&self) -> Result<f64, BusError> {
        self.file.check_writable().map_err(BusError::Unavailable)?;
        match self.usage {
            Usage { on_battery: false, .. } => Err("the laptop is on mains, where the battery shows nothing"),
            Usage { light: None, .. } => Err("the screen is off"),
            Usage { light: Some(light), .. } => Ok(light.shown),
        }
        .map_err(|why| BusError::Unavailable(why.into()))
    }

    /// Writes the file with these watts in it. They come into force through [`Self::set_power`] once that has worked.
    pub fn write_power(&mut self, now: Time, power: Power) -> impl Future<Output = Result<(), String>> + use<> {
        let account = Account { power: Some(power), ..self.account(now).clone() };
        self.written = now;
        self.file.write(savings::to_bytes(&account))
    }

    pub fn set_power(&mut self, power: Power) {
        self.account.power = Some(power);
    }

    pub async fn close(mut self, now: Time) {
        _ = self.write(now).await;
    }

    fn write(&mut self, now: Time) -> impl Future<Output = Result<(), String>> + use<> {
        self.count(now);
        self.written = now;
        self.file.write(savings::to_bytes(&self.account))
    }

    fn count(&mut self, now: Time) {
        self.count_light(now);
        let seconds = self.daemon.take() + self.agent.as_mut().map_or(0.0, ProcessorTime::take);
        self.account.add_processor_time(seconds, 0.0, self.usage.on_battery);
        self.processor_counted = now;
    }

    fn count_light(&mut self, now: Time) {
        let seconds = now.saturating_sub(std::mem::replace(&mut self.light_counted, now)).as_secs_f64();
        let (day, since_midnight) = local_day();
        self.account.add_light(self.usage.light, self.usage.on_battery, seconds, &day, since_midnight);
    }
}

/// Today's date, and the seconds since it began, which is not the time of day once the clocks have changed.
fn local_day() -> (String, f64) {
    let now = Local::now();
    let since_midnight = now.with_time(NaiveTime::MIN).earliest().map(|midnight| (now - midnight).as_seconds_f64());
    (now.date_naive().to_string(), since_midnight.unwrap_or(now.num_seconds_from_midnight().into()).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lit(shown: f64) -> Usage {
        Usage { light: Some(Light { full: 0.5, shown }), on_battery: true, ..Usage::default() }
    }

    #[tokio::test]
    async fn writes_only_along_with_a_change_and_then_rarely() {
        let folder = tempfile::tempdir().unwrap();
        let mut savings = Savings::open(folder.path());
        let asleep = Usage { asleep: true, ..Usage::default() };
        let steps = [(1, lit(0.5)), (599, lit(0.25)), (9000, lit(0.25)), (9001, lit(0.5)), (9002, lit(0.25))];
        let steps = steps.into_iter().chain([(9003, asleep), (9004, asleep), (9005, lit(0.5))]);
        let written = steps.filter_map(|(second, usage)| {
            savings.observe(Time::from_secs(second), usage);
            (savings.written.as_secs() == second).then_some(second)
        });
        assert_eq!(written.collect::<Vec<_>>(), [9001, 9003]);

        savings.close(Time::from_secs(9010)).await;
        let total = Savings::open(folder.path()).account.total.on_battery;
        assert_eq!((total.lit, total.saved_light), (9007.0, 0.25 * 8403.0));
    }

    #[tokio::test]
    async fn the_agents_processor_time_counts() {
        let folder = tempfile::tempdir().unwrap();
        let mut savings = Savings::open(folder.path());
        let mut agent = std::process::Command::new("sh").args(["-c", "while :; do :; done"]).spawn().unwrap();
        savings.observe(Time::ZERO, Usage { agent_pid: Some(agent.id()), ..lit(0.5) });
        // Other tests keep this process busy, so its own time is left out.
        savings.daemon = ProcessorTime::of_agent(0);
        let has_counted = (0..3000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            savings.account(Time::ZERO).total.on_battery.processor > 0.05
        });
        agent.kill().and_then(|()| agent.wait()).unwrap();
        assert!(has_counted);
    }
}
