//! A recording is JSON lines: the controller's [`Setup`], then each [`Event`] with its time.
//!
//! ```text
//! {"nitsd_recording":2,"setup":{...}}
//! {"seconds":0.7,"event":{"light":312.0}}
//! ```

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use super::error::FORMAT;
use super::error::{MAX_SECONDS, TraceError};
use super::recording_v1;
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
pub fn first_line(setup: &impl Serialize) -> serde_json::Result<String> {
    serde_json::to_string(&FirstLine { nitsd_recording: FORMAT, setup })
}

/// A later line, without its line end. `at` counts from the start of the recording.
pub fn event_line(at: Time, event: &impl Serialize) -> serde_json::Result<String> {
    serde_json::to_string(&EventLine { seconds: at.as_micros() as f64 / 1e6, event })
}

#[derive(Debug)]
pub struct Recording {
    pub setup: Setup,
    /// The time of the last event.
    pub length: Time,
    /// The last line was incomplete, as when the recorder is killed, and was left out.
    pub cut_off: bool,
    text: String,
    event_count: usize,
    format: u32,
    /// What an earlier format had in its setup.
    first_events: Vec<Event>,
}

impl Recording {
    pub(super) fn read(text: String) -> Result<Self, TraceError> {
        let mut lines = lines(&text).peekable();
        let (line, first) = lines.next().unwrap_or((1, ""));
        let format = read::<FirstLine<serde::de::IgnoredAny>>(line, first)?.nitsd_recording;
        if !(1..=FORMAT).contains(&format) {
            return Err(TraceError::Format(format));
        }
        let (setup, first_events) = match format {
            1 => read::<FirstLine<recording_v1::Setup>>(line, first)?.setup.migrate(),
            _ => (read::<FirstLine<Setup>>(line, first)?.setup, Vec::new()),
        };
        let (mut length, mut event_count, mut cut_off) = (Time::ZERO, 0, false);
        while let Some((line, json)) = lines.next() {
            let is_cut = || serde_json::from_str::<serde_json::Value>(json).is_err_and(|error| error.is_eof());
            cut_off = lines.peek().is_none() && is_cut();
            if !cut_off {
                length = read_events(format, line, json, length)?.0;
                event_count += 1;
            }
        }
        drop(lines);
        Ok(Self { setup, length, cut_off, text, event_count, format, first_events })
    }

    /// In order of time.
    pub fn events(&self) -> impl Iterator<Item = Result<(Time, Event), TraceError>> {
        let later = lines(&self.text).skip(1).take(self.event_count).flat_map(|(line, json)| {
            match read_events(self.format, line, json, Time::ZERO) {
                Ok((at, events)) => events.into_iter().map(|event| Ok((at, event))).collect(),
                Err(error) => vec![Err(error)],
            }
        });
        self.first_events.iter().map(|event| Ok((Time::ZERO, event.clone()))).chain(later)
    }
}

/// Those that are not blank, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}

fn read_events(format: u32, line: usize, json: &str, earliest: Time) -> Result<(Time, Vec<Event>), TraceError> {
    let (seconds, events) = match format {
        1 => read::<EventLine<recording_v1::Event>>(line, json).map(|it| (it.seconds, it.event.migrate()))?,
        _ => read::<EventLine<Event>>(line, json).map(|it| (it.seconds, vec![it.event]))?,
    };
    match Time::try_from_secs_f64(seconds) {
        Ok(at) if at >= earliest && seconds <= MAX_SECONDS => Ok((at, events)),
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
        let recording = Recording::read(text.into())?;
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
            ("\"nitsd_recording\":2", "\"nitsd_recording\":3", "has format 3"),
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
