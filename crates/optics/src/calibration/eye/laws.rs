//! The curves that drivers and firmware tend to give a backlight. A real one is expected to be near one of them.

/// A law's light at each of the settings asked for.
#[derive(Clone)]
pub struct Law {
    /// The logarithm of the share of full light.
    pub light: Vec<f64>,
    /// The logarithm of its weight, which each answer changes.
    pub log_weight: f64,
}

#[derive(Clone, Copy)]
enum Shape {
    /// Plain PWM.
    Line,
    /// Close to amdgpu's curves and to CIE lightness.
    Power(f64),
    Exponential(f64),
    /// Two lines that meet at this point, as in a short firmware table.
    Knee(f64, f64),
}

impl Shape {
    /// From 0 at setting 0 to 1 at setting 1.
    fn at(self, setting: f64) -> f64 {
        match self {
            Self::Line => setting,
            Self::Power(exponent) => setting.powf(exponent),
            Self::Exponential(rate) => (rate * setting).exp_m1() / rate.exp_m1(),
            Self::Knee(x, y) if setting < x => y * setting / x,
            Self::Knee(x, y) => y + (1.0 - y) * (setting - x) / (1.0 - x),
        }
    }
}

/// Each shape on each floor. `settings` are above 0 and end at 1.
pub fn all(settings: &[f64]) -> Vec<Law> {
    let tenths = |range: std::ops::RangeInclusive<u8>| range.map(|count| f64::from(count) / 10.0);
    let knees = tenths(2..=8).flat_map(|x| [0.3, 0.45, 0.6, 0.75].map(|share| Shape::Knee(x, x * share)));
    let families: [(f64, Vec<Shape>); 4] = [
        (0.25, vec![Shape::Line]),
        (0.45, tenths(6..=32).map(Shape::Power).collect()),
        (0.2, tenths(2..=14).map(|rate| Shape::Exponential(5.0 * rate)).collect()),
        (0.1, knees.collect()),
    ];
    // The light at setting 0: none, or 0.2% to 40% of full.
    let floors: Vec<f64> = (0..30).map(|index| 0.4 / 1.2f64.powi(index)).chain([0.0]).collect();
    let mut laws = Vec::new();
    for (weight, shapes) in &families {
        for shape in shapes {
            laws.extend(floors.iter().map(|floor| Law {
                light: settings.iter().map(|&setting| (floor + (1.0 - floor) * shape.at(setting)).ln()).collect(),
                log_weight: (weight / shapes.len() as f64).ln(),
            }));
        }
    }
    laws
}
