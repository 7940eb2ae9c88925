//! KDE Plasma on Wayland: the LUT and frames through our KWin effect, and brightness through KWin's protocols.

pub(crate) mod brightness;
mod effect;
mod headroom;
pub(crate) mod others;
mod outputs;
pub(super) mod powerdevil;
mod protocol;
mod slider;

use std::path::Path;

use anyhow::Result;
use effect::Effect;
use optics::lut::Lut;
use tokio::sync::watch;
use zbus::Connection;

use super::panel::Panel;
use super::wayland::Client;
use super::{Ability, Demand, News, PANEL_UNUSED, Screen};

pub(crate) struct Plasma {
    client: Client,
    panel: Panel,
    effect: Effect,
    is_hdr: watch::Receiver<bool>,
}

impl Plasma {
    pub fn new(
        client: Client,
        panel: Panel,
        folder: &Path,
        bus: Option<Connection>,
        is_hdr: watch::Receiver<bool>,
        others: others::EffectLuts,
    ) -> Self {
        Self { client, panel: panel.by_kernel_name(), effect: Effect::new(folder, bus, others), is_hdr }
    }

    fn connector(&self) -> Option<String> {
        self.panel.pick(self.client.output_names(), |name| name)
    }

    /// The panel's connector, if the effect may work on it.
    fn usable_connector(&self) -> Result<String, String> {
        if *self.is_hdr.borrow() {
            return Err(outputs::HDR.into());
        }
        self.effect.ability()?;
        self.connector().ok_or_else(|| PANEL_UNUSED.into())
    }
}

impl Screen for Plasma {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        let lut = lut.filter(|_| self.usable_connector().is_ok());
        self.effect.show(self.connector().unwrap_or_default(), lut).await?;
        Ok(self.usable_connector().map(drop))
    }

    fn needs_watching(&self) -> bool {
        false
    }

    fn uses_panel(&self) -> bool {
        self.connector().is_some()
    }

    fn renders_lut(&self) -> bool {
        true
    }

    fn can_capture(&self) -> Ability {
        self.usable_connector().map(drop)
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        self.effect.demand(self.connector().unwrap_or_default(), demand);
        Ok(())
    }

    async fn news(&mut self) -> Result<News> {
        tokio::select! {
            biased;
            news = self.effect.news() => news,
            changed = self.client.outputs_change() => changed.map(|()| News::Rearranged),
            Ok(()) = self.is_hdr.changed() => Ok(News::Rearranged),
        }
    }
}
