//! What `nitsctl replay` plays: logs of room light, recordings of the controller's events, and reports.

mod anonymous;
mod error;
mod light_log;
mod moment;
pub mod recording;
mod recording_v1;
pub mod report;

pub use self::anonymous::{Anonymiser, without_paths};
pub use self::error::{MAX_BYTES, TraceError};
pub use self::light_log::LightLog;
pub use self::moment::unit as unit_of_time;
pub use self::recording::Recording;

#[derive(Debug)]
pub enum Trace {
    Light(LightLog),
    Recording(Box<Recording>),
}

impl Trace {
    pub fn read(text: String) -> Result<Self, TraceError> {
        if report::is_report(&text) {
            Ok(Self::Recording(Box::new(Recording::read(report::recording_of(&text)?)?)))
        } else if text.trim_start().starts_with('{') || text.contains("\"nitsd_recording\"") {
            Ok(Self::Recording(Box::new(Recording::read(text)?)))
        } else {
            Ok(Self::Light(LightLog::read(text)?))
        }
    }
}
