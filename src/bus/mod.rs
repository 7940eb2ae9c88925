//! The D-Bus interfaces, their proxies and polkit.

pub mod proxies;

pub const BUS_NAME: &str = "org.nitsd.Daemon1";
