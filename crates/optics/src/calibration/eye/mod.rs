//! The shape of a backlight's curve, from a person who matches it against the LUT.
//!
//! The screen alternates between a low backlight and a higher one that the LUT darkens. When the two look the same,
//! the LUT's gain is the ratio of the two backlights, as far as the panel's response is known.

mod estimate;
mod laws;
mod session;

pub use session::{Nudge, Pair, Refusal, SHORTEST_HOLD, Session};
