//! The client that has the screen for its meter or its user's eye, and its calls that wait for an answer.

use bus::{BusError, Reply};
use optics::calibration::eye::Session;
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

pub struct Measurer {
    pub name: OwnedUniqueName,
    /// The call that is answered, with this step, once the screen shows what it asked for.
    pub waiting_for_screen: Option<(Steps, Reply<u32>)>,
    pub waiting_for_sensor: Option<Reply<f64>>,
    /// The matches so far, if the daemon leads through them.
    pub eye: Option<Box<Session>>,
}

impl Measurer {
    pub fn interrupt(&mut self, why: &str) {
        if let Some((_, reply)) = self.waiting_for_screen.take() {
            _ = reply.send(Err(BusError::Unavailable(why.into())));
        }
    }
}
