//! Shows the daemon's state to the bus, and its problems to the journal.

use std::collections::BTreeMap;

use bus::Snapshots;
use control::{DisplayId, Problem, Severity};
use tokio::sync::watch;

#[derive(Default)]
pub struct Announcer(watch::Sender<Snapshots>);

impl Announcer {
    pub fn subscribe(&self) -> watch::Receiver<Snapshots> {
        self.0.subscribe()
    }

    pub fn show(&self, snapshots: Snapshots) {
        self.0.send_if_modified(|shown| {
            log_new_problems(shown, &snapshots);
            std::mem::replace(shown, snapshots) != *shown
        });
    }
}

/// One line for each new reason.
fn log_new_problems(old: &Snapshots, new: &Snapshots) {
    let mut news = BTreeMap::<_, Vec<String>>::new();
    for (id, snapshot) in new {
        for (what, problem) in &snapshot.problems {
            if old.get(id).and_then(|old| old.problems.get(what)) != Some(problem) && *problem != Problem::LightUnread {
                let place =
                    if let DisplayId::Connector(connector) = id { format!("{connector} ") } else { String::new() };
                news.entry((bus::text::sentence(problem), problem.severity())).or_default().push(place + what);
            }
        }
    }
    for ((why, severity), what) in news {
        match (severity, what.join(", ")) {
            (_, what) if what == "config" => tracing::error!("{why}"),
            (Severity::Fault, what) => tracing::warn!("degraded: {what}: {why}"),
            (_, what) => tracing::info!("degraded: {what}: {why}"),
        }
    }
}
