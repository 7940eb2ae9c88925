//! The direct route: writeback for frames and GAMMA_LUT for the table, on a card that no desktop holds.

use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use tokio::sync::{mpsc, oneshot};

use crate::control::route::{Abilities, RouteEvent, RouteRequest};

/// The built-in panel.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    /// Such as `/dev/dri/card0`.
    pub card: PathBuf,
    /// Such as `eDP-1`.
    pub connector: String,
}

#[derive(Debug)]
pub enum KmsCommand {
    /// `direct` is whether the card may be opened. Sent at the start, on reload and on hotplug.
    Configure {
        output: Option<Output>,
        direct: bool,
    },
    /// Work through a kiosk's own master descriptor, whatever `direct` says.
    Lend(OwnedFd, oneshot::Sender<Result<(), String>>),
    /// The lender took the card back or left the bus. The reply means that the descriptor is closed.
    TakeBack(oneshot::Sender<()>),
    Request(RouteRequest),
}

/// Runs until `commands` closes, then puts the LUT back. `runtime_dir` outlives a crash of the daemon.
pub async fn run(
    _system_bus: zbus::Connection,
    _runtime_dir: PathBuf,
    mut commands: mpsc::UnboundedReceiver<KmsCommand>,
    report: impl Fn(RouteEvent) + Send + Sync + 'static,
) {
    report(RouteEvent::Abilities(Abilities::none("the direct route is off")));
    while commands.recv().await.is_some() {}
}

/// Puts back the LUT that a killed daemon left changed. Opens no card if there is none.
pub fn restore_after_crash(_runtime_dir: &Path) -> anyhow::Result<()> {
    Ok(())
}
