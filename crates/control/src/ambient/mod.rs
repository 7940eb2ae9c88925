//! From sensor readings to a calm estimate of the room, and from the room to the level the user likes.

mod cadence;
mod curve;
mod filter;
mod history;
mod light;
mod restlessness;
mod rules;
mod stuck;
mod taste;
#[cfg(test)]
mod tests;

pub use self::curve::BrightnessCurve;
pub use self::filter::RoomFilter;
pub use self::restlessness::Wariness;
pub(crate) use self::rules::BLIND;
