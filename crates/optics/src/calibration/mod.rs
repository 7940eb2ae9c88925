//! From meter readings, or matches by eye, to a panel model, and the grey scales that it is held to.

pub mod colour;
pub mod conformance;
pub mod eye;
pub mod gsdf;
pub mod levels;
pub mod response;
mod rising;
pub mod simulation;
