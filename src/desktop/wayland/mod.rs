//! sway, Hyprland, niri and their kin; and KDE and COSMIC, which offer no LUT.

mod capture;
mod client;
mod gamma;

use anyhow::Result;
pub(crate) use client::Client;
use wayland_client::protocol::wl_output::WlOutput;

use super::panel::Panel;
use super::{Ability, Demand, News, PANEL_UNUSED, Screen};
use crate::optics::lut::Lut;

pub(crate) struct Wayland {
    client: Client,
    panel: Panel,
    output: Option<WlOutput>,
    gamma: Result<gamma::Manager, String>,
}

impl Wayland {
    pub fn new(mut client: Client, desktop: &str, panel: Panel) -> Self {
        let gamma = client.bind(1).ok_or_else(|| format!("{desktop} gives programs no way to set the gamma LUT"));
        client.state.capture = capture::Capture::new(&client);
        let mut wayland = Self { client, panel, output: None, gamma };
        wayland.follow_panel();
        wayland
    }

    /// Whether it is another output than before.
    fn follow_panel(&mut self) -> bool {
        let state = &mut self.client.state;
        let output = self.panel.pick(state.outputs.values(), |(_, name)| name).map(|(output, _)| output);
        let changed = output != self.output.as_ref();
        if changed {
            self.output = output.cloned();
            state.gamma.release();
            state.gamma = gamma::Gamma::default();
            state.capture.stop();
        }
        changed
    }
}

impl Screen for Wayland {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        match (&self.gamma, &self.output) {
            (Ok(manager), Some(output)) => gamma::show(&mut self.client, manager, output, lut).await,
            (Err(reason), _) => Ok(Err(reason.clone())),
            (_, None) => Ok(Err(PANEL_UNUSED.into())),
        }
    }

    /// Nothing announces that another tool has let go.
    fn needs_watching(&self) -> bool {
        self.gamma.is_ok() && self.output.is_some() && !self.client.state.gamma.available
    }

    fn can_capture(&self) -> Ability {
        if !self.client.state.capture.is_offered() {
            return Err("the compositor offers neither ext-image-copy-capture nor wlr-screencopy".into());
        }
        self.output.as_ref().map(drop).ok_or_else(|| PANEL_UNUSED.into())
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        if let Some(output) = &self.output {
            let queue = self.client.handle();
            self.client.state.capture.demand(demand, output, &queue);
        }
        Ok(())
    }

    async fn news(&mut self) -> Result<News> {
        loop {
            if self.follow_panel() {
                return Ok(News::Rearranged);
            }
            if std::mem::take(&mut self.client.state.gamma.revoked) {
                return Ok(News::LutDisturbed);
            }
            if let Some(outcome) = self.client.state.capture.outcome.take() {
                return Ok(outcome);
            }
            self.client.exchange().await?;
        }
    }
}
