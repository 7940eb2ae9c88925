//! The route at work on a card: LUTs out and frames in.
//!
//! One commit is under way at a time. So the LUT that a sample passed through is the one read just before its job.

use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use control::route::{Abilities, RouteEvent, RouteRequest};
use optics::lut::Lut;
use optics::picture::Picks;

use super::allocator::Order;
use super::buffer::{Buffer, Format};
use super::card::Card;
use super::command::Output;
use super::crtc::Crtc;
use super::error::{Error, Result, cannot};
use super::fence::Fence;
use super::pace::{self, Pace};
use super::screen::{COMMIT_TIMEOUT, RETRY, Screen};
use super::writeback::Writeback;

/// vkms composes in software, and can need many seconds for a large picture.
const LONGEST_JOB: Duration = Duration::from_secs(20);
/// Long enough for the card to have begun a job whose commit is on screen.
const FEW_FRAMES: Duration = Duration::from_millis(50);

enum Purpose {
    Lut {
        serial: u32,
    },
    Sample {
        seen_through: Option<Box<Lut>>,
    },
    /// Attaching or detaching writeback, or a plain flip.
    Routing,
}

struct Job {
    purpose: Purpose,
    fences: Vec<Fence>,
    began: Instant,
}

pub struct Claim {
    screen: Screen,
    /// Or why there are no frames.
    writeback: std::result::Result<Writeback, String>,
    order: Option<Order>,
    buffer: Option<Buffer>,
    /// Present while frames are wanted.
    pace: Option<Pace>,
    wanted_lut: Option<(u32, Option<Box<Lut>>)>,
    is_repaint_due: bool,
    job: Option<Job>,
    screen_on: Option<bool>,
    /// When to make sure that the card and the LUT are still ours.
    check_at: Option<Instant>,
    failing_since: Option<Instant>,
    pub since: Instant,
}

impl Claim {
    pub fn new(card: Rc<Card>, output: &Output, runtime_dir: &Path) -> Result<Self> {
        let mut screen = Screen::new(card, output, runtime_dir)?;
        screen.restore()?;
        let crtc = screen.look()?;
        Ok(Self {
            writeback: Writeback::find(&screen.card, &crtc).map_err(|error| error.to_string()),
            screen,
            order: None,
            buffer: None,
            pace: None,
            wanted_lut: None,
            is_repaint_due: false,
            job: None,
            screen_on: None,
            check_at: Some(Instant::now()),
            failing_since: None,
            since: Instant::now(),
        })
    }

    pub fn abilities(&self) -> Abilities {
        Abilities { lut: Ok(()), frames: self.writeback.as_ref().map(|_| ()).map_err(String::clone) }
    }

    pub fn request(&mut self, request: RouteRequest) {
        match request {
            RouteRequest::SetLut { serial, lut } => self.wanted_lut = Some((serial, lut)),
            RouteRequest::Repaint => self.is_repaint_due = true,
            RouteRequest::WantFrames(wanted) => self.pace = (wanted && self.writeback.is_ok()).then(Pace::default),
        }
    }

    /// Something happened that may have cost us the card or the LUT.
    pub fn check_soon(&mut self) {
        self.check_at = Some(Instant::now());
    }

    /// Becomes readable when there is more to do.
    pub fn awaited(&self) -> Option<BorrowedFd<'_>> {
        match &self.job {
            Some(job) => job.fences.first().map(|fence| fence.0.as_fd()),
            None => self.order.as_ref().map(|order| order.socket.as_fd()),
        }
    }

    /// Does at most one thing, so that warnings are heard in between, and says when there is more to do.
    pub fn step(&mut self, report: &dyn Fn(RouteEvent)) -> Result<Option<Instant>> {
        let collected = self.collect_buffer();
        self.survive_failed_sample(collected)?;
        let outcome = if self.job.is_some() { self.finish_job(report) } else { self.start_job(report) };
        let now = Instant::now();
        match outcome {
            Err(error) if error.may_pass() && now < *self.failing_since.get_or_insert(now) + COMMIT_TIMEOUT => {
                Ok(Some(now + RETRY))
            }
            outcome => {
                self.failing_since = None;
                outcome.map(|()| self.next_step(now))
            }
        }
    }

    fn next_step(&self, now: Instant) -> Option<Instant> {
        if let Some(job) = &self.job {
            return Some(if job.fences.is_empty() { now } else { job.began + LONGEST_JOB });
        }
        if self.wanted_lut.is_some() || self.is_repaint_due || self.must_detach() {
            return Some(now);
        }
        let sample = self.pace.as_ref().filter(|_| self.screen_on == Some(true)).map(|pace| pace.due.unwrap_or(now));
        let order = self.order.as_ref().map(|order| order.deadline);
        order.or(sample).into_iter().chain(self.check_at).min()
    }

    fn must_detach(&self) -> bool {
        self.pace.is_none()
            && (self.order.is_some() || self.buffer.is_some() || self.screen.attached_writeback().is_some())
    }

    fn start_job(&mut self, report: &dyn Fn(RouteEvent)) -> Result<()> {
        let now = Instant::now();
        if self.next_step(now).is_none_or(|due| due > now) {
            return Ok(());
        }
        if self.check_at.is_some_and(|at| at <= now) {
            self.screen.card.check_master()?;
        }
        let crtc = self.screen.look()?;
        let on = crtc.picture.is_some();
        if self.screen_on.replace(on) != Some(on) {
            report(RouteEvent::ScreenOn(on));
        }
        // No event tells that a blanked console has come back.
        self.check_at = (!on).then(|| now + pace::SLOWEST);

        if let Some((serial, lut)) = &self.wanted_lut {
            let fences = self.screen.set_lut(&crtc, lut.as_deref())?;
            self.job = Some(Job { purpose: Purpose::Lut { serial: *serial }, fences, began: now });
            self.wanted_lut = None;
        } else if self.is_repaint_due {
            self.job = Some(Job { purpose: Purpose::Routing, fences: self.screen.repaint(&crtc)?, began: now });
            self.is_repaint_due = false;
        } else if self.must_detach() {
            self.job =
                Some(Job { purpose: Purpose::Routing, fences: self.screen.detach_writeback(&crtc)?, began: now });
            self.order = None;
            self.buffer = None;
        } else if self.order.is_none() && self.pace.as_ref().is_some_and(|pace| pace.due.is_none_or(|due| due <= now)) {
            let outcome = self.start_sample(&crtc);
            self.survive_failed_sample(outcome)?;
        }
        Ok(())
    }

    fn start_sample(&mut self, crtc: &Crtc) -> Result<()> {
        let (Ok(writeback), Some(size)) = (&self.writeback, crtc.picture) else {
            return Ok(());
        };
        let Some(buffer) = self.buffer.as_ref().filter(|buffer| buffer.size() == size) else {
            return self.get_buffer(size, writeback.format);
        };
        let began = Instant::now();
        if let Some(fences) = self.screen.attach_writeback(crtc, writeback)? {
            self.job = Some(Job { purpose: Purpose::Routing, fences, began });
            return Ok(());
        }
        let passed = crtc.ramp.as_deref();
        let seen_through = passed.and_then(|ramp| Lut::identity().resampled(256, Some(ramp)).try_into().ok());
        let purpose = Purpose::Sample { seen_through: seen_through.map(|rows| Box::new(Lut(rows))) };
        let card = &self.screen.card;
        self.job = Some(Job { purpose, fences: card.commit(&writeback.job(card, crtc, buffer)?)?, began });
        Ok(())
    }

    fn get_buffer(&mut self, size: (u32, u32), format: Format) -> Result<()> {
        self.buffer = None;
        // On a lent card, our Mesa and the kiosk's would hand out the same GPU addresses.
        if self.screen.card.lent {
            return self.use_dumb_buffer(size, format);
        }
        let order = Order::place(&self.screen.card, size, format.0);
        self.order = order.inspect_err(|error| tracing::info!("cannot ask GBM for a buffer: {error}")).ok();
        if self.order.is_none() { self.use_dumb_buffer(size, format) } else { Ok(()) }
    }

    fn collect_buffer(&mut self) -> Result<()> {
        let (Some(order), Ok(Writeback { format, .. })) = (&self.order, &self.writeback) else {
            return Ok(());
        };
        let Some(made) = order.collect().transpose() else {
            return Ok(());
        };
        let (size, format) = (order.size, *format);
        self.order = None;
        let buffer = made.and_then(|made| Buffer::from_gbm(&self.screen.card, size, format, made));
        self.buffer = buffer.inspect_err(|error| tracing::info!("GBM gave no buffer that can be read: {error}")).ok();
        if self.buffer.is_none() { self.use_dumb_buffer(size, format) } else { Ok(()) }
    }

    fn use_dumb_buffer(&mut self, size: (u32, u32), format: Format) -> Result<()> {
        self.buffer = Some(Buffer::dumb(&self.screen.card, size, format).map_err(cannot("make a buffer"))?);
        Ok(())
    }

    fn finish_job(&mut self, report: &dyn Fn(RouteEvent)) -> Result<()> {
        let Some(mut job) = self.job.take() else {
            return Ok(());
        };
        let done = job.is_done();
        match (done, &job.purpose) {
            (Ok(false), _) => self.job = Some(job),
            (Ok(true), Purpose::Lut { serial }) => report(RouteEvent::LutApplied(*serial)),
            (Ok(true), Purpose::Routing) => {}
            (done, Purpose::Sample { seen_through }) => {
                let outcome = done.and_then(|_| self.read_sample(seen_through.as_deref(), job.began, report));
                self.survive_failed_sample(outcome)?;
            }
            (Err(error), _) => return Err(error),
        }
        Ok(())
    }

    fn read_sample(&mut self, seen_through: Option<&Lut>, began: Instant, report: &dyn Fn(RouteEvent)) -> Result<()> {
        let (Some(pace), Some(buffer)) = (&mut self.pace, &mut self.buffer) else {
            return Ok(());
        };
        let sample = buffer.read(|frame| pace.analysis.seen_through(&Picks::of(frame), seen_through));
        let sample = sample.map_err(cannot("read the writeback buffer"))?;
        if pace.observe(Instant::now(), began.elapsed(), &sample) {
            report(RouteEvent::Frame(Box::new(sample)));
        }
        Ok(())
    }

    /// A card whose writeback does not work still gets the tone curve.
    fn survive_failed_sample(&mut self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error @ (Error::Io(..) | Error::Unfit(_))) => {
                self.writeback = Err(format!("writeback does not work: {error}"));
                self.pace = None;
                Ok(())
            }
            other => other,
        }
    }

    /// Leaves the card as we found it, if we may still commit.
    pub fn release(mut self) {
        // A job must have begun before writeback is detached, but need not have ended.
        if let Some(Job { purpose: Purpose::Sample { .. }, fences, .. }) = &self.job
            && let [shown @ .., filled] = &fences[..]
        {
            shown.iter().for_each(|fence| fence.wait(COMMIT_TIMEOUT));
            filled.wait(FEW_FRAMES);
        }
        if let Err(error) = self.screen.restore() {
            tracing::warn!("the gamma LUT and writeback are left as they are until the card is free: {error}");
        }
    }
}

impl Job {
    fn is_done(&mut self) -> Result<bool> {
        while let Some(fence) = self.fences.first() {
            if !fence.is_done().map_err(cannot("complete a commit"))? {
                if self.began.elapsed() >= LONGEST_JOB {
                    return Err(Error::Unfit("the graphics card did not finish a commit".into()));
                }
                return Ok(false);
            }
            self.fences.remove(0);
        }
        Ok(true)
    }
}
