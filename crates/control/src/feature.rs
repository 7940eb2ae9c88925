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
    }
}
