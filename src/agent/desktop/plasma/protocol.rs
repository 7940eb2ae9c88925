//! Bindings made from `output-device.xml`.

#![allow(dead_code, non_upper_case_globals, unused_imports, clippy::all, clippy::undocumented_unsafe_blocks)]

use wayland_client;

use self::__interfaces::*;

pub mod __interfaces {
    use wayland_client::backend as wayland_backend;

    wayland_scanner::generate_interfaces!("src/agent/desktop/plasma/output-device.xml");
}

wayland_scanner::generate_client_code!("src/agent/desktop/plasma/output-device.xml");
