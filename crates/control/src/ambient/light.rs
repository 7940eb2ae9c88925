//! The scale that room light is judged on, and the default white level along it.

use optics::units::Lux;

/// More than direct sunlight gives. Anything brighter counts as this.
pub const BRIGHTEST: Lux = Lux(200_000.0);
/// Sensors count in whole lux or worse, so near darkness a ratio of two readings means little.
const TOE: f64 = 2.0;

/// Room light on a logarithmic scale that starts at 0 in the dark.
pub fn level(light: Lux) -> f64 {
    (light.0.clamp(0.0, BRIGHTEST.0) / TOE).ln_1p()
}

/// The default curve, in lux and nits, with a power law between each two. It climbs quickly out of the dark, gently
/// indoors, where the eye adapts, and quickly again outdoors, where the screen competes with its reflections.
pub const DEFAULT_CURVE: [(f64, f64); 5] =
    [(0.0, 7.0), (4.0, 34.0), (2000.0, 190.0), (10_000.0, 480.0), (40_000.0, 1600.0)];

/// What the default curve gives at this [`level`] on a panel without limit.
pub fn default_nits(at: f64) -> f64 {
    let knots = DEFAULT_CURVE.map(|(lux, nits)| (level(Lux(lux)), nits));
    let above = knots.partition_point(|&(level, _)| level <= at).clamp(1, knots.len() - 1);
    power_law(knots[above - 1], knots[above], at)
}

/// The nits at a [`level`], on the power law through two pairs of level and nits.
pub fn power_law(from: (f64, f64), to: (f64, f64), at: f64) -> f64 {
    from.1 * (to.1 / from.1).powf((at - from.0) / (to.0 - from.0))
}
