//! A row of cells, and what can be wrong with a table.

use super::number;
use crate::long_text::TextError;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SheetError {
    #[error(transparent)]
    Text(#[from] TextError),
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

    pub(super) fn figures(&self) -> usize {
        self.cells.iter().filter(|cell| number::starts_like_one(cell)).count()
    }
}
