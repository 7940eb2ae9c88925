//! A chart of several series on two axes.

use embedded_graphics::text::Alignment;
use image::RgbImage;

use super::axis::Axis;
use super::canvas::{Canvas, Colour, LABEL, Position, TITLE, text_width};

/// Blue, orange, green, purple, grey and yellow, far enough apart for colour-blind readers.
const PALETTE: [Colour; 6] =
    [[31, 111, 196], [226, 106, 24], [18, 152, 116], [168, 88, 178], [96, 104, 116], [214, 172, 20]];
const BARS: Colour = [184, 199, 217];
const GRID: Colour = [232, 235, 239];
const FRAME: Colour = [150, 157, 168];

/// The margins are the same for all data, so stacked charts of one width line up.
const LEFT: f64 = 56.0;
const RIGHT: f64 = 22.0;
const TOP: f64 = 54.0;
const BOTTOM: f64 = 42.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    /// Each `y` holds until the next `x`.
    Steps,
    Points,
    /// Pale bars from zero, centred on each `x`. Add them first, so that lines are drawn over them.
    Bars,
}

struct Series {
    name: String,
    mark: Mark,
    values: Vec<(f64, f64)>,
}

impl Series {
    fn draw(&self, canvas: &mut Canvas, colour: Colour, locate: impl Fn((f64, f64)) -> Position) {
        for run in self.values.split(|(x, y)| x.is_nan() || y.is_nan()) {
            let path: Vec<Position> = run.iter().copied().map(&locate).collect();
            match self.mark {
                Mark::Line => canvas.stroke(&path, 1.0, colour),
                Mark::Steps => {
                    let corners = path.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
                    canvas.stroke(&corners.chain(path.last().copied()).collect::<Vec<_>>(), 1.0, colour);
                }
                Mark::Points => path.iter().for_each(|&centre| canvas.stroke(&[centre], 3.2, colour)),
                Mark::Bars => {
                    let pitch = run.windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()).reduce(f64::min);
                    let half = pitch.unwrap_or(1.0) / 2.0;
                    for &(x, y) in run {
                        let (foot, head) = (locate((x - half, 0.0)), locate((x + half, y)));
                        let gap = if head.0 - foot.0 > 6.0 { 1.0 } else { 0.0 };
                        canvas.block((foot.0 + gap, foot.1), (head.0 - gap, head.1), colour);
                    }
                }
            }
        }
    }

    /// Draws the legend's entry so that it ends at `right`, and gives where it starts.
    fn draw_key(&self, canvas: &mut Canvas, colour: Colour, (right, y): Position) -> f64 {
        canvas.text(&self.name, (right, y), LABEL, Alignment::Right);
        let x = right - f64::from(text_width(&self.name, LABEL)) - 12.0;
        match self.mark {
            Mark::Line | Mark::Steps => canvas.stroke(&[(x - 7.0, y), (x + 6.0, y)], 1.2, colour),
            Mark::Points => canvas.stroke(&[(x + 2.0, y)], 3.2, colour),
            Mark::Bars => canvas.block((x - 3.0, y - 4.0), (x + 6.0, y + 5.0), colour),
        }
        x - 7.0
    }
}

pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Adds a series of `(x, y)` values. One with an empty name stays out of the legend; a NaN leaves a gap.
    pub fn with(mut self, mark: Mark, name: &str, values: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series.push(Series { name: name.into(), mark, values: values.into_iter().collect() });
        self
    }

    pub fn draw(&self, width: u32, height: u32) -> RgbImage {
        let (right, bottom) = (f64::from(width) - RIGHT, f64::from(height) - BOTTOM);
        let values = || self.series.iter().flat_map(|series| &series.values);
        let foot_of_bars = self.series.iter().any(|series| series.mark == Mark::Bars).then_some(0.0);
        let across = self.x.scale(values().map(|value| value.0), width / 80);
        let up = self.y.scale(values().map(|value| value.1).chain(foot_of_bars), height / 50);
        let locate = |(x, y)| (LEFT + (right - LEFT) * across.share(x), bottom - (bottom - TOP) * up.share(y));

        let mut canvas = Canvas::new(width, height);
        canvas.text(&self.title, (8.0, 12.0), TITLE, Alignment::Left);
        canvas.text(&self.y.label, (8.0, TOP - 18.0), LABEL, Alignment::Left);
        canvas.text(&self.x.label, ((LEFT + right) / 2.0, bottom + 30.0), LABEL, Alignment::Center);
        for (value, label) in &across.ticks {
            let (x, _) = locate((*value, 0.0));
            canvas.block((x, TOP), (x, bottom), GRID);
            canvas.text(label, (x, bottom + 13.0), LABEL, Alignment::Center);
        }
        for (value, label) in &up.ticks {
            let (_, y) = locate((0.0, *value));
            canvas.block((LEFT, y), (right, y), GRID);
            canvas.text(label, (LEFT - 7.0, y), LABEL, Alignment::Right);
        }
        canvas.block((LEFT, TOP), (LEFT, bottom), FRAME);
        canvas.block((LEFT, bottom), (right, bottom), FRAME);

        let coloured = self.coloured_series();
        coloured.iter().for_each(|(series, colour)| series.draw(&mut canvas, *colour, locate));
        let mut key_end = right;
        for (series, colour) in coloured.iter().rev().filter(|(series, _)| !series.name.is_empty()) {
            key_end = series.draw_key(&mut canvas, *colour, (key_end, TOP - 18.0)) - 14.0;
        }
        canvas.0
    }

    fn coloured_series(&self) -> Vec<(&Series, Colour)> {
        let mut inks = PALETTE.into_iter().cycle();
        let mut colour = |series: &Series| if series.mark == Mark::Bars { BARS } else { inks.next().unwrap_or(FRAME) };
        self.series.iter().map(|series| (series, colour(series))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(mark: Mark, name: &str, values: &[(f64, f64)]) -> Chart {
        Chart::new("", Axis::linear("").range(0.0, 4.0), Axis::log("").range(1.0, 100.0)).with(
            mark,
            name,
            values.to_vec(),
        )
    }

    #[test]
    fn each_mark_is_drawn_where_its_values_lie() {
        // The plot area is 400 by 200 pixels.
        let colour_at =
            |mark, values, x: u32, y: u32| chart(mark, "", values).draw(478, 296)[(LEFT as u32 + x, TOP as u32 + y)].0;
        let rising = [(0.0, 1.0), (2.0, 10.0), (4.0, 100.0)];
        assert_eq!(colour_at(Mark::Line, &rising, 100, 150), PALETTE[0]);
        assert_eq!(colour_at(Mark::Steps, &rising, 300, 100), PALETTE[0]);
        assert_eq!(colour_at(Mark::Points, &rising, 200, 100), PALETTE[0]);
        assert_eq!(colour_at(Mark::Bars, &rising, 250, 150), BARS);
        let broken = [rising[0], (2.0, f64::NAN), rising[2]];
        assert_eq!(colour_at(Mark::Line, &broken, 150, 125), [255; 3]);
    }

    #[test]
    fn wild_values_and_tiny_sizes_are_drawn_without_a_panic() {
        let wild = [(f64::INFINITY, -1.0), (f64::MIN, f64::MAX), (0.0, 0.0)];
        for (mark, name, values) in [(Mark::Line, "a", &wild[..]), (Mark::Bars, "b", &wild), (Mark::Steps, "c", &[])] {
            assert_eq!(chart(mark, name, values).draw(3, 2).dimensions(), (3, 2));
        }
    }
}
