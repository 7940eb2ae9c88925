//! Writes the backlight through Mutter, which GNOME Shell has a say in.

use std::time::Duration;

use optics::units::Steps;
use tokio::sync::watch;
use zbus::Connection;

use super::brightness;
use super::display_config::DisplayConfigProxy;
use crate::desktop::slider::Slider;
use crate::desktop::target::Target;

/// A value that lands at the end of the range shows only a part of what GNOME adds.
const AIMS: u32 = 3;
/// For a write to go through logind, the kernel and udev.
const TIME_TO_LAND: Duration = Duration::from_secs(2);

pub(crate) struct MutterBacklight {
    /// What the daemon reads at each of udev's notices of a write.
    written: watch::Receiver<Steps>,
    /// What GNOME's own automatic brightness adds to a value that is set from outside.
    offset: i32,
}

struct Landing {
    value: i32,
    /// Someone moved the backlight before udev had told of our write.
    is_overtaken: bool,
}

impl MutterBacklight {
    pub fn new(written: watch::Receiver<Steps>) -> Self {
        Self { written, offset: 0 }
    }

    pub fn forget_offset(&mut self) {
        self.offset = 0;
    }

    /// Returns once udev has told of the Shell's write of this setting, or its notice would pass for that of our next.
    pub async fn await_shells_write(&mut self, slider: &Slider, setting: f64) {
        let most = f64::from(slider.most);
        let written = f64::from(self.written.borrow_and_update().0);
        // The setting is known in whole percents.
        if (written - setting * most).abs() > 1.0 + most / 100.0 {
            _ = tokio::time::timeout(TIME_TO_LAND, self.written.changed()).await;
        }
    }

    /// Gives the value that our write has landed on, even if someone has moved the backlight since.
    pub async fn set(&mut self, bus: &Connection, serial: u32, slider: &Slider, wanted: i32) -> zbus::Result<i32> {
        let mut landed = wanted;
        for _ in 0..AIMS {
            let aim = wanted.saturating_sub(self.offset).clamp(slider.least, slider.most);
            let landing = self.write(bus, serial, &slider.display, aim).await?;
            landed = landing.value;
            tracing::debug!(wanted, aim, landed, "set the backlight through Mutter");
            // The Shell writes each value back through a fraction, and rounds down.
            if landed.abs_diff(wanted) <= 1 || landing.is_overtaken {
                break;
            }
            self.offset = landed.saturating_sub(aim);
        }
        Ok(landed)
    }

    /// Returns only once udev has told of the write. If that notice came with the next write under way, Mutter up to
    /// 50 would take the old value in sysfs for someone's choice, and go back to it.
    async fn write(&mut self, bus: &Connection, serial: u32, connector: &str, aim: i32) -> zbus::Result<Landing> {
        let panel = Target::Chosen(connector.into());
        let read = async || brightness::slider(bus, &panel).await.map(|slider| slider.value);
        let is_there = i64::from(self.written.borrow_and_update().0) == i64::from(aim);
        DisplayConfigProxy::new(bus).await?.set_backlight(serial, connector, aim).await?;
        // The Shell adds its part within that call, so any later change is someone else's.
        let value = read().await.unwrap_or(aim);
        if !is_there {
            _ = tokio::time::timeout(TIME_TO_LAND, self.written.changed()).await;
        }
        // Mutter answers this after it has read the notice.
        let is_overtaken = read().await.is_some_and(|later| later != value);
        Ok(Landing { value, is_overtaken })
    }
}
