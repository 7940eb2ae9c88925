//! Shows the daemon's state to the bus, and its problems to the journal.

use std::collections::BTreeMap;

use tokio::sync::watch;

use crate::bus::Snapshot;
use crate::control::Status;

pub struct Announcer {
    snapshot: watch::Sender<Snapshot>,
    logged_problems: BTreeMap<String, String>,
}

impl Announcer {
    pub fn new(status: Status) -> Self {
        let snapshot = Snapshot { status, connector: None, degraded: BTreeMap::new(), devices: BTreeMap::new() };
        Self { snapshot: watch::Sender::new(snapshot), logged_problems: BTreeMap::new() }
    }

    pub fn subscribe(&self) -> watch::Receiver<Snapshot> {
        self.snapshot.subscribe()
    }

    pub fn shown(&self) -> watch::Ref<'_, Snapshot> {
        self.snapshot.borrow()
    }

    pub fn show(&self, snapshot: Snapshot) {
        self.snapshot.send_if_modified(|shown| std::mem::replace(shown, snapshot) != *shown);
    }

    /// One line for each new reason. Called between steps, so that a state within a step is not logged.
    pub fn log_problems(&mut self) {
        let degraded = &self.snapshot.borrow().degraded;
        let mut news = BTreeMap::<&str, Vec<&str>>::new();
        for (what, why) in degraded.iter().filter(|&(what, why)| self.logged_problems.get(what) != Some(why)) {
            news.entry(why).or_default().push(what);
        }
        for (why, what) in news {
            match what[..] {
                ["config"] => tracing::error!("{why}"),
                _ => tracing::info!("degraded: {}: {why}", what.join(", ")),
            }
        }
        if self.logged_problems != *degraded {
            self.logged_problems.clone_from(degraded);
        }
    }
}
