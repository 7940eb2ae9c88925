//! Who is calling, and when they leave.

use futures_util::StreamExt;
use zbus::Connection;
use zbus::fdo::DBusProxy;
use zbus::message::Header;
use zbus::names::OwnedUniqueName;

use super::error::BusError;

#[derive(Clone, Debug)]
pub struct Caller {
    pub name: OwnedUniqueName,
    pub uid: u32,
    pub pid: u32,
}

impl Caller {
    /// As the bus knows them, which they cannot forge.
    pub(super) async fn of(bus: &Connection, header: &Header<'_>) -> Result<Self, BusError> {
        let name = sender(header)?;
        let credentials = DBusProxy::new(bus).await?.get_connection_credentials(name.as_ref().into()).await?;
        let uid =
            credentials.unix_user_id().ok_or_else(|| BusError::NotAuthorized("the caller's user is unknown".into()))?;
        Ok(Self { name, uid, pid: credentials.process_id().unwrap_or(0) })
    }
}

pub(super) fn sender(header: &Header<'_>) -> Result<OwnedUniqueName, BusError> {
    let sender = header.sender().ok_or_else(|| BusError::NotAuthorized("the call has no sender".into()))?;
    Ok(sender.to_owned().into())
}

/// Returns once the name has left the bus. Only this name is watched, so that other clients wake nobody.
pub async fn departure(bus: &Connection, name: &OwnedUniqueName) {
    let watch = async {
        let driver = DBusProxy::new(bus).await?;
        let mut changes = driver.receive_name_owner_changed_with_args(&[(0, name.as_str())]).await?;
        if driver.name_has_owner(name.as_ref().into()).await? {
            changes.next().await;
        }
        zbus::fdo::Result::Ok(())
    };
    if let Err(error) = watch.await {
        tracing::warn!("cannot watch the client {name}, so it counts as gone: {error}");
    }
}
