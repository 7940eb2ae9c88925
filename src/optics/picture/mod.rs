//! From a frame to a LUT: sampling, the dimming decision, the tone curves and the pipeline that joins them.

mod frame;
mod histogram;
mod pipeline;

pub use frame::{Frame, FrameError, PixelFormat};
pub use histogram::{Histogram, HistogramError, Sampler};
pub use pipeline::{CodeRange, Look, Shaping, Style, build_lut};
