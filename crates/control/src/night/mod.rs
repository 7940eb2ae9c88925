//! The night light's schedule. It can stand in for a light sensor too.

mod schedule;
mod timetable;

pub use schedule::{Kind, Schedule};
pub use timetable::Timetable;
