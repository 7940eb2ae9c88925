//! The desktop's brightness service on the session bus: Mutter's, or PowerDevil's where KWin has none of its own.
//!
//! This is apart from the route: Plasma on X11 has both.

use anyhow::Result;
use bus::LightChange;
use bus::peer::{self, Signals};
use control::{Claim, Problem};
use futures_util::FutureExt;
use optics::units::Steps;
use tokio::sync::{mpsc, watch};
use zbus::{Connection, Message};

use super::gnome::backlight::MutterBacklight;
use super::gnome::extension::{End, SliderNews};
use super::gnome::shell::{Gesture, Shell};
use super::gnome::{brightness as gnome, display_config};
use super::plasma::powerdevil::{self, PowerDevilBacklight};
use super::slider::{Owner, Slider};
use super::target::Target;

#[derive(Debug, PartialEq)]
pub(crate) enum ServiceNews {
    OwnsBacklight(bool),
    Claim(Claim),
    /// Why automatic brightness is not ours to do, if so.
    RivalAutomatic(Option<Problem>),
    /// What is missing between nitsd and this desktop, if anything.
    Problem(Option<Problem>),
    Light(LightChange),
}

/// What the daemon has said last.
pub(crate) struct LightOrders {
    pub backlight: watch::Receiver<f64>,
    /// The level's step, and the highest.
    pub level: watch::Receiver<(Steps, Steps)>,
    pub nits: watch::Receiver<f64>,
    /// What the backlight held at the last write that it told of.
    pub written: watch::Receiver<Steps>,
    /// Whether the backlight depends on the LUT.
    pub is_dimmed: watch::Receiver<bool>,
}

struct Service<'a> {
    bus: &'a Connection,
    panel: &'a Target,
    news: mpsc::UnboundedSender<ServiceNews>,
    shell: Shell,
    slider: Option<Slider>,
    is_owner: Option<bool>,
    mutter: MutterBacklight,
    powerdevil: PowerDevilBacklight,
    /// Where our last write landed, unless someone has moved the backlight since.
    ours: Option<i32>,
    /// Whether GNOME's own automatic brightness is on, once a Shell has been seen.
    has_rival: Option<bool>,
    /// The Shell undoes every write, unless the extension keeps it off the backlight.
    is_locked: bool,
    claim: Claim,
}

/// Passes the daemon's orders to the desktop, and tells what the desktop does. Ends only with the bus.
pub(crate) async fn run(
    bus: &Connection,
    panel: &Target,
    mut orders: LightOrders,
    extension: End<SliderNews>,
    news: mpsc::UnboundedSender<ServiceNews>,
) -> Result<()> {
    let mut signals = Signals::matching(bus, &[&gnome::rules()[..], &powerdevil::rules()].concat()).await?;
    let (shell, mutter) = (Shell::new(extension), MutterBacklight::new(orders.written));
    let (slider, is_owner, powerdevil, ours, has_rival, is_locked, claim) = Default::default();
    let mut service =
        Service { bus, panel, news, shell, slider, is_owner, mutter, powerdevil, ours, has_rival, is_locked, claim };
    service.check_circumstances().await?;
    service.look().await?;
    loop {
        tokio::select! {
            // The user's own change comes first.
            biased;
            signal = signals.next() => {
                if service.hear(&[vec![signal?], queued(&mut signals)].concat()).await? {
                    orders.backlight.mark_unchanged();
                }
            }
            news = service.shell.news() => service.hear_shell(news)?,
            changed = orders.backlight.changed() => {
                changed?;
                let is_overtaken = service.catch_up(&mut signals).await?;
                let share = *orders.backlight.borrow_and_update();
                if !is_overtaken {
                    service.set(share).await?;
                }
            }
            changed = orders.level.changed() => {
                changed?;
                let (step, max) = *orders.level.borrow_and_update();
                service.shell.set_level(*orders.nits.borrow(), step, max);
                service.settle_owner()?;
            }
        }
    }
}

fn queued(signals: &mut Signals) -> Vec<(String, Message)> {
    std::iter::from_fn(|| signals.next().now_or_never()?.ok()).collect()
}

impl Service<'_> {
    /// Waits until GNOME Shell is idle, and says whether someone else has moved the backlight meanwhile.
    ///
    /// A write that waited behind the user's move would wipe it out, and the Shell does not say where that was.
    async fn catch_up(&mut self, signals: &mut Signals) -> Result<bool> {
        while self.shell.is_running {
            gnome::slider(self.bus, self.panel).await;
            let heard = queued(signals);
            if heard.is_empty() {
                break;
            }
            if self.hear(&heard).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Says whether someone else has moved the backlight.
    async fn hear(&mut self, signals: &[(String, Message)]) -> Result<bool> {
        let has_slid = signals.iter().any(|(member, _)| member == gnome::USER_MOVED) && self.hear_user().await?;
        if signals.iter().any(|(member, signal)| gnome::bears_on_circumstances(member, signal)) {
            self.check_circumstances().await?;
        }
        Ok(self.look().await? || has_slid)
    }

    async fn check_circumstances(&mut self) -> Result<()> {
        self.shell.is_running = peer::is_running(self.bus, peer::GNOME_SHELL).await;
        self.shell.is_hdr = display_config::is_hdr(self.bus, self.panel).await;
        self.mutter.forget_offset();
        let (rival, version) =
            (gnome::rival_automatic_brightness(self.bus).await, gnome::shell_version(self.bus).await);
        self.is_locked = rival.is_some() && gnome::locks_backlight(&version);
        if self.shell.is_running {
            // It may have been switched off before we came.
            let had_rival = self.has_rival.replace(rival.is_some()).unwrap_or(version.starts_with("49."));
            if had_rival && rival.is_none() {
                gnome::withdraw_target(self.bus).await;
            }
        }
        let hdr = self.shell.is_hdr.then(|| Problem::HdrBrightness { desktop: "GNOME".into() });
        self.news.send(ServiceNews::RivalAutomatic(hdr.or(rival)))?;
        Ok(self.news.send(ServiceNews::Problem(self.shell.problem()))?)
    }

    fn hear_shell(&mut self, change: Option<LightChange>) -> Result<()> {
        self.news.send(change.map_or_else(|| ServiceNews::Problem(self.shell.problem()), ServiceNews::Light))?;
        self.settle_owner()
    }

    /// GNOME Shell has moved the backlight for its slider or a key. Says whether that stands.
    async fn hear_user(&mut self) -> Result<bool> {
        let Some(slider) = self.slider.as_ref().filter(|_| self.is_owner == Some(true)) else {
            return Ok(false);
        };
        match (self.shell.gesture(self.bus, slider, self.ours).await, self.shell.level()) {
            (Some((Gesture::Key(presses), setting)), Some(level)) => {
                // The key counted from somewhere else, so it is taken back and done again from the level.
                // The daemon hears first, as it soon adopts a write that nobody has explained.
                self.news.send(ServiceNews::Light(LightChange::Stepped(presses)))?;
                self.mutter.await_shells_write(slider, setting).await;
                self.set(level).await?;
                Ok(false)
            }
            (Some((_, setting)), _) => {
                self.ours = None;
                self.news.send(ServiceNews::Light(LightChange::Moved(setting)))?;
                Ok(true)
            }
            (None, _) => Ok(false),
        }
    }

    /// Tells the daemon and the extension who writes the backlight.
    fn settle_owner(&mut self) -> Result<()> {
        self.shell.show_level(self.slider.as_ref());
        let is_owner = self.slider.is_some() && !self.shell.leaves_backlight_alone() && !self.shell.is_hdr;
        if self.is_owner.replace(is_owner) != Some(is_owner) {
            self.ours = None;
            if is_owner {
                tracing::info!("the desktop owns the backlight");
            }
            self.news.send(ServiceNews::OwnsBacklight(is_owner))?;
        }
        let claim = if is_owner && self.is_locked { Claim::Busy } else { Claim::None };
        if std::mem::replace(&mut self.claim, claim) != claim {
            self.news.send(ServiceNews::Claim(claim))?;
        }
        Ok(())
    }

    /// Reads the slider. Says whether someone else has moved it.
    async fn look(&mut self) -> Result<bool> {
        let slider = match gnome::slider(self.bus, self.panel).await {
            None => powerdevil::slider(self.bus).await,
            mutters => mutters,
        };
        let old = std::mem::replace(&mut self.slider, slider.filter(|slider| slider.most > slider.least.max(0)));
        if let Some(slider) = &self.slider {
            self.shell.follow_monitors(self.bus, slider).await;
        }
        self.settle_owner()?;
        let (Some(old), Some(new), Some(true)) = (&old, &self.slider, self.is_owner) else {
            return Ok(false);
        };
        let is_new = new.value != old.value && new.most == old.most;
        let moved = is_new && !self.powerdevil.is_echo(new.value);
        if moved {
            self.ours = Some(new.value);
            let share = (f64::from(new.value) / f64::from(new.most)).clamp(0.0, 1.0);
            self.news.send(ServiceNews::Light(LightChange::Moved(share)))?;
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
            self.settle_owner()?;
        }
        Ok(())
    }

    async fn try_set(&mut self, share: f64) -> zbus::Result<()> {
        let Some(slider) = self.slider.as_mut().filter(|_| self.is_owner == Some(true) && !self.is_locked) else {
            return Ok(());
        };
        let wanted = ((share * f64::from(slider.most)).round() as i32).clamp(slider.least, slider.most);
        match slider.owner {
            Owner::PowerDevil => self.powerdevil.set(self.bus, &slider.display, wanted).await?,
            Owner::Mutter { serial } => {
                slider.value = self.mutter.set(self.bus, serial, slider, wanted).await?;
                self.ours = Some(slider.value);
            }
        }
        Ok(())
    }
}
