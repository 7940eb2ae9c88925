//! What `nitsctl replay` plays: logs of room light, and recordings of the controller's events.

mod error;
mod light_log;
mod moment;
pub mod recording;

pub use self::error::{MAX_BYTES, TraceError};
pub use self::light_log::LightLog;
pub use self::recording::Recording;
use super::text;

#[derive(Debug, PartialEq)]
pub enum Trace {
    Light(LightLog),
    Recording(Box<Recording>),
}

impl Trace {
    pub fn parse(bytes: &[u8]) -> Result<Self, TraceError> {
        let text = text::decode(bytes);
        if text.trim_start().starts_with('{') {
            Ok(Self::Recording(Box::new(Recording::parse(&text)?)))
        } else {
            Ok(Self::Light(LightLog::parse(bytes)?))
        }
    }
}
