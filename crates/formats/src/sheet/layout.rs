//! Where a table's comments, columns, names and numbers are.

use std::io::Read;

use super::number::{self, Mark, typed_number, unit};
use super::row::{Row, SheetError};

const MAX_COLUMNS: usize = 256;
/// The CSV reader takes memory for each cell of a row before they can be counted.
const MAX_ROW_BYTES: usize = 256 << 10;

/// The text with its comments blanked, so that each line keeps its number.
pub(super) fn without_comments(text: &str) -> String {
    text.lines().fold(String::with_capacity(text.len() + 1), |kept, line| kept + without_comment(line) + "\n")
}

fn without_comment(line: &str) -> &str {
    let start = line.trim_start().trim_start_matches('"');
    let is_error =
        ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"].iter().any(|name| start.starts_with(name));
    if (start.starts_with('#') && !is_error && !is_header(line)) || start.starts_with("//") || start.starts_with("sep=")
    {
        return "";
    }
    let is_data = start.starts_with(|first: char| first.is_ascii_digit()) && !line.contains('"');
    line.split_once(" #").filter(|_| is_data).map_or(line, |(data, _)| data)
}

/// Loggers call their first column `#`. A spreadsheet may quote a comment too, but not as a row of several names.
fn is_header(line: &str) -> bool {
    let has_name = |text: &&str| text.contains(char::is_alphabetic);
    let after_hash = ["\"#\"", "#,", "#;"].iter().find_map(|first| line.strip_prefix(first));
    after_hash.filter(has_name).is_some()
        || line.starts_with("\"#")
            && line.split([',', ';', '\t']).filter(|cell| cell.starts_with('"')).filter(has_name).count() > 2
}

/// The separator that most lines of figures point to.
pub(super) fn separator(text: &str) -> u8 {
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
    let sample = || text.lines().filter(|line| line.len() < MAX_ROW_BYTES).filter(has_figures).take(500);
    let votes: Vec<u8> = sample().map(vote).collect();
    let count = |mark: &u8| votes.iter().filter(|vote| *vote == mark).count();
    let lined_up_with_spaces = |line: &str| {
        !line.contains('\t') && line.trim().contains(' ') && line.split_whitespace().all(|w| typed_number(w).is_some())
    };
    match b" ,|\t;".iter().copied().max_by_key(count) {
        Some(b'\t') if sample().any(lined_up_with_spaces) => b' ',
        mark => mark.unwrap_or(b','),
    }
}

/// The rows that are not empty.
pub(super) fn split(text: &str, separator: u8) -> impl Iterator<Item = Result<Row, SheetError>> {
    let source = text.as_bytes().take(0);
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(source);
    let mut record = csv::StringRecord::new();
    let rows = std::iter::from_fn(move || {
        let start = reader.position();
        let blank_lines = text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let row = Row { line: start.line() as usize + blank_lines, cells: Vec::new() };
        reader.get_mut().set_limit((blank_lines + MAX_ROW_BYTES) as u64);
        match reader.read_record(&mut record) {
            _ if reader.get_ref().limit() == 0 => {
                Some(Err(row.error(format!("over {MAX_COLUMNS} columns or {MAX_ROW_BYTES} bytes, or an open quote"))))
            }
            Ok(is_read) => is_read.then(|| fill(row, &record, separator)),
            Err(_) => Some(Err(SheetError::NotText)),
        }
    });
    rows.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.is_empty()))
}

fn fill(mut row: Row, record: &csv::StringRecord, separator: u8) -> Result<Row, SheetError> {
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
    Ok(row)
}

/// Whether a word is the unit of the number or the column name before it.
fn belongs_to(before: &str, word: &str) -> bool {
    let is_unit = word.starts_with(|first: char| first.is_alphabetic() || first == '%');
    !before.contains(' ') && (word.starts_with(['(', '[']) || (is_unit && number::starts_like_one(before)))
}

/// A title may hold figures too, so data starts where a row is mostly figures and is laid out like the next.
pub(super) fn first_data_row(rows: &[Row]) -> Option<usize> {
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
pub(super) fn column_names(preamble: &[Row], columns: usize) -> Option<Vec<String>> {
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
