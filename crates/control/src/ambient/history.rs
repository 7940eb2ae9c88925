//! The last few seconds of readings.

use std::collections::VecDeque;
use std::time::Duration;

use optics::units::Lux;

use crate::time::Time;

/// The longest span that may be asked about.
const SPAN: Duration = Duration::from_secs(8);
/// Readings closer than this replace each other, which bounds the memory.
const GRAIN: Duration = Duration::from_millis(50);

/// Each reading lasts from its time until the next one's.
#[derive(Default)]
pub struct History(VecDeque<(Time, Lux)>);

impl History {
    pub fn push(&mut self, now: Time, reading: Lux) {
        match self.0.back_mut() {
            Some((since, last)) if now < *since + GRAIN => *last = reading,
            _ => self.0.push_back((now, reading)),
        }
        while self.0.get(1).is_some_and(|&(since, _)| since + SPAN < now) {
            self.0.pop_front();
        }
    }

    pub fn latest(&self) -> Option<Lux> {
        self.0.back().map(|&(_, reading)| reading)
    }

    pub fn keep_only_latest(&mut self) {
        self.0.drain(..self.0.len().saturating_sub(1));
    }

    /// The readings of the last `span` and how long each lasted within it, newest first.
    fn recent(&self, now: Time, span: Duration) -> impl Iterator<Item = (Lux, Duration)> {
        let start = now.saturating_sub(span.min(SPAN));
        self.0.iter().rev().scan(now, move |end, &(since, reading)| {
            let lasted = std::mem::replace(end, since).checked_sub(start)?.saturating_sub(since.saturating_sub(start));
            Some((reading, lasted))
        })
    }

    /// The median by time of the readings in the last `span` that `counts` admits.
    pub fn median(&self, now: Time, span: Duration, counts: impl Fn(Lux) -> bool) -> Option<Lux> {
        let mut readings: Vec<_> = self.recent(now, span).filter(|&(reading, _)| counts(reading)).collect();
        readings.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let half = readings.iter().map(|&(_, lasted)| lasted).sum::<Duration>() / 2;
        let mut passed = Duration::ZERO;
        readings.into_iter().find_map(|(reading, lasted)| {
            passed += lasted;
            (passed >= half).then_some(reading)
        })
    }

    /// The geometric mean by time of the readings that `counts` admits.
    pub fn mean(&self, now: Time, counts: impl Fn(Lux) -> bool) -> Option<Lux> {
        let (mut sum, mut seconds) = (0.0, 0.0);
        for (reading, lasted) in self.recent(now, SPAN).filter(|&(reading, _)| counts(reading)) {
            sum += reading.0.ln_1p() * lasted.as_secs_f64();
            seconds += lasted.as_secs_f64();
        }
        (seconds > 0.0).then(|| Lux((sum / seconds).exp_m1()))
    }

    /// The newest reading that `counts` admits.
    pub fn last(&self, counts: impl Fn(Lux) -> bool) -> Option<Lux> {
        self.0.iter().rev().map(|&(_, reading)| reading).find(|&reading| counts(reading))
    }

    /// The time since which `holds` has been true of every reading.
    pub fn since(&self, holds: impl Fn(Lux) -> bool) -> Time {
        self.0.iter().rev().take_while(|&&(_, reading)| holds(reading)).last().map_or(Time::ZERO, |&(since, _)| since)
    }

    /// Whether the readings have kept passing in and out of those that `counts` admits.
    pub fn hops(&self, now: Time, counts: impl Fn(Lux) -> bool) -> bool {
        let inside: Vec<bool> = self.recent(now, SPAN).map(|(reading, _)| counts(reading)).collect();
        inside.windows(2).filter(|pair| pair[0] != pair[1]).count() >= 3
    }
}
