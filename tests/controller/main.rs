//! The controller on a made-up clock.

mod faults;
mod month;
mod rig;
mod rules;
mod sharing;
