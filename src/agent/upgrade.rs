//! Making way for the agent that an upgrade has installed, with no new login.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use bus::ROUTE_VERSION;
use rustix::process::{Pid, Signal, getuid, kill_process};

/// For an agent to give the LUTs back and exit.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);
const LOCK_POLL: Duration = Duration::from_millis(50);

/// The file that a process was started from.
pub struct Program {
    pub path: PathBuf,
    /// The file has since been removed or replaced.
    is_unlinked: bool,
}

impl Program {
    pub fn own() -> io::Result<Self> {
        Self::of(Path::new("/proc/self"))
    }

    fn of(process: &Path) -> io::Result<Self> {
        let link = process.join("exe").read_link()?;
        let unlinked = link.to_str().and_then(|link| link.strip_suffix(" (deleted)")).map(PathBuf::from);
        Ok(Self { is_unlinked: unlinked.is_some(), path: unlinked.unwrap_or(link) })
    }

    pub fn is_replaced(&self) -> bool {
        self.is_unlinked && self.path.exists()
    }

    /// Becomes the program that is now at this path, with the same arguments. Returns only if that fails.
    pub fn exec(&self) -> io::Error {
        Command::new(&self.path).args(std::env::args_os().skip(1)).exec()
    }

    fn is_outdated(&self) -> bool {
        let numbers = |text: &str| -> Vec<u32> {
            text.split(|letter: char| !letter.is_ascii_digit()).filter_map(|number| number.parse().ok()).collect()
        };
        let is_older = |answer: std::process::Output| {
            let text = String::from_utf8_lossy(&answer.stdout);
            text.strip_prefix("nitsd-agent ").is_some_and(|version| numbers(version) < numbers(ROUTE_VERSION))
        };
        self.is_unlinked || Command::new(&self.path).arg("--version").output().is_ok_and(is_older)
    }
}

/// Takes the lock at `path` from an outdated agent of this user's, by ending that agent. Says whether it did.
pub fn take_over(lock: &File, path: &Path) -> bool {
    for signal in [Signal::TERM, Signal::KILL] {
        let Some(holder) = outdated_holder(path) else { break };
        tracing::info!("replacing an outdated agent, process {}", holder.as_raw_nonzero());
        _ = kill_process(holder, signal);
        let start = Instant::now();
        // Waiting on the lock itself would never end if a third agent took it first.
        while start.elapsed() < EXIT_TIMEOUT {
            if lock.try_lock().is_ok() {
                return true;
            }
            std::thread::sleep(LOCK_POLL);
        }
    }
    // It may have left by itself.
    lock.try_lock().is_ok()
}

fn outdated_holder(lock: &Path) -> Option<Pid> {
    let lock = lock.canonicalize().ok()?;
    std::fs::read_dir("/proc").ok()?.flatten().find_map(|entry| {
        let pid: u32 = entry.file_name().to_str()?.parse().ok().filter(|&pid| pid != std::process::id())?;
        let process = entry.path();
        let is_our_agent = entry.metadata().ok()?.uid() == getuid().as_raw()
            && std::fs::read(process.join("comm")).ok()? == b"nitsd-agent\n";
        let mut files = is_our_agent.then(|| process.join("fd").read_dir())?.ok()?.flatten();
        files.find(|file| file.path().read_link().is_ok_and(|file| file == lock))?;
        Pid::from_raw(pid.cast_signed()).filter(|_| Program::of(&process).is_ok_and(|program| program.is_outdated()))
    })
}
