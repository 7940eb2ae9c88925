//! Monitors and second built-in screens.

use std::time::Duration;

use formats::panel_data::{Hardware, resolve};
use formats::state;
use nitsd_control::others::{DisplayKind, OtherEvent, OtherSetup};
use nitsd_control::{Event, Feature, Modes, Presence, Setup, Status};
use optics::panel::Panel;
use optics::units::{Kelvin, Lux, Nits};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::rig::{Rig, laptop};

const CONNECTOR: &str = "DP-1";
const DAY: f64 = 24.0 * 3600.0;

fn tell(rig: &mut Rig, event: OtherEvent) {
    rig.send(Event::Other { connector: CONNECTOR.into(), event });
}

fn status(rig: &Rig) -> Status {
    rig.controller.other_status(rig.now, CONNECTOR).unwrap()
}

fn model(kind: DisplayKind) -> Panel {
    let hardware = Hardware { is_monitor: kind == DisplayKind::Monitor, ..Hardware::default() };
    Panel { max_nits: Nits(350.0), ..resolve(&hardware, &[], None).panel }
}

fn plug(rig: &mut Rig, kind: DisplayKind, value: u32) {
    (rig.other.max, rig.other.value) = (if kind == DisplayKind::Monitor { 100 } else { 3500 }, value);
    let setup = OtherSetup { identity: "TST0002".into(), kind, panel: model(kind), is_lit: true, dimmer_problem: None };
    tell(rig, OtherEvent::Found(Box::new(setup)));
}

fn change_modes(rig: &mut Rig, change: impl FnOnce(&mut Modes)) {
    let mut modes = status(rig).modes;
    change(&mut modes);
    tell(rig, OtherEvent::SetModes(modes));
}

/// A monitor that follows the panel in an office, with no LUT.
fn docked() -> Rig {
    let mut rig = Rig::in_room(10_000, 300.0);
    plug(&mut rig, DisplayKind::Monitor, 75);
    change_modes(&mut rig, |modes| modes.auto_brightness = true);
    rig.wait(5.0);
    rig.other.writes.clear();
    rig
}

fn set(rig: &mut Rig, nits: f64) {
    tell(rig, OtherEvent::SetBrightness { nits: Nits(nits), fade_ms: None });
    rig.wait(2.0);
}

fn go_to(rig: &mut Rig, lux: f64) {
    rig.light(lux);
    rig.wait(60.0);
}

/// The monitor's white, through its LUT.
fn white(rig: &Rig) -> f64 {
    let backlight = model(DisplayKind::Monitor).nits_at(f64::from(rig.other.value) / 100.0).0;
    backlight * rig.other.lut.as_ref().map_or(1.0, |lut| lut.levels(255)[0].powf(2.2))
}

#[track_caller]
fn assert_near(value: f64, wanted: f64) {
    assert!((value / wanted - 1.0).abs() < 0.065, "{value} is not near {wanted}");
}

#[test]
fn a_monitor_is_not_written_until_asked_and_then_once_with_no_fade() {
    let mut rig = Rig::in_room(10_000, 300.0);
    plug(&mut rig, DisplayKind::Monitor, 75);
    go_to(&mut rig, 5.0);
    assert_eq!((rig.other.reads, rig.other.writes.len(), status(&rig).brightness.0.round()), (1, 0, 276.0));
    tell(&mut rig, OtherEvent::SetBrightness { nits: Nits(0.0), fade_ms: Some(5000) });
    rig.wait(10.0);
    assert_eq!((rig.other.value, rig.other.writes.len(), rig.controller.next_wake()), (0, 1, None));
}

#[test]
fn it_follows_in_every_room_that_it_reaches_and_lower_through_its_lut() {
    let mut rig = docked();
    for lux in [3000.0, 40.0, 5000.0, 600.0] {
        go_to(&mut rig, lux);
        assert_near(white(&rig), rig.nits());
    }
    assert_eq!(rig.other.writes.len(), 4);
    go_to(&mut rig, 4.0);
    assert_eq!((rig.other.value, status(&rig).brightness), (0, status(&rig).min));
    tell(&mut rig, OtherEvent::LutProblem(None));
    for lux in [4.0, 0.0, 10.0] {
        go_to(&mut rig, lux);
        assert_near(white(&rig), rig.nits());
    }
    let reads = rig.other.reads;
    rig.wait(DAY);
    assert_eq!((rig.other.writes.len(), rig.other.reads, rig.controller.next_wake()), (5, reads, None));
}

#[test]
fn a_run_of_keys_on_the_panel_is_one_write_and_is_not_rationed() {
    let mut rig = docked();
    for round in 0..40 {
        for _ in 0..4 {
            rig.send(Event::StepBrightness(if round % 2 == 0 { 1 } else { -1 }));
            rig.wait(0.2);
        }
        rig.wait(1.5);
        assert_near(white(&rig), rig.nits());
        assert_eq!(rig.other.writes.len(), round + 1);
    }
}

#[test]
fn the_desktops_own_automatic_brightness_is_rationed_like_ours() {
    let mut rig = docked();
    rig.facts(|facts| facts.auto_problem = Some("the desktop's own is on".into()));
    rig.see(Presence::Active);
    for raw in [3000, 6000].repeat(30) {
        rig.outside_write(raw);
        rig.wait(30.0);
    }
    assert!((6..=12).contains(&rig.other.writes.len()), "{}", rig.other.writes.len());
}

#[test]
fn a_level_that_teaches_nothing_stands_until_the_panel_moves() {
    let mut rig = docked();
    tell(&mut rig, OtherEvent::SetBrightnessOnce { nits: Nits(300.0), fade_ms: None });
    rig.wait(DAY);
    assert_near(white(&rig), 300.0);
    go_to(&mut rig, 1000.0);
    assert_near(white(&rig), rig.nits());
}

#[test]
fn from_just_above_its_lowest_light_it_goes_on_down_through_its_lut() {
    let mut rig = docked();
    tell(&mut rig, OtherEvent::LutProblem(None));
    for nits in [model(DisplayKind::Monitor).nits_at(0.0).0 + 1.0, 12.0] {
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
    tell(&mut rig, OtherEvent::Gone);
    let memory = state::parse(&state::to_bytes(&rig.controller.memory().into()).unwrap()).unwrap().memory;
    let (value, mut rig) = (rig.other.value, Rig::new(Setup { memory, ..laptop(10_000, 5000) }));
    go_to(&mut rig, 1000.0);
    plug(&mut rig, DisplayKind::Monitor, value);
    rig.wait(10.0);
    assert_near(white(&rig), 1.5 * rig.nits());
    tell(&mut rig, OtherEvent::ResetCurve);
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
    rig.other.value = 40;
    let offset = white(&rig) / rig.nits();
    rig.wait(600.0);
    go_to(&mut rig, 40.0);
    assert_near(white(&rig), offset * rig.nits());

    rig.other.value = 5;
    tell(&mut rig, OtherEvent::Refresh);
    rig.wait(DAY);
    assert_eq!(rig.other.value, 5);
    assert_near(status(&rig).brightness.0, white(&rig));
}

#[test]
fn a_write_whose_answer_never_came_teaches_nothing() {
    let mut rig = docked();
    let (now, before) = (rig.now, rig.other.value);
    let event = OtherEvent::SetBrightness { nits: Nits(300.0), fade_ms: None };
    rig.controller.handle(now, Event::Other { connector: CONNECTOR.into(), event });
    let offset = status(&rig).offset;
    tell(&mut rig, OtherEvent::Gone);
    plug(&mut rig, DisplayKind::Monitor, before + 30);
    rig.wait(10.0);
    assert_eq!(status(&rig).offset, offset);
    assert_near(white(&rig), 300.0);
}

#[test]
fn a_monitor_that_is_deaf_or_locked_is_reported_and_then_left_alone_until_there_is_a_reason() {
    for (is_deaf, why) in [(true, "deaf"), (false, "locks its brightness")] {
        let mut rig = docked();
        (rig.other.is_deaf, rig.other.is_locked) = (is_deaf, !is_deaf);
        go_to(&mut rig, 3000.0);
        assert!(status(&rig).degraded[&Feature::Brightness].contains(why));
        let tries = (rig.other.reads, rig.other.writes.len());
        rig.wait(DAY);
        assert_eq!(((rig.other.reads, rig.other.writes.len()), rig.controller.next_wake()), (tries, None));

        (rig.other.is_deaf, rig.other.is_locked) = (false, false);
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
    tell(&mut rig, OtherEvent::LutProblem(None));
    let level = white(&rig);
    rig.send(Event::SetShade(0.3));
    rig.wait(5.0);
    assert_near(white(&rig), 0.3 * level);
    rig.see(Presence::Active);
    rig.wait(5.0);
    assert!(rig.other.lut.is_none() && rig.other.writes.is_empty());
}

#[test]
fn a_panel_that_is_switched_off_by_its_backlight_takes_no_monitor_with_it() {
    let mut rig = docked();
    tell(&mut rig, OtherEvent::LutProblem(None));
    rig.outside_write(0);
    go_to(&mut rig, 2000.0);
    assert_near(white(&rig), 190.0);
}

#[test]
fn night_light_reaches_it_unless_it_has_a_later_word_or_a_hold_of_its_own() {
    let mut rig = docked();
    let blue_after = |rig: &mut Rig| {
        rig.wait(3.0);
        [&rig.lut, &rig.other.lut].map(|lut| lut.as_ref().is_some_and(|lut| lut.levels(255)[2] < 0.8))
    };
    rig.send(Event::ScheduledTemperature(Some(Kelvin(3000))));
    assert_eq!(blue_after(&mut rig), [true, true]);
    change_modes(&mut rig, |modes| modes.temperature = Kelvin::NEUTRAL);
    assert_eq!(blue_after(&mut rig), [true, false]);
    rig.send(Event::ScheduledTemperature(Some(Kelvin(2900))));
    assert_eq!(blue_after(&mut rig), [true, true]);
    tell(&mut rig, OtherEvent::Held([Feature::NightLight].into()));
    assert_eq!(blue_after(&mut rig), [true, false]);
}

#[test]
fn with_the_lid_shut_it_holds_and_says_why_or_follows_the_time_of_day() {
    let mut rig = docked();
    rig.facts(|facts| facts.lid_closed = true);
    go_to(&mut rig, 0.0);
    assert!(rig.other.writes.is_empty() && status(&rig).degraded[&Feature::AutoBrightness].contains("lid"));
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
    rig.send(Event::Backlight(None));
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
    plug(&mut rig, DisplayKind::BuiltIn, 3000);
    let nits = |rig: &Rig| f64::from(rig.other.value) / 10.0;
    rig.wait(1.0);
    assert_near(nits(&rig), rig.nits());
    rig.set(300.0, 4000);
    for _ in 0..5 {
        rig.wait(1.0);
        assert_near(nits(&rig), rig.nits());
    }
    assert!(rig.other.writes.is_sorted_by(|a, b| *b - *a >= Duration::from_secs(1) / 30));

    rig.other.value = 0;
    tell(&mut rig, OtherEvent::Disturbed);
    rig.wait(60.0);
    assert_eq!((rig.other.value, status(&rig).offset, &rig.other.lut), (0, 1.0, &None));
    rig.set(200.0, 0);
    rig.send(Event::SetShade(0.5));
    rig.wait(1.0);
    assert_near(nits(&rig), 100.0);
    rig.send(Event::Stop);
    assert_near(nits(&rig), 200.0);
}

#[test]
fn sleep_renews_the_ration_and_unplugging_does_not() {
    let mut rig = docked();
    let swing = |rig: &mut Rig| {
        let before = rig.other.writes.len();
        [3000.0, 40.0].repeat(8).into_iter().for_each(|lux| go_to(rig, lux));
        rig.other.writes.len() - before
    };
    assert!((8..=12).contains(&swing(&mut rig)));
    let value = rig.other.value;
    tell(&mut rig, OtherEvent::Gone);
    plug(&mut rig, DisplayKind::Monitor, value);
    assert!(swing(&mut rig) <= 1);
    rig.send(Event::Slept { seconds: DAY as u64 });
    assert!(swing(&mut rig) >= 8);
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
        let writes = &rig.other.writes;
        prop_assert!(rig.now.as_secs_f64() > DAY && writes.len() > 15);
        prop_assert!(writes.windows(28).all(|run| (run[27] - run[0]).as_secs_f64() >= DAY));
    }

    #[test]
    fn up_is_never_darker_and_down_never_brighter(
        value in 0..=100u32, has_lut: bool, presses in prop::collection::vec(prop_oneof![Just(1), Just(-1)], 1..30),
    ) {
        let mut rig = docked();
        tell(&mut rig, OtherEvent::LutProblem((!has_lut).then(|| "no LUT".into())));
        rig.other.value = value;
        tell(&mut rig, OtherEvent::Refresh);
        for press in presses {
            let (before, Status { min, max, .. }) = (white(&rig), status(&rig));
            tell(&mut rig, OtherEvent::StepBrightness(press));
            rig.wait(90.0);
            let is_at_the_end = if press > 0 { before > 0.99 * max.0 } else { before < 1.05 * min.0 };
            let change = (white(&rig) - before) * f64::from(press);
            prop_assert!(change > 0.0 || is_at_the_end && change == 0.0, "{before} to {}", white(&rig));
        }
    }
}
