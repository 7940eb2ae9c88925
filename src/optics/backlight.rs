//! Between nits and the whole steps that a backlight takes.

use super::panel::Panel;
use super::units::{Nits, Steps};

/// A panel behind a backlight that counts to `max`.
#[derive(Clone, Copy, Debug)]
pub struct Ladder<'a> {
    panel: &'a Panel,
    max: u32,
}

impl<'a> Ladder<'a> {
    pub fn new(panel: &'a Panel, max: Steps) -> Self {
        Self { panel, max: max.0.max(1) }
    }

    /// Never 0, which switches some backlights off, and no less than the 1% that systemd and Mutter keep to.
    pub fn lowest(self) -> Steps {
        Steps((self.max / 100).max(1))
    }

    /// The first step that gives full light. Above it a curve is flat, and some backlights wrap to dark.
    pub fn highest(self) -> Steps {
        self.at_least(self.panel.nits_at(1.0))
    }

    pub fn clamp(self, step: Steps) -> Steps {
        step.clamp(self.lowest(), self.highest())
    }

    pub fn nits(self, step: Steps) -> Nits {
        self.panel.nits_at(f64::from(step.0.min(self.max)) / f64::from(self.max))
    }

    /// The lowest step that gives at least this white, or the highest step.
    pub fn at_least(self, white: Nits) -> Steps {
        // The allowance keeps `at_least(nits(step))` from rounding up to the next step.
        let step = (self.panel.setting_for(white) * f64::from(self.max) - 1e-6).ceil();
        Steps(step as u32).clamp(self.lowest(), Steps(self.max))
    }

    /// The highest step that gives at most this white, or the lowest step.
    pub fn at_most(self, white: Nits) -> Steps {
        let above = self.at_least(white);
        if self.nits(above).0 > white.0 * (1.0 + 1e-9) { Steps(above.0 - 1).max(self.lowest()) } else { above }
    }

    /// The next step up or down that gives another white.
    pub fn neighbour(self, step: Steps, up: bool) -> Option<Steps> {
        let white = self.nits(step).0;
        let next = if up { self.at_least(Nits(white * 1.001)) } else { self.at_most(Nits(white / 1.001)) };
        (self.nits(next).0 != white).then_some(next)
    }

    pub fn nearest(self, white: Nits) -> Steps {
        let above = self.at_least(white);
        let below = Steps(above.0 - 1).max(self.lowest());
        if white.0 - self.nits(below).0 < self.nits(above).0 - white.0 { below } else { above }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_step_comes_back_from_its_nits() {
        let exponential = (0..=16).map(|i| (f64::from(i) / 16.0, 100f64.powf(f64::from(i) / 16.0 - 1.0)));
        let curve = exponential.collect::<Vec<_>>().try_into().unwrap();
        for backlight in [None, Some(curve)] {
            let panel = Panel { backlight, ..Panel::default() };
            for max in [1, 15, 100, 65535] {
                let ladder = Ladder::new(&panel, Steps(max));
                for step in (ladder.lowest().0..=max).map(Steps) {
                    assert_eq!(ladder.at_least(ladder.nits(step)), step);
                    assert_eq!(ladder.nearest(ladder.nits(step)), step);
                }
            }
        }
    }

    #[test]
    fn rounds_up_or_to_the_nearest_and_never_to_zero() {
        let panel = Panel::default();
        let ladder = Ladder::new(&panel, Steps(15));
        assert_eq!(ladder.at_least(Nits(101.0)), Steps(6));
        assert_eq!(ladder.nearest(Nits(101.0)), Steps(5));
        assert_eq!(ladder.nearest(Nits(0.0)), Steps(1));
        assert_eq!(ladder.nearest(Nits(1e9)), Steps(15));
    }
}
