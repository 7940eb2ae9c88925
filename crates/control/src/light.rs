//! The controller's side of a light: a backlight, a monitor or an LED. Each may answer late or never.
//!
//! It has one request at a time. A failure is tried again for some minutes, and then only when there is a reason to.

use std::time::Duration;

use optics::units::Steps;
use serde::{Deserialize, Serialize};

use crate::authorship::{Authorship, Claim, Finding, Sharing};
use crate::problem::Problem;
use crate::room::{FIRMWARE_TIME, Room};
use crate::time::Time;

/// In seconds. A monitor can take a minute to answer after it is plugged in or woken.
const RETRIES: [u64; 19] = [1, 2, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 15, 30, 60, 120, 240];
/// For a light that nothing is wanted of.
const FEW_RETRIES: usize = 3;
/// Longer than a wait for another program's lock on the bus.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
/// Too short for a person to have reached a monitor's buttons.
const FRESH: Duration = Duration::from_secs(2);
/// A slider that is dragged writes a light that wears no more often than this.
pub(crate) const SPARING_INTERVAL: Duration = Duration::from_millis(300);
/// A monitor may round what it is given, by up to this share of its range.
const ROUNDING: f64 = 0.05;
/// The same where it has not moved at all.
const ROUNDING_IN_PLACE: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LightTraits {
    /// The kernel tells of each write. Otherwise a change is found only by reading.
    pub announces_writes: bool,
    /// It may store each write in EEPROM, so it neither fades nor shades, and has a budget of writes.
    pub wears: bool,
    /// The desktop fades to each value, and saves its settings.
    #[serde(default)]
    pub fades_itself: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightRequest {
    /// Only a person's wish is worth the risk of waking a monitor that is off.
    Read { even_if_off: bool },
    /// Also reads what the driver says that the hardware is at.
    ReadBack,
    /// Nothing is written if the light no longer holds `expected`, so that no key press is lost.
    Write { step: Steps, expected: Option<Steps>, through_desktop: bool },
}

/// What the light holds after a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reading {
    pub max: Steps,
    pub value: Steps,
    pub is_written: bool,
    /// The answer made no sense, so `value` was not read, and `max` may be assumed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_blind: bool,
    /// `actual_brightness`, if that was asked for and can be read.
    #[serde(skip)]
    pub actual: Option<Steps>,
}

pub type LightAnswer = Result<Reading, Problem>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LightEvent {
    /// There is a new device, which answers no earlier request.
    Plugged,
    Missing(Problem),
    Answer(LightAnswer),
    /// The kernel tells of a write, and of whether firmware made it for a key.
    Notice {
        is_key: bool,
    },
    /// The desktop has moved it for its slider or its keys.
    Moved(Steps),
    /// A person is about to look at its level or change it.
    Refresh,
    /// Its link has been renewed, so it may answer again.
    Relinked,
}

#[derive(Default)]
pub(crate) struct Light {
    traits: LightTraits,
    authorship: Authorship,
    /// Why there is no device.
    absence: Option<Problem>,
    /// The last that it gave, and when.
    reading: Option<(Time, Reading)>,
    awaited: Option<(Time, LightRequest)>,
    next_read: Option<(Time, LightRequest)>,
    next_write: Time,
    failures: usize,
    /// Why it gives no answer, and why it has not taken the last write.
    failure: Option<Problem>,
    refusal: Option<Problem>,
    /// How many of our own writes the kernel has yet to tell of.
    unannounced: u32,
    /// The desktop is to be told what a read that is asked for from this time on finds.
    tells_desktop: Option<Time>,
    for_desktop: Option<Steps>,
}

impl Light {
    pub fn new(traits: LightTraits, sharing: Sharing, absence: Option<Problem>) -> Self {
        Self { traits, authorship: Authorship::new(traits.announces_writes, sharing), absence, ..Self::default() }
    }

    pub fn authorship(&self) -> &Authorship {
        &self.authorship
    }

    pub fn is_present(&self) -> bool {
        self.absence.is_none()
    }

    /// The highest step, once it has answered.
    pub fn max(&self) -> Option<Steps> {
        self.reading.map(|(_, reading)| reading.max)
    }

    pub fn is_blind(&self) -> bool {
        self.reading.is_some_and(|(_, reading)| reading.is_blind)
    }

    /// Whether it has been neither read nor written since a gap.
    pub fn is_unknown(&self) -> bool {
        self.is_blind() && self.authorship.is_in_gap()
    }

    /// Why it cannot be asked for anything now.
    pub fn obstacle(&self, now: Time) -> Option<Problem> {
        let silence = self.is_overdue(now).then_some(Problem::LightSilent { seconds: REPLY_TIMEOUT.as_secs() });
        self.absence.clone().or(silence).or(self.failure.clone())
    }

    pub fn problem(&self, now: Time) -> Option<Problem> {
        self.obstacle(now).or(self.refusal.clone())
    }

    /// Whether a write is due or under way, and can still be expected to land.
    pub fn is_behind(&self, now: Time) -> bool {
        let is_writing = matches!(self.awaited, Some((_, LightRequest::Write { .. })));
        (is_writing || self.due_write(true).is_some()) && !self.is_overdue(now)
    }

    pub fn is_reading(&self, now: Time) -> bool {
        let is_asked = matches!(self.awaited, Some((_, LightRequest::Read { .. })));
        (is_asked || self.next_read.is_some_and(|(time, _)| time <= now)) && !self.is_overdue(now)
    }

    fn is_overdue(&self, now: Time) -> bool {
        self.awaited.is_some_and(|(since, _)| now >= since.saturating_add(REPLY_TIMEOUT))
    }

    fn is_fresh(&self, now: Time) -> bool {
        let is_recent = self.reading.is_some_and(|(time, _)| now < time.saturating_add(FRESH));
        is_recent && !self.authorship.is_in_gap()
    }

    pub fn want(&mut self, step: Steps) {
        self.authorship.want(step);
    }

    pub fn write_again(&mut self) {
        self.authorship.assume_sent(None);
    }

    pub fn assume_at(&mut self, step: Steps) {
        self.authorship.assume_sent(Some(step));
    }

    pub fn delay_writes(&mut self, until: Time) {
        self.next_write = self.next_write.max(until);
    }

    pub fn share_with(&mut self, sharing: Sharing) {
        self.authorship.share_with(sharing);
    }

    pub fn read(&mut self, now: Time) {
        self.ask_soon(now, LightRequest::Read { even_if_off: false });
    }

    pub fn read_back(&mut self, now: Time) {
        self.ask_soon(now, LightRequest::ReadBack);
    }

    /// Any read serves for a plain one.
    fn ask_soon(&mut self, now: Time, request: LightRequest) {
        let is_plain = request == LightRequest::Read { even_if_off: false };
        let due = self.next_read.filter(|&(time, _)| time <= now && is_plain);
        self.next_read = due.or(Some((now, request))).filter(|_| self.is_present());
    }

    /// There is a reason to expect an answer again.
    pub fn retry(&mut self, now: Time) {
        if self.failure.is_some() && self.awaited.is_none() {
            self.failures = 0;
            self.read(now);
        }
    }

    /// The next step that is wanted is written, unless the light is known to be there.
    pub fn forget_refusal(&mut self) {
        if self.refusal.take().is_some() || self.is_unknown() {
            self.authorship.assume_sent(self.authorship.known().filter(|_| !self.is_unknown()));
        }
    }

    /// Whatever is found next is the machine's. A read that was asked for before is let through.
    pub fn begin_gap(&mut self, now: Time) {
        if !self.is_reading(now) {
            self.authorship.begin_gap();
        }
    }

    /// Reads it now. If it tells of no writes, it is read again when firmware has had its time.
    pub fn end_gap(&mut self, now: Time) {
        self.authorship.begin_gap();
        if !self.traits.announces_writes {
            self.authorship.extend_gap(now.saturating_add(FIRMWARE_TIME));
        }
        self.failures = 0;
        self.read(now);
    }

    pub fn take_step_for_desktop(&mut self) -> Option<Steps> {
        self.for_desktop.take()
    }

    /// `is_needed` says whether something waits for its answers.
    pub fn handle(&mut self, now: Time, event: LightEvent, is_needed: bool, room: &Room) -> Option<Finding> {
        let sharing = self.authorship.sharing();
        match event {
            LightEvent::Plugged => *self = Self::new(self.traits, sharing, None),
            LightEvent::Missing(why) => *self = Self::new(self.traits, sharing, Some(why)),
            LightEvent::Answer(answer) => return self.take_answer(now, answer, is_needed, room),
            LightEvent::Notice { is_key } => {
                let is_ours = !is_key && self.unannounced > 0;
                self.unannounced -= u32::from(is_ours);
                if is_key {
                    self.authorship.expect_key();
                } else if sharing.desktop_writes || sharing.claim == Claim::Busy && !is_ours {
                    self.tells_desktop = Some(now);
                }
                self.read(now);
            }
            LightEvent::Moved(step) => return self.authorship.see_desktops_write(now, step.min(self.max()?), room),
            LightEvent::Refresh if !self.traits.announces_writes && !self.is_fresh(now) && self.awaited.is_none() => {
                self.ask_soon(now, LightRequest::Read { even_if_off: true });
            }
            LightEvent::Refresh | LightEvent::Relinked => self.retry(now),
        }
        None
    }

    fn take_answer(&mut self, now: Time, answer: LightAnswer, is_needed: bool, room: &Room) -> Option<Finding> {
        let (asked_at, request) = self.awaited.take()?;
        let answer = answer.and_then(|reading| match reading.max {
            Steps(0) => Err(Problem::DdcBadReply { why: "it says that its brightness has no range".into() }),
            _ if reading.is_blind => Ok(reading),
            max => Ok(Reading { value: reading.value.min(max), ..reading }),
        });
        let write = match request {
            LightRequest::Write { step, through_desktop, .. } => Some((step, through_desktop)),
            _ => None,
        };
        if write.is_some_and(|(_, through_desktop)| !through_desktop) && !answer.as_ref().is_ok_and(|it| it.is_written)
        {
            self.unannounced = self.unannounced.saturating_sub(1);
        }
        let reading = match answer {
            Ok(reading) => reading,
            Err(why) => return self.fail(now, why, write.map(|(step, _)| step), is_needed),
        };
        let reading = match self.reading.filter(|_| reading.is_blind) {
            Some((_, last)) if reading.is_written => Reading { max: last.max, ..reading },
            Some((_, last)) => Reading { max: last.max, value: last.value, ..reading },
            None => reading,
        };
        let Reading { max, value, .. } = reading;
        let has_moved = self.reading.replace((now, reading)).is_none_or(|(_, last)| last.value != value);
        self.failure = None;
        let finding = match write.filter(|_| reading.is_written) {
            Some((step, through_desktop)) => {
                self.authorship.see_own_write(now, step, (!through_desktop).then_some(value));
                let rounding = if has_moved { ROUNDING } else { ROUNDING_IN_PLACE };
                let is_taken = through_desktop || f64::from(step.0.abs_diff(value.0)) <= rounding * f64::from(max.0);
                self.refusal = (!is_taken).then_some(Problem::LightLocked { asked: step.0, found: value.0 });
                (!is_taken).then_some(Finding::Refused)
            }
            None if reading.is_blind => self.authorship.see_nonsense(room),
            None => {
                if self.tells_desktop.take_if(|since| *since <= asked_at).is_some() {
                    self.for_desktop = Some(value);
                }
                if self.refusal.is_some() {
                    self.authorship.assume_sent(Some(value));
                }
                self.authorship.see_reading(now, value, max, room)
            }
        };
        if self.refusal.is_none() {
            self.failures = 0;
        }
        finding
    }

    fn fail(&mut self, now: Time, why: Problem, written: Option<Steps>, is_needed: bool) -> Option<Finding> {
        self.authorship.see_failure();
        let retry = RETRIES.get(self.failures).filter(|_| is_needed || self.failures < FEW_RETRIES);
        let retry = retry.map(|&seconds| now.saturating_add(Duration::from_secs(seconds)));
        self.next_read = self.next_read.or(retry.map(|time| (time, LightRequest::Read { even_if_off: false })));
        self.failures = self.failures.saturating_add(1);
        // sysfs can be read even where it cannot be written. A monitor that takes no write has stopped answering.
        *if written.is_some() && self.traits.announces_writes { &mut self.refusal } else { &mut self.failure } =
            Some(why);
        written.map(|step| {
            self.authorship.assume_sent(Some(step));
            Finding::Refused
        })
    }

    /// The request that is due. Reads come first, as they may change what is to be written.
    pub fn next_request(&mut self, now: Time, may_write: bool, room: &Room) -> Option<LightRequest> {
        self.authorship.see_presence(now, room.presence());
        if self.awaited.is_some() || !self.is_present() {
            return None;
        }
        if self.authorship.next_reading().is_some_and(|time| time <= now) {
            self.read(now);
        }
        let read = self.next_read.take_if(|(time, _)| *time <= now).map(|(_, read)| read);
        // A monitor takes a tenth of a second to read, so one that has just answered is taken at its word.
        let is_trusted = self.traits.wears && self.is_fresh(now);
        let expected = self.last_read().filter(|_| !is_trusted);
        let request =
            read.or_else(|| self.write(self.due_write(may_write).filter(|_| now >= self.next_write)?, expected))?;
        if read.is_none() && self.traits.wears {
            self.next_write = now.saturating_add(SPARING_INTERVAL);
        }
        self.authorship.begin_request(now);
        self.awaited = Some((now, request));
        Some(request)
    }

    /// What it last held, whoever put that there.
    pub fn last_read(&self) -> Option<Steps> {
        self.reading.map(|(_, reading)| reading.value)
    }

    /// The write that leaves the light as it is wanted, behind any request that is under way.
    pub fn last_request(&mut self) -> Option<LightRequest> {
        if let Some((_, LightRequest::Write { step, expected, .. })) = self.awaited {
            self.authorship.assume_sent(Some(step).filter(|_| expected.is_none()));
        }
        self.write(self.due_write(true)?, None)
    }

    fn due_write(&self, may_write: bool) -> Option<Steps> {
        let may_write = may_write || self.authorship.sharing().claim.takes_over();
        let is_answering = self.failure.is_none() && self.reading.is_some();
        // A light that has refused a write is still where it was.
        let is_there = |step| self.refusal.is_some() && Some(step) == self.authorship.known();
        self.authorship.due_write().filter(|&step| may_write && is_answering && !is_there(step))
    }

    fn write(&mut self, step: Steps, expected: Option<Steps>) -> Option<LightRequest> {
        let through_desktop = self.authorship.sharing().desktop_writes;
        self.unannounced = self.unannounced.saturating_add(u32::from(!through_desktop));
        Some(LightRequest::Write { step: step.min(self.max()?), expected, through_desktop })
    }

    pub fn next_wake(&self, now: Time, may_write: bool) -> Option<Time> {
        if let Some((since, _)) = self.awaited {
            return Some(since.saturating_add(REPLY_TIMEOUT)).filter(|&overdue| overdue > now);
        }
        let write = self.due_write(may_write).map(|_| self.next_write);
        let reads = [self.next_read.map(|(time, _)| time), self.authorship.next_reading()];
        reads.into_iter().chain([write]).flatten().min().filter(|_| self.is_present())
    }
}
