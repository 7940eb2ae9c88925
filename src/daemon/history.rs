//! The last half hour of the controller's events, for a report. It is only ever touched when there is an event.
//!
//! It leaves out what a replay makes for itself, such as the answers to its own writes, and the picture's histograms.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Write;
use std::time::Duration;

use control::{DisplayEvent, DisplayId, Event, LightAnswer, LightEvent, Setup, Time};
use formats::trace::{Anonymiser, recording};
use optics::units::Steps;
use serde_json::Value;

const LENGTH: Duration = Duration::from_secs(30 * 60);
const MAX_BYTES: usize = 192 << 10;
/// It is dropped a part at a time.
const PARTS: u32 = 6;

/// A stretch of events, with all that it takes to play them.
struct Part {
    start: Time,
    setup: String,
    /// The events that bring a new controller up to `start`, and those since. Each line has microseconds and JSON.
    first_events: String,
    events: String,
    read_backs: BTreeSet<(Steps, Option<Steps>)>,
}

impl Part {
    fn size(&self) -> usize {
        self.setup.len() + self.first_events.len() + self.events.len()
    }
}

#[derive(Default)]
pub struct History {
    parts: VecDeque<Part>,
    /// Each light's last answer, and whether that has been left out.
    answers: BTreeMap<DisplayId, (LightAnswer, bool)>,
    anonymiser: Anonymiser,
}

impl History {
    /// `state` gives the controller's, as it is before this event.
    pub fn record(&mut self, now: Time, event: &Event, state: impl FnOnce() -> (Setup, Vec<Event>)) {
        if matches!(event, Event::Tick | Event::Display(_, DisplayEvent::Frame(_) | DisplayEvent::LutApplied(_))) {
            return;
        }
        let is_full =
            |part: &Part| now >= part.start + LENGTH / PARTS || part.events.len() > MAX_BYTES / PARTS as usize;
        if self.parts.back().is_none_or(is_full) {
            self.begin_part(now, state());
        }
        match event {
            Event::Keyboard(_) | Event::Display(_, DisplayEvent::Light(LightEvent::Notice { is_key: false })) => {}
            Event::Display(id, DisplayEvent::Light(LightEvent::Answer(answer))) => self.record_answer(now, id, answer),
            Event::Display(_, DisplayEvent::ReadBack { step, actual })
                if self.parts.back_mut().is_some_and(|part| !part.read_backs.insert((*step, *actual))) => {}
            Event::Display(id, DisplayEvent::Gone | DisplayEvent::Light(LightEvent::Plugged)) => {
                self.answers.remove(id);
                self.push(now, event);
            }
            _ => self.push(now, event),
        }
    }

    /// A replay tells another program's write by a reading that differs from the answer before it.
    fn record_answer(&mut self, now: Time, id: &DisplayId, answer: &LightAnswer) {
        let as_event = |answer| Event::Display(id.clone(), DisplayEvent::Light(LightEvent::Answer(answer)));
        let before = self.answers.remove(id);
        let is_news = match (&before, answer) {
            (Some((Ok(last), _)), Ok(reading)) => {
                !reading.is_written && (reading.value, reading.is_blind) != (last.value, last.is_blind)
            }
            (Some((last, _)), _) => last != answer,
            (None, _) => true,
        };
        let kept = match before {
            Some((last, is_left_out)) if !is_news && !answer.as_ref().is_ok_and(|it| it.is_written) => {
                (last, is_left_out)
            }
            Some((last, true)) if is_news => {
                self.push(now, &as_event(last));
                (answer.clone(), false)
            }
            _ => (answer.clone(), !is_news),
        };
        if is_news {
            self.push(now, &as_event(answer.clone()));
        }
        self.answers.insert(id.clone(), kept);
    }

    fn push(&mut self, now: Time, event: &Event) {
        if let Some(part) = self.parts.back_mut() {
            _ = writeln!(part.events, "{} {}", now.as_micros(), self.anonymiser.json(event));
        }
    }

    fn begin_part(&mut self, now: Time, (setup, events): (Setup, Vec<Event>)) {
        let line = |event| format!("{} {}\n", now.as_micros(), self.anonymiser.json(event));
        let first_events = events.iter().map(line).collect();
        let setup = self.anonymiser.json(&setup).to_string();
        self.parts.back_mut().into_iter().for_each(|part| part.events.shrink_to_fit());
        self.parts.push_back(Part {
            start: now,
            setup,
            first_events,
            events: String::new(),
            read_backs: BTreeSet::new(),
        });
        // A replay from here starts with each light at its level, so the next reading must not pass for a change.
        self.answers.values_mut().for_each(|(answer, is_left_out)| {
            *is_left_out = answer.as_mut().map(|reading| reading.is_written = true).is_ok();
        });
        let room_for_the_newest = MAX_BYTES / PARTS as usize;
        while self.parts.get(1).is_some_and(|next| {
            next.start + LENGTH <= now
                || self.parts.iter().map(Part::size).sum::<usize>() + room_for_the_newest > MAX_BYTES
        }) {
            self.parts.pop_front();
        }
    }

    /// The lines of a recording that ends now.
    pub fn recording(&self, now: Time) -> serde_json::Result<String> {
        let is_over = |next: &&Part| next.start + LENGTH <= now;
        let parts = self.parts.range(self.parts.iter().skip(1).take_while(is_over).count()..);
        let Some(first) = parts.clone().next() else { return Ok(String::new()) };
        let mut lines = vec![recording::first_line(&serde_json::from_str::<Value>(&first.setup)?)?];
        let events = first.first_events.lines().chain(parts.flat_map(|part| part.events.lines()));
        for (micros, json) in events.filter_map(|line| line.split_once(' ')) {
            let time = Time::from_micros(serde_json::from_str(micros)?).saturating_sub(first.start);
            lines.push(recording::event_line(time, &serde_json::from_str::<Value>(json)?)?);
        }
        lines.push(recording::event_line(now - first.start, &Event::Tick)?);
        Ok(lines.join("\n") + "\n")
    }
}

#[cfg(test)]
mod tests {
    use control::Reading;
    use formats::trace::Trace;
    use optics::units::Lux;

    use super::*;

    fn record(history: &mut History, seconds: f64, event: Event) {
        history.record(Time::from_secs_f64(seconds), &event, Default::default);
    }

    fn events(history: &History, seconds: u64) -> Vec<(Time, Event)> {
        let Ok(Trace::Recording(recording)) = Trace::read(history.recording(Time::from_secs(seconds)).unwrap()) else {
            panic!("it is no recording")
        };
        recording.events().map(Result::unwrap).collect()
    }

    #[test]
    fn holds_half_an_hour_of_a_restless_sensor_and_no_flood_fills_it() {
        let mut history = History::default();
        (0..10_000).for_each(|n| record(&mut history, 0.7 * f64::from(n), Event::Light(Lux(f64::from(n) / 10.0))));
        let length = events(&history, 7000).last().unwrap().0;
        assert!((LENGTH..LENGTH + LENGTH / 5).contains(&length), "{length:?}");
        for n in 0..100_000 {
            record(&mut history, 7000.0, Event::Light(Lux(n.into())));
            assert!(history.parts.iter().map(Part::size).sum::<usize>() < MAX_BYTES + 100);
        }
        assert_eq!(events(&history, 7000).iter().rev().nth(1).unwrap().1, Event::Light(Lux(99_999.0)));
    }

    #[test]
    fn keeps_another_programs_writes_and_of_our_own_only_the_last_before_each() {
        let answer = |(value, is_written)| {
            let reading = Reading { max: Steps(100), value: Steps(value), is_written, ..Reading::default() };
            Event::Display(DisplayId::Panel, DisplayEvent::Light(LightEvent::Answer(Ok(reading))))
        };
        let mut history = History::default();
        for heard in [(50, false), (40, true), (40, false), (30, true), (30, false), (50, false), (50, false)] {
            record(&mut history, 1.0, answer(heard));
        }
        let kept: Vec<_> = events(&history, 2).into_iter().map(|(_, event)| event).collect();
        assert_eq!(kept, [answer((50, false)), answer((30, true)), answer((50, false)), Event::Tick]);
    }
}
