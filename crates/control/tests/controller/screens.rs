//! Monitors and second built-in screens.

use std::time::Duration;

use nitsd_control::{DisplayEvent, Event, Feature, LightEvent, Measurement, Modes, Presence, Problem, Status};
use optics::units::{Kelvin, Lux, Nits, Steps};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::lights::Part;
use crate::rig::{Rig, broken};

const DAY: f64 = 24.0 * 3600.0;

fn tell(rig: &mut Rig, event: DisplayEvent) {
    rig.tell_part(Part::Monitor, event);
}

fn status(rig: &Rig) -> Status {
    rig.view(Part::Monitor).unwrap().status()
}

fn change_modes(rig: &mut Rig, change: impl FnOnce(&mut Modes)) {
    rig.modes_of(Part::Monitor, change);
}

/// A monitor that follows the panel in an office, with no LUT.
fn docked() -> Rig {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.plug(Part::Monitor, 75);
    change_modes(&mut rig, |modes| modes.auto_brightness = true);
    rig.wait(5.0);
    rig.monitor.writes.clear();
    rig
}

fn set(rig: &mut Rig, nits: f64) {
    tell(rig, DisplayEvent::SetBrightness { nits: Nits(nits), fade_ms: None, teaches: true });
    rig.wait(2.0);
}

fn go_to(rig: &mut Rig, lux: f64) {
    rig.light(lux);
    rig.wait(60.0);
}

/// The monitor's white, through its LUT.
fn white(rig: &Rig) -> f64 {
    rig.white_of(Part::Monitor)
}

#[track_caller]
fn assert_near(value: f64, wanted: f64) {
    assert!((value / wanted - 1.0).abs() < 0.065, "{value} is not near {wanted}");
}

#[test]
fn a_monitor_is_not_written_until_asked_and_then_once_with_no_fade() {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.plug(Part::Monitor, 75);
    go_to(&mut rig, 5.0);
    assert_eq!((rig.monitor.reads, rig.monitor.writes.len(), status(&rig).brightness.0.round()), (1, 0, 276.0));
    tell(&mut rig, DisplayEvent::SetBrightness { nits: Nits(0.0), fade_ms: Some(5000), teaches: true });
    rig.wait(10.0);
    assert_eq!((rig.monitor.value, rig.monitor.writes.len(), rig.controller.next_wake()), (0, 1, None));
}

#[test]
fn it_follows_in_every_room_that_it_reaches_and_lower_through_its_lut() {
    let mut rig = docked();
    for lux in [3000.0, 40.0, 5000.0, 600.0] {
        go_to(&mut rig, lux);
        assert_near(white(&rig), rig.nits());
    }
    assert_eq!(rig.monitor.writes.len(), 4);
    go_to(&mut rig, 4.0);
    assert_eq!((rig.monitor.value, status(&rig).brightness), (0, status(&rig).min));
    rig.give_lut(Part::Monitor, true);
    for lux in [4.0, 0.0, 10.0] {
        go_to(&mut rig, lux);
        assert_near(white(&rig), rig.nits());
    }
    let reads = rig.monitor.reads;
    rig.wait(DAY);
    assert_eq!((rig.monitor.writes.len(), rig.monitor.reads, rig.controller.next_wake()), (5, reads, None));
}

#[test]
fn a_run_of_keys_on_the_panel_is_one_write_and_is_not_rationed() {
    let mut rig = docked();
    for round in 0..40 {
        for _ in 0..4 {
            rig.tell(DisplayEvent::StepBrightness(if round % 2 == 0 { 1 } else { -1 }));
            rig.wait(0.2);
        }
        rig.wait(1.5);
        assert_near(white(&rig), rig.nits());
        assert_eq!(rig.monitor.writes.len(), round + 1);
        // Many more in one run would pass for a script's.
        rig.wait(if round % 5 == 4 { 300.0 } else { 0.0 });
    }
}

#[test]
fn the_desktops_own_automatic_brightness_is_rationed_like_ours() {
    let mut rig = docked();
    rig.output(|output| output.auto_problem = broken());
    rig.see(Presence::Active);
    for raw in [3000, 6000].repeat(30) {
        rig.outside_write(raw);
        rig.wait(30.0);
    }
    assert!((6..=12).contains(&rig.monitor.writes.len()), "{}", rig.monitor.writes.len());
}

#[test]
fn a_level_that_teaches_nothing_stands_until_the_panel_moves() {
    let mut rig = docked();
    tell(&mut rig, DisplayEvent::SetBrightness { nits: Nits(300.0), fade_ms: None, teaches: false });
    rig.wait(DAY);
    assert_near(white(&rig), 300.0);
    go_to(&mut rig, 1000.0);
    assert_near(white(&rig), rig.nits());
}

#[test]
fn from_just_above_its_lowest_light_it_goes_on_down_through_its_lut() {
    let mut rig = docked();
    rig.give_lut(Part::Monitor, true);
    for nits in [Part::Monitor.model().nits_at(0.0).0 + 1.0, 12.0] {
        rig.set(nits, 0);
        rig.wait(60.0);
        assert_near(white(&rig), nits);
    }
}

#[test]
fn a_correction_becomes_an_offset_that_outlasts_a_restart_and_an_unplugging() {
    let mut rig = docked();
    let panel = rig.nits();
    set(&mut rig, 1.5 * panel);
    assert!(!rig.has_learned());
    rig.unplug(Part::Monitor);
    let value = rig.monitor.value;
    rig.restart(false, |_| {});
    go_to(&mut rig, 1000.0);
    rig.plug(Part::Monitor, value);
    rig.wait(10.0);
    assert_near(white(&rig), 1.5 * rig.nits());
    tell(&mut rig, DisplayEvent::ResetCurve);
    assert_near(white(&rig), rig.nits());
}

#[test]
fn a_correction_beside_a_panel_that_is_out_of_its_reach_does_not_make_it_glare_by_day() {
    let mut rig = docked();
    go_to(&mut rig, 0.0);
    set(&mut rig, 70.0);
    go_to(&mut rig, 1000.0);
    assert_near(white(&rig), rig.nits());
    go_to(&mut rig, 0.0);
    assert_near(white(&rig), 70.0);
}

#[test]
fn its_own_buttons_are_found_before_the_next_write_and_kept() {
    let mut rig = docked();
    rig.monitor.value = 40;
    let offset = white(&rig) / rig.nits();
    rig.wait(600.0);
    go_to(&mut rig, 40.0);
    assert_near(white(&rig), offset * rig.nits());

    rig.monitor.value = 5;
    rig.tell_light(Part::Monitor, LightEvent::Refresh);
    rig.wait(DAY);
    assert_eq!(rig.monitor.value, 5);
    assert_near(status(&rig).brightness.0, white(&rig));
}

#[test]
fn a_write_whose_answer_never_came_teaches_nothing() {
    let mut rig = docked();
    let before = rig.monitor.value;
    rig.monitor.latency = Duration::from_secs(1);
    tell(&mut rig, DisplayEvent::SetBrightness { nits: Nits(300.0), fade_ms: None, teaches: true });
    let offset = status(&rig).offset;
    rig.unplug(Part::Monitor);
    rig.plug(Part::Monitor, before + 30);
    rig.wait(10.0);
    assert_eq!(status(&rig).offset, offset);
    assert_near(white(&rig), 300.0);
}

#[test]
fn a_monitor_that_is_deaf_or_locked_is_reported_and_then_left_alone_until_there_is_a_reason() {
    for (is_deaf, why) in [(true, "does not answer"), (false, "locks its brightness")] {
        let mut rig = docked();
        (rig.monitor.is_deaf, rig.monitor.is_locked) = (is_deaf, !is_deaf);
        go_to(&mut rig, 3000.0);
        assert!(status(&rig).degraded[&Feature::Brightness].to_string().contains(why));
        rig.wait(600.0);
        let tries = (rig.monitor.reads, rig.monitor.writes.len());
        rig.wait(DAY);
        assert_eq!(((rig.monitor.reads, rig.monitor.writes.len()), rig.controller.next_wake()), (tries, None));

        (rig.monitor.is_deaf, rig.monitor.is_locked) = (false, false);
        rig.see(Presence::Idle);
        rig.wait(600.0);
        rig.see(Presence::Active);
        go_to(&mut rig, if is_deaf { 3000.0 } else { 1000.0 });
        assert_near(white(&rig), rig.nits());
        assert!(!status(&rig).degraded.contains_key(&Feature::Brightness));
    }
}

#[test]
fn a_shade_goes_through_the_lut_and_wears_nothing() {
    let mut rig = docked();
    rig.give_lut(Part::Monitor, true);
    let level = white(&rig);
    rig.tell(DisplayEvent::SetShade(0.3));
    rig.wait(5.0);
    assert_near(white(&rig), 0.3 * level);
    rig.see(Presence::Active);
    rig.wait(5.0);
    assert!(rig.monitor.lut.is_none() && rig.monitor.writes.is_empty());
}

#[test]
fn a_panel_that_is_switched_off_by_its_backlight_takes_no_monitor_with_it() {
    let mut rig = docked();
    rig.give_lut(Part::Monitor, true);
    rig.outside_write(0);
    go_to(&mut rig, 2000.0);
    assert_near(white(&rig), 190.0);
}

#[test]
fn night_light_reaches_it_unless_it_has_a_later_word_or_a_hold_of_its_own() {
    let mut rig = docked();
    rig.give_lut(Part::Monitor, true);
    let blue_after = |rig: &mut Rig| {
        rig.wait(3.0);
        [&rig.lut, &rig.monitor.lut].map(|lut| lut.as_ref().is_some_and(|lut| lut.levels(255)[2] < 0.8))
    };
    rig.send(Event::ScheduledTemperature(Some(Kelvin(3000))));
    assert_eq!(blue_after(&mut rig), [true, true]);
    change_modes(&mut rig, |modes| modes.temperature = Kelvin::NEUTRAL);
    assert_eq!(blue_after(&mut rig), [true, false]);
    rig.send(Event::ScheduledTemperature(Some(Kelvin(2900))));
    assert_eq!(blue_after(&mut rig), [true, true]);
    tell(&mut rig, DisplayEvent::Held([Feature::NightLight].into()));
    assert_eq!(blue_after(&mut rig), [true, false]);
    tell(&mut rig, DisplayEvent::Held([].into()));
    rig.modes_of(Part::Panel, |modes| modes.temperature = Kelvin::NEUTRAL);
    assert_eq!(blue_after(&mut rig), [false, true]);
}

#[test]
fn with_the_lid_shut_it_holds_and_says_why_or_follows_the_time_of_day() {
    let mut rig = docked();
    rig.facts(|facts| facts.lid_closed = true);
    go_to(&mut rig, 0.0);
    assert!(
        rig.monitor.writes.is_empty() && status(&rig).degraded[&Feature::AutoBrightness].to_string().contains("lid")
    );
    rig.send(Event::GuessedRoom(Some(Lux(30.0))));
    set(&mut rig, 200.0);
    rig.light(300.0);
    rig.facts(|facts| facts.lid_closed = false);
    rig.wait(60.0);
    assert_near(white(&rig), rig.nits());
    rig.facts(|facts| facts.lid_closed = true);
    rig.wait(60.0);
    assert_near(white(&rig), 200.0);
}

#[test]
fn with_no_panel_it_follows_the_room_and_learns_a_curve_of_its_own() {
    let mut rig = docked();
    rig.tell_light(Part::Panel, LightEvent::Missing(Problem::NoBacklight));
    go_to(&mut rig, 2000.0);
    assert_near(white(&rig), 190.0);
    set(&mut rig, 260.0);
    go_to(&mut rig, 40.0);
    assert!(white(&rig) < 80.0);
    go_to(&mut rig, 2000.0);
    assert_near(white(&rig), 260.0);
    assert_eq!(status(&rig).offset, 1.0);
}

#[test]
fn a_second_panel_follows_every_fade_and_shade_and_keeps_another_programs_write() {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.plug(Part::Second, 3000);
    let nits = |rig: &Rig| f64::from(rig.second.value) / 10.0;
    rig.wait(1.0);
    assert_near(nits(&rig), rig.nits());
    rig.set(300.0, 4000);
    for _ in 0..5 {
        rig.wait(1.0);
        assert_near(nits(&rig), rig.nits());
    }
    assert!(rig.second.writes.is_sorted_by(|a, b| *b - *a >= Duration::from_secs(1) / 30));

    rig.second.value = 0;
    rig.tell_light(Part::Second, LightEvent::Notice { is_key: false });
    rig.wait(60.0);
    assert_eq!((rig.second.value, rig.view(Part::Second).unwrap().status().offset, &rig.second.lut), (0, 1.0, &None));
    rig.set(200.0, 0);
    rig.tell(DisplayEvent::SetShade(0.5));
    rig.wait(1.0);
    assert_near(nits(&rig), 100.0);
    rig.send(Event::Stop);
    assert_near(nits(&rig), 200.0);
}

#[test]
fn sleep_renews_the_budget_and_unplugging_does_not() {
    let mut rig = docked();
    let swing = |rig: &mut Rig| {
        let before = rig.monitor.writes.len();
        [3000.0, 40.0].repeat(8).into_iter().for_each(|lux| go_to(rig, lux));
        rig.monitor.writes.len() - before
    };
    assert!((8..=12).contains(&swing(&mut rig)));
    let value = rig.monitor.value;
    rig.unplug(Part::Monitor);
    rig.plug(Part::Monitor, value);
    assert!(swing(&mut rig) <= 1);
    rig.send(Event::Slept { seconds: DAY as u64 });
    assert!(swing(&mut rig) >= 8);
}

/// Each leaves the monitor at its factory 100.
const GAPS: [fn(&mut Rig); 6] = [
    |rig| rig.plug(Part::Monitor, 100),
    |rig| rig.restart(false, |rig| rig.monitor.value = 100),
    |rig| rig.restart(true, |rig| rig.monitor.value = 100),
    |rig| {
        rig.facts(|facts| facts.asleep = true);
        rig.monitor.value = 100;
        rig.facts(|facts| facts.asleep = false);
    },
    |rig| {
        rig.facts(|facts| facts.asleep = true);
        rig.facts(|facts| facts.asleep = false);
        rig.wait(2.0);
        rig.monitor.value = 100;
    },
    |rig| {
        rig.facts(|facts| facts.asleep = true);
        rig.monitor.is_deaf = true;
        rig.facts(|facts| facts.asleep = false);
        rig.wait(45.0);
        rig.monitor.value = 100;
        rig.monitor.is_deaf = false;
    },
];

#[test]
fn what_is_found_after_a_gap_teaches_nothing_and_the_level_is_put_back() {
    for (which, gap) in GAPS.into_iter().enumerate() {
        for follows in [true, false] {
            let mut rig = docked();
            change_modes(&mut rig, |modes| modes.auto_brightness = follows);
            set(&mut rig, 150.0);
            let before = (rig.monitor.value, status(&rig).offset, rig.monitor.writes.len() + 1);
            gap(&mut rig);
            rig.wait(6.0);
            assert_eq!((rig.monitor.value, status(&rig).offset, rig.monitor.writes.len()), before, "{which} {follows}");
        }
    }
}

#[test]
fn a_monitor_that_was_never_set_is_left_as_it_is_found() {
    for gap in GAPS {
        let mut rig = Rig::in_room(10_000, 300.0);
        rig.plug(Part::Monitor, 30);
        gap(&mut rig);
        rig.wait(DAY);
        rig.tell_light(Part::Monitor, LightEvent::Refresh);
        assert_eq!((rig.monitor.writes.len(), status(&rig).brightness), (0, Nits(350.0)));
    }
}

#[test]
fn buttons_that_were_pressed_before_a_sleep_or_an_absence_are_kept() {
    for is_sleep in [true, false] {
        let mut rig = docked();
        rig.see(Presence::Active);
        rig.monitor.value = 40;
        rig.facts(|facts| facts.asleep = is_sleep);
        rig.see(Presence::Idle);
        rig.wait(600.0);
        rig.facts(|facts| facts.asleep = false);
        rig.plug(Part::Monitor, 40);
        rig.wait(600.0);
        assert!(rig.monitor.value == 40 && status(&rig).offset > 1.2, "{is_sleep}");
    }
}

#[test]
fn what_a_program_writes_while_nobody_is_there_stands_and_teaches_nothing() {
    let mut rig = docked();
    rig.see(Presence::Idle);
    rig.wait(600.0);
    rig.monitor.value = 2;
    rig.tell_light(Part::Monitor, LightEvent::Refresh);
    rig.wait(600.0);
    assert_eq!((rig.monitor.value, status(&rig).offset), (2, 1.0));
}

#[test]
fn a_level_that_the_monitor_did_not_take_teaches_nothing() {
    for is_deaf in [true, false] {
        let mut rig = docked();
        let before = status(&rig);
        rig.monitor.is_deaf = is_deaf;
        rig.monitor.is_locked = true;
        set(&mut rig, 300.0);
        assert!(rig.view(Part::Monitor).unwrap().light_problem().is_some());
        assert_eq!((status(&rig).brightness, status(&rig).offset), (before.brightness, 1.0));
    }
}

#[test]
fn a_monitor_that_was_being_measured_gets_its_level_back_after_a_crash() {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.plug(Part::Monitor, 30);
    tell(&mut rig, DisplayEvent::Measure(Some(Measurement { step: Steps(1), gain: None })));
    rig.wait(3.0);
    assert_eq!(rig.monitor.value, 1);
    rig.restart(true, |_| {});
    assert_eq!(rig.monitor.value, 30);
}

#[test]
fn up_ends_the_panels_shade_on_a_monitor_and_teaches_nothing() {
    let mut rig = docked();
    rig.give_lut(Part::Monitor, true);
    rig.facts(|facts| facts.lid_closed = true);
    let level = white(&rig);
    for _ in 0..2 {
        rig.tell(DisplayEvent::SetShade(0.3));
        rig.wait(2.0);
        assert_near(white(&rig), 0.3 * level);
        tell(&mut rig, DisplayEvent::StepBrightness(1));
        rig.wait(2.0);
        assert_eq!((white(&rig), rig.monitor.writes.len()), (level, 0));
    }
}

#[test]
fn a_key_waits_for_no_lut_no_monitor_and_no_turn() {
    for (max, presses) in [(15, 1), (100, -1), (65_535, 1), (65_535, -1)] {
        let mut rig = Rig::dimmed(max);
        rig.plug(Part::Monitor, 75);
        rig.monitor.latency = Duration::from_secs(8);
        change_modes(&mut rig, |modes| modes.auto_brightness = true);
        rig.latency = Duration::from_millis(800);
        rig.modes(|modes| modes.temperature = Kelvin(3000));
        let before = rig.raw;
        rig.set(400.0, 0);
        rig.set(400.0, 0);
        rig.wait(0.05);
        assert!(rig.raw > before);
        rig.set(200.0, 0);
        rig.wait(0.033);
        let before = (rig.raw, rig.user_step());
        rig.tell(DisplayEvent::StepBrightness(presses));
        assert!(rig.user_step() != before.1 && (rig.raw != before.0 || max < 1000), "{max} {presses}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_light_writes_a_monitor_more_than_27_times_in_a_day(
        rooms in prop::collection::vec((0.0..9f64, 1.0..9f64), 200..300),
    ) {
        let mut rig = docked();
        for (log_lux, log_seconds) in rooms {
            rig.light(log_lux.exp());
            rig.wait(log_seconds.exp());
        }
        let writes = &rig.monitor.writes;
        prop_assert!(rig.now.as_secs_f64() > DAY && writes.len() > 15);
        prop_assert!(writes.windows(28).all(|run| (run[27] - run[0]).as_secs_f64() >= DAY));
    }

    #[test]
    fn up_is_never_darker_and_down_never_brighter(
        value in 0..=100u32, has_lut: bool, presses in prop::collection::vec(prop_oneof![Just(1), Just(-1)], 1..30),
    ) {
        let mut rig = docked();
        rig.give_lut(Part::Monitor, has_lut);
        rig.monitor.value = value;
        rig.tell_light(Part::Monitor, LightEvent::Refresh);
        for press in presses {
            let (before, Status { min, max, .. }) = (white(&rig), status(&rig));
            tell(&mut rig, DisplayEvent::StepBrightness(press));
            rig.wait(90.0);
            let is_at_the_end = if press > 0 { before > 0.99 * max.0 } else { before < 1.05 * min.0 };
            let change = (white(&rig) - before) * f64::from(press);
            prop_assert!(change > 0.0 || is_at_the_end && change == 0.0, "{before} to {}", white(&rig));
        }
    }
}
