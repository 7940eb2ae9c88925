//! What `nitsctl replay` plays: logs of room light, and recordings of the controller's events.

mod error;
mod light_log;
mod moment;
pub mod recording;

pub use self::error::{MAX_BYTES, TraceError};
pub use self::light_log::LightLog;
pub use self::moment::unit as unit_of_time;
pub use self::recording::Recording;
use super::long_text::LongText;

#[derive(Debug)]
pub enum Trace {
    Light(Box<LightLog>),
    Recording(Box<Recording>),
}

impl Trace {
    pub fn read(text: LongText) -> Result<Self, TraceError> {
        let opening = text.blocks().next().transpose()?;
        if opening.is_some_and(|opening| opening.text.trim_start().starts_with('{')) {
            Ok(Self::Recording(Box::new(Recording::read(text)?)))
        } else {
            Ok(Self::Light(Box::new(LightLog::read(text)?)))
        }
    }
}
