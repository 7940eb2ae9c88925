//! Between nits and the whole steps that a backlight takes.

use super::panel::Panel;
use super::units::{Nits, Steps};

/// A backlight whose curve is read back is set to this many steps only. The curve is a staircase of 256, and the search
/// for a light between two stairs would otherwise try every raw value.
pub const READ_BACK_STEPS: u32 = 512;

/// A panel behind a backlight that counts to `max`.
#[derive(Clone, Copy, Debug)]
pub struct StepMap<'a> {
    panel: &'a Panel,
    max: u32,
    lowest: u32,
}

impl<'a> StepMap<'a> {
    pub fn new(panel: &'a Panel, max: Steps) -> Self {
        // 0 switches some backlights off, so a panel keeps to the 1% that systemd and Mutter do.
        Self { panel, max: max.0.max(1), lowest: if panel.is_lit_at_zero { 0 } else { (max.0 / 100).max(1) } }
    }

    /// For a screen with no light to set, which is taken to be at full.
    pub fn fixed(panel: &'a Panel) -> Self {
        Self { panel, max: 1, lowest: 1 }
    }

    pub fn lowest(self) -> Steps {
        Steps(self.lowest)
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
        let step = |white| (self.panel.setting_for(white) * f64::from(self.max) - 1e-6).ceil() as u32;
        match Steps(step(white)) {
            step if step <= self.lowest() => self.lowest(),
            step if self.stride() == 1 => step,
            above => Steps(above.0.saturating_add(self.stride() - 1) / self.stride() * self.stride())
                .min(Steps(step(self.panel.nits_at(1.0)))),
        }
    }

    /// The highest step that gives at most this white, or the lowest step.
    pub fn at_most(self, white: Nits) -> Steps {
        let above = self.at_least(white);
        if self.nits(above).0 > white.0 * (1.0 + 1e-9) { self.below(above) } else { above }
    }

    /// The next step up or down that gives another white.
    pub fn neighbour(self, step: Steps, up: bool) -> Option<Steps> {
        let white = self.nits(step).0;
        let next = if up { self.at_least(Nits(white * 1.001)) } else { self.at_most(Nits(white / 1.001)) };
        (self.nits(next).0 != white).then_some(next)
    }

    pub fn nearest(self, white: Nits) -> Steps {
        let above = self.at_least(white);
        let below = self.below(above);
        if white.0 - self.nits(below).0 < self.nits(above).0 - white.0 { below } else { above }
    }

    fn below(self, step: Steps) -> Steps {
        Steps(step.0.saturating_sub(1) / self.stride() * self.stride()).max(self.lowest())
    }

    fn stride(self) -> u32 {
        if self.panel.knowledge.read_back.is_some() { (self.max / READ_BACK_STEPS).max(1) } else { 1 }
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
                let step_map = StepMap::new(&panel, Steps(max));
                for step in (step_map.lowest().0..=max).map(Steps) {
                    assert_eq!(step_map.at_least(step_map.nits(step)), step);
                    assert_eq!(step_map.nearest(step_map.nits(step)), step);
                }
            }
        }
    }

    #[test]
    fn rounds_up_or_to_the_nearest_and_never_to_zero() {
        let panel = Panel::default();
        let step_map = StepMap::new(&panel, Steps(15));
        assert_eq!(step_map.at_least(Nits(101.0)), Steps(6));
        assert_eq!(step_map.nearest(Nits(101.0)), Steps(5));
        assert_eq!(step_map.nearest(Nits(0.0)), Steps(1));
        assert_eq!(step_map.nearest(Nits(1e9)), Steps(15));
    }
}
