//! Keeps the account of what dimming saves.
//!
//! It does nothing at rest. Each stretch of steady light is added when it ends or when someone asks, and the file is
//! written only along with a change.

pub mod crash_note;
mod day;
mod processor;

use std::time::Duration;

use bus::BusError;
use control::{Problem, Time};
use crash_note::CrashNote;
use day::local_day;
use formats::savings;
use optics::power::account::{Account, Light, Power};
use processor::ProcessorTime;

use super::restore::NoteFile;
use super::state::Places;
use super::storage::StoredFile;

const WRITE_INTERVAL: Duration = Duration::from_secs(600);
/// From a change to its note. It bounds the time that a crash counts at the wrong light.
const NOTE_DELAY: Duration = Duration::from_secs(10);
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
    note: NoteFile<Option<CrashNote>>,
    pub note_due: Option<Time>,
    usage: Usage,
    daemon: ProcessorTime,
    agent: Option<ProcessorTime>,
    light_counted: Time,
    processor_counted: Time,
    written: Time,
}

impl Savings {
    pub fn open(Places { state_dir, runtime_dir, .. }: &Places) -> Self {
        let (file, stored) =
            StoredFile::open(state_dir.join("savings.json"), savings::SIZE_LIMIT, savings::parse, true);
        let stored = stored.unwrap_or_else(|| Account::new(&local_day().0));
        let note = crash_note::file(runtime_dir.as_deref());
        let noted = note.take().unwrap_or_default().map(|note| Account { power: stored.power, ..note.account });
        let mut savings = Self {
            account: noted.unwrap_or(stored),
            file,
            note,
            note_due: None,
            usage: Usage::default(),
            daemon: ProcessorTime::of_daemon(),
            agent: None,
            light_counted: Time::ZERO,
            processor_counted: Time::ZERO,
            written: Time::ZERO,
        };
        // The next crash may come sooner than the next note.
        savings.leave_note(Time::ZERO);
        savings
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
        self.note_due.get_or_insert(now + NOTE_DELAY);
    }

    pub fn leave_note(&mut self, now: Time) {
        self.note_due = None;
        self.count_light(now);
        let Usage { light, on_battery, .. } = self.usage;
        let (account, since) = (self.account.clone(), crash_note::time_awake());
        self.note.leave(Some(CrashNote { account, light, on_battery, since }));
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
        self.note.leave(None);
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

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn open(folder: &Path) -> Savings {
        let runtime_dir = folder.join("run");
        std::fs::create_dir_all(&runtime_dir).unwrap();
        Savings::open(&Places { config_file: None, state_dir: folder.into(), runtime_dir: Some(runtime_dir) })
    }

    fn lit(shown: f64) -> Usage {
        Usage { light: Some(Light { full: 0.5, shown }), on_battery: true, ..Usage::default() }
    }

    #[tokio::test]
    async fn writes_only_along_with_a_change_and_then_rarely() {
        let folder = tempfile::tempdir().unwrap();
        let mut savings = open(folder.path());
        let asleep = Usage { asleep: true, ..Usage::default() };
        let steps = [(1, lit(0.5)), (599, lit(0.25)), (9000, lit(0.25)), (9001, lit(0.5)), (9002, lit(0.25))];
        let steps = steps.into_iter().chain([(9003, asleep), (9004, asleep), (9005, lit(0.5))]);
        let written = steps.filter_map(|(second, usage)| {
            savings.observe(Time::from_secs(second), usage);
            (savings.written.as_secs() == second).then_some(second)
        });
        assert_eq!(written.collect::<Vec<_>>(), [9001, 9003]);

        savings.close(Time::from_secs(9010)).await;
        let total = open(folder.path()).account.total.on_battery;
        assert_eq!((total.lit, total.saved_light), (9007.0, 0.25 * 8403.0));
    }

    #[tokio::test]
    async fn crashes_lose_neither_the_sums_nor_a_long_steady_stretch() {
        let folder = tempfile::tempdir().unwrap();
        let mut savings = open(folder.path());
        savings.observe(Time::ZERO, lit(0.5));
        savings.observe(Time::from_secs(4), lit(0.25));
        savings.leave_note(savings.note_due.unwrap());
        assert_eq!(savings.note_due, None);
        for hours in [1, 2] {
            let end = crash_note::time_awake() + Duration::from_secs(3600 * hours);
            crash_note::close(&folder.path().join("run"), end).unwrap();
            let total = open(folder.path()).account.total.on_battery;
            assert_eq!((total.lit.round(), (total.saved_light / 0.25).round()), (3610.0, 3606.0));
        }
    }

    #[tokio::test]
    async fn the_agents_processor_time_counts() {
        let folder = tempfile::tempdir().unwrap();
        let mut savings = open(folder.path());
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
