//! Shows the daemon's state to the bus, and its problems to the journal.

use std::collections::BTreeMap;

use bus::{OtherSnapshots, Snapshot};
use control::Status;
use tokio::sync::watch;

pub struct Announcer {
    snapshot: watch::Sender<Snapshot>,
    others: watch::Sender<OtherSnapshots>,
    logged_problems: BTreeMap<String, String>,
}

impl Announcer {
    pub fn new(status: Status) -> Self {
        let (connector, degraded, devices, timetable) = Default::default();
        let snapshot = Snapshot { status, connector, degraded, devices, timetable };
        Self { snapshot: watch::Sender::new(snapshot), others: Default::default(), logged_problems: BTreeMap::new() }
    }

    pub fn subscribe(&self) -> (watch::Receiver<Snapshot>, watch::Receiver<OtherSnapshots>) {
        (self.snapshot.subscribe(), self.others.subscribe())
    }

    pub fn shown(&self) -> watch::Ref<'_, Snapshot> {
        self.snapshot.borrow()
    }

    pub fn show(&self, snapshot: Snapshot) {
        self.snapshot.send_if_modified(|shown| std::mem::replace(shown, snapshot) != *shown);
    }

    /// `has_changed` is whether any of them is new, or shows something new.
    pub fn show_others<'a>(
        &self,
        displays: impl Iterator<Item = (&'a String, &'a watch::Sender<Snapshot>)>,
        has_changed: bool,
    ) {
        let displays: OtherSnapshots =
            displays.map(|(connector, shown)| (connector.clone(), shown.subscribe())).collect();
        self.others.send_if_modified(|shown| std::mem::replace(shown, displays).len() != shown.len() || has_changed);
    }

    /// One line for each new reason. Called between steps, so that a state within a step is not logged.
    pub fn log_problems(&mut self) {
        let mut degraded = self.snapshot.borrow().degraded.clone();
        for (connector, shown) in self.others.borrow().iter() {
            degraded
                .extend(shown.borrow().degraded.iter().map(|(what, why)| (format!("{connector} {what}"), why.clone())));
        }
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
        self.logged_problems = degraded;
    }
}
