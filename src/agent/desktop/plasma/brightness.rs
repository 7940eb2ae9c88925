//! Joins Plasma's slider to the daemon's level, and sets the lights that are KWin's, with no plugin.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use control::Claim;
use nitsd::wake::Alarm;
use tokio::sync::{mpsc, watch};

use super::headroom::Headroom;
use super::outputs::Outputs;
use super::saved::SavedOutputs;
use super::slider::PlasmaSlider;
use crate::desktop::brightness_service::{LightOrders, ServiceNews};
use crate::desktop::lights::{LightWrites, Lights};
use crate::desktop::target::Target;
use crate::desktop::wayland::Client;

pub(crate) struct KWinBrightness {
    client: Client,
    outputs: Outputs,
}

impl KWinBrightness {
    /// `None` before Plasma 6.3.
    pub async fn connect(socket: &Path) -> Result<Option<Self>> {
        let client = Client::connect(socket).await?;
        Ok(Outputs::new(&client).map(|outputs| Self { client, outputs }))
    }

    /// Ends only with KWin or the daemon. A claim races with PowerDevil, so it does not queue with the other news.
    pub async fn run(
        self,
        panel: &Target,
        mut orders: LightOrders,
        (lights, mut writes): (&Lights, LightWrites),
        hdr_outputs: &watch::Sender<Vec<String>>,
        news: mpsc::UnboundedSender<ServiceNews>,
        tell_claim: impl AsyncFn(Claim) -> Result<()>,
    ) -> Result<()> {
        let Self { mut client, mut outputs } = self;
        let (panel, alarm) = (panel.clone().by_kernel_name(), Alarm::new()?);
        let (mut headroom, mut slider) = (Headroom::new(&client), PlasmaSlider::default());
        let (mut claim, mut saved) = (Claim::None, SavedOutputs::new()?);
        loop {
            let (now, heard) = (Instant::now(), outputs.catch_up(&client)?);
            if let Some(output) = heard.panel(&panel) {
                slider.see_kwin(now, output.settings, headroom.catch_up(&client, &panel, output)?);
                slider.is_in_doubt = headroom.is_in_doubt();
            } else {
                slider.lose_panel();
            }
            if std::mem::take(&mut heard.has_answered) {
                slider.hear_answer();
            }
            if let Some(step) = heard.requested.take() {
                slider.hear_request(step);
            }
            let names = heard.hdr_outputs(&panel, slider.is_hdr());
            hdr_outputs.send_if_modified(|old| std::mem::replace(old, names) != *old);
            lights.show(heard.lights(|name| saved.was_driven(name)));
            if let Some(max) = slider.max() {
                outputs.offer_backlight(max);
            }
            let setting = slider.advance(now, *orders.is_dimmed.borrow_and_update());
            // Ahead of the level that it is about, or the daemon would write that first.
            if std::mem::replace(&mut claim, slider.claim()) != claim {
                tracing::debug!(?claim, "claiming the backlight for Plasma");
                tell_claim(claim).await?;
            }
            slider.take_news().into_iter().try_for_each(|item| news.send(item))?;
            if let Some(setting) = setting {
                tracing::debug!(setting, "moving Plasma's slider");
                outputs.set_brightness(&client, &panel, setting)?;
            }
            if slider.take_stall(now) {
                tracing::debug!("KWin's fade has stalled");
                outputs.ask_for_frame();
            }
            tokio::select! {
                // The user's own change comes first.
                biased;
                exchanged = client.exchange() => exchanged?,
                Some((name, step)) = writes.recv() => outputs.set_light(&client, name, step)?,
                changed = saved.changed() => changed?,
                Ok(()) = orders.level.changed() => slider.see_level(*orders.level.borrow_and_update()),
                Ok(()) = orders.written.changed() => slider.see_write(Instant::now(), *orders.written.borrow_and_update()),
                Ok(()) = orders.is_dimmed.changed() => {}
                rung = alarm.at(slider.next_wake()) => rung?,
            }
        }
    }
}
