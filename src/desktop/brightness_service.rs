//! The desktop's own brightness service, where it has one. This is apart from the route: Plasma on X11 has both.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::FutureExt;
use tokio::sync::{mpsc, watch};
use zbus::{Connection, Message};

use super::gnome::extension::{End, SliderNews};
use super::gnome::shell::{Gesture, Shell, ShellNews};
use super::gnome::{brightness as gnome, display_config};
use super::kde;
use super::panel::Panel;
use super::signals::Signals;
use super::slider::{Owner, Slider};
use crate::optics::units::Steps;

/// For this long, a value that we have set is taken for our own when it comes back.
const ECHO: Duration = Duration::from_secs(2);
/// A value that lands at the end of the range shows only a part of what GNOME adds.
const AIMS: u32 = 3;
const HDR: &str = "the panel is in HDR mode, where GNOME sets its brightness";

/// Each `f64` is a share of the backlight's range.
#[derive(Debug, PartialEq)]
pub(crate) enum ServiceNews {
    OwnsBacklight(bool),
    /// Why automatic brightness is not ours to do, if so.
    RivalAutomatic(Option<String>),
    /// What is missing between nitsd and this desktop, if anything.
    Problem(Option<String>),
    /// Someone else moved the backlight.
    Moved(f64),
    /// The person set the level.
    Chosen(f64),
    /// The person pressed a key this often, or the one for darker if it is negative.
    Stepped(i32),
    /// Idle dimming keeps the backlight under this.
    Dimmed(f64),
}

/// What the daemon has said last.
pub(crate) struct Wishes {
    pub backlight: watch::Receiver<f64>,
    /// The level's step, and the highest.
    pub level: watch::Receiver<(Steps, Steps)>,
}

struct Service<'a> {
    bus: &'a Connection,
    panel: &'a Panel,
    news: mpsc::UnboundedSender<ServiceNews>,
    shell: Shell,
    slider: Option<Slider>,
    is_owner: Option<bool>,
    asked: VecDeque<(Instant, i32)>,
    /// What we last set out to write.
    wish: Option<f64>,
    /// Where our last write landed, unless someone has moved the backlight since.
    ours: Option<i32>,
    /// What GNOME's own automatic brightness adds to a value that is set from outside.
    offset: i32,
}

/// Passes the daemon's wishes to the desktop, and tells what the desktop does. Ends only with the bus.
pub(crate) async fn run(
    bus: &Connection,
    panel: &Panel,
    mut wishes: Wishes,
    extension: End<SliderNews>,
    news: mpsc::UnboundedSender<ServiceNews>,
) -> Result<()> {
    let mut signals = Signals::matching(bus, &[&gnome::rules()[..], &kde::rules()].concat()).await?;
    let (slider, is_owner, asked, wish, ours, offset) = Default::default();
    let mut service =
        Service { bus, panel, news, shell: Shell::new(extension), slider, is_owner, asked, wish, ours, offset };
    service.check_circumstances().await?;
    service.look().await?;
    loop {
        tokio::select! {
            // The user's own change comes first.
            biased;
            signal = signals.next() => {
                if service.hear(&[vec![signal?], queued(&mut signals)].concat()).await? {
                    wishes.backlight.mark_unchanged();
                }
            }
            news = service.shell.news() => service.hear_shell(news)?,
            changed = wishes.backlight.changed() => {
                changed?;
                let is_overtaken = service.catch_up(&mut signals).await?;
                let share = *wishes.backlight.borrow_and_update();
                if !is_overtaken {
                    service.set(share).await?;
                }
            }
            changed = wishes.level.changed() => {
                changed?;
                let (step, max) = *wishes.level.borrow_and_update();
                service.shell.set_level(step, max);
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
        let has_moved = self.look().await? || has_slid;
        if let Some(share) = self.undone_wish().filter(|_| !has_moved) {
            self.set(share).await?;
        }
        Ok(has_moved)
    }

    /// Mutter up to 50 takes the kernel's late notice of one write for news, and drops the write after it.
    fn undone_wish(&self) -> Option<f64> {
        let slider = self.slider.as_ref()?;
        let is_undone = self.ours? != slider.value && self.echo_of(slider.value).is_some();
        self.wish.filter(|_| is_undone)
    }

    fn echo_of(&self, value: i32) -> Option<usize> {
        self.asked.iter().rposition(|&(time, asked)| asked == value && time.elapsed() < ECHO)
    }

    async fn check_circumstances(&mut self) -> Result<()> {
        self.shell.is_running = gnome::has_shell(self.bus).await;
        self.shell.is_hdr = display_config::is_hdr(self.bus, self.panel).await;
        self.offset = 0;
        let rival =
            if self.shell.is_hdr { Some(HDR.into()) } else { gnome::rival_automatic_brightness(self.bus).await };
        self.news.send(ServiceNews::RivalAutomatic(rival))?;
        Ok(self.news.send(ServiceNews::Problem(self.shell.problem()))?)
    }

    fn hear_shell(&mut self, news: ShellNews) -> Result<()> {
        self.news.send(match news {
            ShellNews::Chosen(setting) => ServiceNews::Chosen(setting),
            ShellNews::Dimmed(setting) => ServiceNews::Dimmed(setting),
            ShellNews::Changed => ServiceNews::Problem(self.shell.problem()),
        })?;
        self.settle_owner()
    }

    /// GNOME Shell has moved the backlight for its slider or a key. Says whether that stands.
    async fn hear_user(&mut self) -> Result<bool> {
        let Some(slider) = self.slider.as_ref().filter(|_| self.is_owner == Some(true)) else {
            return Ok(false);
        };
        match (self.shell.gesture(self.bus, slider, self.ours).await, self.shell.level()) {
            (Some((Gesture::Key(presses), _)), Some(level)) => {
                // The key counted from somewhere else, so it is taken back and done again from the level.
                self.set(level).await?;
                self.news.send(ServiceNews::Stepped(presses))?;
                Ok(false)
            }
            (Some((_, setting)), _) => {
                self.ours = None;
                self.news.send(ServiceNews::Moved(setting))?;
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
        Ok(())
    }

    /// Reads the slider. Says whether someone else has moved it.
    async fn look(&mut self) -> Result<bool> {
        let slider = match gnome::slider(self.bus, self.panel).await {
            None => kde::slider(self.bus).await,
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
        let echo = self.echo_of(new.value);
        if let Owner::PowerDevil = new.owner {
            // What was asked before the value that has come back cannot come back any more.
            self.asked.drain(..echo.unwrap_or(0));
        }
        let moved = new.value != old.value && new.most == old.most && echo.is_none();
        if moved {
            self.asked.clear();
            self.ours = Some(new.value);
            self.news.send(ServiceNews::Moved((f64::from(new.value) / f64::from(new.most)).clamp(0.0, 1.0)))?;
        }
        Ok(moved)
    }

    async fn set(&mut self, share: f64) -> Result<()> {
        self.wish = Some(share);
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
        let Some(slider) = self.slider.as_ref().filter(|_| self.is_owner == Some(true)) else {
            return Ok(());
        };
        let within = |value: i32| value.clamp(slider.least, slider.most);
        let wanted = within((share * f64::from(slider.most)).round() as i32);
        self.asked.retain(|(time, _)| time.elapsed() < ECHO);
        let Owner::Mutter { serial } = slider.owner else {
            self.asked.push_back((Instant::now(), wanted));
            return kde::set(self.bus, &slider.display, wanted).await;
        };
        for _ in 0..AIMS {
            let aim = within(wanted.saturating_sub(self.offset));
            let landed = gnome::set(self.bus, serial, &slider.display, aim).await?;
            tracing::debug!(wanted, aim, landed, "set the backlight through Mutter");
            self.asked.push_back((Instant::now(), landed));
            self.ours = Some(landed);
            // The Shell writes each value back through a fraction, and rounds down.
            if landed.abs_diff(wanted) <= 1 {
                break;
            }
            self.offset = landed.saturating_sub(aim);
        }
        Ok(())
    }
}
