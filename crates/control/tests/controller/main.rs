//! The controller on a made-up clock.

mod backlights;
mod doubts;
mod faults;
mod glare;
mod histories;
mod holds;
mod keyboard;
mod lights;
mod means;
mod month;
mod pace;
mod rig;
mod room;
mod rules;
mod savings;
mod screens;
mod sharing;
