//! The subcommands about automatic brightness.

pub mod curve;
mod player;
pub mod replay;
mod summary;
mod timeline;
