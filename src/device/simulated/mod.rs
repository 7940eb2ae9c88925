//! A laptop that exists only in memory.

pub mod scenes;
