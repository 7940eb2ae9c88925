//! One attachment to the daemon: its orders go to the screen, and what the screen does goes back.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use bus::proxies::RouteProxy;
use nitsd::wake::Alarm;
use optics::picture::Histogram;
use tokio::sync::{mpsc, watch};

use super::heartbeat::Heartbeat;
use super::orders::LutOrder;
use super::pace::FramePace;
use crate::desktop::brightness_service::ServiceNews;
use crate::desktop::others::WATCH_GAP;
use crate::desktop::panel::Panel;
use crate::desktop::{Ability, Demand, News, Screen};

/// Between looks at a panel that is in use but has no power. The kernel does not announce that it is back.
const OFF_GAP: Duration = Duration::from_millis(1500);
/// For a compositor that stands still at each LUT.
const SLOW_LUT_INTERVAL_MS: u32 = 125;

/// Each problem is empty, or a reason.
#[derive(Clone, Default, PartialEq)]
struct Report {
    lut: String,
    frames: String,
    automatic: String,
    owns_backlight: bool,
}

pub struct Inputs {
    pub luts: watch::Receiver<LutOrder>,
    pub frames: watch::Receiver<bool>,
    pub brightness_service: mpsc::UnboundedReceiver<ServiceNews>,
}

pub struct Relay<'a, S> {
    daemon: &'a RouteProxy<'a>,
    screen: &'a mut S,
    panel: &'a Panel,
    power_file: Option<PathBuf>,
    screen_on: bool,
    report: Report,
    reported: Option<Report>,
    order: LutOrder,
    /// The daemon has yet to hear that the order was carried out.
    unconfirmed: bool,
    has_slowed_luts: bool,
    next_look: Option<Instant>,
    heartbeat: Heartbeat,
    frames_wanted: bool,
    capturing: bool,
    pace: FramePace,
    last_histogram: Option<Box<Histogram>>,
    /// Why capture does not work, and when to try it again.
    capture_failure: Option<(String, Instant)>,
}

impl<'a, S: Screen> Relay<'a, S> {
    pub fn new(daemon: &'a RouteProxy<'a>, screen: &'a mut S, panel: &'a Panel) -> Self {
        Self {
            daemon,
            screen,
            panel,
            power_file: panel.power_file(),
            screen_on: true,
            report: Report::default(),
            reported: None,
            order: LutOrder::default(),
            unconfirmed: false,
            has_slowed_luts: false,
            next_look: Some(Instant::now()),
            heartbeat: Heartbeat::new(Instant::now()),
            frames_wanted: false,
            capturing: false,
            pace: FramePace::default(),
            last_histogram: None,
            capture_failure: None,
        }
    }

    /// Ends only when the desktop or the daemon fails.
    pub async fn run(mut self, mut inputs: Inputs) -> Result<()> {
        let alarm = Alarm::new()?;
        if self.screen.renders_lut() {
            unless_unknown(self.daemon.lut_is_rendered().await)?;
        }
        loop {
            self.follow_power().await?;
            if self.next_look.is_some_and(|time| time <= Instant::now()) {
                self.look().await?;
            }
            self.steer_capture().await?;
            self.send_report().await?;
            let retry = self.capture_failure.as_ref().map(|(_, time)| *time);
            let power = (!self.screen_on && self.screen.uses_panel()).then(|| Instant::now() + OFF_GAP);
            let wake = [self.next_look, self.pace.due(), retry, power].into_iter().flatten().min();
            tokio::select! {
                biased;
                Ok(()) = inputs.luts.changed() => self.take_order(inputs.luts.borrow_and_update().clone()),
                Ok(()) = inputs.frames.changed() => {
                    self.frames_wanted = *inputs.frames.borrow_and_update();
                    self.stop_capture().await?;
                }
                Some(news) = inputs.brightness_service.recv() => self.hear_brightness_service(news).await?,
                news = self.screen.news() => self.hear_screen(news?).await?,
                rung = alarm.at(wake) => rung?,
            }
        }
    }

    fn take_order(&mut self, order: LutOrder) {
        let now = Instant::now();
        self.heartbeat.note_change(now);
        (self.order, self.unconfirmed, self.next_look) = (order, true, Some(now));
    }

    /// Puts the LUT in place or checks that it still is, and tells the daemon.
    async fn look(&mut self) -> Result<()> {
        let shown = self.screen.show(self.order.lut.as_deref()).await?;
        if self.screen.blocks_on_luts() && !std::mem::replace(&mut self.has_slowed_luts, true) {
            unless_unknown(self.daemon.lut_interval(SLOW_LUT_INTERVAL_MS).await)?;
        }
        self.report.lut = problem(shown.clone());
        self.send_report().await?;
        // Having no LUT of ours in place takes no ability.
        let confirms = (shown.is_ok() || self.order.lut.is_none()) && std::mem::take(&mut self.unconfirmed);
        if confirms {
            self.daemon.lut_applied(self.order.serial).await?;
        }
        let now = Instant::now();
        self.next_look = (self.screen.uses_panel() && self.screen.needs_watching()).then_some(now + WATCH_GAP);
        if self.order.dimmed && shown.is_ok() {
            let (limit, due) = self.heartbeat.beat(now);
            // A confirmation counts as a quick beat.
            if !confirms || self.heartbeat.is_resting(now) {
                self.daemon.alive(limit).await?;
            }
            self.next_look = Some(due);
        }
        Ok(())
    }

    async fn follow_power(&mut self) -> Result<()> {
        let state = self.power_file.as_ref().and_then(|file| std::fs::read(file).ok());
        let on = state.is_none_or(|state| state.starts_with(b"On"));
        if on != self.screen_on {
            self.screen_on = on;
            self.start_afresh();
            self.daemon.screen_on(on).await?;
        }
        Ok(())
    }

    /// The panel has come, gone or changed, so whatever failed is tried again at once.
    fn start_afresh(&mut self) {
        (self.next_look, self.capture_failure) = (Some(Instant::now()), None);
        self.pace.forget_failures();
        self.screen.forget_refusal();
    }

    async fn steer_capture(&mut self) -> Result<()> {
        let now = Instant::now();
        self.capture_failure.take_if(|(_, retry)| *retry <= now);
        let wanted = self.frames_wanted && self.screen_on && self.can_capture().is_ok();
        if wanted && !self.capturing {
            self.capturing = true;
            self.pace.start(now);
        } else if !wanted {
            self.stop_capture().await?;
        }
        match self.pace.take_due(now, self.screen.forgets_damage()) {
            Some(demand) => self.screen.capture(demand).await,
            None => Ok(()),
        }
    }

    /// If frames are still wanted, capture then starts afresh, with a frame even of a still screen.
    async fn stop_capture(&mut self) -> Result<()> {
        if std::mem::take(&mut self.capturing) {
            self.pace.stop();
            self.last_histogram = None;
            self.screen.capture(Demand::Stop).await?;
        }
        Ok(())
    }

    fn can_capture(&self) -> Ability {
        self.screen.can_capture()?;
        self.capture_failure.as_ref().map_or(Ok(()), |(reason, _)| Err(reason.clone()))
    }

    async fn hear_screen(&mut self, news: News) -> Result<()> {
        let now = Instant::now();
        match news {
            // It was on its way when capture stopped, and must not start that again.
            News::Frame(_) | News::CaptureFailed(_) if !self.capturing => {}
            News::Frame(histogram) => self.hear_frame(now, histogram).await?,
            News::CaptureFailed(reason) => {
                tracing::debug!("{reason}");
                self.screen.capture(Demand::Stop).await?;
                self.capture_failure = self.pace.failed(now).map(|retry| (reason, retry));
            }
            News::LutDisturbed => self.next_look = Some(now),
            News::Rearranged => {
                // Some drivers call the panel disconnected while the lid is shut.
                self.power_file = self.power_file.take().or_else(|| self.panel.power_file());
                self.start_afresh();
                self.stop_capture().await?;
            }
        }
        Ok(())
    }

    async fn hear_frame(&mut self, now: Instant, histogram: Box<Histogram>) -> Result<()> {
        tracing::debug!("captured a frame");
        let is_slight = self.last_histogram.as_ref().is_some_and(|last| last.is_nearly(&histogram));
        let is_steady = self.last_histogram.as_ref().is_some_and(|last| histogram.is_steady_after(last));
        if self.pace.frame_came(now, histogram.leaves_room_to_dim(), is_steady && self.screen.slows_for_typing()) {
            self.screen.capture(Demand::Pause).await?;
        }
        let is_news = self.last_histogram.as_ref() != Some(&histogram);
        let was_resting = self.heartbeat.is_resting(now);
        if is_news {
            self.daemon.frame(&Vec::from(*histogram.clone())).await?;
            self.last_histogram = Some(histogram);
        }
        if is_news && !is_slight {
            self.heartbeat.note_change(now);
            if self.order.dimmed && was_resting {
                self.next_look = Some(now);
            }
        }
        let may_be_a_beat = self.order.dimmed && self.report.lut.is_empty() && !self.screen.needs_watching();
        if may_be_a_beat && !was_resting && (is_news || self.heartbeat.wants_frame(now)) {
            let (limit, next) = self.heartbeat.beat_by_frame(now);
            // The daemon takes a frame for a quick beat.
            if !is_news {
                self.daemon.alive(limit).await?;
            }
            self.next_look = self.next_look.map(|due| if due > now { next } else { due });
        }
        Ok(())
    }

    async fn hear_brightness_service(&mut self, news: ServiceNews) -> Result<()> {
        tracing::debug!(?news, "from the desktop's brightness service");
        match news {
            ServiceNews::OwnsBacklight(owns) => self.report.owns_backlight = owns,
            ServiceNews::RivalAutomatic(reason) => self.report.automatic = reason.unwrap_or_default(),
            ServiceNews::Moved(share) => self.daemon.backlight_moved(share).await?,
            ServiceNews::Problem(why) => unless_unknown(self.daemon.desktop_problem(&why.unwrap_or_default()).await)?,
            ServiceNews::Chosen(share) => unless_unknown(self.daemon.level_chosen(share).await)?,
            ServiceNews::Stepped(presses) => unless_unknown(self.daemon.level_stepped(presses).await)?,
            ServiceNews::Dimmed(share) => unless_unknown(self.daemon.idle_dimmed(share).await)?,
        }
        Ok(())
    }

    async fn send_report(&mut self) -> Result<()> {
        self.report.frames = problem(self.can_capture());
        if self.reported.as_ref() != Some(&self.report) {
            let Report { lut, frames, automatic, owns_backlight } = self.reported.insert(self.report.clone());
            tracing::debug!(lut, frames, automatic, owns_backlight, "reporting");
            self.daemon.report(lut, frames, automatic, *owns_backlight).await?;
        }
        Ok(())
    }
}

fn problem(ability: Ability) -> String {
    ability.err().unwrap_or_default()
}

/// During an upgrade the daemon may be older than its agent.
pub fn unless_unknown(answer: zbus::Result<()>) -> zbus::Result<()> {
    match answer {
        Err(zbus::Error::FDO(error)) if matches!(*error, zbus::fdo::Error::UnknownMethod(_)) => Ok(()),
        answer => answer,
    }
}
