//! From a frame to a LUT: sampling, the dimming decision, the tone curves and the pipeline that joins them.

mod budget;
mod fast_range;
mod frame;
mod histogram;
mod look;
mod pipeline;
mod sampler;
mod shaping;
#[cfg(test)]
mod testing;
mod tone;
mod vivid;

pub use fast_range::CodeRange;
pub use frame::{Frame, FrameError, PixelFormat};
pub use histogram::{Histogram, HistogramError};
pub use look::{Look, Style};
pub use pipeline::build_lut;
pub use sampler::Sampler;
pub use shaping::Shaping;
pub use vivid::Contrast;
