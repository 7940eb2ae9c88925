//! Finds what a compositor may have blacked out of a capture, such as a password manager's window.
//!
//! That is a black area with nothing on it. A black terminal has text, and a film's bars come as a pair.

use super::lattice::{PICKS, pick_positions};
use super::picks::Picks;

/// The screen is judged in this many cells each way, of 32 picks each.
const CELLS: usize = 32;
/// The share of an area's picks that may be lit although it is censored: rounded corners, or a notice of refusal.
const NOTHING_ON_IT: f64 = 0.004;
/// The cells within an area's rim, below which it is not taken for a window: 1% of the screen.
const LEAST_CELLS: usize = 10;
const WHITE: u32 = 0xff_ffff;

type Cell = [usize; 2];

#[derive(Clone, Copy, Default)]
struct Count {
    black: u32,
    lit: u32,
}

/// Cells that are mostly black and touch each other.
struct Area {
    cells: Vec<Cell>,
}

impl Picks {
    /// The same picture with white for whatever may be hidden, which asks for the most light that it could need.
    pub fn with_censored_areas_white(&self) -> Option<Self> {
        if self.colours.iter().filter(|&&colour| colour == 0).count() < LEAST_CELLS * PICKS / CELLS.pow(2) {
            return None;
        }
        let cell_of = |[column, row]: [u32; 2]| {
            [column as usize * CELLS / self.width as usize, row as usize * CELLS / self.height as usize]
        };
        let cells: Vec<Cell> = pick_positions(self.width, self.height).map(cell_of).collect();
        let mut counts = [[Count::default(); CELLS]; CELLS];
        for (&[x, y], &colour) in cells.iter().zip(&self.colours) {
            *if colour == 0 { &mut counts[x][y].black } else { &mut counts[x][y].lit } += 1;
        }

        let areas = black_areas(&counts);
        // The opposite bar need not be blank: it may hold subtitles.
        let is_bar = |area: &Area| areas.iter().any(|other| area.is_bar_opposite(other));
        let mut hidden = [[false; CELLS]; CELLS];
        for area in areas.iter().filter(|area| area.is_blank(&counts) && !is_bar(area)) {
            area.cells.iter().for_each(|&[x, y]| hidden[x][y] = true);
        }
        hidden.as_flattened().contains(&true).then(|| {
            let mut picks = self.clone();
            for (&[x, y], colour) in cells.iter().zip(&mut picks.colours) {
                *colour = if hidden[x][y] { WHITE } else { *colour };
            }
            picks
        })
    }
}

/// The cells on each side of this one that are on the screen.
fn sides([x, y]: Cell) -> impl Iterator<Item = Cell> {
    [[x.wrapping_sub(1), y], [x + 1, y], [x, y.wrapping_sub(1)], [x, y + 1]]
        .into_iter()
        .filter(|&[x, y]| x < CELLS && y < CELLS)
}

fn is_black(counts: &[[Count; CELLS]; CELLS], [x, y]: Cell) -> bool {
    counts[x][y].black > counts[x][y].lit
}

fn black_areas(counts: &[[Count; CELLS]; CELLS]) -> Vec<Area> {
    let mut seen = [[false; CELLS]; CELLS];
    let mut claim = |[x, y]: Cell| is_black(counts, [x, y]) && !std::mem::replace(&mut seen[x][y], true);
    let mut areas = Vec::new();
    for start in (0..CELLS).flat_map(|x| (0..CELLS).map(move |y| [x, y])) {
        let mut cells = Vec::from_iter(claim(start).then_some(start));
        let mut next = 0;
        while let Some(&cell) = cells.get(next) {
            cells.extend(sides(cell).filter(|&side| claim(side)));
            next += 1;
        }
        areas.extend((next > 0).then_some(Area { cells }));
    }
    areas
}

impl Area {
    /// The cells of its rim are partly outside it, and so are not counted.
    fn is_blank(&self, counts: &[[Count; CELLS]; CELLS]) -> bool {
        let inner = self.cells.iter().filter(|&&cell| sides(cell).all(|side| is_black(counts, side)));
        let (cells, black, lit) = inner.fold((0, 0, 0), |(cells, black, lit), &[x, y]| {
            (cells + 1, black + counts[x][y].black, lit + counts[x][y].lit)
        });
        cells >= LEAST_CELLS && f64::from(lit) <= NOTHING_ON_IT * f64::from(black + lit)
    }

    /// Whether the two run along opposite edges of the screen, and are as thick as each other.
    fn is_bar_opposite(&self, other: &Self) -> bool {
        let fills = |area: &Self, axis: usize, edge: usize| {
            area.cells.iter().filter(|cell| cell[axis] == edge).count() == CELLS
        };
        let face = |axis| {
            [(0, CELLS - 1), (CELLS - 1, 0)].map(|(ours, theirs)| fills(self, axis, ours) && fills(other, axis, theirs))
        };
        !std::ptr::eq(self, other)
            && [face(0), face(1)].as_flattened().contains(&true)
            && self.cells.len().abs_diff(other.cells.len()) <= CELLS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::{Frame, PixelFormat, Sampler};

    /// The share of a 1280x800 screen of these greys that is taken to be white.
    fn whitened(grey: impl Fn(usize, usize) -> u8) -> f64 {
        let bytes: Vec<u8> = (0..1280 * 800).flat_map(|at| [grey(at % 1280, at / 1280); 3]).collect();
        let picks = Picks::of(&Frame::new(&bytes, 1280, 800, 3 * 1280, PixelFormat::Bgr888).unwrap());
        picks
            .with_censored_areas_white()
            .map_or(0.0, |picks| Sampler::default().sample(&picks.frame(), None).shares()[255])
    }

    #[test]
    fn a_blacked_out_window_counts_as_white_wherever_it_is() {
        for (columns, rows) in [(0..1280, 0..800), (0..640, 0..800), (0..1280, 30..800), (413..777, 205..433)] {
            let share = (columns.len() * rows.len()) as f64 / (1280.0 * 800.0);
            let found = whitened(|x, y| if columns.contains(&x) && rows.contains(&y) { 0 } else { 40 });
            assert!((0.85..1.15).contains(&(found / share)), "{found} for {columns:?} and {rows:?}");
        }
    }

    #[test]
    fn so_does_a_black_screen_with_a_short_notice() {
        let notice =
            |x: usize, y: usize| (500..780).contains(&x) && (390..410).contains(&y) && (x + y).is_multiple_of(4);
        assert!(whitened(|x, y| if notice(x, y) { 200 } else { 0 }) > 0.99);
    }

    #[test]
    fn a_black_terminal_a_film_s_bars_and_a_dark_theme_are_taken_as_they_are() {
        let text = |x: usize, y: usize| x < 600 && y < 200 && y % 20 < 12 && x.is_multiple_of(5);
        assert_eq!(whitened(|x, y| if text(x, y) { 200 } else { 0 }), 0.0);
        assert_eq!(whitened(|_, y| if (130..670).contains(&y) { 90 } else { 0 }), 0.0);
        let subtitle = |x: usize, y: usize| (300..980).contains(&x) && (720..750).contains(&y) && x.is_multiple_of(4);
        assert_eq!(whitened(|x, y| if (130..670).contains(&y) || subtitle(x, y) { 90 } else { 0 }), 0.0);
        assert_eq!(whitened(|x, _| if (107..1173).contains(&x) { 90 } else { 0 }), 0.0);
        assert_eq!(whitened(|_, _| 1), 0.0);
    }
}
