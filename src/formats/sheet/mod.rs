//! Tables of numbers, as people type them and spreadsheets save them.

mod number;

use number::{Mark, NumberFault};
pub use number::{typed_number, unit};

use super::text;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SheetError {
    #[error("the table is larger than the limit of {0} bytes")]
    TooLarge(usize),
    #[error("this is a binary file, not a table; save a spreadsheet as CSV")]
    NotText,
    #[error("the table has no rows of numbers")]
    Empty,
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    /// Without quotes and the spaces around them.
    pub cells: Vec<String>,
}

impl Row {
    /// Empty if the row is shorter.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn error(&self, problem: impl Into<String>) -> SheetError {
        SheetError::Line { line: self.line, problem: problem.into() }
    }

    fn figures(&self) -> usize {
        self.cells.iter().filter(|cell| number::starts_like_one(cell)).count()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    /// Everything above the first row of numbers, apart from comments.
    pub preamble: Vec<Row>,
    /// The names of the columns; empty if they have none.
    pub header: Vec<String>,
    /// At least one.
    pub rows: Vec<Row>,
    /// Each column's decimal mark, where the table gives it away.
    marks: Vec<Option<Mark>>,
}

const MAX_COLUMNS: usize = 256;

impl Sheet {
    /// Reads a table of at most `limit` bytes.
    pub fn parse(bytes: &[u8], limit: usize) -> Result<Self, SheetError> {
        if bytes.len() > limit {
            return Err(SheetError::TooLarge(limit));
        }
        let text = text::decode(bytes);
        if text.contains('\0') {
            return Err(SheetError::NotText);
        }
        let lines: Vec<(usize, &str)> =
            (1..).zip(text.lines().map(without_comment)).filter(|(_, line)| !line.trim().is_empty()).collect();
        let separator = separator(&lines);
        let mut preamble = split(&lines, separator)?;
        let mut rows = preamble.split_off(first_data_row(&preamble).ok_or(SheetError::Empty)?);

        let commented_header = || {
            let above = text.lines().take(rows[0].line - 1).filter(|line| !line.trim().is_empty()).last()?;
            let names = split(&[(0, above.trim().strip_prefix('#')?)], separator).ok()?.pop()?;
            (names.cells.len() == rows[0].cells.len()).then_some(names.cells)
        };
        let names = || column_names(&preamble, rows[0].cells.len());
        let mut header = commented_header().or_else(names).unwrap_or_default();
        // Logs that were joined repeat their header, and a lone remark is no data.
        rows.retain(|row| row.figures() > 0 || (row.cells != header && row.cells.len() > 1));

        if separator == b',' && !header.is_empty() {
            let spills = |row: &&Row| row.cells.iter().skip(header.len()).any(|cell| number::starts_like_one(cell));
            if let Some(row) = rows.iter().find(spills) {
                return Err(row.error("more numbers than columns; with decimal commas, separate them by semicolons"));
            }
        }
        let margin = rows.iter().map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count()).min();
        for cells in rows.iter_mut().map(|row| &mut row.cells).chain([&mut header]) {
            cells.drain(..margin.unwrap_or(0).min(cells.len()));
        }
        let marks = decimal_marks(&rows, separator);
        Ok(Self { preamble, header, rows, marks })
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

fn without_comment(line: &str) -> &str {
    let start = line.trim_start().trim_start_matches('"');
    let is_error =
        ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"].iter().any(|name| start.starts_with(name));
    if (start.starts_with('#') && !is_error) || start.starts_with("//") || start.starts_with("sep=") {
        return "";
    }
    let is_data = start.starts_with(|first: char| first.is_ascii_digit()) && !line.contains('"');
    line.split_once(" #").filter(|_| is_data).map_or(line, |(data, _)| data)
}

/// The separator that most lines of figures point to.
fn separator(lines: &[(usize, &str)]) -> u8 {
    let vote = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().filter(|word| number::starts_like_one(word)).collect();
        // In "0,5 12,3" the commas are decimal, and in "1, 2" and "2024-05-01 10:00,3" they are not.
        let spaced = matches!(words[..], [_, .., last] if number::parse(last, Some(Mark::Comma)).is_ok())
            && !line.contains(", ")
            && !line.contains(" ,");
        let strong = [b';', b'\t', b'|'].into_iter().find(|&mark| line.trim().contains(char::from(mark)));
        match strong {
            Some(b'\t') if line.contains(",\t") => b',',
            Some(mark) => mark,
            None if line.contains(',') && !spaced => b',',
            None => b' ',
        }
    };
    let has_figures = |line: &&str| line.split([',', ';', '\t', '|', ' ', '"']).any(number::starts_like_one);
    let votes: Vec<u8> = lines.iter().map(|line| line.1).filter(has_figures).take(500).map(vote).collect();
    let count = |mark: &u8| votes.iter().filter(|vote| *vote == mark).count();
    let lined_up_with_spaces = |line: &str| {
        !line.contains('\t') && line.trim().contains(' ') && line.split_whitespace().all(|w| typed_number(w).is_some())
    };
    match b" ,|\t;".iter().copied().max_by_key(count) {
        Some(b'\t') if lines.iter().take(500).any(|line| lined_up_with_spaces(line.1)) => b' ',
        mark => mark.unwrap_or(b','),
    }
}

fn split(lines: &[(usize, &str)], separator: u8) -> Result<Vec<Row>, SheetError> {
    let mut joined = lines.iter().map(|line| line.1).collect::<Vec<_>>().join("\n");
    if separator == b' ' {
        joined = joined.replace('\t', " ");
    }
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(joined.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|_| SheetError::NotText)?;
        let index = record.position().map_or(0, |position| position.line() as usize - 1);
        let mut row = Row { line: lines.get(index).map_or(0, |line| line.0), cells: Vec::new() };
        for cell in record.iter().map(|cell| cell.trim().trim_matches(['"', '\'']).trim()) {
            if cell.lines().skip(1).any(number::starts_like_one) {
                return Err(row.error("a quotation mark is not closed"));
            }
            match row.cells.last_mut() {
                _ if separator == b' ' && cell.is_empty() => {}
                Some(last) if separator == b' ' && belongs_to(last, cell) => *last = format!("{last} {cell}"),
                _ => row.cells.push(cell.into()),
            }
        }
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if row.cells.len() > MAX_COLUMNS {
            return Err(row.error(format!("more than the limit of {MAX_COLUMNS} columns")));
        }
        if !row.cells.is_empty() {
            rows.push(row);
        }
    }
    Ok(rows)
}

/// Whether a word is the unit of the number or the column name before it.
fn belongs_to(before: &str, word: &str) -> bool {
    let is_unit = word.starts_with(|first: char| first.is_alphabetic() || first == '%');
    !before.contains(' ') && (word.starts_with(['(', '[']) || (is_unit && number::starts_like_one(before)))
}

/// A title may hold figures too, so data starts where a row is mostly figures and is laid out like the next.
fn first_data_row(rows: &[Row]) -> Option<usize> {
    let is_title = |index: usize| {
        let starts_with_figure = |row: &Row| number::starts_like_one(row.cell(0));
        rows.get(index + 1).is_some_and(|next| {
            let (more_follows, labelled) = (index + 2 < rows.len(), !starts_with_figure(&rows[index]));
            let all_numbers = rows[index].cells.iter().all(|cell| cell.is_empty() || typed_number(cell).is_some());
            (next.figures() == 0 && more_follows && !all_numbers) || (labelled && starts_with_figure(next))
        })
    };
    let wanted = if rows.iter().any(|row| row.figures() > 1) { 2 } else { 1 };
    let full = (0..rows.len()).find(|&index| rows[index].figures() >= wanted && !is_title(index))?;
    // Rows with a missing value are data all the same, so that the caller can complain.
    let is_partial = |row: &&Row| number::starts_like_one(row.cell(0)) && !row.cell(0).contains(char::is_alphabetic);
    let start = full - rows[..full].iter().rev().take_while(is_partial).count();
    // So is a row of numbers with a bad first cell, right under the header.
    let is_spoilt = matches!(&rows[..start], [.., header, row] if header.figures() == 0
        && [header, row].iter().all(|above| above.cells.len() == rows[full].cells.len())
        && row.cells.len() > 1
        && row.cells[1..].iter().all(|cell| typed_number(cell).is_some() && unit(cell).is_empty()));
    Some(start - usize::from(is_spoilt))
}

/// The last row above the data, joined to the one before if it holds only units.
fn column_names(preamble: &[Row], columns: usize) -> Option<Vec<String>> {
    let is_unit = |cell: &String| {
        cell.starts_with(['(', '['])
            || cell.starts_with("cd")
            || ["", "-", "%", "s", "ms", "lx", "nits"].contains(&&**cell)
    };
    match preamble {
        [.., names, units] if names.cells.len() == columns && units.cells.iter().all(is_unit) => {
            Some((0..columns).map(|i| format!("{} {}", names.cell(i), units.cell(i)).trim().to_owned()).collect())
        }
        [.., names] if names.cells.len() > 1 || columns == 1 => Some(names.cells.clone()),
        _ => None,
    }
}

fn decimal_marks(rows: &[Row], separator: u8) -> Vec<Option<Mark>> {
    let mut seen = vec![[false; 2]; rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
    for (column, cell) in rows.iter().flat_map(|row| row.cells.iter().enumerate()) {
        if let Some(mark) = number::evident_mark(cell) {
            seen[column][mark as usize] = true;
        }
    }
    let anywhere = [0, 1].map(|mark| seen.iter().any(|column| column[mark]));
    let mark = |column: &[bool; 2]| match if column.contains(&true) { *column } else { anywhere } {
        [true, false] => Some(Mark::Point),
        [false, true] => Some(Mark::Comma),
        [false, false] if separator == b';' => Some(Mark::Either),
        _ => None,
    };
    seen.iter().map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str) -> Result<Vec<[f64; 2]>, SheetError> {
        let sheet = Sheet::parse(text.as_bytes(), 1000)?;
        sheet.rows.iter().map(|row| Ok([sheet.number(row, 0)?, sheet.number(row, 1)?])).collect()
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
    fn gives_the_header_and_raw_cells() {
        for text in ["My log\nTime,Light (lx)\n2024-05-01 10:00,3\n", "#Time Light (lx)\n\"2024-05-01 10:00\" 3\n"] {
            let sheet = Sheet::parse(text.as_bytes(), 1000).unwrap();
            assert_eq!(sheet.header, ["Time", "Light (lx)"]);
            assert_eq!(sheet.column(&["lux", "light"]), Some(1));
            assert_eq!(sheet.rows[0].cells, ["2024-05-01 10:00", "3"]);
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
            (&"1,2\n".repeat(251), "the table is larger than the limit of 1000 bytes"),
        ] {
            let error = numbers(text).unwrap_err().to_string();
            assert!(error.starts_with(message), "{text:?}: {error}");
        }
    }
}
