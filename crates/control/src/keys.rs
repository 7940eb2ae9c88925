//! How far a key moves the level: ours, and other tools' while content dimming holds the backlight elsewhere.

use optics::backlight::StepMap;
use optics::units::{Nits, Steps};

/// Our own key presses from the darkest level to the brightest.
const PRESSES: f64 = 20.0;
/// The largest share of the range that another tool's key adds: one step of seven.
const LINEAR_STRIDE: f64 = 0.15;
/// The same for keys that add to the fourth root, as `brightnessctl --exponent` does.
const EXPONENTIAL_STRIDE: f64 = 0.11;

/// The level some of our key presses away. Each looks the same size, and none is lost on a coarse backlight.
pub fn stepped(from: Nits, presses: i32, step_map: StepMap, min: Nits) -> Nits {
    let (lowest, max) = (step_map.nits(step_map.lowest()), step_map.nits(step_map.highest()));
    let stride = (max.lightness() - min.lightness()) / PRESSES * f64::from(presses.signum());
    (0..presses.unsigned_abs().min(100)).fold(from.within(min, max), |level, _| {
        let next = Nits::from_lightness(level.lightness() + stride).within(min, max);
        let step = step_map.nearest(level);
        if next < lowest || level < lowest || step_map.nearest(next) != step {
            return next;
        }
        match step_map.neighbour(step, presses > 0) {
            Some(neighbour) => step_map.nits(neighbour),
            None => Nits::from_lightness(step_map.nits(step).lightness() + stride).within(min, max),
        }
    })
}

/// Another program's write to the backlight.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub from: Steps,
    pub to: Steps,
    /// Where the backlight would have been, in place of `from`, without content dimming.
    pub undimmed: Steps,
    pub max: Steps,
}

impl Write {
    pub fn rises(self) -> bool {
        self.to > self.from
    }

    /// Whether it may have been counted from the value before. That says nothing of who wrote it.
    pub fn may_be_relative(self) -> bool {
        let [from, to] = [self.from, self.to].map(|step| f64::from(step.0) / f64::from(self.max.0));
        self.from.0.abs_diff(self.to.0) == 1
            || (to - from).abs() <= LINEAR_STRIDE
            || (to.powf(0.25) - from.powf(0.25)).abs() <= EXPONENTIAL_STRIDE
    }

    /// The step that the writer would have reached without content dimming.
    pub fn meant(self, step_map: StepMap) -> Steps {
        let Self { from, to, undimmed, max } = self;
        let keeps_direction = to != undimmed && self.rises() == (to > undimmed);
        if from == undimmed || keeps_direction && (to < step_map.lowest() || !self.may_be_relative()) {
            return to;
        }
        // A linear key adds to the value and an exponential one multiplies it. Adding to its root suits both.
        let root = |step: Steps| f64::from(step.0).sqrt();
        let moved = Steps((root(undimmed) + root(to) - root(from)).max(0.0).powi(2).round() as u32);
        match self.rises() {
            true => moved.max(Steps(undimmed.0.saturating_add(1))).min(max),
            false => moved.min(Steps(undimmed.0.saturating_sub(1))).max(step_map.lowest().min(undimmed)),
        }
    }
}
