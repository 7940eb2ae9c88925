//! The panel's slider in a desktop's brightness service.

#[derive(Clone, Copy)]
pub(super) enum Owner {
    Mutter { serial: u32 },
    PowerDevil,
}

pub(super) struct Slider {
    pub owner: Owner,
    pub display: String,
    pub least: i32,
    pub most: i32,
    pub value: i32,
}

impl Slider {
    /// From 0 to 1.
    pub fn position(&self, value: i32) -> f64 {
        (f64::from(value) - f64::from(self.least)) / f64::from(self.steps())
    }

    /// The share of the backlight's whole range that this position stands for.
    pub fn setting(&self, position: f64) -> f64 {
        ((f64::from(self.least) + position * f64::from(self.steps())) / f64::from(self.most)).clamp(0.0, 1.0)
    }

    pub fn steps(&self) -> u32 {
        self.most.abs_diff(self.least).max(1)
    }
}
