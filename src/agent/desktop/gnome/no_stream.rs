//! Stands in for the PipeWire stream in a build without the `pipewire` feature.

use anyhow::{Result, bail};

use crate::desktop::{Demand, News};

pub(super) enum Stream {}

impl Stream {
    pub fn connect(_node: u32) -> Result<Self> {
        bail!("this nitsd-agent was built without it")
    }

    pub async fn news(&self, _demand: Demand) -> News {
        match *self {}
    }
}
