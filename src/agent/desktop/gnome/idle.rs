//! Input through Mutter's IdleMonitor.
//!
//! Its idle watches stand still under an idle inhibitor, such as a playing video, and its idle time does not. So
//! while there is input, we ask for that time whenever a pause could be complete. At rest, a watch wakes us.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bus::peer::{self, Signals};
use nitsd::wake::Alarm;
use zbus::Connection;

use crate::desktop::input::{InputWatch, PAUSE};

#[zbus::proxy(
    interface = "org.gnome.Mutter.IdleMonitor",
    default_service = "org.gnome.Mutter.IdleMonitor",
    default_path = "/org/gnome/Mutter/IdleMonitor/Core"
)]
trait Mutter {
    fn get_idletime(&self) -> zbus::Result<u64>;
    fn add_user_active_watch(&self) -> zbus::Result<u32>;
}

pub(crate) struct IdleMonitor {
    mutter: MutterProxy<'static>,
    fired: Signals,
    alarm: Alarm,
    /// Mutter fires it at the next input, and then forgets it.
    watch: Option<u32>,
    paused: bool,
}

impl IdleMonitor {
    pub async fn new(bus: &Connection) -> Result<Self> {
        let fired = Signals::matching(bus, &[peer::signal("org.gnome.Mutter.IdleMonitor", "WatchFired")]).await?;
        let mutter = MutterProxy::new(bus).await?;
        let watch = mutter.add_user_active_watch().await.context("Mutter's IdleMonitor does not answer")?;
        Ok(Self { mutter, fired, alarm: Alarm::new()?, watch: Some(watch), paused: false })
    }
}

impl InputWatch for IdleMonitor {
    async fn next(&mut self) -> Result<bool> {
        loop {
            let mut pause_due = None;
            if !self.paused {
                let left = PAUSE.saturating_sub(Duration::from_millis(self.mutter.get_idletime().await?));
                if !left.is_zero() {
                    pause_due = Some(Instant::now() + left);
                } else if self.watch.is_none() {
                    // An input may come before the watch is in place, so the time is asked for once more.
                    self.watch = Some(self.mutter.add_user_active_watch().await?);
                    continue;
                } else {
                    self.paused = true;
                    return Ok(false);
                }
            }
            tokio::select! {
                biased;
                signal = self.fired.next() => {
                    let id: Option<u32> = signal?.1.body().deserialize().ok();
                    if self.watch.take_if(|watch| Some(*watch) == id).is_some() {
                        self.paused = false;
                        return Ok(true);
                    }
                }
                rung = self.alarm.at(pause_due) => rung?,
            }
        }
    }
}
