//! GNOME on Wayland: gamma through Mutter's DisplayConfig, and frames through ScreenCast if the user allows it.

pub(super) mod brightness;
pub(crate) mod idle;
mod screencast;
mod stream;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use screencast::ScreenCast;
use zbus::{Connection, OwnedVariant};

use super::overlay::{self, Expected, Overlay, Ramp, Slot};
use super::panel::Panel;
use super::signals::{self, Signals};
use super::{Ability, Demand, News, PANEL_UNUSED, Screen};
use crate::optics::lut::Lut;

const DISPLAY_CONFIG: &str = "org.gnome.Mutter.DisplayConfig";
const DISPLAY_CONFIG_PATH: &str = "/org/gnome/Mutter/DisplayConfig";
const OPT_IN: &str = "GNOME shows an indicator during capture, so it is off: to allow it, put `gnome_capture = true` \
                      in ~/.config/nitsd/agent.toml";
const STOPPED: &str = "screen sharing was stopped in GNOME; it starts again when the screen is next unlocked";
/// Mutter reports a ramp only once a frame has carried it to the hardware.
const FRAME_TIME: Duration = Duration::from_millis(17);
/// For this long after an announcement, we keep looking for Mutter's new ramp.
const ARRIVAL_TIME: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(5);

type Details = HashMap<String, OwnedVariant>;
type CrtcEntry = (u32, i64, i32, i32, i32, i32, i32, u32, Vec<u32>, Details);
/// The third field is the CRTC, or -1, and the fifth is the connector.
type OutputEntry = (u32, i64, i32, Vec<u32>, String, Vec<u32>, Vec<u32>, Details);
type ModeEntry = (u32, i64, u32, u32, f64, u32);
type Resources = (u32, Vec<CrtcEntry>, Vec<OutputEntry>, Vec<ModeEntry>, i32, i32);

#[zbus::proxy(
    interface = "org.gnome.Mutter.DisplayConfig",
    default_service = "org.gnome.Mutter.DisplayConfig",
    default_path = "/org/gnome/Mutter/DisplayConfig"
)]
trait DisplayConfig {
    fn get_resources(&self) -> zbus::Result<Resources>;
    fn get_crtc_gamma(&self, serial: u32, crtc: u32) -> zbus::Result<(Vec<u16>, Vec<u16>, Vec<u16>)>;
    fn set_crtc_gamma(&self, serial: u32, crtc: u32, red: &[u16], green: &[u16], blue: &[u16]) -> zbus::Result<()>;
    fn set_backlight(&self, serial: u32, connector: &str, value: i32) -> zbus::Result<()>;
}

struct CrtcGamma {
    mutter: DisplayConfigProxy<'static>,
    serial: u32,
    crtc: u32,
    /// Whether an empty table has been replaced, to learn the hardware's size.
    primed: bool,
    /// With the panel off there are no frames, so Mutter keeps a ramp for later and goes on reporting the old one.
    asleep: bool,
}

impl CrtcGamma {
    async fn get(&self) -> Result<Ramp> {
        let (red, green, blue) = self.mutter.get_crtc_gamma(self.serial, self.crtc).await?;
        Ok(overlay::rows(&red, &green, &blue))
    }

    /// Gives the ramp once it passes the test.
    async fn set(&self, ramp: &Ramp, arrived: impl Fn(&Ramp) -> bool) -> Result<Option<Ramp>> {
        let [red, green, blue] = overlay::planes(ramp);
        self.mutter.set_crtc_gamma(self.serial, self.crtc, &red, &green, &blue).await?;
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            let found = self.get().await?;
            if arrived(&found) {
                return Ok(Some(found));
            }
            tokio::time::sleep(FRAME_TIME.max(start.elapsed() / 4)).await;
        }
        Ok(None)
    }
}

impl Slot for CrtcGamma {
    async fn read(&mut self) -> Result<Ramp> {
        let found = self.get().await?;
        if !found.is_empty() || std::mem::replace(&mut self.primed, true) {
            return Ok(found);
        }
        // Mutter fits it to the hardware without interpolating, so it is as fine as any hardware's.
        Ok(self.set(&Lut::identity().resampled(4096, None), |found| !found.is_empty()).await?.unwrap_or_default())
    }

    async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>> {
        let found = self.set(ramp, |found| self.asleep || found == ramp).await?;
        Ok(found.map(|_| ramp.clone()))
    }
}

pub(crate) struct Gnome {
    mutter: DisplayConfigProxy<'static>,
    signals: Signals,
    panel: Panel,
    output: Option<(String, CrtcGamma)>,
    /// The monitors have changed since `output` was read.
    stale: bool,
    overlay: Overlay,
    /// When Mutter last announced a ramp of its own, and when to look again for its arrival.
    announced: Option<Instant>,
    look_again: Option<tokio::time::Instant>,
    capture_allowed: Ability,
    cast: Option<ScreenCast>,
    failure: Option<String>,
}

impl Gnome {
    pub async fn new(bus: &Connection, panel: Panel, overlay: Overlay, capture: bool) -> Result<Self> {
        let rules = [
            signals::signal(DISPLAY_CONFIG, "MonitorsChanged"),
            signals::owner_changes(DISPLAY_CONFIG),
            signals::property_changes(DISPLAY_CONFIG),
            signals::property_changes("org.gnome.SettingsDaemon.Color"),
            signals::signal("org.gnome.ScreenSaver", "ActiveChanged"),
        ];
        let mut gnome = Self {
            mutter: DisplayConfigProxy::new(bus).await?,
            signals: Signals::matching(bus, &rules).await?,
            panel,
            output: None,
            stale: true,
            overlay,
            announced: None,
            look_again: None,
            capture_allowed: if capture { Ok(()) } else { Err(OPT_IN.into()) },
            cast: None,
            failure: None,
        };
        gnome.follow_panel().await?;
        Ok(gnome)
    }

    async fn follow_panel(&mut self) -> Result<()> {
        let (serial, _, outputs, ..) = self.mutter.get_resources().await.context("Mutter does not answer")?;
        let lit = outputs.into_iter().filter_map(|output| Some((output.4, u32::try_from(output.2).ok()?)));
        self.output = self.panel.pick(lit, |(name, _)| name).map(|(name, crtc)| {
            (name, CrtcGamma { mutter: self.mutter.clone(), serial, crtc, primed: false, asleep: false })
        });
        self.stale = false;
        Ok(())
    }

    async fn show_once(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        if self.stale {
            self.follow_panel().await?;
        }
        let Some((name, slot)) = &mut self.output else {
            return Ok(Err(PANEL_UNUSED.into()));
        };
        let announced = self.announced.is_some_and(|time| time.elapsed() < 2 * PATIENCE);
        if announced {
            let object = [DISPLAY_CONFIG, DISPLAY_CONFIG_PATH, DISPLAY_CONFIG];
            let mode: Option<i32> = signals::property(self.mutter.inner().connection(), object, "PowerSaveMode").await;
            slot.asleep = mode.is_some_and(|mode| mode > 0);
        }
        let expected = if announced || slot.asleep { Expected::NewRamp } else { Expected::Nothing };
        self.overlay.show(slot, name, lut, expected, Instant::now()).await
    }

    fn expect_new_ramp(&mut self) {
        self.announced = Some(Instant::now());
        self.look_again.get_or_insert(tokio::time::Instant::now() + 3 * FRAME_TIME);
    }

    fn allow_capture_again(&mut self) {
        if self.capture_allowed.as_ref().is_err_and(|reason| reason == STOPPED) {
            self.capture_allowed = Ok(());
        }
    }
}

impl Screen for Gnome {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        match self.show_once(lut).await {
            // The serial may have run out before its signal reached us.
            Err(_) => {
                self.stale = true;
                self.show_once(lut).await
            }
            shown => shown,
        }
    }

    /// A new colour profile is not announced.
    fn needs_watching(&self) -> bool {
        self.overlay.needs_watching()
    }

    fn can_capture(&self) -> Ability {
        self.capture_allowed.clone()?;
        self.output.as_ref().map(drop).ok_or_else(|| PANEL_UNUSED.into())
    }

    /// A pause keeps the stream, or the indicator would blink.
    async fn capture(&mut self, demand: Demand) -> Result<()> {
        let (Some((connector, _)), false) = (&self.output, demand == Demand::Stop) else {
            (self.cast, self.failure) = (None, None);
            return Ok(());
        };
        if self.cast.is_none() {
            match ScreenCast::start(self.mutter.inner().connection(), connector).await {
                Ok(cast) => self.cast = Some(cast),
                Err(error) => self.failure = Some(format!("GNOME refused to share the screen: {error:#}")),
            }
        }
        if let Some(cast) = &mut self.cast {
            cast.demand(demand);
        }
        Ok(())
    }

    async fn news(&mut self) -> Result<News> {
        if let Some(reason) = self.failure.take() {
            return Ok(News::CaptureFailed(reason));
        }
        loop {
            let (member, message) = tokio::select! {
                biased;
                signal = self.signals.next() => signal?,
                Some(()) = async { tokio::time::sleep_until(self.look_again?).await; Some(()) } => {
                    let since = self.announced.map(|time| time.elapsed()).filter(|&since| since < ARRIVAL_TIME);
                    self.look_again = since.map(|since| tokio::time::Instant::now() + 3 * since.max(FRAME_TIME));
                    return Ok(News::LutDisturbed);
                }
                Some(news) = async { Some(self.cast.as_mut()?.news().await) } => {
                    return Ok(news.unwrap_or_else(|| {
                        (self.cast, self.capture_allowed) = (None, Err(STOPPED.into()));
                        News::Rearranged
                    }));
                }
            };
            match member.as_str() {
                "NameOwnerChanged" => anyhow::bail!("Mutter left the session bus"),
                "PropertiesChanged" => self.expect_new_ramp(),
                "ActiveChanged" if message.body().deserialize() != Ok(false) => {}
                _ => {
                    (self.stale, self.cast) = (true, None);
                    self.allow_capture_again();
                    self.expect_new_ramp();
                    return Ok(News::Rearranged);
                }
            }
        }
    }
}
