//! The desktop's own brightness service, where it has one. This is apart from the route: Plasma on X11 has both.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::FutureExt;
use tokio::sync::{mpsc, watch};
use zbus::Connection;

use super::gnome::brightness as gnome;
use super::kde;
use super::panel::Panel;
use super::signals::Signals;
use super::slider::{Owner, Slider};

/// For this long, a value that we have set is taken for our own when it comes back.
const ECHO: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq)]
pub(crate) enum ServiceNews {
    OwnsBacklight(bool),
    /// Why automatic brightness is not ours to do, if so.
    RivalAutomatic(Option<String>),
    /// Someone else moved the slider, to this share of the range.
    Moved(f64),
}

struct Service<'a> {
    bus: &'a Connection,
    panel: &'a Panel,
    news: mpsc::UnboundedSender<ServiceNews>,
    slider: Option<Slider>,
    asked: VecDeque<(Instant, i32)>,
}

/// Passes each wanted share of the range to the desktop, and tells what the desktop does. Ends only with the bus.
pub(crate) async fn run(
    bus: &Connection,
    panel: &Panel,
    mut wanted: watch::Receiver<f64>,
    news: mpsc::UnboundedSender<ServiceNews>,
) -> Result<()> {
    let mut signals = Signals::matching(bus, &[&gnome::rules()[..], &kde::rules()].concat()).await?;
    let mut service = Service { bus, panel, news, slider: None, asked: VecDeque::new() };
    service.news.send(ServiceNews::RivalAutomatic(gnome::rival_automatic_brightness(bus).await))?;
    service.look().await?;
    loop {
        tokio::select! {
            // The user's own change comes first.
            biased;
            signal = signals.next() => {
                let queued = std::iter::from_fn(|| signals.next().now_or_never()?.ok());
                let batch: Vec<_> = [signal?].into_iter().chain(queued).collect();
                if batch.iter().any(|(member, signal)| gnome::bears_on_automatic_brightness(member, signal)) {
                    service.news.send(ServiceNews::RivalAutomatic(gnome::rival_automatic_brightness(bus).await))?;
                }
                if service.look().await? {
                    wanted.mark_unchanged();
                }
            }
            changed = wanted.changed() => {
                changed?;
                let share = *wanted.borrow_and_update();
                service.set(share).await?;
            }
        }
    }
}

impl Service<'_> {
    /// Reads the slider. Says whether someone else has moved it.
    async fn look(&mut self) -> Result<bool> {
        let slider = match gnome::slider(self.bus, self.panel).await {
            None => kde::slider(self.bus).await,
            mutters => mutters,
        };
        let old = std::mem::replace(&mut self.slider, slider.filter(|slider| slider.most > slider.least.max(0)));
        let (Some(old), Some(new)) = (&old, &self.slider) else {
            if self.slider.is_some() {
                tracing::info!("the desktop owns the backlight");
            }
            self.news.send(ServiceNews::OwnsBacklight(self.slider.is_some()))?;
            return Ok(false);
        };
        // What was asked before the value that has come back cannot come back any more.
        let echo = self.asked.iter().rposition(|&(time, value)| value == new.value && time.elapsed() < ECHO);
        self.asked.drain(..echo.unwrap_or(0));
        let moved = new.value != old.value && new.most == old.most && echo.is_none();
        if moved {
            self.asked.clear();
            self.news.send(ServiceNews::Moved((f64::from(new.value) / f64::from(new.most)).clamp(0.0, 1.0)))?;
        }
        Ok(moved)
    }

    async fn set(&mut self, share: f64) -> Result<()> {
        // Mutter's serial may have run out since the last look.
        if self.try_set(share).await.is_err()
            && !self.look().await?
            && let Err(error) = self.try_set(share).await
        {
            tracing::warn!("the desktop refused to set the backlight, so the daemon will: {error}");
            self.slider = None;
            self.news.send(ServiceNews::OwnsBacklight(false))?;
        }
        Ok(())
    }

    async fn try_set(&mut self, share: f64) -> zbus::Result<()> {
        let Some(slider) = &self.slider else {
            return Ok(());
        };
        let value = ((share * f64::from(slider.most)).round() as i32).clamp(slider.least, slider.most);
        self.asked.retain(|(time, _)| time.elapsed() < ECHO);
        self.asked.push_back((Instant::now(), value));
        match slider.owner {
            Owner::Mutter { serial } => gnome::set(self.bus, serial, &slider.display, value).await,
            Owner::PowerDevil => kde::set(self.bus, &slider.display, value).await,
        }
    }
}
