//! A recording is JSON lines: the controller's [`Setup`], then each [`Event`] with its time.
//!
//! ```text
//! {"nitsd_recording":1,"setup":{...}}
//! {"seconds":0.7,"event":{"light":312.0}}
//! ```

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use super::error::FORMAT;
use super::error::{MAX_SECONDS, TraceError};
use crate::long_text::{Block, LongText, TextError};
use control::{Event, Setup, Time};

#[derive(Serialize, Deserialize)]
struct FirstLine<S> {
    nitsd_recording: u32,
    setup: S,
}

#[derive(Serialize, Deserialize)]
struct EventLine<E> {
    seconds: f64,
    event: E,
}

/// The first line, without its line end.
pub fn first_line(setup: &Setup) -> serde_json::Result<String> {
    serde_json::to_string(&FirstLine { nitsd_recording: FORMAT, setup })
}

/// A later line, without its line end. `at` counts from the start of the recording.
pub fn event_line(at: Time, event: &Event) -> serde_json::Result<String> {
    serde_json::to_string(&EventLine { seconds: at.as_micros() as f64 / 1e6, event })
}

#[derive(Debug)]
pub struct Recording {
    pub setup: Setup,
    /// The time of the last event.
    pub length: Time,
    /// The last line was incomplete, as when the recorder is killed, and was left out.
    pub cut_off: bool,
    text: LongText,
    event_count: usize,
}

impl Recording {
    pub(super) fn read(text: LongText) -> Result<Self, TraceError> {
        let mut lines = lines(&text).peekable();
        let (line, first) = lines.next().transpose()?.unwrap_or((1, String::new()));
        let format = read::<FirstLine<serde::de::IgnoredAny>>(line, &first)?.nitsd_recording;
        if format != FORMAT {
            return Err(TraceError::Format(format));
        }
        let setup = read::<FirstLine<Setup>>(line, &first)?.setup;
        let (mut length, mut event_count, mut cut_off) = (Time::ZERO, 0, false);
        while let Some((line, json)) = lines.next().transpose()? {
            let is_cut = || serde_json::from_str::<serde_json::Value>(&json).is_err_and(|error| error.is_eof());
            cut_off = lines.peek().is_none() && is_cut();
            if !cut_off {
                (length, event_count) = (read_event(line, &json, length)?.0, event_count + 1);
            }
        }
        drop(lines);
        Ok(Self { setup, length, cut_off, text, event_count })
    }

    /// In order of time.
    pub fn events(&self) -> impl Iterator<Item = Result<(Time, Event), TraceError>> {
        let is_setup = |index: usize, line: &Result<_, _>| index == 0 && line.is_ok();
        let later = lines(&self.text).enumerate().filter(move |(index, line)| !is_setup(*index, line));
        later.take(self.event_count).map(|(_, line)| {
            let (line, json) = line?;
            read_event(line, &json, Time::ZERO)
        })
    }
}

/// Those that are not blank, with their numbers.
fn lines(text: &LongText) -> impl Iterator<Item = Result<(usize, String), TextError>> {
    text.blocks().flat_map(|block| match block {
        Ok(Block { first_line, text }) => {
            let numbered = (first_line..).zip(text.lines().map(String::from));
            numbered.filter(|(_, line)| !line.trim().is_empty()).map(Ok).collect()
        }
        Err(error) => vec![Err(error)],
    })
}

fn read_event(line: usize, json: &str, earliest: Time) -> Result<(Time, Event), TraceError> {
    let EventLine { seconds, event } = read(line, json)?;
    match Time::try_from_secs_f64(seconds) {
        Ok(at) if at >= earliest && seconds <= MAX_SECONDS => Ok((at, event)),
        _ => Err(TraceError::Line { line, problem: format!("the time {seconds:?} is out of order") }),
    }
}

fn read<T: DeserializeOwned>(line: usize, json: &str) -> Result<T, TraceError> {
    serde_json::from_str(json).map_err(|error| {
        let problem = error.to_string().replace(" at line 1 column ", " at column ");
        TraceError::Line { line, problem: problem.replace(char::is_control, " ") }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use optics::units::Lux;

    type Events = Vec<(Time, Event)>;

    fn parse(text: &str) -> Result<(Setup, Events, bool), TraceError> {
        let recording = Recording::read(LongText::of_bytes(text, usize::MAX)?)?;
        let events = recording.events().collect::<Result<_, _>>()?;
        Ok((recording.setup, events, recording.cut_off))
    }

    fn sample() -> (Events, String) {
        let events = vec![(Time::ZERO, Event::SensorStarted), (Time::from_millis(1500), Event::Light(Lux(7.056)))];
        let lines = events.iter().map(|(at, event)| event_line(*at, event).unwrap() + "\n").collect::<String>();
        (events, first_line(&Setup::default()).unwrap() + "\n" + &lines)
    }

    #[test]
    fn what_is_written_is_read_back() {
        let (events, text) = sample();
        assert!(text.ends_with("{\"seconds\":1.5,\"event\":{\"light\":7.056}}\n"));
        assert_eq!(parse(&text), Ok((Setup::default(), events, false)));
    }

    #[test]
    fn a_last_line_may_be_cut_anywhere() {
        let (events, text) = sample();
        for end in text.trim_end().rfind('\n').unwrap() + 2..text.trim_end().len() {
            assert_eq!(parse(&text[..end]), Ok((Setup::default(), events[..1].to_vec(), true)));
        }
    }

    #[test]
    fn other_damage_is_named() {
        for (from, to, message) in [
            ("\"nitsd_recording\":1", "\"nitsd_recording\":2", "has format 2"),
            ("nitsd_recording", "other", "line 1: missing field `nitsd_recording`"),
            ("\"sensor_started\"}", "\"sensor_st", "line 2: EOF"),
            ("\"light\"", "\"sound\"", "line 3: unknown variant `sound`"),
            ("\"seconds\":0.0", "\"seconds\":2", "line 3: the time 1.5 is out of order"),
            ("\"seconds\":1.5", "\"seconds\":1e18", "line 3: the time 1e18"),
        ] {
            let error = parse(&sample().1.replace(from, to)).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
