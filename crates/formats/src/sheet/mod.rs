//! Tables of numbers, as people type them and spreadsheets save them.

mod layout;
mod marks;
mod number;
mod row;

use marks::Evidence;
use number::{Mark, NumberFault};
pub use number::{readings, typed_number, unit};
pub use row::{Row, SheetError};

use crate::text;

/// The layout is judged from this many rows. The rest are read one at a time, as cells take many times their text's memory.
const HEAD_ROWS: usize = 4096;

#[derive(Debug)]
pub struct Sheet {
    /// Everything above the first row of numbers, apart from comments.
    pub preamble: Vec<Row>,
    /// The names of the columns; empty if they have none.
    pub header: Vec<String>,
    /// The first of [`Self::rows`].
    pub first_row: Row,
    /// Without its comments.
    text: String,
    separator: u8,
    /// The empty columns at the left.
    margin: usize,
    /// Each column's decimal mark, where the table gives it away.
    marks: Vec<Option<Mark>>,
}

impl Sheet {
    /// Reads a table of at most `limit` bytes.
    pub fn parse(bytes: &[u8], limit: usize) -> Result<Self, SheetError> {
        if bytes.len() > limit { Err(SheetError::TooLarge(limit)) } else { Self::read(text::decode(bytes)) }
    }

    pub fn read(whole: String) -> Result<Self, SheetError> {
        if whole.contains('\0') {
            return Err(SheetError::NotText);
        }
        let text = layout::without_comments(&whole);
        let separator = layout::separator(&text);
        let spaced = |text: String| if separator == b' ' { text.replace('\t', " ") } else { text };
        let text = spaced(text);
        let mut preamble = layout::split(&text, separator).take(HEAD_ROWS).collect::<Result<Vec<_>, _>>()?;
        let rows = preamble.split_off(layout::first_data_row(&preamble).ok_or(SheetError::Empty)?);
        let first_row = rows[0].clone();

        let commented_header = || {
            let above = whole.lines().take(first_row.line - 1).filter(|line| !line.trim().is_empty()).last()?;
            let above = spaced(above.trim().strip_prefix('#')?.into());
            let names = layout::split(&above, separator).next()?.ok()?;
            (names.cells.len() == first_row.cells.len()).then_some(names.cells)
        };
        let names = || layout::column_names(&preamble, first_row.cells.len());
        let mut header = commented_header().or_else(names).unwrap_or_default();
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
        let margin = rows.iter().filter(|row| row.figures() > 0).map(indent).min().unwrap_or(0);
        header.drain(..margin.min(header.len()));

        let sheet = Self { preamble, header, first_row, text, separator, margin, marks: Vec::new() };
        let first_row = sheet.rows().next().ok_or(SheetError::Empty)??;
        let mut evidence = Evidence::default();
        sheet.rows().try_for_each(|row| row.map(|row| evidence.see(&row)))?;
        Ok(Self { first_row, marks: evidence.marks(separator), ..sheet })
    }

    pub fn rows(&self) -> impl Iterator<Item = Result<Row, SheetError>> {
        let rows = layout::split(&self.text, self.separator).skip(self.preamble.len());
        rows.filter_map(|row| row.and_then(|row| self.data_in(row)).transpose())
    }

    fn data_in(&self, mut row: Row) -> Result<Option<Row>, SheetError> {
        // Logs that were joined repeat their header, and a lone remark is no data.
        if row.figures() == 0 && (row.cells.get(self.margin..) == Some(&self.header) || row.cells.len() == 1) {
            return Ok(None);
        }
        row.cells.drain(..self.margin.min(row.cells.len()));
        let spills = row.cells.iter().skip(self.header.len()).any(|cell| number::starts_like_one(cell));
        if spills && self.separator == b',' && !self.header.is_empty() {
            return Err(row.error("more numbers than columns; with decimal commas, separate them by semicolons"));
        }
        Ok(Some(row))
    }

    /// The first column whose name contains one of these lower-case words.
    pub fn column(&self, words: &[&str]) -> Option<usize> {
        self.header.iter().position(|name| words.iter().any(|word| name.to_lowercase().contains(word)))
    }

    /// A cell's finite value. A unit after it is passed over; [`unit`] gives it.
    pub fn number(&self, row: &Row, column: usize) -> Result<f64, SheetError> {
        let cell = row.cell(column);
        number::parse(cell, self.marks.get(column).copied().flatten()).map_err(|fault| {
            let shown: String = cell.chars().take(40).collect();
            row.error(match fault {
                _ if cell.is_empty() => format!("column {} is empty", column + 1),
                NumberFault::Malformed => format!("{shown:?} is not a number"),
                NumberFault::Ambiguous => {
                    format!("{shown:?} may have a decimal or a thousands separator; write it without the latter")
                }
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str) -> Result<Vec<[f64; 2]>, SheetError> {
        let sheet = Sheet::parse(text.as_bytes(), 1000)?;
        sheet.rows().map(|row| row.and_then(|row| Ok([sheet.number(&row, 0)?, sheet.number(&row, 1)?]))).collect()
    }

    #[test]
    fn every_way_of_writing_a_table_gives_the_same_numbers() {
        for text in [
            "10,2.5\n20,1250",
            "level,nits\r\n10, 2.5\r\n\r\n20, 1250\r\n",
            "\u{feff}sep=;\n2024 readings;;\n;;\nlevel;nits;\n10;2,5;\n20;1.250;\n;;\n",
            "Measured 1 May, 2024\nlevel\tnits\n10\t2,5\n20\t1\u{a0}250\nAll at night",
            "# level nits\n  10   2,5 # dim\n  20\t1250,0\n",
            "10 % 2.5 cd/m²\n20 % 1.25e3 cd/m2",
            "\"level\",\"nits\"\n\"10\",\"2,5\"\n\"20\",\"1250\"",
            ",level,nits\n,10%,2.5 nits\n,level,nits\n,20%,\"1,250\"",
            "10,2.5,first\n20,+1250.",
        ] {
            assert_eq!(numbers(text), Ok(vec![[10.0, 2.5], [20.0, 1250.0]]), "{text:?}");
        }
    }

    #[test]
    fn a_thousands_separator_is_told_from_its_column_or_the_doubt_is_named() {
        for (text, last) in [
            ("0;950\n1;980\n2;1.300", Some(1300.0)),
            ("0;950\n1;980\n2;1,300", None),
            ("0\t950\n1\t1,250\n2\t1,312", Some(1312.0)),
            ("0 300\n1 2.500", None),
            ("0,950\n1,\"1,300\"", Some(1300.0)),
            ("0,950\n1,1.300", Some(1.3)),
            ("0;2\n1;1,300", Some(1.3)),
            ("0;1250\n1;1.300", None),
            ("0;1250\n1;1.312", Some(1.312)),
            ("0.5;950\n1;1.300", None),
            ("0.5;2\n1;1.300", Some(1.3)),
            ("0,5;950\n1;1.300", Some(1300.0)),
            ("0 1.250\n1 1.300", Some(1.3)),
            ("0;1.250\n1;1.300", None),
            ("0;2\n1;1.300", None),
            ("0\t950\n1\t1.312", None),
        ] {
            match numbers(text) {
                Ok(rows) => assert_eq!(rows.last().map(|row| row[1]), last, "{text:?}"),
                Err(error) => assert!(last.is_none() && error.to_string().contains("thousands"), "{text:?}: {error}"),
            }
        }
    }

    #[test]
    fn a_long_table_keeps_its_rows_their_lines_and_what_its_end_tells() {
        let text = format!("a;b\n{}# last\n7;0,5", "1;1.300\n".repeat(2 * HEAD_ROWS));
        let sheet = Sheet::parse(text.as_bytes(), usize::MAX).unwrap();
        assert_eq!(sheet.number(&sheet.first_row, 1), Ok(1300.0));
        assert_eq!(sheet.rows().count(), 2 * HEAD_ROWS + 1);
        assert_eq!(sheet.rows().last().unwrap().unwrap().line, 2 * HEAD_ROWS + 3);
    }

    #[test]
    fn gives_the_header_and_raw_cells() {
        for text in ["My log\nTime,Light (lx)\n2024-05-01 10:00,3\n", "#Time Light (lx)\n\"2024-05-01 10:00\" 3\n"] {
            let sheet = Sheet::parse(text.as_bytes(), 1000).unwrap();
            assert_eq!(sheet.header, ["Time", "Light (lx)"]);
            assert_eq!(sheet.column(&["lux", "light"]), Some(1));
            assert_eq!(sheet.first_row.cells, ["2024-05-01 10:00", "3"]);
        }
    }

    #[test]
    fn errors_name_the_line() {
        for (text, message) in [
            ("a,b\n\n1,2\n# note\n3,x", "line 5: \"x\" is not a number"),
            ("a,b\n1,\n3,4", "line 2: column 2 is empty"),
            ("a,b\nn/a,2\n3,4\n5,6", "line 2: \"n/a\" is not a number"),
            ("1,2\n#N/A,4\n5,6", "line 2: \"#N/A\" is not a number"),
            ("1,2\n3,4O0", "line 2: \"4O0\" is not a number"),
            ("1,2\n3,1e999", "line 2: \"1e999\" is not a number"),
            ("1,2\n10:30,4", "line 2: \"10:30\" is not a number"),
            ("a,b\n1,2\n3,4,5", "line 3: more numbers than columns"),
            ("1\t2\n3\t1,250", "line 2: \"1,250\" may have"),
            ("1,2\n3,\"4\n5,6", "line 2: a quotation mark"),
            ("only,words", "the table has no rows"),
            ("PK\x03\x04\0\0", "this is a binary file"),
            (&"1,2\n".repeat(251), "it is larger than the limit of 1000 bytes"),
        ] {
            let error = numbers(text).unwrap_err().to_string();
            assert!(error.starts_with(message), "{text:?}: {error}");
        }
    }
}
