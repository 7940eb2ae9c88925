//! KDE Plasma on Wayland: the LUT and frames through our KWin effect, and brightness through KWin's protocols.

pub(crate) mod brightness;
mod effect;
mod headroom;
mod outputs;
pub(crate) mod powerdevil;
mod protocol;
mod saved;
mod slider;

use anyhow::Result;
use control::Problem;
use effect::{Effect, Status};
use optics::lut::Lut;
use tokio::sync::watch;

use super::target::Target;
use super::wayland::Client;
use super::{Ability, Demand, ListedOutput, News, Screen};

/// What all of KWin's outputs share.
#[derive(Default)]
pub(crate) struct KWin {
    pub effect: Effect,
    /// The outputs that are in HDR mode or show HDR content.
    pub hdr_outputs: watch::Sender<Vec<String>>,
}

pub(crate) struct Plasma<'a> {
    client: Client,
    target: Target,
    effect: &'a Effect,
    status: watch::Receiver<Status>,
    hdr_outputs: watch::Receiver<Vec<String>>,
    /// The LUT that the effect has, with its connector and the number of the effect's call.
    sent: Option<(String, Lut, u32)>,
}

impl<'a> Plasma<'a> {
    pub fn new(client: Client, target: Target, kwin: &'a KWin) -> Self {
        let (status, hdr_outputs) = (kwin.effect.status.subscribe(), kwin.hdr_outputs.subscribe());
        Self { client, target: target.by_kernel_name(), effect: &kwin.effect, status, hdr_outputs, sent: None }
    }

    fn connector(&self) -> Option<String> {
        self.target.pick(self.client.output_names(), |name| name)
    }

    /// The output's connector, if the effect may work on it.
    fn usable_connector(&self) -> Result<String, Problem> {
        if self.target.pick(self.hdr_outputs.borrow().iter(), |name| name).is_some() {
            return Err(Problem::Hdr);
        }
        self.status.borrow().ability.clone()?;
        if self.target.pick(self.status.borrow().cast_outputs.iter(), |name| name).is_some() {
            return Err(Problem::ScreenCast);
        }
        self.connector().ok_or_else(|| self.target.unused())
    }
}

impl Screen for Plasma<'_> {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        let call = self.status.borrow().calls_ended;
        let wanted = self.usable_connector().ok().zip(lut).map(|(connector, lut)| (connector, lut.clone(), call));
        // An effect that hangs up forgets its orders.
        let sent = std::mem::replace(&mut self.sent, wanted).filter(|&(.., sent_in)| sent_in == call);
        match (&self.sent, sent) {
            (None, None) => {}
            (Some(wanted), Some(sent)) if *wanted == sent => self.effect.ping().await,
            (Some((connector, lut, _)), _) => self.effect.show(&self.target, connector.clone(), Some(lut)).await,
            (None, Some((connector, ..))) => self.effect.show(&self.target, connector, None).await,
        }
        Ok(self.usable_connector().map(drop))
    }

    fn needs_watching(&self) -> bool {
        false
    }

    fn uses_output(&self) -> bool {
        self.connector().is_some()
    }

    fn other_outputs(&self) -> Vec<ListedOutput> {
        ListedOutput::named(self.target.others(self.client.output_names()))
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
            Ok(()) = self.status.changed() => Ok(News::Rearranged),
            news = self.effect.captured(), if self.target.is_panel() => Ok(news),
            changed = self.client.outputs_change() => changed.map(|()| News::Rearranged),
            Ok(()) = self.hdr_outputs.changed() => Ok(News::Rearranged),
        }
    }
}
