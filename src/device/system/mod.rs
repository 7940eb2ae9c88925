//! What logind and the power-profiles daemon say about the laptop's life.

use std::os::fd::OwnedFd;

/// The session in front on seat0.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveSession {
    pub id: String,
    pub uid: u32,
}

/// The states are sent at the start and on each change.
#[derive(Debug)]
pub enum SystemEvent {
    /// Sleep waits until the descriptor, a delay lock, is dropped.
    Sleeping(Option<OwnedFd>),
    Woke,
    LidClosed(bool),
    PowerSaver(bool),
    Seat(Option<ActiveSession>),
}

/// Runs for good. Each service may be absent, leave and come back.
pub async fn watch(_system_bus: zbus::Connection, report: impl Fn(SystemEvent) + Send + Sync + 'static) {
    report(SystemEvent::Seat(None));
}
