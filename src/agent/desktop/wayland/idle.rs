//! Input through ext-idle-notify, or else KDE's forerunner of it, which is all that sway had before 1.8.

use std::path::Path;

use anyhow::{Context, Result};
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
}

const TIMEOUTS_MS: [(Timer, u32); 2] = [(Timer::Pause, PAUSE.as_millis() as u32), (Timer::FirstInput, 1)];

/// What has yet to be passed on.
#[derive(Default)]
struct Heard(Option<bool>);

impl Heard {
    /// Says whether the timer has done its job.
    fn take_in(&mut self, timer: Timer, resumed: bool) -> bool {
        if resumed || timer == Timer::Pause {
            self.0 = Some(resumed);
        }
        resumed && timer == Timer::FirstInput
    }
}

pub(crate) struct IdleNotifications {
    client: Client,
    heard: Listener<Heard>,
}

impl IdleNotifications {
    pub async fn new(socket: &Path) -> Result<Self> {
        let client = Client::connect(socket).await?;
        let heard = client.listener();
        let queue = heard.handle();
        let seat: WlSeat = client.bind(1, &queue).context("the compositor has no seat")?;
        if let Some(notifier) = client.bind::<ExtIdleNotifierV1, _>(2, &queue) {
            tracing::debug!("input is seen through ext-idle-notify {}", notifier.version());
            for (timer, timeout) in TIMEOUTS_MS {
                match notifier.version() {
                    // This one stands still under an idle inhibitor, such as a playing video.
                    1 => notifier.get_idle_notification(timeout, &seat, &queue, timer),
                    _ => notifier.get_input_idle_notification(timeout, &seat, &queue, timer),
                };
            }
        } else {
            let notifier: OrgKdeKwinIdle = client.bind(1, &queue).context("the compositor lacks ext-idle-notify")?;
            tracing::debug!("input is seen through org_kde_kwin_idle");
            for (timer, timeout) in TIMEOUTS_MS {
                notifier.get_idle_timeout(&seat, timeout, &queue, timer);
            }
        }
        Ok(Self { client, heard })
    }
}

impl InputWatch for IdleNotifications {
    async fn next(&mut self) -> Result<bool> {
        loop {
            if let Some(active) = self.heard.catch_up()?.0.take() {
                return Ok(active);
            }
            self.client.exchange().await?;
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
