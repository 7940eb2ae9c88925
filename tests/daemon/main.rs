//! The real daemon and `nitsctl`, on a private bus with the simulated laptop.

mod agents;
mod backlights;
mod check;
mod clock;
mod commands;
mod displays;
mod every_screen;
mod faults;
mod files;
mod first_hour;
mod interface;
mod light;
mod monitors;
mod night;
mod osd;
mod presets;
mod sharing;
#[path = "../support/mod.rs"]
mod support;
