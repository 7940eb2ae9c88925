//! The controller: events and the time in, actions out. It does no I/O and reads no clock.
//!
//! These rules hold for any sequence of events, and `tests/controller/rules.rs` checks them:
//!
//! 1. A light departs from the level and its shade only while the LUT that makes up for it is confirmed in place.
//! 2. No screen goes dark because of us.
//! 3. After [`Event::Stop`] the user has their level and their LUT back.
//! 4. The user's own change wins at once and is not undone.
//! 5. No pixels come in, only histograms.
//! 6. When nothing changes, nothing is written and no wake-up is asked for.
//! 7. What cannot work is reported with its reason, and the rest carries on.
//! 8. Up is never darker, and down is never brighter.
//! 9. Nothing is learned without evidence of a person. What is not following the room says so, and why.
//! 10. Dimming goes only as deep as the backlight is known, and costs less than it saves.
//! 11. No single reading decides. A sensor or a read-back is believed once it has responded, and while the rest agrees.
//! 12. What was given up on is looked at again when that may have changed, with no polling at rest.

pub mod ambient;
mod authorship;
pub mod content;
mod controller;
mod display;
pub mod drift;
mod events;
mod fade;
mod feature;
mod fix;
mod keyboard;
mod keys;
mod level;
mod light;
mod memory;
pub mod night;
mod power_manager;
mod preference;
mod preset;
mod problem;
mod room;
mod room_white;
pub mod route;
mod sensor;
mod settings;
mod situation;
mod status;
mod time;

pub use authorship::{Claim, DESKTOP_FADE, Sharing};
pub use controller::Controller;
pub use display::{DisplaySetup, DisplayView, Measurement, Traits};
pub use events::{Action, DisplayAction, DisplayEvent, DisplayId, Event, Setup};
pub use fade::{USUAL_FADE, WRITE_INTERVAL};
pub use feature::Feature;
pub use fix::Fix;
pub use light::{LightAnswer, LightEvent, LightRequest, LightTraits, Reading};
pub use memory::{DisplayMemory, KeptLevel, Memory, Spent};
pub use power_manager::PowerManager;
pub use preference::{Preference, Reference};
pub use preset::{Holders, Overrides, Preset};
pub use problem::{Problem, Severity};
pub use room::Presence;
pub use settings::{Dimming, Modes, Settings, check_temperature};
pub use situation::Facts;
pub use status::Status;
pub use time::Time;
