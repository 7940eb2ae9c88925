//! The night light schedule.
