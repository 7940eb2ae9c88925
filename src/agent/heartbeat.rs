//! When to tell the daemon that all is well, while the backlight is dimmed. The time is passed in.

use std::time::{Duration, Instant};

/// The time between beats, and the limit in milliseconds that each promises for the next.
const QUICK: (Duration, u32) = (Duration::from_millis(300), 900);
const RESTING: (Duration, u32) = (Duration::from_millis(4400), 5000);
/// A hang does harm only when the picture changes, so a screen that has been still for this long is left to rest.
const TIME_TO_REST: Duration = Duration::from_secs(10);
/// A frame shows that the compositor runs, with no wake-up of its own. This outlasts the gap to a film's next one.
const FRAME_AS_BEAT: Duration = Duration::from_millis(660);

pub struct Heartbeat {
    /// The last change of picture or LUT.
    changed_at: Instant,
    /// The last frame that stood for a beat.
    frame_at: Option<Instant>,
}

impl Heartbeat {
    pub fn new(now: Instant) -> Self {
        Self { changed_at: now, frame_at: None }
    }

    pub fn note_change(&mut self, now: Instant) {
        self.changed_at = now;
    }

    pub fn is_resting(&self, now: Instant) -> bool {
        now >= self.changed_at + TIME_TO_REST
    }

    /// For a beat now: the limit to promise, and when the next is due.
    pub fn beat(&self, now: Instant) -> (u32, Instant) {
        let (gap, limit) = if self.is_resting(now) { RESTING } else { QUICK };
        (limit, self.frame_at.map_or(now, |frame| frame + FRAME_AS_BEAT).max(now + gap))
    }

    /// The same for a frame that stands for a beat.
    pub fn beat_by_frame(&mut self, now: Instant) -> (u32, Instant) {
        self.frame_at = Some(now);
        self.beat(now)
    }

    /// Whether a frame that has no news for the daemon should be the occasion of a beat.
    pub fn wants_frame(&self, now: Instant) -> bool {
        self.frame_at.is_none_or(|frame| now >= frame + QUICK.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_film_needs_no_beats_of_their_own_and_no_promise_is_broken() {
        for frame_gap in [200, 400, 500, control::content::sampling::LONG_SHOT_GAP.as_millis() as u32 + 42] {
            let start = Instant::now();
            let mut heartbeat = Heartbeat::new(start);
            let (mut limit, mut due) = heartbeat.beat(start);
            let (mut told, mut own_beats) = (0, Vec::new());
            for ms in 0..20_000 {
                let now = start + Duration::from_millis(ms.into());
                assert!(ms + 200 <= told + limit, "{frame_gap}: {ms}");
                // The film's frames repeat each other, and a LUT follows each. It stops after 5 s.
                if ms < 5000 && ms % frame_gap == 0 && heartbeat.wants_frame(now) {
                    (limit, due) = heartbeat.beat_by_frame(now);
                    told = ms;
                } else if ms < 5000 && ms % frame_gap == 5 {
                    heartbeat.note_change(now);
                    (limit, due) = heartbeat.beat(now);
                    told = ms;
                } else if now >= due {
                    (limit, due) = heartbeat.beat(now);
                    told = ms;
                    own_beats.push(ms);
                }
            }
            assert!(own_beats[0] > 5000 && limit == RESTING.1, "{frame_gap}: {own_beats:?}");
        }
    }
}
