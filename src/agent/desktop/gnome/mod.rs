//! GNOME on Wayland: gamma through Mutter's DisplayConfig, and frames from our Shell extension, or else through
//! ScreenCast if the user allows it.

pub(super) mod backlight;
pub(super) mod brightness;
pub(super) mod display_config;
pub(crate) mod extension;
mod gamma;
pub(crate) mod idle;
mod keys;
mod screencast;
pub(super) mod shell;
#[cfg_attr(not(feature = "pipewire"), path = "no_stream.rs")]
mod stream;
pub(crate) mod white;

use std::time::{Duration, Instant};

use anyhow::Result;
use bus::peer::{self, Signals};
use control::Problem;
use display_config::{DISPLAY_CONFIG, DisplayConfigProxy};
use extension::{End, Heard, Order, Problems, ScreenNews, State};
use gamma::{CrtcGamma, FRAME_TIME, RAMP_TIMEOUT};
use optics::lut::Lut;
use optics::picture::RowScan;
use screencast::ScreenCast;
use zbus::Connection;

use super::overlay::{Expected, Overlay};
use super::target::Target;
use super::{Ability, Demand, ListedOutput, News, Screen};

/// For this long after an announcement, we keep looking for Mutter's new ramp.
const ARRIVAL_TIME: Duration = Duration::from_millis(500);

pub(crate) struct Gnome {
    mutter: DisplayConfigProxy<'static>,
    signals: Signals,
    target: Target,
    output: Option<(String, CrtcGamma)>,
    /// The names of the outputs that are in use.
    lit: Vec<String>,
    /// The monitors have changed since `output` was read.
    stale: bool,
    overlay: Overlay,
    /// When Mutter last announced a ramp of its own, and when to look again for its arrival.
    announced: Option<Instant>,
    look_again: Option<tokio::time::Instant>,
    is_hdr: bool,
    extension: End<ScreenNews>,
    extension_state: State,
    /// How many rewrites of the ramp the extension has reported.
    rewrites: u32,
    /// The last [`Order::Ramp`].
    guarded: (Option<String>, u32),
    scan: RowScan,
    may_cast: bool,
    is_cast_stopped: bool,
    cast: Option<ScreenCast>,
    failure: Option<String>,
}

impl Gnome {
    pub async fn new(
        bus: &Connection,
        overlay: Overlay,
        target: Target,
        extension: End<ScreenNews>,
        may_cast: bool,
    ) -> Result<Self> {
        let rules = [
            peer::signal(DISPLAY_CONFIG, "MonitorsChanged"),
            peer::owner_changes(DISPLAY_CONFIG),
            peer::property_changes(DISPLAY_CONFIG),
            peer::property_changes("org.gnome.SettingsDaemon.Color"),
            peer::signal("org.gnome.ScreenSaver", "ActiveChanged"),
        ];
        let mut gnome = Self {
            mutter: DisplayConfigProxy::new(bus).await?,
            signals: Signals::matching(bus, &rules).await?,
            target: target.by_kernel_name(),
            output: None,
            lit: Vec::new(),
            stale: true,
            overlay,
            announced: None,
            look_again: None,
            is_hdr: false,
            extension,
            extension_state: State::Awaited,
            rewrites: 0,
            guarded: (None, 0),
            scan: RowScan::default(),
            may_cast,
            is_cast_stopped: false,
            cast: None,
            failure: None,
        };
        gnome.follow_output().await?;
        Ok(gnome)
    }

    async fn follow_output(&mut self) -> Result<()> {
        let (serial, lit) = display_config::lit_outputs(&self.mutter).await?;
        let slot = |crtc| CrtcGamma::new(&self.mutter, serial, crtc);
        let ours = self.target.pick(&lit, |(name, _)| name);
        if let Some((name, old)) = &self.output
            && lit.iter().any(|output| output.1 == old.crtc && Some(output) != ours)
        {
            // The ramp stays with the CRTC, which has gone to another output.
            self.overlay.show(&mut slot(old.crtc), name, None, Expected::NewRamp, Instant::now()).await?.ok();
        }
        self.output = ours.map(|(name, crtc)| (name.clone(), slot(*crtc)));
        self.lit = lit.into_iter().map(|(name, _)| name).collect();
        self.is_hdr = display_config::is_hdr(self.mutter.inner().connection(), &self.target).await;
        self.stale = false;
        Ok(())
    }

    async fn show_once(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        if self.stale {
            self.follow_output().await?;
        }
        let Some((name, slot)) = &mut self.output else {
            return Ok(Err(self.target.unused()));
        };
        let announced = self.announced.is_some_and(|time| time.elapsed() < 2 * RAMP_TIMEOUT);
        if announced {
            slot.check_power().await;
        }
        let expected = if announced || slot.asleep { Expected::NewRamp } else { Expected::Nothing };
        let shown = self.overlay.show(slot, name, lut.filter(|_| !self.is_hdr), expected, Instant::now()).await?;
        if self.overlay.is_idle() {
            slot.forget_ramp();
        }
        Ok(if self.is_hdr { Err(Problem::Hdr) } else { shown })
    }

    /// Has the extension hold frames back while our LUT is missing from a new ramp, and lets go of one that it holds.
    fn guard_ramp(&mut self, has_lut: bool) {
        let connector = self.output.as_ref().filter(|_| has_lut).map(|(name, _)| name.clone());
        let guarded = (connector.clone(), self.rewrites);
        if std::mem::replace(&mut self.guarded, guarded) != self.guarded {
            self.extension.order(Order::Ramp { connector, composed: self.rewrites });
        }
    }

    fn extension_has_frames(&self) -> bool {
        matches!(self.extension_state, State::Running(Problems { frames: None, .. }))
    }

    fn can_cast(&self) -> Ability {
        match &self.extension_state {
            State::Awaited => Err(Problem::ExtensionAwaited),
            _ if self.may_cast && !cfg!(feature = "pipewire") => Err(Problem::NoPipeWire),
            _ if self.may_cast && self.is_cast_stopped => Err(Problem::SharingStopped),
            _ if self.may_cast => Ok(()),
            State::Running(Problems { frames: Some(why), .. }) => {
                Err(Problem::ExtensionCannotSample { why: why.clone() })
            }
            _ => Err(Problem::NoGnomeCapture),
        }
    }

    fn hear_extension(&mut self, heard: Heard<ScreenNews>) -> News {
        match heard {
            Heard::State(state) => {
                if !matches!((&self.extension_state, &state), (State::Running(_), State::Running(_))) {
                    self.rewrites = 0;
                    self.guarded = (None, 0);
                }
                self.extension_state = state;
                News::Rearranged
            }
            Heard::News(ScreenNews::Capture(news)) => {
                if let News::Frame(picture, _) = &news {
                    self.scan.observe(picture.motion() >= control::content::WIDE_MOTION, picture);
                }
                news
            }
            Heard::News(ScreenNews::RampRewritten(count)) => {
                self.rewrites = count;
                self.announced = Some(Instant::now());
                // Only the newest ramp is there to be composed with.
                let is_rewrite = |heard: &_| matches!(heard, Heard::News(ScreenNews::RampRewritten(_)));
                while let Some(Heard::News(ScreenNews::RampRewritten(count))) = self.extension.next_if(is_rewrite) {
                    self.rewrites = count;
                }
                News::LutDisturbed
            }
        }
    }

    fn expect_new_ramp(&mut self) {
        self.announced = Some(Instant::now());
        self.look_again.get_or_insert(tokio::time::Instant::now() + 3 * FRAME_TIME);
    }
}

impl Screen for Gnome {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        let shown = match self.show_once(lut).await {
            // The serial may have run out before its signal reached us.
            Err(_) => {
                self.stale = true;
                self.show_once(lut).await
            }
            shown => shown,
        }?;
        self.guard_ramp(lut.is_some() && shown.is_ok());
        Ok(shown)
    }

    /// Only the extension announces a new colour profile, and nobody another program's ramp.
    fn needs_watching(&self) -> bool {
        self.overlay.needs_watching()
    }

    fn blocks_on_luts(&self) -> bool {
        self.output.as_ref().is_some_and(|(_, gamma)| gamma.is_huge())
    }

    fn uses_output(&self) -> bool {
        self.output.is_some()
    }

    fn other_outputs(&self) -> Vec<ListedOutput> {
        ListedOutput::named(self.target.others(self.lit.clone()))
    }

    fn repaint(&mut self) -> Result<bool> {
        self.extension.order(Order::Repaint {});
        Ok(true)
    }

    fn can_capture(&self) -> Ability {
        match &self.output {
            _ if self.is_hdr => Err(Problem::Hdr),
            _ if !self.extension_has_frames() && self.can_cast().is_err() => self.can_cast(),
            Some(_) => Ok(()),
            None => Err(self.target.unused()),
        }
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        if self.extension_has_frames() {
            let connector = self.output.as_ref().map(|(name, _)| name.clone()).unwrap_or_default();
            self.extension.order(Order::Frames { connector, when: demand, is_sparse: self.scan.suffices() });
            self.cast = None;
            return Ok(());
        }
        // A pause keeps the stream, or the indicator would blink.
        let (Some((connector, _)), false) = (&self.output, demand == Demand::Stop) else {
            self.cast = None;
            self.failure = None;
            return Ok(());
        };
        if self.cast.is_none() {
            match ScreenCast::start(&self.mutter, connector).await {
                Ok(cast) => self.cast = Some(cast),
                Err(error) => self.failure = Some(format!("GNOME refused to share the screen: {error:#}")),
            }
        }
        if let Some(cast) = &mut self.cast {
            cast.demand = demand;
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
                heard = self.extension.next() => return Ok(self.hear_extension(heard)),
                signal = self.signals.next() => signal?,
                Some(()) = async { tokio::time::sleep_until(self.look_again?).await; Some(()) } => {
                    let since = self.announced.map(|time| time.elapsed()).filter(|&since| since < ARRIVAL_TIME);
                    self.look_again = since.map(|since| tokio::time::Instant::now() + 3 * since.max(FRAME_TIME));
                    return Ok(News::LutDisturbed);
                }
                Some(news) = async { Some(self.cast.as_mut()?.news().await) } => {
                    return Ok(news.unwrap_or_else(|| {
                        self.cast = None;
                        self.is_cast_stopped = true;
                        News::Rearranged
                    }));
                }
            };
            match member.as_str() {
                "NameOwnerChanged" => anyhow::bail!("Mutter left the session bus"),
                "PropertiesChanged" => self.expect_new_ramp(),
                "ActiveChanged" if message.body().deserialize() != Ok(false) => {}
                _ => {
                    self.stale = true;
                    self.cast = None;
                    self.is_cast_stopped = false;
                    self.expect_new_ramp();
                    return Ok(News::Rearranged);
                }
            }
        }
    }
}
