//! The controller: events and the time in, actions out. It does no I/O and reads no clock.
//!
//! These rules hold for any sequence of events, and `tests/controller/rules.rs` checks them:
//!
//! 1. The backlight is below the user's level only while the LUT that makes up for it is confirmed in place.
//! 2. The panel never goes dark because of us.
//! 3. After [`Event::Stop`] the user has their level and their LUT back.
//! 4. The user's own change wins at once and is not undone.
//! 5. No pixels come in, only histograms.
//! 6. When nothing changes, nothing is written and no wake-up is asked for.
//! 7. What cannot work is reported with its reason, and the rest carries on.

pub mod ambient;
pub mod content;
mod controller;
pub mod drift;
mod events;
mod fade;
mod hardware_dimming;
mod level;
pub mod night;
mod output;
pub mod route;
mod settings;
mod status;

pub use controller::Controller;
pub use events::{Action, BacklightState, Event, Facts, Feature, Memory, Setup};
pub use output::WRITE_INTERVAL;
pub use settings::{Dimming, Modes, Settings, check_temperature};
pub use status::Status;

/// Time since some fixed moment, on a clock that never goes back.
pub type Time = std::time::Duration;
