//! The night light's schedule. It can stand in for a light sensor too.

mod place;
mod schedule;
mod timetable;

pub use place::Place;
pub use schedule::{Kind, Schedule, Sun};
pub use timetable::Timetable;
