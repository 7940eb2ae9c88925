//! The data in which screens differ.

use optics::panel::Panel;
use serde::{Deserialize, Serialize};

use crate::light::LightTraits;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Traits {
    pub light: LightTraits,
    /// The other screens follow it, and the shared choice of automatic brightness is its own.
    pub leads: bool,
    pub follows_by_default: bool,
    pub dims_for_content: bool,
    pub is_under_lid: bool,
    /// Whether a person's write to its light is meant for this screen. Some tools write every backlight.
    pub learns_from_writes: bool,
    /// The least that the LUT may let through of the lowest step's light.
    pub least_gain: f64,
}

impl Traits {
    pub const PANEL: Self = Self {
        light: LightTraits { announces_writes: true, wears: false, fades_itself: false },
        leads: true,
        follows_by_default: true,
        dims_for_content: true,
        is_under_lid: true,
        learns_from_writes: true,
        least_gain: 0.0,
    };

    /// At an eighth, eight bits still give a hundred greys.
    pub const SECOND_SCREEN: Self =
        Self { leads: false, dims_for_content: false, learns_from_writes: false, least_gain: 0.125, ..Self::PANEL };

    pub const MONITOR: Self = Self {
        light: LightTraits { announces_writes: false, wears: true, fades_itself: false },
        follows_by_default: false,
        is_under_lid: false,
        learns_from_writes: true,
        ..Self::SECOND_SCREEN
    };

    /// The same screen in HDR, where its light is the desktop's white for ordinary content.
    pub const fn in_hdr(self, fades_itself: bool) -> Self {
        Self { light: LightTraits { fades_itself, ..Self::PANEL.light }, learns_from_writes: true, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DisplaySetup {
    /// What its state and its calibration are stored under.
    pub identity: String,
    pub traits: Traits,
    pub panel: Panel,
    /// Whether its place is to be remembered even if nothing is chosen for it, so that a twin cannot take it.
    pub is_remembered: bool,
    /// Whether a change of its LUT or its light ends panel self refresh until another frame is drawn.
    #[serde(default)]
    pub needs_repaint: bool,
}

impl DisplaySetup {
    pub fn of_panel(panel: Panel) -> Self {
        Self { identity: String::new(), traits: Traits::PANEL, panel, is_remembered: true, needs_repaint: false }
    }
}
