//! Halftoning for panels whose mid-tones shift when seen from the side.
//!
//! Each small block of one channel is replaced by brighter and darker subpixels of the same mean light:
//!
//! 1. The block is left alone if it or the ring of pixels around it holds a 0 or a 255, or spans more than
//!    `MAX_SPREAD` codes. The ring is what spares the inside of a thin stroke.
//! 2. The block's mean light gives the nearest code.
//! 3. A table splits that code into parts, and the pattern says which subpixel shows which part.
//!
//! All three steps use whole numbers, so every processor and the shaders agree exactly.

mod blocks;
mod channel;
mod edges;
mod frame;
mod pattern;
mod prepared;
mod recipe;
mod shader;
mod table;
#[cfg(test)]
mod tests;

pub use self::pattern::{Inversion, Pattern};
pub use self::prepared::Halftone;
pub use self::recipe::{Recipe, RecipeError};
pub use self::shader::ShaderHost;
pub use self::table::Table;
