//! When to ask for a frame. The time is passed in.

use std::time::{Duration, Instant};

use control::content::sampling::{FRAME_GAP, PROMPT, frame_gap};
use optics::picture::Histogram;

use crate::desktop::Demand;

/// After this many frames in a row with nothing to save, each pause is twice the last.
const FRUITLESS_FRAMES: u32 = 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A screen that does not change within this time of being asked has come to rest.
const SETTLING_TIME: Duration = Duration::from_millis(100);
pub const FIRST_RETRY: Duration = Duration::from_secs(1);
pub const LONGEST_RETRY: Duration = Duration::from_secs(300);

#[derive(Default)]
pub struct FramePace {
    last_frame: Option<Instant>,
    /// The demand to make next, and when.
    next: Option<(Instant, Demand)>,
    /// The frame on its way was asked for outright, so it says nothing of whether the screen is moving.
    forced: bool,
    /// No demand was waiting for a while, so a repaint may have gone unreported.
    has_looked_away: bool,
    /// The frame on its way makes up for that.
    is_settling: bool,
    asked_at: Option<Instant>,
    /// Prompt frames in a row that changed little.
    slight: u32,
    fruitless: u32,
    failures: u32,
}

impl FramePace {
    pub fn due(&self) -> Option<Instant> {
        self.next.map(|(time, _)| time)
    }

    /// Where the desktop `forgets_damage`, the last picture of a burst is asked for outright.
    pub fn take_due(&mut self, now: Instant, forgets_damage: bool) -> Option<Demand> {
        let (_, demand) = self.next.take_if(|(time, _)| *time <= now)?;
        self.forced = demand == Demand::Now;
        self.asked_at = Some(now);
        self.is_settling &= self.forced;
        if std::mem::take(&mut self.has_looked_away) && forgets_damage && !self.forced {
            self.next = Some((now + SETTLING_TIME, Demand::Now));
            self.is_settling = true;
        }
        Some(demand)
    }

    pub fn start(&mut self, now: Instant) {
        self.fruitless = 0;
        self.next = Some((self.last_frame.map_or(now, |last| now.max(last + FRAME_GAP)), Demand::Now));
    }

    /// After the panel has come back or been changed, earlier failures say nothing.
    pub fn forget_failures(&mut self) {
        self.failures = 0;
    }

    pub fn stop(&mut self) {
        self.next = None;
        self.is_settling = false;
    }

    /// Whether capture is to pause. A still screen is left waiting for damage instead, which costs nothing.
    pub fn frame_came(&mut self, now: Instant, picture: &Histogram, is_slight: bool) -> bool {
        let is_prompt = self.asked_at.is_some_and(|asked| now < asked + PROMPT) && !self.forced;
        self.slight = if is_slight && is_prompt { self.slight.saturating_add(1) } else { 0 };
        self.last_frame = Some(now);
        self.failures = 0;
        self.fruitless = if picture.leaves_room_to_dim() { 0 } else { self.fruitless.saturating_add(1) };
        let pause = self.fruitless > FRUITLESS_FRAMES && !self.forced;
        // A gap after the settling frame would need settling in turn.
        self.has_looked_away = !(std::mem::take(&mut self.is_settling) && self.forced);
        self.next = Some(match pause {
            _ if !self.has_looked_away => (now, Demand::OnChange),
            true => {
                (now + doubled(FRAME_GAP, (self.fruitless - FRUITLESS_FRAMES).div_ceil(2), LONGEST_PAUSE), Demand::Now)
            }
            false => (now + frame_gap(self.slight, picture), Demand::OnChange),
        });
        pause
    }

    /// Gives the time until which capture counts as broken. One failure is put down to a change of mode.
    pub fn failed(&mut self, now: Instant) -> Option<Instant> {
        self.failures += 1;
        self.is_settling = false;
        self.next = (self.failures == 1).then_some((now + FRAME_GAP, Demand::Now));
        self.failures.checked_sub(2).map(|earlier| now + doubled(FIRST_RETRY, earlier, LONGEST_RETRY))
    }
}

pub fn doubled(first: Duration, times: u32, most: Duration) -> Duration {
    first.saturating_mul(2_u32.saturating_pow(times)).min(most)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grey(code: u8) -> Histogram {
        Histogram::of_greys(&[(code, 1)])
    }

    /// The times of the frames that a screen gives in a minute, if it changes all the time until `still_from`.
    fn frames(worthwhile: impl Fn(f64) -> bool, still_from: f64) -> Vec<f64> {
        let start = Instant::now();
        let mut pace = FramePace::default();
        pace.start(start);
        let mut times = Vec::new();
        while let Some(now) = pace.due().filter(|&now| now - start < Duration::from_secs(60)) {
            let time = (now - start).as_secs_f64();
            if pace.take_due(now, false) == Some(Demand::Now) || time < still_from {
                times.push(time);
                pace.frame_came(now, &grey(if worthwhile(time) { 40 } else { 255 }), false);
            }
        }
        times
    }

    #[test]
    fn dark_video_is_sampled_five_times_a_second() {
        assert_eq!(frames(|_| true, 60.0).len(), 300);
    }

    #[test]
    fn bright_video_backs_off_until_it_turns_dark() {
        let times = frames(|time| time > 40.0, 60.0);
        let count = |from: f64, until: f64| times.iter().filter(|time| (from..until).contains(time)).count();
        assert!(count(19.0, 39.0) <= 8, "{times:?}");
        assert_eq!(count(46.05, 56.05), 50);
    }

    #[test]
    fn a_screen_that_goes_still_during_a_pause_is_not_polled() {
        assert!(frames(|_| false, 20.0).iter().filter(|&&time| time > 20.0).count() <= 1);
    }

    /// The times of the frames from a compositor that reports only the repaints during which a demand waits.
    fn frames_when_forgetful(repaints_ms: &[u64]) -> Vec<u64> {
        let (start, mut pace) = (Instant::now(), FramePace::default());
        pace.start(start);
        let (mut waiting, mut times) = (None, Vec::new());
        for ms in 0..10_000 {
            let now = start + Duration::from_millis(ms);
            waiting = pace.take_due(now, true).or(waiting);
            if waiting.take_if(|demand| *demand == Demand::Now || repaints_ms.contains(&ms)).is_some() {
                times.push(ms);
                pace.frame_came(now, &grey(40), false);
            }
        }
        times
    }

    #[test]
    fn the_last_repaint_of_a_burst_is_seen_whenever_it_comes_and_then_nothing_is_polled() {
        for last in (1001..2000).step_by(7) {
            let times = frames_when_forgetful(&[1000, last]);
            let final_frame = times[times.len() - 1];
            assert!((last..=last + 300).contains(&final_frame), "{last}: {times:?}");
        }
        assert!(frames_when_forgetful(&Vec::from_iter((0..10_000).step_by(17))).len() <= 50);
    }

    #[test]
    fn failures_are_retried_ever_more_slowly() {
        let (mut pace, now) = (FramePace::default(), Instant::now());
        let waits: Vec<_> = (0..50).map(|_| pace.failed(now).map(|until| (until - now).as_secs())).collect();
        assert_eq!((&waits[..4], waits[49]), (&[None, Some(1), Some(2), Some(4)][..], Some(300)));
    }
}
