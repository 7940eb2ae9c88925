//! How well a backlight's curve is known, and how deep that lets dimming go.
//!
//! The LUT makes up for the light that we believe was taken. If the backlight took more or less, every grey moves.

use serde::{Deserialize, Serialize};

/// How far the least likely backlight may move a grey. The rest of the 5% that is promised is left for rounding.
pub const TOLERANCE: f64 = 0.04;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CurveSource {
    /// A simulation or a preview, whose backlight is exactly its model.
    #[default]
    Ideal,
    Meter,
    Eye,
    Quirk,
    DriverNits,
    ReadBack,
    VideoBios,
    /// The driver is linear above a floor that it does not tell.
    UsualFloor,
    /// DDC/CI tells nothing of the light.
    UsualMonitor,
    Unknown,
}

impl CurveSource {
    pub fn description(self) -> &'static str {
        match self {
            Self::Ideal => "assumed to be linear",
            Self::Meter => "measured with a meter",
            Self::Eye => "matched by eye",
            Self::Quirk => "stated by a quirk",
            Self::DriverNits => "counted in nits by the driver",
            Self::ReadBack => "read back from amdgpu as levels are visited",
            Self::VideoBios => "linear above the minimum in the video BIOS (VBT)",
            Self::UsualFloor => "linear above a minimum that is assumed from its known spread",
            Self::UsualMonitor => "assumed to be linear above 15% of full light",
            Self::Unknown => "unknown",
        }
    }
}

/// A floor that is only known to lie within a range. Each is the share of full light that the setting 0 gives.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnknownFloor {
    /// The one that the panel's curve includes.
    pub in_curve: f64,
    pub likely: f64,
    /// The least is 0.
    pub most: f64,
}

impl UnknownFloor {
    /// A share of full light by the panel's curve, as it would be over this floor.
    fn over(self, floor: f64, light: f64) -> f64 {
        floor + (1.0 - floor) * (light - self.in_curve) / (1.0 - self.in_curve)
    }
}

/// How `actual_brightness`, as a share of `max_brightness`, gives the light.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ReadBackScale {
    /// The shares of the panel's `max_nits` at a reading of 0 and of `full`.
    pub darkest: f64,
    pub brightest: f64,
    /// Some kernels count further than `max_brightness`.
    #[serde(default = "one")]
    pub full: f64,
}

fn one() -> f64 {
    1.0
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CurveKnowledge {
    pub source: CurveSource,
    pub floor: Option<UnknownFloor>,
    pub read_back: Option<ReadBackScale>,
}

/// Light is a share of the panel's `max_nits` throughout.
impl CurveKnowledge {
    pub fn exact(source: CurveSource) -> Self {
        Self { source, ..Self::default() }
    }

    /// The best guess at the light that the panel's curve puts at `light`.
    pub fn likely(&self, light: f64) -> f64 {
        self.floor.map_or(light, |floor| floor.over(floor.likely, light))
    }

    /// The inverse of [`Self::likely`].
    pub fn by_curve(&self, likely: f64) -> f64 {
        self.floor.map_or(likely, |it| UnknownFloor { in_curve: it.likely, ..it }.over(it.in_curve, likely))
    }

    /// The least light, from `darkest` up to `light`, that dimming may go to from `light`. All are by the curve.
    pub fn deepest(&self, light: f64, darkest: f64) -> f64 {
        if self.source == CurveSource::Unknown {
            return light;
        }
        let Some(floor) = self.floor else { return darkest.min(light) };
        let is_safe = |dimmed: f64| {
            let share = |over: f64| floor.over(over, dimmed) / floor.over(over, light);
            [0.0, floor.most].into_iter().all(|over| (share(over) / share(floor.likely) - 1.0).abs() <= TOLERANCE)
        };
        // The error grows with the depth.
        let (mut low, mut safe) = (darkest.min(light), light);
        for _ in 0..16 {
            let middle = low.midpoint(safe);
            if is_safe(middle) { safe = middle } else { low = middle }
        }
        safe
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deepest_dimming_is_where_the_worst_floor_reaches_the_tolerance() {
        for in_curve in [0.0, 0.02] {
            let floor = Some(UnknownFloor { in_curve, likely: 0.02, most: 0.06 });
            let knowledge = CurveKnowledge { floor, ..CurveKnowledge::exact(CurveSource::UsualFloor) };
            for setting in [0.03, 0.1, 0.4, 1.0] {
                let light = in_curve + (1.0 - in_curve) * setting;
                let deepest = knowledge.deepest(light, in_curve);
                let dimmed_setting = (deepest - in_curve) / (1.0 - in_curve);
                let believed = knowledge.likely(deepest) / knowledge.likely(light);
                let error = |floor: f64| {
                    let share = (floor + (1.0 - floor) * dimmed_setting) / (floor + (1.0 - floor) * setting);
                    (share / believed - 1.0).abs()
                };
                assert!((error(0.0).max(error(0.06)) - TOLERANCE).abs() < 1e-3 && error(0.02) < 1e-9, "{setting}");
                assert!((knowledge.by_curve(knowledge.likely(light)) - light).abs() < 1e-12);
            }
        }
    }
}
