//! The features, by their public names.

use optics::modes::named_enum;

named_enum! {
    /// What can be held, and what can be degraded.
    Feature, "feature" {
        Brightness = "brightness",
        AutoBrightness = "auto-brightness",
        Dimming = "dimming",
        Tone = "tone",
        NightLight = "night-light",
        Glare = "glare",
    }
}

impl Feature {
    pub const HOLDABLE: [Self; 5] = [Self::AutoBrightness, Self::Dimming, Self::Tone, Self::NightLight, Self::Glare];
}
