//! Why the card cannot be used, in words for the user.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("another program holds the graphics card")]
    Taken,
    #[error("a desktop holds the console")]
    ConsoleTaken,
    /// An earlier commit is still on its way.
    #[error("the graphics card stays busy")]
    Busy,
    #[error("another program changed the gamma LUT")]
    LutChanged,
    #[error("{0}")]
    Unfit(String),
    #[error("cannot {0}: {1}")]
    Io(&'static str, io::Error),
}

impl Error {
    /// Whether the same call may well work in a moment. Any program that looks at the card is master for an instant.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Taken | Self::Busy)
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// For `map_err`: names the operation that failed.
pub fn cannot<E: Into<io::Error>>(operation: &'static str) -> impl FnOnce(E) -> Error {
    move |error| Error::Io(operation, error.into())
}
