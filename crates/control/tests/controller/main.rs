//! The controller on a made-up clock.

mod backlights;
mod doubts;
mod faults;
mod histories;
mod keyboard;
mod lights;
mod means;
mod month;
mod pace;
mod rig;
mod rules;
mod savings;
mod screens;
mod sharing;
