//! Why a trace is refused, and the limits that it must keep.

use crate::sheet::SheetError;

/// The version of the recordings that are written. Every earlier one is read too.
pub const FORMAT: u32 = 2;
pub const MAX_BYTES: usize = 64 << 20;
/// About 30 years. Anything longer is a misread time.
pub const MAX_SECONDS: f64 = 1e9;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum TraceError {
    #[error(transparent)]
    Sheet(#[from] SheetError),
    #[error("cannot tell which column holds the {0}; give the columns a header such as \"seconds,lux\"")]
    NoColumn(&'static str),
    #[error("the log holds no light readings")]
    NoReadings,
    #[error("this recording has format {0}, and this nitsctl reads formats up to {FORMAT}")]
    Format(u32),
    #[error("this report has no devices and no events, as the daemon was not running when it was made")]
    EmptyReport,
    #[error("this report is cut off, or some of its lines have been changed")]
    DamagedReport,
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },
}
