use std::time::Duration;

use optics::units::{Lux, Nits};

use super::Dice;
use crate::ambient::{BrightnessCurve, RoomFilter};
use crate::time::Time;

const MAX: Nits = Nits(400.0);

/// Drives the filter as the controller does: readings only on change, and time only by `next_change`.
struct Desk {
    filter: RoomFilter,
    curve: BrightnessCurve,
    now: Time,
    reading: Option<f64>,
    screen: f64,
    /// Each new room, with its time in seconds.
    moves: Vec<(f64, f64)>,
    room: Option<Lux>,
}

impl Desk {
    fn new() -> Self {
        let (filter, curve) = Default::default();
        Self { filter, curve, now: Time::ZERO, reading: None, screen: 100.0, moves: Vec::new(), room: None }
    }

    /// Has been in this light for a minute.
    fn settled_in(lux: f64) -> Self {
        let mut desk = Self::new();
        desk.light(lux, 60.0);
        desk.moves.clear();
        desk
    }

    fn light(&mut self, lux: f64, seconds: f64) {
        if self.reading.replace(lux) != Some(lux) {
            self.filter.observe(self.now, Lux(lux), Nits(self.screen));
            self.follow();
        }
        let end = self.now + Duration::from_secs_f64(seconds);
        while let Some(due) = self.filter.next_change().filter(|&due| due <= end) {
            self.now = due;
            self.filter.advance(due);
            self.follow();
        }
        self.now = end;
    }

    /// The sensor also sees `glow` lux for each nit of the screen.
    fn glowing(&mut self, lux: f64, glow: f64, seconds: u32) {
        (0..seconds).for_each(|_| self.light(lux + glow * self.screen, 1.0));
    }

    fn follow(&mut self) {
        if let Some(room) = self.filter.room().filter(|&room| self.room.replace(room) != Some(room)) {
            self.screen = self.curve.nits(room, MAX).0;
            self.moves.push((self.now.as_secs_f64(), room.0));
        }
    }

    fn choose(&mut self, nits: f64) {
        self.room = self.filter.settle(self.now);
        self.curve.teach(self.room.unwrap(), Nits(nits), MAX);
        self.screen = nits;
    }

    fn wake(&mut self) {
        self.filter.restart(self.now);
        self.reading = None;
    }

    fn rooms(&self) -> Vec<f64> {
        self.moves.iter().map(|&(_, room)| room).collect()
    }
}

#[test]
fn sunlight_is_answered_within_a_second_of_the_reading() {
    for (from, to) in [(0.0, 5000.0), (300.0, 20_000.0), (800.0, 3000.0), (5000.0, 20_000.0)] {
        let mut desk = Desk::settled_in(from);
        desk.light(to, 1.0);
        assert_eq!(desk.rooms(), [to]);
    }
}

#[test]
fn a_passing_hand_or_a_flash_moves_nothing() {
    for (lux, seconds) in [(0.0, 5.0), (20.0, 3.0), (150.0, 3.0), (30_000.0, 0.8), (1000.0, 1.5)] {
        let mut desk = Desk::settled_in(400.0);
        for _ in 0..20 {
            desk.light(lux, seconds);
            desk.light(400.0, 2.0);
        }
        assert_eq!(desk.moves, [], "{lux} lux for {seconds} s");
    }
}

#[test]
fn a_hand_does_not_become_the_room_when_a_small_change_falls_due() {
    for tenths in 1700..1820 {
        let mut desk = Desk::settled_in(400.0);
        desk.light(215.0, f64::from(tenths) / 10.0);
        desk.light(10.0, 2.0);
        desk.light(215.0, 200.0);
        assert_eq!(desk.rooms(), [215.0], "after {tenths} tenths");
    }
}

#[test]
fn a_lasting_change_is_followed_in_one_move_and_then_nothing_is_due() {
    for (to, within) in [(0.0, 7.0), (5.0, 4.0), (180.0, 4.0), (215.0, 180.0), (800.0, 180.0), (1100.0, 2.5)] {
        let mut desk = Desk::settled_in(400.0);
        desk.light(to, within);
        assert_eq!((desk.rooms(), desk.filter.next_change()), (vec![to], None));
    }
    let mut desk = Desk::settled_in(400.0);
    desk.light(440.0, 0.0);
    assert_eq!(desk.filter.next_change(), None);
}

#[test]
fn hopping_readings_give_one_steady_brightness() {
    let mut dice = Dice(3);
    for hops in [&[33.0, 44.0, 55.0, 66.0][..], &[0.0, 1.0], &[0.0, 1.0, 2.0, 3.0], &[200.0, 400.0], &[0.0, 11.0, 22.0]]
    {
        for &first in hops {
            let mut in_turn = Desk::settled_in(first);
            hops.iter().cycle().take(1200).for_each(|&lux| in_turn.light(lux, 0.5));
            let mut at_random = Desk::settled_in(first);
            (0..1200).for_each(|_| at_random.light(dice.pick(hops), 0.5));
            assert!(in_turn.moves.len() <= 1, "{hops:?} in turn from {first}: {:?}", in_turn.moves);
            assert!(at_random.moves.len() <= 2, "{hops:?} at random from {first}: {:?}", at_random.moves);
        }
    }
}

#[test]
fn drop_outs_are_ignored_and_hide_no_real_change() {
    for period in [0.1, 0.7, 2.0, 5.0] {
        let mut desk = Desk::settled_in(1015.0);
        let mut flicker = |scale: f64| {
            let readings = [1015.0 * scale, 0.03, 909.0 * scale, 1002.0 * scale, 0.03, 1002.0 * scale];
            readings.iter().cycle().take(600).for_each(|&lux| desk.light(lux, period));
            std::mem::take(&mut desk.moves)
        };
        assert_eq!(flicker(1.0), []);
        for scale in [0.1, 10.0] {
            let moves = flicker(scale);
            assert!(matches!(moves[..], [(_, room)] if room > 900.0 * scale), "every {period} s: {moves:?}");
        }
    }
}

#[test]
fn the_screens_own_light_neither_runs_away_nor_see_saws() {
    for glow in [0.01, 0.1, 0.25, 0.5] {
        let mut desk = Desk::settled_in(300.0);
        desk.glowing(0.0, glow, 600);
        // The glow cannot be told from a dim room, so the level rests where the two agree.
        assert!(
            desk.screen < 1.2 * desk.curve.nits(Lux(glow * desk.screen), MAX).0 && desk.screen < 80.0,
            "{glow} lux a nit: {:?}",
            desk.moves
        );
        assert!(desk.rooms().is_sorted_by(|a, b| a > b));
        desk.moves.clear();
        desk.glowing(0.0, glow, 600);
        assert_eq!(desk.moves, []);
    }
}

#[test]
fn the_glow_of_a_chosen_level_does_not_move_it() {
    let mut desk = Desk::settled_in(1.0);
    for nits in [200.0, 20.0] {
        desk.glowing(1.0, 0.08, 120);
        desk.choose(nits);
        desk.glowing(1.0, 0.08, 120);
        assert_eq!(desk.screen, nits);
    }
}

#[test]
fn a_choice_cancels_the_pending_move() {
    for lux in [0.0, 20.0, 5000.0] {
        let mut desk = Desk::settled_in(300.0);
        desk.light(lux, 0.3);
        desk.choose(77.0);
        desk.light(lux, 120.0);
        assert_eq!((desk.room, desk.screen), (Some(Lux(lux)), 77.0));
    }
}

#[test]
fn a_choice_is_not_pinned_to_a_drop_out() {
    let mut desk = Desk::settled_in(1015.0);
    [0.03, 909.0, 1002.0, 0.03].into_iter().for_each(|lux| desk.light(lux, 0.5));
    assert!(desk.filter.settle(desk.now).unwrap() > Lux(900.0));
}

#[test]
fn false_zeros_after_waking_hold_the_level_and_true_ones_are_believed() {
    let mut desk = Desk::settled_in(300.0);
    desk.wake();
    desk.light(0.0, 5.5);

    desk.light(320.0, 60.0);
    assert_eq!(desk.moves, []);
    desk.wake();
    desk.light(0.0, 7.0);
    assert_eq!(desk.rooms(), [0.0]);

    let mut fresh = Desk::new();
    fresh.light(0.0, 5.0);
    fresh.light(300.0, 0.0);
    assert_eq!(fresh.moves, [(5.0, 300.0)]);
}

#[test]
fn a_choice_during_false_zeros_waits_for_the_room() {
    let mut desk = Desk::settled_in(3.0);
    desk.wake();
    desk.light(0.0, 2.0);
    assert_eq!((desk.filter.settle(desk.now), desk.filter.room()), (None, None));
    desk.light(300.0, 0.0);
    assert_eq!(desk.rooms(), [300.0]);
}

#[test]
fn after_sleep_the_new_room_is_taken_at_once() {
    for (before, after) in [(2.0, 800.0), (800.0, 2.0)] {
        let mut desk = Desk::settled_in(before);
        desk.wake();
        desk.light(after, 0.0);
        assert_eq!(desk.rooms(), [after]);

        // The proxy begins with the last value that it had.
        let mut desk = Desk::settled_in(before);
        desk.wake();
        desk.light(before, 0.8);
        desk.light(after, 4.0);
        assert_eq!(desk.rooms(), [after]);
    }
}

#[test]
fn a_sensor_that_never_changes_is_called_stuck() {
    for lux in [400.0, 0.0] {
        let mut desk = Desk::new();
        for expected in [None, Some(Lux(lux))] {
            desk.wake();
            desk.light(0.0, 1.0);
            desk.light(lux, 200.0);
            assert_eq!(desk.filter.stuck_at(desk.now), expected);
        }
        desk.light(lux + 1.0, 10.0 * 3600.0);
        assert_eq!(desk.filter.stuck_at(desk.now), None, "a steady night");
        desk.light(lux + 1.0, 15.0 * 3600.0);
        assert_eq!(desk.filter.stuck_at(desk.now), Some(Lux(lux + 1.0)), "worked once, then froze");
    }
}

#[test]
fn any_readings_end_at_rest_near_the_last_however_often_time_is_advanced() {
    let mut dice = Dice(4);
    for _ in 0..200 {
        let (mut lazy, mut eager) = (RoomFilter::default(), RoomFilter::default());
        let mut now = Time::ZERO;
        let last = dice.pick(&[0.0, 7.0, 300.0, 50_000.0]);
        for step in 0..=40 {
            let wild = (12.0 * dice.roll()).exp();
            let lux = if step == 40 { last } else { dice.pick(&[0.0, wild, wild, f64::NAN, -1.0, 1e300]) };
            let restarts = dice.roll() < 0.05;
            for filter in [&mut lazy, &mut eager] {
                filter.advance(now);
                if restarts {
                    filter.restart(now);
                }
                filter.observe(now, Lux(lux), Nits(100.0));
            }
            assert_eq!(lazy.room(), eager.room());
            let pause = Duration::from_millis(dice.pick(&[0, 10, 100, 400, 2000]));
            for _ in 0..4 {
                now += pause;
                eager.advance(now);
                assert!(eager.next_change().is_none_or(|due| due > now));
            }
        }
        lazy.advance(now + Duration::from_secs(400));
        let ratio = (lazy.room().unwrap().0 + 2.0) / (last + 2.0);
        assert!((0.5..1.9).contains(&ratio) && lazy.next_change().is_none(), "{:?} for {last}", lazy.room());
    }
}

#[test]
fn a_move_does_not_wait_for_a_reading_that_cannot_come_in_time() {
    let room_on_seeing_darkness = |gaps: &[u64]| {
        let (mut filter, mut now) = (RoomFilter::default(), Time::ZERO);
        for &seconds in gaps {
            filter.observe(now, Lux(300.0), Nits(100.0));
            now += Duration::from_secs(seconds);
        }
        filter.observe(now, Lux(20.0), Nits(100.0));
        filter.room().unwrap().0
    };
    assert_eq!(room_on_seeing_darkness(&[10; 12]), 20.0);
    // A quick sensor, one that reports changes, and a reading out of turn may all be a passing hand.
    assert_eq!(room_on_seeing_darkness(&[1; 12]), 300.0);
    assert_eq!(room_on_seeing_darkness(&[10, 25, 7, 60].repeat(3)), 300.0);
    assert_eq!(room_on_seeing_darkness(&[&[10; 12][..], &[6]].concat()), 300.0);
}

/// The light swings between these two, staying for uneven times of about this long.
fn swing(desk: &mut Desk, lights: [f64; 2], seconds: f64, times: u32) {
    let mut dice = Dice(7);
    (0..times).for_each(|time| desk.light(lights[time as usize % 2], seconds * (1.0 + dice.roll())));
}

#[test]
fn restless_light_is_followed_less_closely_until_it_has_calmed() {
    let mut desk = Desk::settled_in(100.0);
    swing(&mut desk, [270.0, 100.0], 10.0, 40);
    assert!((3..15).contains(&desk.moves.len()), "{:?}", desk.moves);

    desk.light(30_000.0, 1.0);
    assert_eq!(desk.room, Some(Lux(30_000.0)), "sunlight waits for nothing");
    desk.light(100.0, 1800.0);
    desk.light(270.0, 3.0);
    assert_eq!(desk.room, Some(Lux(270.0)));
}

#[test]
fn a_clock_is_still_known_after_readings_that_stayed_the_same() {
    let mut desk = Desk::settled_in(100.0);
    (1..12).for_each(|minute| desk.light(100.0 + f64::from(minute), 60.0));
    desk.light(111.0, 600.0);
    desk.light(1000.0, 0.0);
    assert_eq!(desk.room, Some(Lux(1000.0)));
}
