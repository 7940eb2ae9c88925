//! Tables of numbers, as people type them and spreadsheets save them.

mod layout;
mod marks;
mod number;
mod row;

use marks::Evidence;
use number::{Mark, NumberFault};
pub use number::{readings, typed_number, unit};
pub use row::{Row, SheetError};

use super::long_text::{Block, LongText, TextError};

#[derive(Debug)]
pub struct Sheet {
    /// Everything above the first row of numbers, apart from comments.
    pub preamble: Vec<Row>,
    /// The names of the columns; empty if they have none.
    pub header: Vec<String>,
    /// At least one. [`Self::rows`] gives them all.
    pub first_rows: Vec<Row>,
    text: LongText,
    separator: u8,
    /// The empty columns at the left.
    margin: usize,
    /// Each column's decimal mark, where the table gives it away.
    marks: Vec<Option<Mark>>,
}

impl Sheet {
    /// Reads a table of at most `limit` bytes.
    pub fn parse(bytes: &[u8], limit: usize) -> Result<Self, SheetError> {
        Self::read(LongText::of_bytes(bytes, limit)?)
    }

    pub fn read(text: LongText) -> Result<Self, SheetError> {
        let head = &readable(text.blocks().next().ok_or(SheetError::Empty)?)?.text;
        let lines = layout::lines(head, 1);
        let separator = layout::separator(&lines);
        let mut preamble = layout::split(&lines, separator)?;
        let rows = preamble.split_off(layout::first_data_row(&preamble).ok_or(SheetError::Empty)?);

        let commented_header = || {
            let above = head.lines().take(rows[0].line - 1).filter(|line| !line.trim().is_empty()).last()?;
            let names = layout::split(&[(0, above.trim().strip_prefix('#')?)], separator).ok()?.pop()?;
            (names.cells.len() == rows[0].cells.len()).then_some(names.cells)
        };
        let names = || layout::column_names(&preamble, rows[0].cells.len());
        let mut header = commented_header().or_else(names).unwrap_or_default();
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
        let margin = rows.iter().filter(|row| row.figures() > 0).map(indent).min().unwrap_or(0);
        header.drain(..margin.min(header.len()));

        let (first_rows, marks) = (Vec::new(), Vec::new());
        let mut sheet = Self { preamble, header, first_rows, text, separator, margin, marks };
        sheet.first_rows = sheet.data_among(rows)?;
        let mut evidence = Evidence::default();
        sheet.rows().try_for_each(|row| row.map(|row| evidence.see(&row)))?;
        Ok(Self { marks: evidence.marks(separator), ..sheet })
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Result<Row, SheetError>> {
        let rows_of = |block| {
            let Block { first_line, text } = readable(block)?;
            self.data_among(layout::split(&layout::lines(&text, first_line), self.separator)?)
        };
        let later = self.text.blocks().skip(1).flat_map(move |block| match rows_of(block) {
            Ok(rows) => rows.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        self.first_rows.iter().cloned().map(Ok).chain(later)
    }

    fn data_among(&self, mut rows: Vec<Row>) -> Result<Vec<Row>, SheetError> {
        // Logs that were joined repeat their header, and a lone remark is no data.
        let is_header = |row: &Row| row.cells.get(self.margin..) == Some(&self.header);
        rows.retain(|row| row.figures() > 0 || (!is_header(row) && row.cells.len() > 1));
        for row in &mut rows {
            row.cells.drain(..self.margin.min(row.cells.len()));
            let spills = row.cells.iter().skip(self.header.len()).any(|cell| number::starts_like_one(cell));
            if spills && self.separator == b',' && !self.header.is_empty() {
                return Err(row.error("more numbers than columns; with decimal commas, separate them by semicolons"));
            }
        }
        Ok(rows)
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

fn readable(block: Result<Block, TextError>) -> Result<Block, SheetError> {
    Some(block?).filter(|block| !block.text.contains('\0')).ok_or(SheetError::NotText)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::long_text::BLOCK_BYTES;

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
        let text = format!("a;b\n{}# last\n7;0,5", "1;1.300\n".repeat(BLOCK_BYTES / 3));
        let sheet = Sheet::parse(text.as_bytes(), usize::MAX).unwrap();
        assert_eq!(sheet.number(&sheet.first_rows[0], 1), Ok(1300.0));
        assert_eq!(sheet.rows().count(), BLOCK_BYTES / 3 + 1);
        assert_eq!(sheet.rows().next_back().unwrap().unwrap().line, BLOCK_BYTES / 3 + 3);
    }

    #[test]
    fn gives_the_header_and_raw_cells() {
        for text in ["My log\nTime,Light (lx)\n2024-05-01 10:00,3\n", "#Time Light (lx)\n\"2024-05-01 10:00\" 3\n"] {
            let sheet = Sheet::parse(text.as_bytes(), 1000).unwrap();
            assert_eq!(sheet.header, ["Time", "Light (lx)"]);
            assert_eq!(sheet.column(&["lux", "light"]), Some(1));
            assert_eq!(sheet.first_rows[0].cells, ["2024-05-01 10:00", "3"]);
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
