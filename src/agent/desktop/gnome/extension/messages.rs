//! What the agent and the Shell extension say to each other, beside frames.

use serde::{Deserialize, Serialize};

use crate::desktop::Demand;

#[derive(Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Order {
    Frames {
        connector: String,
        when: Demand,
        /// In a film a few rows and columns will do.
        is_sparse: bool,
    },
    /// The output that has our LUT, and the last rewrite of its ramp that the LUT has been added to.
    Ramp {
        connector: Option<String>,
        composed: u32,
    },
    Repaint {},
    /// `None` gives the slider back to GNOME.
    Slider(Option<Level>),
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Level {
    pub connector: String,
    /// On GNOME's slider, from 0 to 1.
    pub position: f64,
    pub steps: u32,
    /// For the first frame in HDR.
    pub nits: f64,
}

/// Why each feature of the extension is off, if it is.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
pub(crate) struct Problems {
    pub frames: Option<String>,
    pub ramp: Option<String>,
    pub slider: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Report {
    /// Sent first, and at each change.
    Problems(Problems),
    /// Counts from 1. The Shell holds its next frame back until it hears that this one is composed.
    RampRewritten(u32),
    Chosen(f64),
    /// The position that idle dimming keeps the backlight under, or 1.
    Dimmed(f64),
}
