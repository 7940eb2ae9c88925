//! The controller: events and the time in, actions out. It does no I/O and reads no clock.

pub mod ambient;
pub mod content;
pub mod drift;
pub mod night;
pub mod route;

/// Time since some fixed moment, on a clock that never goes back.
pub type Time = std::time::Duration;
