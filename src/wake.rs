//! Sleeping until a time has come, a file has changed or a socket has data.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::fs::inotify;
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// Lets a task wait until there is something to read from this descriptor.
pub fn readable(descriptor: impl AsFd) -> io::Result<AsyncFd<OwnedFd>> {
    let copy = descriptor.as_fd().try_clone_to_owned()?;
    // SAFETY: the copy is open, and nothing but the `AsyncFd` that owns it can close or replace it.
    Ok(unsafe { AsyncFd::register_with_interest(copy, Interest::READABLE) }?)
}

/// Wakes the process once for each wait. Tokio's own timers wake it at each level of their wheel.
pub struct Alarm(AsyncFd<OwnedFd>);

impl Alarm {
    pub fn new() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let timer = rustix::time::timerfd_create(TimerfdClockId::Monotonic, flags)?;
        readable(timer).map(Self)
    }

    /// With no time, this waits for ever.
    pub async fn at(&self, time: Option<Instant>) -> io::Result<()> {
        // A wait of zero disarms the timer.
        let wait = time.map(|time| time.saturating_duration_since(Instant::now()).max(Duration::from_nanos(1)));
        let it_value = wait.unwrap_or_default().try_into().map_err(io::Error::other)?;
        let setting = Itimerspec { it_interval: Timespec::default(), it_value };
        rustix::time::timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &setting)?;
        self.0.async_io(Interest::READABLE, |timer| Ok(rustix::io::read(timer, &mut [0; 8]).map(drop)?)).await
    }
}

pub struct FileWatch(AsyncFd<OwnedFd>);

impl FileWatch {
    pub fn new() -> io::Result<Self> {
        let queue = inotify::init(inotify::CreateFlags::NONBLOCK | inotify::CreateFlags::CLOEXEC)?;
        readable(queue).map(Self)
    }

    /// A path that is not there is passed over.
    pub fn add(&self, path: &Path, changes: inotify::WatchFlags) {
        if let Err(error) = inotify::add_watch(&self.0, path, changes) {
            tracing::debug!("not watching {}: {error}", path.display());
        }
    }

    /// Waits for a change to a file whose name passes the test. The name of a watched path itself is empty.
    pub async fn changed(&self, matters: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        let mut buffer = [MaybeUninit::uninit(); 1024];
        loop {
            let mut ready = self.0.readable().await?;
            let mut events = inotify::Reader::new(&self.0, &mut buffer);
            let mut found = false;
            loop {
                match events.next() {
                    Ok(event) => found |= matters(event.file_name().unwrap_or_default().to_bytes()),
                    Err(rustix::io::Errno::AGAIN) => break,
                    Err(error) => return Err(error.into()),
                }
            }
            ready.clear_ready();
            if found {
                return Ok(());
            }
        }
    }
}
