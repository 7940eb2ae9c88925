//! What the backlight costs, and what dimming saves of it.
//!
//! Light is always a share of the panel's maximum, and the backlight's watts are taken to be in proportion to it.

pub mod account;
pub mod estimate;
mod lag;
mod least_squares;
pub mod schedule;
