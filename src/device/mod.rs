//! The laptop's hardware and system services, real or simulated.

pub mod battery;
pub mod ddc;
pub mod files;
pub mod kms;
pub mod laptop;
pub mod light;
pub mod real;
pub mod sensor;
pub mod simulated;
pub mod system;
