//! The controller on a made-up clock.

mod backlights;
mod faults;
mod keyboard;
mod month;
mod others;
mod pace;
mod rig;
mod rules;
mod savings;
mod sharing;
