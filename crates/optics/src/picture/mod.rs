//! From a frame to a LUT: sampling, the dimming decision, the tone curves and the pipeline that joins them.

mod analysis;
mod appearance;
mod budget;
mod censored;
mod fast_range;
mod frame;
mod histogram;
mod lattice;
mod leap;
mod motion;
mod picks;
mod pipeline;
mod rows;
mod sampler;
mod shaping;
#[cfg(test)]
mod testing;
mod tone;
mod vivid;

pub use self::analysis::Analysis;
pub use appearance::{Appearance, Style};
pub use fast_range::CodeRange;
pub use frame::{Frame, FrameError, PixelFormat};
pub use histogram::{Histogram, HistogramError};
pub use lattice::{PICKS, pick_positions};
pub use picks::Picks;
pub use pipeline::build_lut;
pub use rows::RowScan;
pub use sampler::Sampler;
pub use shaping::Shaping;
pub use vivid::Contrast;
