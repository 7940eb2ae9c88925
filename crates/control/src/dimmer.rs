//! The controller's side of a light that answers in its own time, or not at all: a monitor, a second panel, a keyboard.
//!
//! It has one request at a time. A failure is tried again a few times, and then left alone, so that nothing polls.

use std::time::Duration;

use optics::units::Steps;
use serde::{Deserialize, Serialize};

use super::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BacklightState {
    pub max: Steps,
    pub value: Steps,
}

/// A monitor takes seconds to wake after it is plugged in.
const RETRIES: [Duration; 3] = [Duration::from_secs(1), Duration::from_secs(4), Duration::from_secs(16)];
/// Longer than a wait for another program's lock on the bus.
const PATIENCE: Duration = Duration::from_secs(5);
/// Too short for a person to have reached a monitor's buttons.
const FRESH: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DimmerRequest {
    /// Only a person's wish is worth the risk of waking a monitor that is off.
    Read {
        even_if_off: bool,
    },
    Write(Steps),
}

/// What the light holds after a request, or why that is not known.
pub type DimmerAnswer = Result<BacklightState, String>;

#[derive(Default)]
pub struct Dimmer {
    answer: Option<(Time, DimmerAnswer)>,
    awaited: Option<(Time, DimmerRequest)>,
    failures: usize,
    next_read: Option<(Time, DimmerRequest)>,
}

impl Dimmer {
    /// Its first request is a read.
    pub fn new(now: Time) -> Self {
        let mut dimmer = Self::default();
        dimmer.read_soon(now, false);
        dimmer
    }

    pub fn state(&self) -> Option<BacklightState> {
        self.answer.as_ref()?.1.as_ref().ok().copied()
    }

    pub fn is_fresh(&self, now: Time) -> bool {
        self.answer.as_ref().is_some_and(|(time, answer)| answer.is_ok() && now < time.saturating_add(FRESH))
    }

    pub fn is_busy(&self) -> bool {
        self.awaited.is_some()
    }

    pub fn is_writing(&self) -> bool {
        matches!(self.awaited, Some((_, DimmerRequest::Write(_))))
    }

    pub fn is_overdue(&self, now: Time) -> bool {
        self.awaited.is_some_and(|(since, _)| now >= since.saturating_add(PATIENCE))
    }

    pub fn will_read(&self) -> bool {
        self.next_read.is_some()
    }

    pub fn is_read_due(&self, now: Time) -> bool {
        self.next_read.is_some_and(|(time, _)| time <= now)
    }

    pub fn problem(&self, now: Time) -> Option<String> {
        let overdue = || format!("it has not answered for {} s", PATIENCE.as_secs());
        self.is_overdue(now).then(overdue).or_else(|| self.answer.as_ref()?.1.clone().err())
    }

    pub fn read_soon(&mut self, now: Time, even_if_off: bool) {
        self.next_read = Some((now, DimmerRequest::Read { even_if_off }));
    }

    /// Earlier failures no longer count against the retries.
    pub fn forgive(&mut self) {
        self.failures = 0;
    }

    pub fn take_due_read(&mut self, now: Time) -> Option<DimmerRequest> {
        let (_, read) = self.next_read.filter(|_| self.is_read_due(now) && !self.is_busy())?;
        Some(self.ask(now, read))
    }

    pub fn ask(&mut self, now: Time, request: DimmerRequest) -> DimmerRequest {
        (self.awaited, self.next_read) = (Some((now, request)), None);
        request
    }

    /// Gives the request that this answers.
    pub fn hear(&mut self, now: Time, answer: DimmerAnswer) -> Option<DimmerRequest> {
        let (_, request) = self.awaited.take()?;
        let answer = answer.and_then(|state| match state.max {
            Steps(0) => Err("it says that its brightness has no range".into()),
            max => Ok(BacklightState { max, value: state.value.min(max) }),
        });
        if answer.is_err() {
            let retry = RETRIES.get(self.failures).map(|wait| now.saturating_add(*wait));
            self.next_read = self.next_read.or(retry.map(|time| (time, DimmerRequest::Read { even_if_off: false })));
            self.failures = self.failures.saturating_add(1);
        }
        self.answer = Some((now, answer));
        Some(request)
    }

    pub fn next_wake(&self, now: Time) -> Option<Time> {
        match self.awaited {
            Some((since, _)) => Some(since.saturating_add(PATIENCE)).filter(|&overdue| overdue > now),
            None => self.next_read.map(|(time, _)| time),
        }
    }
}
