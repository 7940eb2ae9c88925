//! One screen of any kind, made of parts that each own their state.
//!
//! The level is the person's choice, the shade someone's passing cut, and the content scale ours, made up for by the
//! LUT. `requests` and `writes` take events into the parts, `settle` brings the outputs in line, and `view` describes
//! the result.

mod backlight;
mod budget;
mod colour;
mod content;
mod glare;
mod hardware_dimming;
mod holds;
pub(crate) mod measurement;
mod output;
mod profile;
mod read_back;
mod requests;
mod settle;
pub(crate) mod setup;
mod shade;
mod sparing;
mod split;
mod state;
mod view;
mod white;
mod writes;

pub(crate) use self::budget::WriteBudget;
pub use self::measurement::Measurement;
pub use self::setup::{DisplaySetup, Traits};
pub(crate) use self::state::Display;
pub use self::view::DisplayView;
