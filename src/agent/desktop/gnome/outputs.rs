//! Mutter's outputs other than the panel.

use anyhow::Result;
use zbus::Connection;

use super::display_config::{self, DISPLAY_CONFIG, DisplayConfigProxy};
use crate::desktop::others::{OtherOutput, OutputWatch};
use crate::desktop::panel::Panel;
use crate::desktop::signals::{self, Signals};

pub(crate) struct MutterOutputs {
    mutter: DisplayConfigProxy<'static>,
    signals: Signals,
    panel: Panel,
}

impl MutterOutputs {
    pub async fn new(bus: &Connection, panel: Panel) -> Result<Self> {
        let signals = Signals::matching(bus, &[signals::signal(DISPLAY_CONFIG, "MonitorsChanged")]).await?;
        Ok(Self { mutter: DisplayConfigProxy::new(bus).await?, signals, panel: panel.by_kernel_name() })
    }
}

impl OutputWatch for MutterOutputs {
    async fn list(&mut self) -> Result<Vec<OtherOutput>> {
        let (_, lit) = display_config::lit_outputs(&self.mutter).await?;
        let names = self.panel.others(lit.into_iter().map(|(name, _)| name).collect());
        Ok(names.into_iter().map(|name| OtherOutput::named(name, Ok(()))).collect())
    }

    async fn changed(&mut self) -> Result<()> {
        self.signals.next().await.map(drop)
    }
}
