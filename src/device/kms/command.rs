//! What the daemon tells the direct route.

use std::os::fd::OwnedFd;
use std::path::PathBuf;

use control::route::RouteRequest;
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

/// The built-in panel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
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
