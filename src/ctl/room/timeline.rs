//! A replay's picture, gathered as it plays.

use image::RgbImage;

use super::player::{Cause, Note};
use crate::ctl::plot::{self, Axis, Chart, Mark};

const WIDTH: u32 = 1100;

/// A line that keeps three points for each column of pixels: the lowest, the highest and the last.
#[derive(Default)]
struct Envelope(Vec<(f64, f64)>);

impl Envelope {
    fn push(&mut self, point: (f64, f64), column_width: f64) {
        self.0.push(point);
        let start = self.0.len().saturating_sub(4);
        let &[a, b, c, last] = &self.0[start..] else { return };
        if (a.0 / column_width).floor() == (last.0 / column_width).floor() {
            let mut by_height = [(a.1, 0), (b.1, 1), (c.1, 2)];
            by_height.sort_by(|a, b| a.0.total_cmp(&b.0));
            self.0.remove(start + by_height[1].1);
        }
    }
}

pub struct Timeline {
    /// The unit of the time axis, in seconds, and its name.
    unit: (f64, &'static str),
    /// In that unit.
    length: f64,
    start: Option<f64>,
    light: Envelope,
    curve: Envelope,
    level: Envelope,
    chosen: Envelope,
}

impl Timeline {
    pub fn new(seconds: f64) -> Self {
        let larger_units = [(3600.0, "hours"), (60.0, "minutes")];
        let unit = larger_units.into_iter().find(|(unit, _)| seconds > 5.0 * unit).unwrap_or((1.0, "seconds"));
        let (light, curve, level, chosen) = Default::default();
        Self { unit, length: seconds.max(1.0) / unit.0, start: None, light, curve, level, chosen }
    }

    pub fn hear(&mut self, note: &Note) {
        let (seconds, nits) = match note {
            Note::Sample(sample) => (sample.seconds, sample.nits),
            Note::Move(change) => (change.seconds, change.nits),
            _ => return,
        };
        let (at, column) =
            ((seconds - *self.start.get_or_insert(seconds)) / self.unit.0, self.length / f64::from(WIDTH));
        self.level.push((at, nits.0), column);
        match note {
            Note::Move(change) if change.cause == Cause::User => self.chosen.push((at, nits.0), column),
            Note::Sample(sample) => {
                if let Some((lux, curve)) = sample.light {
                    self.light.push((at, lux.0.max(0.1)), column);
                    self.curve.push((at, curve.0), column);
                }
            }
            _ => {}
        }
    }

    pub fn draw(self) -> RgbImage {
        let time = Axis::linear(self.unit.1).range(0.0, self.length);
        let light = Chart::new("Room light", time.clone(), Axis::log("lux")).with(Mark::Steps, "", self.light.0);
        let mut brightness = Chart::new("Brightness", time, Axis::log("nits"))
            .with(Mark::Steps, "curve at each reading", self.curve.0)
            .with(Mark::Steps, "level", self.level.0);
        if !self.chosen.0.is_empty() {
            brightness = brightness.with(Mark::Points, "set by the user", self.chosen.0);
        }
        plot::grid(1, &[light.draw(WIDTH, 300), brightness.draw(WIDTH, 360)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowded_column_keeps_its_peak_its_dip_and_its_end() {
        let mut line = Envelope::default();
        for (at, height) in (0..).zip([5.0, 9.0, 4.0, 1.0, 6.0, 3.0, 2.0]) {
            line.push((f64::from(at), height), 6.0);
        }
        assert_eq!(line.0, [(1.0, 9.0), (3.0, 1.0), (5.0, 3.0), (6.0, 2.0)]);
    }
}
