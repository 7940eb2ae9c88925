//! Tells the daemon whether a person is giving input, so that it can tell their keys from an idle daemon's writes.

use std::path::Path;

use anyhow::Result;
use bus::proxies::RouteProxy;

use super::access::{DesktopAccess, reached};
use crate::desktop::gnome::idle::IdleMonitor;
use crate::desktop::input::InputWatch;
use crate::desktop::wayland::idle::IdleNotifications;
use crate::desktop::x11::idle::IdleAlarms;

/// `Ok` means that the desktop cannot tell or the daemon cannot listen, and the rest may carry on.
///
/// After an `Err` the daemon may hold a state that is out of date, so the attachment has to end.
pub async fn report_to(daemon: &RouteProxy<'_>, access: &DesktopAccess, socket: &Path) -> Result<()> {
    match access {
        DesktopAccess::Wayland { .. } | DesktopAccess::Plasma(_) => {
            report(IdleNotifications::new(socket).await, daemon).await
        }
        DesktopAccess::X11 { authorities } => report(IdleAlarms::new(socket, authorities), daemon).await,
        DesktopAccess::Gnome { session_bus } => report(IdleMonitor::new(reached(session_bus)?).await, daemon).await,
    }
}

async fn report(watch: Result<impl InputWatch>, daemon: &RouteProxy<'_>) -> Result<()> {
    let Ok(mut watch) = watch.inspect_err(|error| tracing::warn!("cannot tell when there is input: {error:#}")) else {
        return Ok(());
    };
    let mut told = None;
    loop {
        let active = watch.next().await?;
        if told.replace(active) == Some(active) {
            continue;
        }
        match daemon.input_active(active).await {
            Err(zbus::Error::FDO(error)) if matches!(*error, zbus::fdo::Error::UnknownMethod(_)) => {
                tracing::info!("the daemon is too old to be told of input");
                return Ok(());
            }
            answer => answer?,
        }
    }
}
