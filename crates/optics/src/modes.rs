//! The named choices that the bus, the configuration and the command line share.

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("unknown {kind} {given:?}: expected one of {}", names.join(", "))]
pub struct UnknownName {
    pub kind: &'static str,
    pub given: String,
    pub names: &'static [&'static str],
}

/// Declares an enum whose variants each have one public name.
#[macro_export]
macro_rules! named_enum {
    ($(#[$doc:meta])* $type:ident, $kind:literal { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub enum $type {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)+
        }

        impl $type {
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::modes::UnknownName;

            fn from_str(given: &str) -> Result<Self, Self::Err> {
                match given {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::modes::UnknownName {
                        kind: $kind,
                        given: given.chars().take(40).collect(),
                        names: Self::NAMES,
                    }),
                }
            }
        }
    };
}
pub use named_enum;

named_enum! {
    /// How much colour error content dimming may trade for backlight.
    DimmingLevel, "dimming level" {
        Off = "off",
        Subtle = "subtle",
        Balanced = "balanced",
        Strong = "strong",
    }
}

named_enum! {
    /// The curve from code value to light.
    Tone, "tone" {
        Off = "off",
        Ambient = "ambient",
        Perceptual = "perceptual",
        Gsdf = "gsdf",
        Vivid = "vivid",
    }
}

named_enum! {
    /// Where the panel's luminance figure comes from, from most to least trusted.
    NitsSource, "nits source" {
        Measured = "measured",
        Profile = "profile",
        Driver = "driver",
        Edid = "edid",
        Assumed = "assumed",
    }
}

named_enum! {
    Technology, "technology" {
        Lcd = "lcd",
        Oled = "oled",
        /// It shows some sign of being an OLED, and no proof.
        Doubtful = "doubtful",
    }
}
