//! wlr-screencopy reports damage in the frame's pixels, but takes regions in the desktop's scaled and turned units.

use wayland_client::protocol::wl_output::Transform;

/// Fractional scales are multiples of one over this.
const SCALE_STEPS: f64 = 120.0;

/// From `start` up to `end`, each a column and a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rectangle {
    pub start: [u32; 2],
    pub end: [u32; 2],
}

impl Rectangle {
    pub fn new(start: [u32; 2], size: [u32; 2]) -> Self {
        Self { start, end: [0, 1].map(|axis| start[axis].saturating_add(size[axis])) }
    }

    pub fn size(self) -> [u32; 2] {
        [0, 1].map(|axis| self.end[axis].saturating_sub(self.start[axis]))
    }

    pub fn area(self) -> u64 {
        self.size().map(u64::from).iter().product()
    }

    pub fn around(self, other: Self) -> Self {
        let start = [0, 1].map(|axis| self.start[axis].min(other.start[axis]));
        Self { start, end: [0, 1].map(|axis| self.end[axis].max(other.end[axis])) }
    }

    pub fn contains(self, other: Self) -> bool {
        self.around(other) == self
    }

    /// With at least this margin, out to multiples of it.
    pub fn padded(self, margin: [u32; 2]) -> Self {
        let start = [0, 1].map(|axis| (self.start[axis] / margin[axis]).saturating_sub(1) * margin[axis]);
        Self { start, end: [0, 1].map(|axis| (self.end[axis].div_ceil(margin[axis]) + 1).saturating_mul(margin[axis])) }
    }
}

/// A part of the screen that can be asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Region {
    pub logical: Rectangle,
    pub pixels: Rectangle,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Geometry {
    pub frame: [u32; 2],
    logical: [u32; 2],
    transform: Transform,
}

impl Geometry {
    /// Nothing for a quarter turn, as wlroots 0.15 and 0.18 turn such a region opposite ways.
    pub fn new(frame: [u32; 2], logical: [u32; 2], transform: Transform) -> Option<Self> {
        (!matches!(transform, Transform::_90 | Transform::_270)).then_some(Self { frame, logical, transform })
    }

    /// Whether the desktop's axes are the frame's exchanged, and which of the frame's then run backwards.
    fn orientation(self) -> (bool, [bool; 2]) {
        match self.transform {
            Transform::_180 => (false, [true, true]),
            Transform::Flipped => (false, [true, false]),
            Transform::Flipped90 => (true, [false, false]),
            Transform::Flipped180 => (false, [false, true]),
            Transform::Flipped270 => (true, [true, true]),
            _ => (false, [false, false]),
        }
    }

    /// The desktop's size along the frame's axes.
    fn units(self) -> [u32; 2] {
        let [width, height] = self.logical.map(|length| length.max(1));
        if self.orientation().0 { [height, width] } else { [width, height] }
    }

    /// No event has the scale itself. With an unusual one, a region's place can be out by a pixel.
    fn scale(self) -> f64 {
        let (pixels, units) = (f64::from(self.frame[0]), f64::from(self.units()[0]));
        let usual = (pixels / units * SCALE_STEPS).round() / SCALE_STEPS;
        if (pixels / usual).floor() == units { usual } else { pixels / units }
    }

    /// The smallest region around as much of these pixels as the desktop's units reach.
    pub fn covering(self, pixels: Rectangle) -> Region {
        let (scale, units) = (self.scale(), self.units());
        let start = [0, 1].map(|axis| ((f64::from(pixels.start[axis]) / scale) as u32).min(units[axis] - 1));
        let end =
            |axis: usize| ((f64::from(pixels.end[axis]) / scale).ceil() as u32).clamp(start[axis] + 1, units[axis]);
        self.region(Rectangle { start, end: [end(0), end(1)] })
    }

    /// The thinnest region across the frame at this row. All have one size.
    pub fn row(self, row: u32) -> Region {
        let (scale, [width, height]) = (self.scale(), self.units());
        let thickness = (scale.recip().ceil() as u32).clamp(1, height);
        self.region(Rectangle::new([0, ((f64::from(row) / scale) as u32).min(height - thickness)], [width, thickness]))
    }

    /// From the desktop's units along the frame's axes. wlroots scales the corner and the size, and rounds each down.
    fn region(self, scaled: Rectangle) -> Region {
        let ((is_turned, is_backwards), units, scale) = (self.orientation(), self.units(), self.scale());
        let mut start =
            [0, 1].map(|axis| if is_backwards[axis] { units[axis] - scaled.end[axis] } else { scaled.start[axis] });
        let mut size = scaled.size();
        if is_turned {
            start.reverse();
            size.reverse();
        }
        let to_pixels = |length: u32| (f64::from(length) * scale) as u32;
        let pixels = Rectangle::new(scaled.start.map(to_pixels), scaled.size().map(to_pixels));
        Region { logical: Rectangle::new(start, size), pixels }
    }
}
