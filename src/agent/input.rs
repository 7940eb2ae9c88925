//! Tells the daemon whether a person is giving input, so that it can tell their keys from an idle daemon's writes.

use anyhow::Result;

use super::access::DesktopKind;
use super::outputs::Outputs;
use crate::desktop::gnome::idle::IdleMonitor;
use crate::desktop::input::InputWatch;
use crate::desktop::wayland::idle::IdleNotifications;
use crate::desktop::x11::idle::IdleAlarms;

/// `Ok` means that the desktop cannot tell, and the rest may carry on.
///
/// After an `Err` the daemon may hold a state that is out of date, so the attachment has to end.
pub async fn report(outputs: &Outputs<'_>) -> Result<()> {
    let socket = outputs.access.socket;
    match &outputs.access.kind {
        DesktopKind::Wayland { .. } | DesktopKind::Plasma(_) => {
            follow(IdleNotifications::new(socket, outputs.orders.idle_checks.subscribe()).await, outputs).await
        }
        DesktopKind::X11 { authorities } => follow(IdleAlarms::new(socket, authorities), outputs).await,
        DesktopKind::Gnome(bus) => follow(IdleMonitor::new(bus).await, outputs).await,
    }
}

async fn follow(watch: Result<impl InputWatch>, outputs: &Outputs<'_>) -> Result<()> {
    let Ok(mut watch) = watch.inspect_err(|error| tracing::warn!("cannot tell when there is input: {error:#}")) else {
        return Ok(());
    };
    let mut told = None;
    loop {
        let active = watch.next().await?;
        if told.replace(active) != Some(active) {
            outputs.roster.daemon.input_active(active).await?;
            outputs.roster.input.send_replace(active);
        }
    }
}
