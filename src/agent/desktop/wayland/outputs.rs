//! A compositor's outputs other than the panel.

use std::path::Path;

use anyhow::Result;

use super::{Client, gamma, no_gamma_control};
use crate::desktop::others::{OtherOutput, OutputWatch};
use crate::desktop::panel::Panel;

pub(crate) struct WaylandOutputs {
    client: Client,
    desktop: String,
    panel: Panel,
}

impl WaylandOutputs {
    pub async fn new(socket: &Path, desktop: &str, panel: Panel) -> Result<Self> {
        Ok(Self { client: Client::connect(socket).await?, desktop: desktop.into(), panel: panel.by_kernel_name() })
    }
}

impl OutputWatch for WaylandOutputs {
    async fn list(&mut self) -> Result<Vec<OtherOutput>> {
        let is_lacking = self.client.globals_of::<gamma::Manager>().is_empty();
        let lut = if is_lacking { Err(no_gamma_control(&self.desktop)) } else { Ok(()) };
        let names = self.panel.others(self.client.output_names());
        Ok(names.into_iter().map(|name| OtherOutput::named(name, lut.clone())).collect())
    }

    async fn changed(&mut self) -> Result<()> {
        self.client.outputs_change().await
    }
}
