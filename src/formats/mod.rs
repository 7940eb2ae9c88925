//! Files: bytes in, values out.

pub mod panel_data;
pub mod picture;
pub mod sheet;
pub mod text;
pub mod trace;
