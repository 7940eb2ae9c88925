//! Tells the keys from the slider in GNOME Shell 49 and later, from outside.
//!
//! The Shell keeps a position of its own, which no other program can read or move, and a key counts from that. So
//! with the backlight at 10% and that position at 50%, Down gives 45%. All that shows is where the backlight lands.

/// The Shell has this many presses from end to end, or one for each step of a coarser backlight.
const PRESSES: u32 = 20;
/// Mutter gives the live value in whole percents.
const ROUNDING: f64 = 0.011;

#[derive(Debug, PartialEq)]
pub(crate) enum Gesture {
    Key(i32),
    Slider,
}

#[derive(Default)]
pub(crate) struct ShellPosition {
    /// It is one of these, from 0 to 1.
    guesses: Vec<f64>,
    last_key: Option<i32>,
}

impl ShellPosition {
    pub fn one_of(guesses: impl IntoIterator<Item = f64>) -> Self {
        Self { guesses: guesses.into_iter().collect(), last_key: None }
    }

    /// The user has done something, and the backlight, of this many steps, is at `landed`. `ours` is our last write.
    pub fn read(&mut self, landed: f64, ours: Option<f64>, steps: u32) -> Gesture {
        let press = 1.0 / f64::from(steps.clamp(1, PRESSES));
        // The Shell rounds down to a step.
        let slack = (ROUNDING + 1.0 / f64::from(steps.max(1))).min(0.45 * press);
        let after = |from: f64, key: i32| (from + f64::from(key) * press).clamp(0.0, 1.0);
        let outcomes = self.guesses.iter().flat_map(|&from| [-1, 1].map(|key| (key, after(from, key))));
        let matching = outcomes.clone().find(|(_, to)| (to - landed).abs() <= slack);
        // Our fade for one press of a held key can overwrite the next press before we have looked.
        let is_overwritten = ours.is_some_and(|ours| (ours - landed).abs() <= ROUNDING);
        let repeated = || outcomes.clone().find(|&(key, _)| is_overwritten && Some(key) == self.last_key);
        let key = matching.or_else(repeated);
        *self = Self { guesses: vec![key.map_or(landed, |(_, to)| to)], last_key: key.map(|(key, _)| key) };
        self.last_key.map_or(Gesture::Slider, Gesture::Key)
    }
}

#[cfg(test)]
mod tests {
    use super::Gesture::{Key, Slider};
    use super::*;

    fn read(guesses: &[f64], steps: u32, landings: &[f64]) -> Vec<Gesture> {
        let mut position = ShellPosition::one_of(guesses.iter().copied());
        landings.iter().map(|&landed| position.read(landed, Some(0.1), steps)).collect()
    }

    #[test]
    fn keys_count_from_the_shells_position_wherever_the_backlight_is() {
        assert_eq!(
            read(&[0.9, 0.5], 19008, &[0.45, 0.4, 0.45, 0.8, 0.82, 0.77]),
            [Key(-1), Key(-1), Key(1), Slider, Slider, Key(-1)]
        );
        assert_eq!(read(&[0.5], 6, &[0.67, 0.5, 0.0]), [Key(1), Key(-1), Slider]);
    }

    #[test]
    fn keys_go_on_working_at_the_ends_of_the_shells_range() {
        assert_eq!(read(&[0.97], 99, &[1.0, 1.0, 0.95]), [Key(1), Key(1), Key(-1)]);
        assert_eq!(read(&[0.05], 99, &[0.0, 0.0, 0.04]), [Key(-1), Key(-1), Key(1)]);
    }

    #[test]
    fn a_press_that_we_overwrote_repeats_the_last() {
        assert_eq!(read(&[0.5], 19008, &[0.55, 0.1, 0.65]), [Key(1), Key(1), Key(1)]);
        assert_eq!(read(&[0.5], 19008, &[0.1]), [Slider]);
    }
}
