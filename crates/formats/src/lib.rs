//! Files: bytes in, values out.

pub mod config;
pub mod ddc;
pub mod description;
pub mod panel_data;
pub mod picture;
pub mod rules;
pub mod savings;
pub mod setup;
pub mod sheet;
pub mod state;
pub mod text;
pub mod toml_file;
pub mod trace;
