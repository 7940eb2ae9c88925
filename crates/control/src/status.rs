//! What a display shows to the outside.

use std::collections::BTreeMap;

use optics::knowledge::CurveSource;
use optics::modes::{DimmingLevel, NitsSource};
use optics::units::{Kelvin, Lux, Nits};

use super::feature::Feature;
use super::problem::Problem;
use super::settings::Modes;

#[derive(Clone, Debug, PartialEq)]
pub struct Status {
    /// Where the level is heading, or 0 if it has never been read or set.
    pub brightness: Nits,
    /// The share of the level that a passing cut leaves on.
    pub shade: f64,
    pub min: Nits,
    pub max: Nits,
    pub source: NitsSource,
    pub curve_source: CurveSource,
    /// With the temperature in force, which may be the schedule's.
    pub modes: Modes,
    pub room: Option<Lux>,
    pub room_colour: Option<Kelvin>,
    pub content_room: Option<Lux>,
    /// The level that `modes.dimming` comes to now.
    pub dimming_level: DimmingLevel,
    /// The share of the shaded level that content dimming leaves to the backlight.
    pub backlight_scale: f64,
    /// The share of the level that a bright page is softened to, once it has faded.
    pub glare_share: f64,
    /// The level of amdgpu's own dimming, whoever set it.
    pub hardware_dimming: u8,
    pub is_lit: bool,
    pub is_hdr: bool,
    /// What the panel's level is multiplied by while this display follows it.
    pub offset: f64,
    pub degraded: BTreeMap<Feature, Problem>,
}

impl Status {
    /// Where the level is in its range, from 0 to 100 in steps that are even to the eye.
    pub fn percent(&self) -> f64 {
        let [level, min, max] = [self.brightness.within(self.min, self.max), self.min, self.max].map(Nits::lightness);
        if max > min { 100.0 * (level - min) / (max - min) } else { 100.0 }
    }

    pub fn level_at(&self, percent: f64) -> Nits {
        let [min, max] = [self.min, self.max].map(Nits::lightness);
        Nits::from_lightness(min + percent / 100.0 * (max - min)).within(self.min, self.max)
    }
}
