//! The state of the loop that holds the panel's light against drift.

use control::Problem;
use control::drift::Drift;
use formats::panel_data::Model;

#[derive(Default)]
pub struct ClosedLoop {
    pub drift: Option<Drift>,
    /// The setting at which the reading on its way was asked for.
    pub asked_at: Option<f64>,
    pub waiting: bool,
    pub problem: Option<String>,
}

impl ClosedLoop {
    pub fn restart(&mut self, model: &Model, has_sensor: bool) {
        self.drift = model.sensor.clone().filter(|_| has_sensor).map(|sensor| Drift::new(model.panel.clone(), sensor));
        self.problem = (has_sensor && self.drift.is_none())
            .then(|| "the backlight sensor has not been calibrated; run `nitsctl calibrate`".into());
    }

    pub fn problem(&self) -> Option<Problem> {
        let why = self.problem.clone().or_else(|| Some(self.drift.as_ref()?.fault()?.to_string()))?;
        Some(Problem::BacklightSensor { why })
    }
}
