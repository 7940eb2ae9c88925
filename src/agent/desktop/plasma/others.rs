//! KWin's outputs other than the panel. One effect serves them all, so none needs a `Screen` of its own.

use std::path::Path;

use anyhow::Result;
use tokio::sync::watch;

use super::outputs::{HDR, Outputs};
use crate::desktop::Ability;
use crate::desktop::others::{OtherLuts, OtherOutput, OutputWatch};
use crate::desktop::panel::Panel;
use crate::desktop::wayland::Client;

pub(super) const AWAITED: &str = "waiting for the KWin effect";

/// What passes between these outputs and the line to the effect.
#[derive(Clone)]
pub(crate) struct EffectLuts {
    pub(super) wanted: watch::Sender<OtherLuts>,
    pub(super) ability: watch::Sender<Ability>,
}

impl Default for EffectLuts {
    fn default() -> Self {
        Self { wanted: Default::default(), ability: watch::Sender::new(Err(AWAITED.into())) }
    }
}

pub(crate) struct KWinOutputs {
    client: Client,
    /// `None` before Plasma 6.3, for which there is no effect either.
    settings: Option<Outputs>,
    panel: Panel,
    luts: watch::Receiver<OtherLuts>,
    to_effect: watch::Sender<OtherLuts>,
    effect_ability: watch::Receiver<Ability>,
}

impl KWinOutputs {
    pub async fn new(
        socket: &Path,
        panel: Panel,
        luts: watch::Receiver<OtherLuts>,
        effect: &EffectLuts,
    ) -> Result<Self> {
        let client = Client::connect(socket).await?;
        let (to_effect, effect_ability) = (effect.wanted.clone(), effect.ability.subscribe());
        Ok(Self {
            settings: Outputs::new(&client),
            client,
            panel: panel.by_kernel_name(),
            luts,
            to_effect,
            effect_ability,
        })
    }
}

impl OutputWatch for KWinOutputs {
    /// Also passes on the LUTs of those that can have one.
    async fn list(&mut self) -> Result<Vec<OtherOutput>> {
        let heard = self.settings.as_mut().map(|settings| settings.catch_up(&self.client)).transpose()?;
        let ability = self.effect_ability.borrow_and_update().clone();
        let output = |name: String| {
            let output = heard.as_ref().and_then(|heard| heard.panel(&Panel::Chosen(name.clone())));
            let is_hdr = output.is_some_and(|output| output.settings.is_hdr);
            OtherOutput::named(name, if is_hdr { Err(HDR.into()) } else { ability.clone() })
        };
        let outputs: Vec<_> = self.panel.others(self.client.output_names()).into_iter().map(output).collect();
        let mut luts = self.luts.borrow_and_update().clone();
        luts.retain(|name, _| outputs.iter().any(|output| output.name == *name && output.lut.is_ok()));
        self.to_effect.send_if_modified(|sent| std::mem::replace(sent, luts) != *sent);
        Ok(outputs)
    }

    async fn changed(&mut self) -> Result<()> {
        tokio::select! {
            exchanged = self.client.exchange() => exchanged,
            changed = self.luts.changed() => Ok(changed?),
            changed = self.effect_ability.changed() => Ok(changed?),
        }
    }
}
