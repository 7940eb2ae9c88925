//! Asks polkit whether a caller may make a change.

use std::collections::HashMap;

use tokio::sync::{Semaphore, SemaphorePermit};
use zbus::message::Header;
use zbus::proxy::CacheProperties;
use zbus_polkit::policykit1::{AuthorityProxy, CheckAuthorizationFlags, Subject};

use super::caller::Caller;
use super::calls::Calls;
use super::error::BusError;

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

impl Calls {
    /// Waits for a turn, and finds out who is calling. Any further check is to be made before the turn is dropped.
    pub(super) async fn identify(&self, header: &Header<'_>) -> Result<(Caller, SemaphorePermit<'static>), BusError> {
        let turn = QUESTIONS.acquire().await.map_err(|error| BusError::Failed(error.to_string()))?;
        Ok((Caller::of(&self.bus, header).await?, turn))
    }

    /// Root and the daemon's own user need no polkit. For anyone else, a polkit that does not answer means no.
    ///
    /// polkit may not prompt: each open dialog would keep a turn from everyone else for as long as it was left open.
    pub(super) async fn authorize(&self, header: &Header<'_>, permission: Permission) -> Result<Caller, BusError> {
        let (caller, _turn) = self.identify(header).await?;
        if caller.uid == 0 || caller.uid == rustix::process::geteuid().as_raw() {
            return Ok(caller);
        }
        let action = permission.action();
        let subject =
            Subject::new_for_message_header(header).map_err(|error| BusError::NotAuthorized(error.to_string()))?;
        let ask = async {
            let polkit = AuthorityProxy::builder(&self.bus).cache_properties(CacheProperties::No).build().await?;
            polkit.check_authorization(&subject, action, &HashMap::new(), CheckAuthorizationFlags::empty(), "").await
        };
        match ask.await {
            Ok(answer) if answer.is_authorized => Ok(caller),
            Ok(answer) if answer.is_challenge => Err(BusError::NotAuthorized(format!(
                "a polkit rule wants a password for {action}, and nitsd shows no prompt: run this as root"
            ))),
            Ok(_) => Err(BusError::NotAuthorized(format!("polkit allows {action} only to the user at the seat"))),
            Err(error) => Err(BusError::NotAuthorized(format!("polkit could not be asked about {action}: {error}"))),
        }
    }
}
