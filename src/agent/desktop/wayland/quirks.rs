//! What sets compositors apart, where no protocol says so. It is read from their sources.

use super::client::Client;

#[derive(Clone, Copy, Default)]
pub(super) struct Quirks {
    /// It draws the scene anew for each capture, and knows damage only within the part that is asked for.
    pub redraws_captures: bool,
    /// It paints black over windows that are not to be shared.
    pub censors: bool,
    /// After one wlr-screencopy it keeps a spare copy of every frame, until the client disconnects.
    pub screencopy_lingers: bool,
    /// It stands still for up to a refresh at each LUT.
    pub blocks_on_luts: bool,
    /// Asking for a gamma control takes it from its holder, as in wlroots before 0.17, which brought cursor shapes.
    pub evicts_gamma_holder: bool,
}

impl Quirks {
    pub fn of(client: &Client, desktop: &str) -> Self {
        let (is_hyprland, is_niri) = (client.offers("hyprland_"), desktop.contains("niri"));
        Self {
            redraws_captures: is_hyprland || is_niri,
            censors: is_hyprland || is_niri,
            screencopy_lingers: is_hyprland,
            blocks_on_luts: is_niri,
            evicts_gamma_holder: !client.offers("wp_cursor_shape_manager"),
        }
    }
}
