//! Which readings can be light.

/// Far above direct sunlight. Firmware reports its errors as numbers such as 0xFFFFFFFF.
pub const PLAUSIBLE: std::ops::RangeInclusive<f64> = 0.0..=2e6;
