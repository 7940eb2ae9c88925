//! How often a route is asked for a frame.

use std::time::Duration;

use optics::picture::Histogram;

pub const FRAME_GAP: Duration = Duration::from_millis(200);
/// After a frame that was nearly the same as the last, as in a steady shot.
const STEADY_GAP: Duration = Duration::from_millis(400);
/// While little things keep changing, as when someone types. Even finding that out wakes the compositor.
const TYPING_GAP: Duration = Duration::from_millis(500);
/// In a film's long shot. Any longer, and the frames could not serve as the agent's heartbeat.
pub const LONG_SHOT_GAP: Duration = Duration::from_millis(600);
/// A frame that comes this soon after it was asked for shows a change that had been waiting.
pub const PROMPT: Duration = Duration::from_millis(150);

/// The time until the next frame is asked for, after this many prompt frames in a row that changed little.
pub fn frame_gap(slight: u32, latest: &Histogram) -> Duration {
    match slight {
        0 => FRAME_GAP,
        1 | 2 => STEADY_GAP,
        _ if latest.may_have_text() => TYPING_GAP,
        _ => LONG_SHOT_GAP,
    }
}
