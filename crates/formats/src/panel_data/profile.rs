//! What `.ti3`, `.cal` and ICC files and grey-scale tables have in common.

use optics::calibration::response::{ResponseError, Tones};
use optics::curve::Curve;
use optics::units::Nits;

/// A panel as a meter saw it: at a backlight level that no such file states, and through `curve`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    pub white: Option<Nits>,
    pub tones: Option<Tones>,
    /// The calibration curve that was in the graphics card. `None` if it changes nothing.
    pub curve: Option<[Curve; 3]>,
}

impl Profile {
    /// The panel with no curve in the graphics card.
    pub fn bare(&self) -> Result<Self, ResponseError> {
        let (Some(tones), Some(curve)) = (&self.tones, &self.curve) else {
            return Ok(Self { curve: None, ..self.clone() });
        };
        let (tones, gain) = tones.without_curve(|channel, level| curve[channel].at(level))?;
        Ok(Self { white: self.white.map(|white| Nits(white.0 * gain)), tones: Some(tones), curve: None })
    }
}

/// Leaves out a figure that no screen gives, such as the 0 that stands for none.
pub(super) fn stated_white(nits: f64) -> Option<Nits> {
    (1.5..=10_000.0).contains(&nits).then_some(Nits(nits))
}

/// From rows of input, red, green and blue, each from 0 to 1.
pub(super) fn calibration_curve(rows: &[[f64; 4]]) -> Result<Option<[Curve; 3]>, String> {
    if !rows.as_flattened().iter().all(|value| (-0.001..=1.001).contains(value)) {
        return Err("the calibration curve has a value outside 0 to 1".into());
    }
    let [red, green, blue] = [1, 2, 3].map(|column| {
        let points = rows.iter().scan(0.0, |highest: &mut f64, row| {
            *highest = highest.max(row[column]).min(1.0);
            Some((row[0], *highest))
        });
        Curve::try_from(points.collect::<Vec<_>>()).map_err(|error| format!("the calibration curve: {error}"))
    });
    let is_identity = rows.iter().all(|row| row.iter().all(|value| (value - row[0]).abs() < 1e-4));
    Ok(Some([red?, green?, blue?]).filter(|_| !is_identity))
}
