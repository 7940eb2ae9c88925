//! Light, panels and curves, as pure functions.

pub mod backlight;
pub mod calibration;
pub mod curve;
pub mod halftone;
pub mod knowledge;
pub mod lut;
pub mod modes;
pub mod panel;
pub mod picture;
pub mod power;
pub mod units;
pub mod white_point;
