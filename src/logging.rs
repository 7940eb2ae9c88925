//! Logs go to the journal under systemd, and to standard error elsewhere.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// `NITSD_LOG` sets the level: `error`, `warn`, `info` (the default), `debug` or `trace`.
pub fn start() {
    let level = std::env::var("NITSD_LOG").ok().and_then(|name| name.parse().ok()).unwrap_or(LevelFilter::INFO);
    let journal = std::env::var_os("JOURNAL_STREAM").and_then(|_| tracing_journald::layer().ok()).map(|layer| {
        use tracing_journald::{Priority, PriorityMappings};
        layer.with_priority_mappings(PriorityMappings {
            info: Priority::Informational,
            debug: Priority::Debug,
            ..PriorityMappings::new()
        })
    });
    let terminal = journal
        .is_none()
        .then(|| tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).without_time());
    let filter = Targets::new().with_target("nitsd", level).with_default(level.min(LevelFilter::ERROR));
    tracing_subscriber::registry().with(journal).with(terminal).with(filter).init();
}
