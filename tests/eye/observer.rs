//! A simulated person.

use optics::calibration::eye::Nudge;

use optics::calibration::simulation::Meter;

pub struct Observer(Meter);

impl Observer {
    /// Each match is off by a Gaussian error with this standard deviation, as a share of the light.
    pub fn new(seed: u64, unsure: f64) -> Self {
        Self(Meter::new(seed, unsure))
    }

    /// The presses that make the second light look like the first.
    pub fn null(&mut self, [first, second]: [f64; 2]) -> Vec<Nudge> {
        let mut gap = (self.0.read(first) / second).ln();
        let mut presses = Vec::new();
        for nudge in [Nudge::MuchBrighter, Nudge::MuchDarker, Nudge::Brighter, Nudge::Darker] {
            while (gap - nudge.size()).abs() < gap.abs() {
                gap -= nudge.size();
                presses.push(nudge);
            }
        }
        presses
    }
}
