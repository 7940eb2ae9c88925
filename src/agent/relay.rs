//! Serves one output: the daemon's orders go to its screen, and what the screen does goes back.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use bus::{OutputCall, OutputReport};
use control::Problem;
use nitsd::wake::Alarm;
use optics::picture::Histogram;

use super::heartbeat::Heartbeat;
use super::orders::{LutOrder, ScreenOrders};
use super::pace::{FramePace, LONGEST_RETRY, doubled};
use super::reporter::Reporter;
use super::roster::{PARTING_TIME, Roster};
use crate::desktop::target::Target;
use crate::desktop::{Ability, Demand, News, Screen};

/// A LUT that darkens stays for this long at the end, so that the daemon or `nitsd --restore` lowers the light first.
const TIME_TO_LOWER: Duration = Duration::from_millis(600);
/// Between looks at a LUT that can change unannounced, while no backlight depends on it.
const WATCH_GAP: Duration = Duration::from_secs(5);
/// Between looks at a panel that is in use but has no power. The kernel does not announce that it is back.
const OFF_GAP: Duration = Duration::from_millis(1500);
/// For a compositor that stands still at each LUT.
const SLOW_LUT_INTERVAL_MS: u32 = 125;

pub struct Relay<'a> {
    roster: &'a Roster<'a>,
    reporter: &'a Reporter<'a>,
    pub target: Target,
    power_file: Option<PathBuf>,
    screen_on: bool,
    order: LutOrder,
    /// What came of the last look.
    shown: Ability,
    /// The daemon has yet to hear that the order was carried out.
    unconfirmed: bool,
    next_look: Option<Instant>,
    /// Looks in a row that found a problem on an output which is otherwise left alone.
    retries: u32,
    heartbeat: Heartbeat,
    frames_wanted: bool,
    capturing: bool,
    pace: FramePace,
    last_histogram: Option<Box<Histogram>>,
    /// The compositor's time that the daemon has yet to hear of.
    spent: Duration,
    /// Why capture does not work, and when to try it again.
    capture_failure: Option<(String, Instant)>,
}

impl<'a> Relay<'a> {
    pub fn new(roster: &'a Roster<'a>, reporter: &'a Reporter<'a>, target: Target) -> Self {
        Self {
            roster,
            reporter,
            power_file: target.power_file(),
            target,
            screen_on: true,
            order: LutOrder::default(),
            shown: Err(Problem::AgentStarting),
            unconfirmed: false,
            next_look: Some(Instant::now()),
            retries: 0,
            heartbeat: Heartbeat::new(Instant::now()),
            frames_wanted: false,
            capturing: false,
            pace: FramePace::default(),
            last_histogram: None,
            spent: Duration::ZERO,
            capture_failure: None,
        }
    }

    /// Ends with `until`, or when the desktop or the daemon fails, and gives the user's own LUT back.
    pub async fn serve(
        mut self,
        open: impl Future<Output = Result<impl Screen>>,
        orders: &mut ScreenOrders,
        until: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let (roster, is_panel, mut opened) = (self.roster, self.target.is_panel(), None);
        let outcome = tokio::select! {
            biased;
            outcome = until => outcome,
            outcome = async { self.run(opened.insert(open.await?), orders).await } => outcome,
        };
        let Some(mut screen) = opened else { return outcome };
        // A desktop that has gone needs nothing back. For one that hangs, the record stays.
        let give_back = async {
            self.stop_capture(&mut screen).await?;
            if self.order.lut.as_ref().is_some_and(|lut| lut.levels(255).iter().all(|&level| level < 0.97)) {
                tokio::time::sleep(TIME_TO_LOWER).await;
            }
            screen.show(None).await
        };
        // The backlight has to come up as the panel's LUT goes.
        let part = async {
            if is_panel {
                roster.part().await;
            }
        };
        _ = tokio::join!(part, tokio::time::timeout(PARTING_TIME, give_back));
        outcome
    }

    async fn run(&mut self, screen: &mut impl Screen, orders: &mut ScreenOrders) -> Result<()> {
        let (alarm, mut input) = (Alarm::new()?, self.roster.input.subscribe());
        loop {
            self.follow_power(screen).await?;
            if self.next_look.is_some_and(|time| time <= Instant::now()) {
                self.look(screen).await?;
            }
            self.steer_capture(screen).await?;
            self.send_report(screen).await?;
            if self.target.is_panel() {
                self.roster.list(screen.other_outputs());
            }
            let retry = self.capture_failure.as_ref().map(|(_, time)| *time);
            let power = (!self.screen_on && screen.uses_output()).then(|| Instant::now() + OFF_GAP);
            let wake = [self.next_look, self.pace.due(), retry, power].into_iter().flatten().min();
            tokio::select! {
                biased;
                Ok(()) = orders.lut.changed() => self.take_order(orders.lut.borrow_and_update().clone()),
                Ok(()) = orders.frames.changed() => {
                    self.frames_wanted = *orders.frames.borrow_and_update();
                    self.stop_capture(screen).await?;
                }
                Ok(()) = orders.repaint.changed() => {
                    // A compositor draws a frame for a capture that does not wait for damage.
                    if !screen.repaint()? && self.capturing {
                        self.pace.start(Instant::now());
                    }
                }
                news = screen.news() => self.hear_screen(screen, news?).await?,
                // A person may have woken the screen, or ended the program that held its LUT.
                Ok(()) = input.changed(), if self.retries > 0 => {
                    self.retries = 0;
                    self.next_look = self.next_look.min(Some(Instant::now() + WATCH_GAP));
                }
                rung = alarm.at(wake) => rung?,
            }
        }
    }

    fn take_order(&mut self, order: LutOrder) {
        let now = Instant::now();
        self.heartbeat.note_change(now);
        self.order = order;
        self.unconfirmed = true;
        self.next_look = Some(now);
    }

    /// Puts the LUT in place or checks that it still is, and tells the daemon.
    async fn look(&mut self, screen: &mut impl Screen) -> Result<()> {
        self.shown = screen.show(self.order.lut.as_deref()).await?;
        self.send_report(screen).await?;
        // Having no LUT of ours in place takes no ability.
        let confirms = (self.shown.is_ok() || self.order.lut.is_none()) && std::mem::take(&mut self.unconfirmed);
        if confirms {
            self.reporter.tell(OutputCall::LutApplied(self.order.serial)).await?;
        }
        let now = Instant::now();
        self.next_look = self.watch_gap(screen.uses_output() && screen.needs_watching()).map(|gap| now + gap);
        if self.order.dimmed && self.shown.is_ok() {
            let (within_ms, due) = self.heartbeat.beat(now);
            // A confirmation counts as a quick beat.
            if !confirms || self.heartbeat.is_resting(now) {
                self.reporter.tell(OutputCall::Alive { within_ms }).await?;
            }
            self.next_look = Some(due);
        }
        Ok(())
    }

    /// An output that is left alone without a LUT is then watched only for the end of a problem, ever more slowly.
    fn watch_gap(&mut self, needs_watching: bool) -> Option<Duration> {
        let retries = std::mem::take(&mut self.retries);
        if self.target.is_panel() || self.order.lut.is_some() {
            return needs_watching.then_some(WATCH_GAP);
        }
        (needs_watching && self.shown.is_err()).then(|| {
            self.retries = retries.saturating_add(1);
            doubled(WATCH_GAP, retries, LONGEST_RETRY)
        })
    }

    async fn follow_power(&mut self, screen: &mut impl Screen) -> Result<()> {
        let state = self.power_file.as_ref().and_then(|file| std::fs::read(file).ok());
        let on = state.is_none_or(|state| state.starts_with(b"On"));
        if on != self.screen_on {
            self.screen_on = on;
            self.start_afresh(screen);
            self.reporter.update(|report| report.facts.is_off = !on).await?;
        }
        Ok(())
    }

    /// The output has come, gone or changed, so whatever failed is tried again at once.
    fn start_afresh(&mut self, screen: &mut impl Screen) {
        self.next_look = Some(Instant::now());
        self.retries = 0;
        self.capture_failure = None;
        self.pace.forget_failures();
        screen.forget_refusal();
    }

    async fn steer_capture(&mut self, screen: &mut impl Screen) -> Result<()> {
        let now = Instant::now();
        self.capture_failure.take_if(|(_, retry)| *retry <= now);
        let wanted = self.frames_wanted && self.screen_on && self.can_capture(screen).is_ok();
        if wanted && !self.capturing {
            self.capturing = true;
            self.pace.start(now);
        } else if !wanted {
            self.stop_capture(screen).await?;
        }
        match self.pace.take_due(now, screen.forgets_damage()) {
            Some(demand) => screen.capture(demand).await,
            None => Ok(()),
        }
    }

    /// If frames are still wanted, capture then starts afresh, with a frame even of a still screen.
    async fn stop_capture(&mut self, screen: &mut impl Screen) -> Result<()> {
        if std::mem::take(&mut self.capturing) {
            self.pace.stop();
            self.last_histogram = None;
            screen.capture(Demand::Stop).await?;
        }
        Ok(())
    }

    fn can_capture(&self, screen: &impl Screen) -> Ability {
        if !self.target.is_panel() {
            return Err(Problem::NotSampled);
        }
        screen.can_capture()?;
        self.capture_failure.as_ref().map_or(Ok(()), |(why, _)| Err(Problem::CaptureFailed { why: why.clone() }))
    }

    async fn hear_screen(&mut self, screen: &mut impl Screen, news: News) -> Result<()> {
        let now = Instant::now();
        match news {
            // It was on its way when capture stopped, and must not start that again.
            News::Frame(..) | News::CaptureFailed(_) if !self.capturing => {}
            News::Frame(histogram, spent) => {
                self.spent += spent;
                self.hear_frame(screen, now, histogram).await?;
            }
            News::CaptureFailed(reason) => {
                tracing::debug!("{reason}");
                screen.capture(Demand::Stop).await?;
                self.capture_failure = self.pace.failed(now).map(|retry| (reason, retry));
            }
            News::LutDisturbed => self.next_look = Some(now),
            News::OutputsChanged => {}
            News::Rearranged => {
                // Some drivers call the panel disconnected while the lid is shut.
                self.power_file = self.power_file.take().or_else(|| self.target.power_file());
                self.start_afresh(screen);
                self.stop_capture(screen).await?;
            }
        }
        Ok(())
    }

    async fn hear_frame(&mut self, screen: &mut impl Screen, now: Instant, histogram: Box<Histogram>) -> Result<()> {
        tracing::debug!("captured a frame");
        let is_slight = self.last_histogram.as_ref().is_some_and(|last| last.is_nearly(&histogram));
        let is_steady = self.last_histogram.as_ref().is_some_and(|last| histogram.is_steady_after(last));
        if self.pace.frame_came(now, &histogram, is_steady && screen.slows_for_typing()) {
            screen.capture(Demand::Pause).await?;
        }
        let is_news = self.last_histogram.as_ref() != Some(&histogram);
        let was_resting = self.heartbeat.is_resting(now);
        if is_news {
            self.reporter.tell(OutputCall::Frame(histogram.clone(), std::mem::take(&mut self.spent))).await?;
            self.last_histogram = Some(histogram);
        }
        if is_news && !is_slight {
            self.heartbeat.note_change(now);
            if self.order.dimmed && was_resting {
                self.next_look = Some(now);
            }
        }
        let may_be_a_beat = self.order.dimmed && self.shown.is_ok() && !screen.needs_watching();
        if may_be_a_beat && !was_resting && (is_news || self.heartbeat.wants_frame(now)) {
            let (within_ms, next) = self.heartbeat.beat_by_frame(now);
            // The daemon takes a frame for a quick beat.
            if !is_news {
                self.reporter.tell(OutputCall::Alive { within_ms }).await?;
            }
            self.next_look = self.next_look.map(|due| if due > now { next } else { due });
        }
        Ok(())
    }

    async fn send_report(&self, screen: &impl Screen) -> Result<()> {
        // HDR is a state, from which the daemon knows what cannot work.
        let problem = |ability: Ability| ability.err().filter(|problem| *problem != Problem::Hdr);
        let update = self.reporter.update(|OutputReport { facts, .. }| {
            facts.is_hdr = self.shown == Err(Problem::Hdr);
            facts.lut_problem = problem(self.shown.clone());
            facts.frames_problem = problem(self.can_capture(screen));
            facts.lut_is_rendered = screen.renders_lut();
            if screen.blocks_on_luts() {
                facts.lut_interval_ms = SLOW_LUT_INTERVAL_MS;
            }
        });
        update.await
    }
}
