//! When the backlight is bright and when it is dim, during a measurement.

use std::ops::RangeInclusive;

pub const USUAL_MINUTES: u32 = 15;
/// Fewer leave too few holds for an error bar.
pub const MINUTES: RangeInclusive<u32> = 11..=120;
/// The gauge still shows what went before, so the readings of these first seconds are not used.
pub const LEAD_IN: f64 = 60.0;
/// Every third change of level comes early and every third late, to keep out of step with any periodic job.
const SHIFTS: [f64; 3] = [0.0, -17.0, 11.0];

/// A stretch at one level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hold {
    pub is_bright: bool,
    /// In seconds from the start.
    pub until: f64,
}

/// A dim lead-in, and then bright and dim by turns for about two minutes each: twice the lag of a slow gauge.
pub fn holds(minutes: u32) -> impl Iterator<Item = Hold> {
    let count = (minutes.saturating_sub(1) / 2).max(1);
    let length = (f64::from(minutes) * 60.0 - LEAD_IN) / f64::from(count);
    (0..=count).zip(SHIFTS.into_iter().cycle()).map(move |(index, shift)| Hold {
        is_bright: index % 2 == 1,
        until: LEAD_IN + f64::from(index) * length + if index == count { 0.0 } else { shift },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_as_long_as_asked_in_holds_that_outlast_the_lag() {
        for minutes in MINUTES {
            let holds: Vec<_> = holds(minutes).collect();
            assert!((holds[holds.len() - 1].until - f64::from(minutes) * 60.0).abs() < 1e-6);
            for pair in holds.windows(2) {
                assert!((100.0..=165.0).contains(&(pair[1].until - pair[0].until)), "{minutes}: {pair:?}");
                assert_ne!(pair[0].is_bright, pair[1].is_bright);
            }
        }
    }
}
