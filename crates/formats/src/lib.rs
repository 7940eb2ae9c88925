//! Files: bytes in, values out.

pub mod config;
pub mod ddc;
pub mod description;
pub mod long_text;
pub mod panel_data;
pub mod picture;
pub mod savings;
pub mod sheet;
pub mod state;
mod suggestion;
pub mod text;
pub mod trace;
