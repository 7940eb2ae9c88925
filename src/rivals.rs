//! Other programs that drive the backlight or the LUT.

use std::path::PathBuf;

use crate::device::files::{attribute, children};

// Process names as the kernel keeps them, cut to 15 bytes.
pub const FOR_BACKLIGHT: &[&str] =
    &["wluma", "clight", "illuminanced", "autolight", "lightum", "macbook-lighter", "calised", "yabd"];
pub const FOR_LUT: &[&str] = &[
    "wlsunset",
    "gammastep",
    "redshift",
    "sunsetr",
    "hyprsunset",
    "wl-gammarelay",
    "wl-gammarelay-r",
    "xflux",
    "xsct",
];

/// Each process with one of these names, and its folder in `/proc`.
pub fn running(names: &[&str]) -> impl Iterator<Item = (String, PathBuf)> {
    let named =
        children("/proc".as_ref()).into_iter().filter_map(|process| Some((attribute(&process, "comm")?, process)));
    named.filter(|(name, _): &(String, _)| names.contains(&name.as_str()))
}

/// Whether a program that sets the LUT runs with our runtime folder, and so on our desktop.
pub fn is_lut_wanted_here() -> bool {
    let ours = format!("XDG_RUNTIME_DIR={}", std::env::var("XDG_RUNTIME_DIR").unwrap_or_default());
    running(FOR_LUT).any(|(_, process)| {
        let environment = std::fs::read(process.join("environ")).unwrap_or_default();
        environment.split(|&byte| byte == 0).any(|variable| variable == ours.as_bytes())
    })
}
