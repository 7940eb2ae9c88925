//! `org.nitsd.Kiosk1`, for a program that is DRM master itself.

use zbus::interface;
use zbus::message::Header;

use super::authority::Permission;
use super::caller::sender;
use super::calls::{Call, Calls};
use super::error::BusError;

pub struct Kiosk(pub Calls);

#[interface(name = "org.nitsd.Kiosk1", introspection_docs = false)]
impl Kiosk {
    async fn lend_card(&self, card: zbus::OwnedFd, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let caller = self.0.authorize(&header, Permission::LendCard).await?;
        self.0.ask(|reply| Call::LendCard(caller, card.into(), reply)).await
    }

    async fn take_card_back(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::TakeCardBack(name, reply)).await
    }
}
