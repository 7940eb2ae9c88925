//! What `nitsctl replay` plays: logs of room light, and recordings of the controller's events.

mod light_log;
mod moment;
pub mod recording;

pub use self::light_log::LightLog;
pub use self::recording::Recording;
use super::sheet::SheetError;
use super::text;

pub const MAX_BYTES: usize = 64 << 20;
/// About 30 years. Anything longer is a misread time.
const MAX_SECONDS: f64 = 1e9;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TraceError {
    #[error(transparent)]
    Sheet(#[from] SheetError),
    #[error("cannot tell which column holds the {0}; give the columns a header such as \"seconds,lux\"")]
    NoColumn(&'static str),
    #[error("the log holds no light readings")]
    NoReadings,
    #[error("this recording has format {0}, and this nitsctl reads format {current}", current = recording::FORMAT)]
    Format(u32),
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },
}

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
