//! The names that the daemon goes by on the system bus, and the agent on the session's.

pub const AGENT_NAME: &str = "org.nitsd.Agent1";
/// The `sensor` in `Devices` while a caller gives the light.
pub const REPORTED_LIGHT: &str = "readings from a program";
pub const BUS_NAME: &str = "org.nitsd.Daemon1";
pub const ROOT_PATH: &str = "/org/nitsd";
pub const BUILT_IN_PATH: &str = "/org/nitsd/display/auto";
pub const DISPLAY_INTERFACE: &str = "org.nitsd.Display1";

/// An object path has no room for the hyphen in `eDP-1`.
pub fn connector_path(connector: &str) -> String {
    format!("{ROOT_PATH}/display/{}", connector.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
}
