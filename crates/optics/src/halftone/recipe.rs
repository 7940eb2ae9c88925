//! What the user chooses.

use super::pattern::{Inversion, Pattern};
use super::table::Table;

/// Neighbours further apart than this are an edge, and stay sharp.
pub(super) const MAX_SPREAD: u8 = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    pub table: Table,
    /// For the power-law table: 1 is off, and higher values come ever closer to the linear table.
    pub exponent: f64,
    /// How far each part moves from the mean towards the table's value, in light: from 0 to 1.
    pub strength: f64,
    pub pattern: Pattern,
    pub inversion: Inversion,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            table: Table::Linear,
            exponent: 2.0,
            strength: 1.0,
            pattern: Pattern::DoubleSubpixel4x2,
            inversion: Inversion::Dot,
        }
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum RecipeError {
    #[error("the {0} pattern would flicker under {1} inversion: its bright subpixels all have the same polarity")]
    Flickers(Pattern, Inversion),
    #[error("the quad table needs a pattern that is half bright, which {0} is not")]
    NoQuads(Pattern),
}
