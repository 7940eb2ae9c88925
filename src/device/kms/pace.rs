//! When to sample. The kernel tells nobody but the drawing program that the picture changed, so we have to look.

use std::time::{Duration, Instant};

use optics::picture::{Analysis, Histogram};

const FASTEST: Duration = Duration::from_millis(100);
pub const SLOWEST: Duration = Duration::from_secs(1);
/// A mean change of less than this many codes counts as a still picture, so a blinking cursor does not keep us busy.
const STILL: f64 = 0.5;

#[derive(Default)]
pub struct Pace {
    pub analysis: Analysis,
    last: Option<Histogram>,
    interval: Duration,
    /// `None` before the first sample, which is due at once.
    pub due: Option<Instant>,
}

impl Pace {
    /// Takes in a sample whose job ran for `took`, and says whether it differs from the last.
    pub fn observe(&mut self, now: Instant, took: Duration, sample: &Histogram) -> bool {
        let last = self.last.replace(sample.clone());
        let still = last.as_ref().is_some_and(|last| last.distance(sample) < STILL);
        self.interval = if still { (self.interval * 2).min(SLOWEST) } else { FASTEST };
        // LUTs wait while a job runs, so a slow card is left free for at least two thirds of the time.
        self.due = Some(now + self.interval.max(took * 2));
        last.as_ref() != Some(sample)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 10000 samples, `white` of them white and the rest black.
    fn picture(white: u32) -> Histogram {
        Histogram::of_greys(&[(0, 10_000 - white), (255, white)])
    }

    /// For each picture, whether it is reported and the milliseconds until the next sample.
    fn follow(whites: &[u32], took: Duration) -> Vec<(bool, u128)> {
        let (mut pace, now) = (Pace::default(), Instant::now());
        let step = |&white| (pace.observe(now, took, &picture(white)), (pace.due.unwrap() - now).as_millis());
        whites.iter().map(step).collect()
    }

    #[test]
    fn backs_off_while_still_and_hurries_after_a_change() {
        let expected = [(true, 100), (false, 200), (false, 400), (false, 800), (false, 1000), (true, 100)];
        assert_eq!(follow(&[0, 0, 0, 0, 0, 500], Duration::ZERO), expected);
    }

    #[test]
    fn a_blinking_cursor_is_reported_but_does_not_hurry() {
        assert_eq!(follow(&[0, 5, 0], Duration::ZERO), [(true, 100), (true, 200), (true, 400)]);
    }

    #[test]
    fn a_slow_card_is_mostly_left_free() {
        assert_eq!(follow(&[0, 500], Duration::from_secs(2)), [(true, 4000); 2]);
    }
}
