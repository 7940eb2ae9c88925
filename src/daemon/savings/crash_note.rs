//! The account under `/run`, so that a crash does not lose what has yet to reach the disk.

use std::path::Path;
use std::time::Duration;

use optics::power::account::{Account, Light};
use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

use super::day::local_day;
use crate::daemon::restore::NoteFile;

#[derive(PartialEq, Serialize, Deserialize)]
pub struct CrashNote {
    pub account: Account,
    /// The stretch of steady light that the account leaves out. No note is written while that lasts.
    pub light: Option<Light>,
    pub on_battery: bool,
    pub since: Duration,
}

pub fn file(runtime_dir: Option<&Path>) -> NoteFile<Option<CrashNote>> {
    NoteFile::new(runtime_dir, "savings.json")
}

/// Unlike the daemon's own clock, it means the same to the next process.
pub fn time_awake() -> Duration {
    Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default()
}

/// Counts the last stretch up to `end`, the time of the crash, which the next daemon cannot know.
pub fn close(runtime_dir: &Path, end: Duration) -> anyhow::Result<()> {
    let mut file = file(Some(runtime_dir));
    if let Some(mut note) = file.take()? {
        let (day, since_midnight) = local_day();
        let seconds = end.saturating_sub(note.since).as_secs_f64();
        note.account.add_light(note.light.take(), note.on_battery, seconds, &day, since_midnight);
        file.leave(Some(note));
    }
    Ok(())
}
