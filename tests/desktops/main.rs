//! The real agent against the display servers that run without a GPU. `tests/vm/` has the real desktops.

mod headless;
mod idle_notify;
mod input;
mod mutter_backlight;
mod options;
mod rest;
#[path = "../support/mod.rs"]
mod support;
mod wlroots;
mod x11;
mod xvfb;
