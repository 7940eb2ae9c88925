//! Whether the point in 1.300 is a decimal point, as far as its table tells.

use super::number::{self, Mark};
use super::row::Row;

/// What one column has shown of how its numbers are written.
#[derive(Clone, Copy, Default)]
struct Column {
    /// For each of point and comma, whether some cell can be read only with that as the decimal mark.
    evident: [bool; 2],
    /// The largest number that has neither.
    largest_whole: Option<f64>,
    /// The smallest cell such as 1.300, read as a fraction, and its mark.
    smallest_unclear: Option<(f64, Mark)>,
    /// Such a cell ends in 0. A program that writes 950 bare would not pad a fraction.
    is_padded: bool,
    /// The smallest cell whose separator could not be decoded, read as thousands.
    smallest_unreadable: Option<f64>,
}

#[derive(Default)]
pub(super) struct Evidence(Vec<Column>);

impl Evidence {
    pub fn see(&mut self, row: &Row) {
        self.0.resize(self.0.len().max(row.cells.len()), Column::default());
        for (column, cell) in self.0.iter_mut().zip(&row.cells) {
            let Ok(size) = number::parse(cell, Some(Mark::Either)).map(f64::abs) else { continue };
            let digits = number::digits(cell);
            if let Some(mark) = number::evident_mark(cell) {
                column.evident[mark as usize] = true;
            } else if number::has_unreadable_mark(digits) {
                column.smallest_unreadable = Some(column.smallest_unreadable.map_or(size, |least| least.min(size)));
            } else if !digits.contains(['.', ',']) {
                column.largest_whole = Some(column.largest_whole.map_or(size, |largest| largest.max(size)));
            } else {
                column.is_padded |= digits.ends_with('0');
                if column.smallest_unclear.is_none_or(|(smallest, _)| size < smallest) {
                    column.smallest_unclear =
                        Some((size, if digits.contains('.') { Mark::Point } else { Mark::Comma }));
                }
            }
        }
    }

    /// Each column's decimal mark, or `None` where a cell such as 1.300 stays in doubt.
    pub fn marks(&self, separator: u8) -> Vec<Option<Mark>> {
        let anywhere = [0, 1].map(|mark| self.0.iter().any(|column| column.evident[mark]));
        let mark = |column: &Column| {
            let is_evident = column.evident.contains(&true);
            let mark = match if is_evident { column.evident } else { anywhere } {
                [true, false] => Some(Mark::Point),
                [false, true] => Some(Mark::Comma),
                _ => column.likely_mark(separator),
            };
            mark.filter(|&mark| is_evident || !column.looks_like_thousands(separator, mark))
        };
        self.0.iter().map(mark).collect()
    }
}

impl Column {
    /// Whether cells with this mark would be odd fractions, as 1.300 is among 950 and 980.
    fn looks_like_thousands(&self, separator: u8, mark: Mark) -> bool {
        let is_written = self.smallest_unclear.is_some_and(|(_, written)| written == mark);
        is_written && self.is_padded && self.is_nearer_as_thousands() && (separator, mark) != (b',', Mark::Point)
    }

    fn is_nearer_as_thousands(&self) -> bool {
        self.largest_whole.zip(self.smallest_unclear).is_some_and(|(whole, (size, _))| whole > size * 1000_f64.sqrt())
    }

    fn likely_mark(&self, separator: u8) -> Option<Mark> {
        let Some((_, written)) = self.smallest_unclear else {
            let (whole, thousands) = self.largest_whole.zip(self.smallest_unreadable)?;
            return (whole > thousands / 1000_f64.sqrt()).then_some(Mark::Either);
        };
        let usual = if separator == b';' { Mark::Comma } else { Mark::Point };
        let Some(whole) = self.largest_whole.filter(|_| (separator, written) != (b',', Mark::Point)) else {
            return (written == usual).then_some(written);
        };
        match (self.is_nearer_as_thousands(), self.is_padded) {
            // A whole number of four digits shows that thousands are not set apart.
            _ if whole >= 1000.0 => Some(written),
            (true, true) if written != usual => Some(if written == Mark::Point { Mark::Comma } else { Mark::Point }),
            (false, _) if written == usual => Some(written),
            _ => None,
        }
    }
}
