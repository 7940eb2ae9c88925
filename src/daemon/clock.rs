//! Tells when the wall clock has been set, or the time zone changed.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use rustix::fs::inotify::WatchFlags;
use rustix::time::{Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::wake::{FileWatch, readable};

/// chrono looks at `/etc/localtime` once a second at most.
pub const ZONE_DELAY: Duration = Duration::from_millis(1100);

pub struct ClockWatch {
    etc: FileWatch,
    /// It never expires, and the kernel cancels it when the clock is set.
    timer: AsyncFd<OwnedFd>,
}

impl ClockWatch {
    pub fn new() -> io::Result<Self> {
        let etc = FileWatch::new()?;
        etc.add("/etc".as_ref(), WatchFlags::CREATE | WatchFlags::MOVED_TO | WatchFlags::CLOSE_WRITE);
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let timer = rustix::time::timerfd_create(TimerfdClockId::Realtime, flags)?;
        let never =
            Itimerspec { it_interval: Timespec::default(), it_value: Timespec { tv_sec: i64::MAX, tv_nsec: 0 } };
        rustix::time::timerfd_settime(&timer, TimerfdTimerFlags::ABSTIME | TimerfdTimerFlags::CANCEL_ON_SET, &never)?;
        Ok(Self { etc, timer: readable(timer)? })
    }

    pub async fn changed(&self) -> io::Result<()> {
        let cancelled = self.timer.async_io(Interest::READABLE, |timer| match rustix::io::read(timer, &mut [0; 8]) {
            Err(rustix::io::Errno::CANCELED) => Ok(()),
            outcome => Ok(outcome.map(drop)?),
        });
        tokio::select! {
            outcome = cancelled => outcome,
            outcome = self.etc.changed(|name| name == b"localtime") => outcome,
        }
    }
}
