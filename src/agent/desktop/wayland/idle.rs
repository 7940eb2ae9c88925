//! Input through ext-idle-notify, or else KDE's forerunner of it, which is all that sway had before 1.8.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::watch;
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::{Proxy, delegate_noop};
use wayland_protocols::ext::idle_notify::v1::client::{
    ext_idle_notification_v1::{self as ext_timer, ExtIdleNotificationV1},
    ext_idle_notifier_v1::ExtIdleNotifierV1,
};
use wayland_protocols_plasma::idle::client::{
    org_kde_kwin_idle::OrgKdeKwinIdle,
    org_kde_kwin_idle_timeout::{self as kde_timer, OrgKdeKwinIdleTimeout},
};

use super::client::{Client, Listener, on_event};
use crate::desktop::input::{InputWatch, PAUSE};

#[derive(Clone, Copy, PartialEq)]
enum Timer {
    Pause,
    /// A timer tells of input only after it has run out. This one does so at once, and serves until the first input.
    FirstInput,
    /// It runs out at once, unless an idle inhibitor, such as a playing video, has stopped every timer.
    Probe,
}

/// Far longer than the probe runs, and well within the daemon's wait for word of input.
const PROBE_TIME: Duration = Duration::from_millis(20);

#[derive(Default)]
struct Heard {
    /// Whether there is input, if that has yet to be passed on.
    news: Option<bool>,
    is_paused: bool,
    is_probe_running: bool,
}

impl Heard {
    /// Says whether the timer has done its job.
    fn take_in(&mut self, timer: Timer, resumed: bool) -> bool {
        match timer {
            Timer::Pause => self.is_paused = !resumed,
            Timer::FirstInput if resumed => {}
            Timer::FirstInput => return false,
            Timer::Probe if resumed => return false,
            Timer::Probe => {
                self.is_probe_running = false;
                self.news = self.is_paused.then_some(false).or(self.news);
                return true;
            }
        }
        self.news = Some(resumed);
        timer == Timer::FirstInput
    }
}

enum Notifier {
    Ext(ExtIdleNotifierV1),
    Kde(OrgKdeKwinIdle),
}

pub(crate) struct IdleNotifications {
    client: Client,
    heard: Listener<Heard>,
    seat: WlSeat,
    notifier: Notifier,
    /// Changes when the daemon asks whether the timers are running.
    checks: watch::Receiver<()>,
}

impl IdleNotifications {
    pub async fn new(socket: &Path, checks: watch::Receiver<()>) -> Result<Self> {
        let client = Client::connect(socket).await?;
        let heard = client.listener();
        let queue = heard.handle();
        let seat = client.bind(1, &queue).context("the compositor has no seat")?;
        let notifier = client.bind(2, &queue).map(Notifier::Ext).or_else(|| client.bind(1, &queue).map(Notifier::Kde));
        let notifier = notifier.context("the compositor lacks ext-idle-notify")?;
        let watch = Self { client, heard, seat, notifier, checks };
        watch.start(Timer::Pause);
        watch.start(Timer::FirstInput);
        Ok(watch)
    }

    fn start(&self, timer: Timer) {
        let (seat, queue) = (&self.seat, &self.heard.handle());
        let timeout_ms = if timer == Timer::Pause { PAUSE.as_millis() as u32 } else { 1 };
        match &self.notifier {
            // Only this one takes no notice of inhibitors.
            Notifier::Ext(notifier) if notifier.version() >= 2 => {
                _ = notifier.get_input_idle_notification(timeout_ms, seat, queue, timer);
            }
            Notifier::Ext(notifier) => _ = notifier.get_idle_notification(timeout_ms, seat, queue, timer),
            Notifier::Kde(notifier) => _ = notifier.get_idle_timeout(seat, timeout_ms, queue, timer),
        }
    }

    /// No idle daemon dims under an inhibitor, so that counts as input for as long as it lasts.
    async fn probe(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.heard.state.is_probe_running, true) {
            self.start(Timer::Probe);
        }
        self.client.round_trip().await?;
        tokio::time::sleep(PROBE_TIME).await;
        // A busy compositor may answer the first before it turns to its timers.
        self.client.round_trip().await?;
        self.client.round_trip().await?;
        let heard = self.heard.catch_up()?;
        heard.news = heard.is_probe_running.then_some(true).or(heard.news);
        Ok(())
    }
}

impl InputWatch for IdleNotifications {
    async fn next(&mut self) -> Result<bool> {
        loop {
            if let Some(active) = self.heard.catch_up()?.news.take() {
                return Ok(active);
            }
            tokio::select! {
                biased;
                exchanged = self.client.exchange() => exchanged?,
                Ok(()) = self.checks.changed() => self.probe().await?,
            }
        }
    }
}

on_event!(Heard, ExtIdleNotificationV1, Timer, |heard, sender, event, timer, _| {
    if heard.take_in(*timer, matches!(event, ext_timer::Event::Resumed)) {
        sender.destroy();
    }
});

on_event!(Heard, OrgKdeKwinIdleTimeout, Timer, |heard, sender, event, timer, _| {
    if heard.take_in(*timer, matches!(event, kde_timer::Event::Resumed)) {
        sender.release();
    }
});

delegate_noop!(Heard: ignore WlSeat);
delegate_noop!(Heard: ExtIdleNotifierV1);
delegate_noop!(Heard: OrgKdeKwinIdle);
