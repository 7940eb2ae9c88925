//! `nitsctl panel`, `calibrate` and `verify`.

pub mod calibrate;
mod eye;
mod files;
mod import;
mod keyboard;
mod meter;
pub mod panel;
mod screen;
mod spotread;
mod terminal;
pub mod verify;
mod walk;

pub(super) use files::read_panel;
pub(super) use keyboard::Keyboard;
pub(super) use meter::unless_interrupted;
