//! LCD or OLED. Many OLEDs do not say, so the signs are weighed.

use optics::calibration::colour::Xyz;
use optics::modes::Technology;

use super::claims::Claim;

pub struct Signs<'a> {
    pub identity: &'a str,
    pub names: &'a [String],
    pub primaries: Option<[Xyz; 3]>,
    pub has_deep_black: bool,
}

/// `None` for a panel that states nothing and shows no sign of being an OLED.
pub fn judge(signs: Signs, claims: &[Claim]) -> Option<Technology> {
    let states = |technology| claims.iter().any(|claim| claim.technology == Some(technology));
    // Samsung Display numbers its OLEDs ATNA, also where a laptop's maker has put its own ID on them.
    let is_named_so = signs.names.iter().any(|name| name.starts_with("ATNA") || name.to_uppercase().contains("OLED"));
    match (states(Technology::Oled), states(Technology::Lcd)) {
        _ if is_named_so => return Some(Technology::Oled),
        (true, true) => return Some(Technology::Doubtful),
        (true, false) => return Some(Technology::Oled),
        (false, true) => return Some(Technology::Lcd),
        (false, false) => {}
    }

    // An OLED cannot fill the screen at its peak. Nor can some mini-LED backlights, whose black is as deep too.
    let dims_when_full =
        claims.iter().any(|claim| claim.peak.zip(claim.full_screen).is_some_and(|(a, b)| a > 1.05 * b));
    let wide_gamut = signs.primaries.is_some_and(has_wide_gamut);
    let looks_emissive = signs.has_deep_black || (wide_gamut && dims_when_full);
    // From Samsung Display, which makes most laptop OLEDs, such figures are not a mini-LED's.
    match (signs.identity.starts_with("SDC"), looks_emissive) {
        (true, true) => Some(Technology::Oled),
        (false, true) => Some(Technology::Doubtful),
        (true, false) if wide_gamut => Some(Technology::Doubtful),
        (_, false) => None,
    }
}

/// About DCI-P3 or more, as on every OLED and the best LCDs.
fn has_wide_gamut([red, green, _]: [Xyz; 3]) -> bool {
    red[0] / red.iter().sum::<f64>() > 0.665 && green[1] / green.iter().sum::<f64>() > 0.675
}
