//! The processor time that the daemon and the agent use.

/// The unit of the times in /proc, whatever the kernel's own tick.
const TICKS_A_SECOND: f64 = 100.0;

pub struct ProcessorTime {
    pid: u32,
    counted: u64,
}

impl ProcessorTime {
    pub fn of_daemon() -> Self {
        Self { pid: std::process::id(), counted: 0 }
    }

    /// From now on, since an agent outlives daemons and the last one has counted the rest.
    pub fn of_agent(pid: u32) -> Self {
        Self { pid, counted: ticks_of(pid).unwrap_or(0) }
    }

    /// The seconds used since the last call; none if the process has gone.
    pub fn take(&mut self) -> f64 {
        let used = ticks_of(self.pid).map_or(0, |ticks| ticks.saturating_sub(self.counted));
        self.counted += used;
        used as f64 / TICKS_A_SECOND
    }
}

/// The unit's `ProtectProc=invisible` hides no process from root's group, so the agent's file can be read.
fn ticks_of(pid: u32) -> Option<u64> {
    ticks_in(&String::from_utf8_lossy(&std::fs::read(format!("/proc/{pid}/stat")).ok()?))
}

/// `utime` and `stime`, fields 14 and 15. Field 2 is the name, which may hold spaces and brackets.
fn ticks_in(stat: &str) -> Option<u64> {
    let mut times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).map(|field| field.parse::<u64>().ok());
    times.next()??.checked_add(times.next()??)
}

#[cfg(test)]
mod tests {
    use rustix::time::{ClockId, clock_gettime};

    use super::*;

    #[test]
    fn reads_past_an_odd_name() {
        assert_eq!(ticks_in("7 (a) 1 (b) S 1 7 7 0 -1 4194560 90 0 0 0 120 34 5000 6000 20 0 1 0\n"), Some(154));
        assert_eq!(ticks_in("7 (a) S 1"), None);
    }

    #[test]
    fn agrees_with_the_kernels_clock_and_counts_nothing_twice() {
        let used = || std::time::Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap().as_secs_f64();
        let mut time = ProcessorTime::of_daemon();
        while used() < 0.1 {}
        let (before, taken, after) = (used(), time.take() + time.take(), used());
        assert!((before - 0.03..=after + 0.03).contains(&taken), "{before} {taken} {after}");
    }
}
