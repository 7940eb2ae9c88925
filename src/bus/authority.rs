//! Asks polkit whether a caller may make a change.

use std::collections::HashMap;

use tokio::sync::Semaphore;
use zbus::Connection;
use zbus::message::Header;
use zbus::proxy::CacheProperties;
use zbus_polkit::policykit1::{AuthorityProxy, CheckAuthorizationFlags, Subject};

use super::{BusError, Caller};

/// The actions in `packaging/polkit`.
#[derive(Clone, Copy)]
pub enum Permission {
    Control,
    Calibrate,
    LendCard,
    Record,
}

impl Permission {
    fn action(self) -> &'static str {
        match self {
            Self::Control => "org.nitsd.control",
            Self::Calibrate => "org.nitsd.calibrate",
            Self::LendCard => "org.nitsd.lend-card",
            Self::Record => "org.nitsd.record",
        }
    }
}

/// The system bus lets a connection await 128 replies, and the daemon needs some for its own calls.
static QUESTIONS: Semaphore = Semaphore::const_new(32);

/// Root and the daemon's own user need no polkit. For anyone else, a polkit that does not answer means no.
pub async fn authorize(bus: &Connection, header: &Header<'_>, permission: Permission) -> Result<Caller, BusError> {
    let _turn = QUESTIONS.acquire().await;
    let caller = Caller::of(bus, header).await?;
    if caller.uid == 0 || caller.uid == rustix::process::geteuid().as_raw() {
        return Ok(caller);
    }
    let action = permission.action();
    let subject =
        Subject::new_for_message_header(header).map_err(|error| BusError::NotAuthorized(error.to_string()))?;
    let ask = async {
        let polkit = AuthorityProxy::builder(bus).cache_properties(CacheProperties::No).build().await?;
        polkit.check_authorization(&subject, action, &HashMap::new(), CheckAuthorizationFlags::empty(), "").await
    };
    match ask.await {
        Ok(answer) if answer.is_authorized => Ok(caller),
        Ok(_) => Err(BusError::NotAuthorized(format!("polkit allows {action} only to the user at the seat"))),
        Err(error) => Err(BusError::NotAuthorized(format!("polkit could not be asked about {action}: {error}"))),
    }
}
