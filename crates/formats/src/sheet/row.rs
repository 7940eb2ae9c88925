//! A row of cells, and what can be wrong with a table.

use super::number;
use crate::text::UNREADABLE;

/// What a spreadsheet's last rows are called.
const SUMMARIES: &str =
    "total,totals,grand total,subtotal,sum,average,avg,mean,median,summe,gesamt,mittelwert,durchschnitt,moyenne";

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SheetError {
    #[error("it is larger than the limit of {0} bytes")]
    TooLarge(usize),
    #[error("this is a binary file, not a table; save a spreadsheet as CSV, in UTF-8")]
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
        let mut problem = problem.into();
        if problem.contains(UNREADABLE) {
            problem += "; save the file as UTF-8";
        }
        SheetError::Line { line: self.line, problem }
    }

    /// Whether this cell holds a word such as `Total`, or one of `more`.
    pub fn has_summary_label(&self, column: usize, more: &[&str]) -> bool {
        let label = self.cell(column).trim_end_matches(':');
        SUMMARIES.split(',').chain(more.iter().copied()).any(|word| word.eq_ignore_ascii_case(label))
    }

    pub(super) fn figures(&self) -> usize {
        self.cells.iter().filter(|cell| number::starts_like_one(cell)).count()
    }
}
