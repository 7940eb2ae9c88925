//! Halftoning for panels whose mid-tones shift when seen from the side.
//!
//! Each small block of one channel is replaced by brighter and darker subpixels of the same mean light:
//!
//! 1. The block is left alone if it or the ring of pixels around it holds a 0 or a 255, or spans more than
//!    [`MAX_SPREAD`] codes. The ring is what spares the inside of a thin stroke.
//! 2. The block's mean light gives the nearest code.
//! 3. A table splits that code into parts, and the pattern says which subpixel shows which part.
//!
//! All three steps use whole numbers, so the portable code, the vector code and the shaders agree exactly.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod frame;
mod pattern;
mod shader;
mod table;
#[cfg(test)]
mod tests;

use self::pattern::Layout;
pub use self::pattern::{Inversion, Pattern};
pub use self::shader::ShaderHost;
use self::table::Channel;
pub use self::table::Table;
use super::lut::Lut;
use super::panel::Panel;

/// Neighbours further apart than this are an edge, and stay sharp.
const MAX_SPREAD: u8 = 100;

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

/// A recipe worked out for one panel.
pub struct Halftone {
    layout: Layout,
    channels: [Channel; 3],
    #[cfg(target_arch = "x86_64")]
    vectors: Option<avx512::Kernel>,
}

impl Halftone {
    /// `lut` is the gamma table that the halftoned pixels will pass through on their way to the panel.
    pub fn new(recipe: &Recipe, panel: &Panel, lut: &Lut) -> Result<Self, RecipeError> {
        let layout = Layout::new(recipe.pattern, recipe.table).ok_or(RecipeError::NoQuads(recipe.pattern))?;
        if !layout.balances(recipe.inversion) {
            return Err(RecipeError::Flickers(recipe.pattern, recipe.inversion));
        }
        let channels = std::array::from_fn(|channel| {
            let light = std::array::from_fn(|code| panel.response[channel].light(lut.levels(code as u8)[channel]));
            Channel::new(&light, recipe, layout.weights())
        });
        Ok(Self {
            #[cfg(target_arch = "x86_64")]
            vectors: avx512::Kernel::new(&channels, layout),
            layout,
            channels,
        })
    }

    /// The same, held to the code that every processor runs.
    pub fn portable(self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            vectors: None,
            ..self
        }
    }
}
