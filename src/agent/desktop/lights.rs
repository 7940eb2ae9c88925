//! The lights that a desktop sets for us, by the names of their outputs.

use std::collections::BTreeMap;

use bus::OutputLight;
use optics::units::Steps;
use tokio::sync::{mpsc, watch};

pub(crate) type LightWrites = mpsc::UnboundedReceiver<(String, Steps)>;

pub(crate) struct Lights {
    pub found: watch::Sender<BTreeMap<String, OutputLight>>,
    pub orders: mpsc::UnboundedSender<(String, Steps)>,
}

impl Lights {
    pub fn new() -> (Self, LightWrites) {
        let (orders, writes) = mpsc::unbounded_channel();
        (Self { found: watch::Sender::default(), orders }, writes)
    }

    pub fn show(&self, found: BTreeMap<String, OutputLight>) {
        self.found.send_if_modified(|old| std::mem::replace(old, found) != *old);
    }
}
