//! The controller's clock.

/// Time since some fixed moment, on a clock that never goes back.
pub type Time = std::time::Duration;
