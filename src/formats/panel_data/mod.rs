//! What files say about a panel.

pub mod edid;
