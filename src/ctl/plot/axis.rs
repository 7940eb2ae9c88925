//! A chart's axis: its range and its round ticks.

/// One axis of a chart. Unless it is given a range, it grows to the round numbers around the data.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    logarithmic: bool,
    range: Option<(f64, f64)>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), logarithmic: false, range: None }
    }

    /// Zero and below are drawn at the low end.
    pub fn log(label: &str) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    /// Values outside the range are drawn at its ends.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Lays the axis out over these values, with about `room` ticks at most.
    pub(super) fn scale(&self, values: impl Iterator<Item = f64>, room: u32) -> Scale {
        let values: Vec<f64> = self.range.map_or_else(|| values.collect(), |(low, high)| vec![low, high]);
        let places = values.iter().map(|&value| place(value, self.logarithmic)).filter(|place| place.abs() < 1e15);
        let (mut low, mut high) = places.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
        if low > high {
            low = 0.0;
            high = 1.0;
        } else if high - low < 1e-9 * high.abs().max(1.0) {
            let margin = (high.abs() / 10.0).max(0.5);
            low -= margin;
            high += margin;
        }
        let step = round_step((high - low) / f64::from(room.max(2)));
        let step = if self.logarithmic { step.max(1.0) } else { step };
        if self.range.is_none() {
            low = (low / step + 1e-9).floor() * step;
            high = (high / step - 1e-9).ceil() * step;
        }
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let ticks = multiples.map(|multiple| multiple as f64 * step).map(|at| {
            let (value, precision) = if self.logarithmic { (10f64.powf(at), at) } else { (at, step.log10().floor()) };
            (value, format!("{value:.*}", (-precision).max(0.0) as usize))
        });
        Scale { low, high, logarithmic: self.logarithmic, ticks: ticks.collect() }
    }
}

pub(super) struct Scale {
    low: f64,
    high: f64,
    logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// How far along the axis a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((place(value, self.logarithmic) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

fn place(value: f64, logarithmic: bool) -> f64 {
    if logarithmic { value.max(0.0).log10() } else { value }
}

/// The smallest of 1, 2 and 5 times a power of ten that reaches `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= least).unwrap_or(10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> String {
        let ticks = axis.scale(values.iter().copied(), 6).ticks;
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_enclose_the_data() {
        assert_eq!(labels(Axis::linear(""), &[-0.13, 0.71]), "-0.2 0.0 0.2 0.4 0.6 0.8");
        assert_eq!(labels(Axis::linear("").range(0.0, 255.0), &[900.0]), "0 50 100 150 200 250");
        assert_eq!(labels(Axis::log(""), &[0.0, 0.3, 420.0]), "0.1 1 10 100 1000");
    }

    #[test]
    fn data_with_no_extent_still_gets_an_axis() {
        assert_eq!(labels(Axis::linear(""), &[f64::NAN, f64::INFINITY]), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Axis::linear(""), &[100.0, 100.0]), "90 95 100 105 110");
    }
}
