//! One CRTC's gamma ramp, through Mutter.

use std::time::{Duration, Instant};

use anyhow::Result;
use bus::peer;
use optics::lut::Lut;

use super::display_config::{DisplayConfigProxy, OBJECT};
use crate::desktop::overlay::{self, Ramp, Slot};

/// Some releases of Mutter report a ramp only once a frame has carried it to the hardware.
pub(super) const FRAME_TIME: Duration = Duration::from_millis(17);
pub(super) const RAMP_TIMEOUT: Duration = Duration::from_secs(5);
/// The most that other hardware has.
const USUAL_ROWS: usize = 4096;

pub(super) struct CrtcGamma {
    mutter: DisplayConfigProxy<'static>,
    serial: u32,
    pub crtc: u32,
    /// Whether an empty table has been replaced, to learn the hardware's size.
    primed: bool,
    /// With the panel off there are no frames, so Mutter keeps a ramp for later and goes on reporting the old one.
    pub asleep: bool,
    last_read: Ramp,
}

impl CrtcGamma {
    pub fn new(mutter: &DisplayConfigProxy<'static>, serial: u32, crtc: u32) -> Self {
        Self { mutter: mutter.clone(), serial, crtc, primed: false, asleep: false, last_read: Ramp::new() }
    }

    /// Ice Lake's and Tiger Lake's ramp is 1.5 MB, and each LUT takes it through the Shell's main thread three times.
    pub fn is_huge(&self) -> bool {
        self.last_read.len() > USUAL_ROWS
    }

    pub fn forget_ramp(&mut self) {
        self.last_read = Ramp::new();
    }

    async fn get(&self) -> Result<Ramp> {
        let (red, green, blue) = self.mutter.get_crtc_gamma(self.serial, self.crtc).await?;
        Ok(overlay::rows(&red, &green, &blue))
    }

    pub async fn check_power(&mut self) {
        let mode: Option<i32> = peer::property(self.mutter.inner().connection(), OBJECT, "PowerSaveMode").await;
        self.asleep = mode.is_some_and(|mode| mode > 0);
    }

    /// Gives the ramp once it passes the test. With the panel off, there is no waiting for that.
    async fn set(&mut self, ramp: &Ramp, arrived: impl Fn(&Ramp) -> bool) -> Result<Option<Ramp>> {
        let [red, green, blue] = overlay::planes(ramp);
        self.mutter.set_crtc_gamma(self.serial, self.crtc, &red, &green, &blue).await?;
        let (start, mut has_repeated) = (Instant::now(), false);
        while start.elapsed() < RAMP_TIMEOUT {
            let found = self.get().await?;
            if arrived(&found) {
                return Ok(Some(found));
            }
            if start.elapsed() > 3 * FRAME_TIME {
                self.check_power().await;
                // A change of monitors or profile has Mutter write even an unchanged ramp, perhaps over ours.
                if !self.asleep && !std::mem::replace(&mut has_repeated, true) {
                    self.mutter.set_crtc_gamma(self.serial, self.crtc, &red, &green, &blue).await?;
                }
            }
            if self.asleep {
                break;
            }
            tokio::time::sleep(FRAME_TIME.max(start.elapsed() / 4)).await;
        }
        Ok(None)
    }
}

impl Slot for CrtcGamma {
    async fn read(&mut self) -> Result<Ramp> {
        let found = self.get().await?;
        self.last_read.clone_from(&found);
        if !found.is_empty() || self.asleep || std::mem::replace(&mut self.primed, true) {
            return Ok(found);
        }
        // Mutter fits it to the hardware without interpolating, so it is as fine as any hardware's.
        let found = self.set(&Lut::identity().resampled(USUAL_ROWS, None), |found| !found.is_empty()).await?;
        self.last_read = found.unwrap_or_default();
        Ok(self.last_read.clone())
    }

    async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>> {
        // A third ramp is night light's next step, which has replaced ours already and is announced.
        let before = std::mem::replace(&mut self.last_read, ramp.clone());
        let found = self.set(ramp, |found| found == ramp || *found != before).await?;
        Ok((found.is_some() || self.asleep).then(|| ramp.clone()))
    }
}
