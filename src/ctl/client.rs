//! Reaching the daemon.

use anyhow::Context;

/// Connects to the system bus and runs `work`. `DBUS_SYSTEM_BUS_ADDRESS` names another bus.
pub fn with_bus<T>(work: impl AsyncFnOnce(zbus::Connection) -> anyhow::Result<T>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async { work(zbus::Connection::system().await.context("cannot reach the system bus")?).await })
}
