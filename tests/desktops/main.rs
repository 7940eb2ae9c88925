//! The real agent against the display servers that run without a GPU. `tests/vm/` has the real desktops.

mod capture;
mod compositor;
mod headless;
mod input;
mod kwin_effect;
mod lid;
mod monitors;
mod mutter_backlight;
mod mutter_gamma;
mod options;
mod rest;
mod rules;
mod shell_extension;
#[path = "../support/mod.rs"]
mod support;
mod upgrade;
mod window;
mod wlroots;
mod x11;
mod xvfb;
