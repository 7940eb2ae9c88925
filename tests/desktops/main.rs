//! The real agent against the display servers that run without a GPU. `tests/vm/` has the real desktops.

mod headless;
mod mutter_backlight;
mod options;
#[path = "../support/mod.rs"]
mod support;
mod wlroots;
mod x11;
