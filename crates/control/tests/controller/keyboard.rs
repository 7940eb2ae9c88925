//! The keyboard light.

use nitsd_control::{Event, Presence};
use optics::units::Lux;

use crate::lights::Part;
use crate::rig::Rig;

/// 40% of its five steps.
const USUAL: u32 = 2;

fn in_room(lux: f64) -> Rig {
    let mut rig = Rig::in_room(10_000, lux);
    rig.plug(Part::Keyboard, 0);
    rig.see(Presence::Active);
    rig.modes(|modes| modes.auto_keyboard_light = true);
    rig.wait(1.0);
    rig
}

fn go_to(rig: &mut Rig, lux: f64) -> u32 {
    rig.light(lux);
    rig.wait(200.0);
    rig.keyboard.value
}

fn leave_and_return(rig: &mut Rig) -> [u32; 3] {
    rig.see(Presence::Idle);
    rig.wait(29.0);
    let before = rig.keyboard.value;
    rig.wait(2.0);
    let away = rig.keyboard.value;
    rig.see(Presence::Active);
    [before, away, rig.keyboard.value]
}

#[test]
fn is_left_alone_until_asked() {
    let mut rig = Rig::in_room(10_000, 2.0);
    rig.plug(Part::Keyboard, 0);
    go_to(&mut rig, 500.0);
    assert_eq!((rig.keyboard.reads, rig.keyboard.writes.len()), (0, 0));
}

#[test]
fn is_on_in_the_dark_and_keeps_its_state_in_between() {
    let mut rig = in_room(300.0);
    assert_eq!([18.0, 3.0, 18.0, 100.0].map(|lux| go_to(&mut rig, lux)), [0, USUAL, USUAL, 0]);
    assert_eq!(rig.controller.next_wake(), None);
}

#[test]
fn is_off_while_nobody_is_there_or_the_lid_is_shut_and_is_not_read_at_each_pause() {
    let mut rig = in_room(3.0);
    let reads = rig.keyboard.reads;
    for presence in [Presence::Idle, Presence::Active].repeat(9) {
        rig.see(presence);
        rig.wait(10.0);
    }
    assert_eq!(rig.keyboard.reads, reads);
    assert_eq!(leave_and_return(&mut rig), [USUAL, 0, USUAL]);
    rig.facts(|facts| facts.lid_closed = true);
    assert_eq!(rig.keyboard.value, 0);
    rig.facts(|facts| facts.lid_closed = false);
    assert_eq!(rig.keyboard.value, USUAL);

    rig.see(Presence::Idle);
    rig.wait(60.0);
    rig.send(Event::Stop);
    assert_eq!(rig.keyboard.value, USUAL, "the daemon's end leaves no keyboard dark");
}

#[test]
fn its_own_key_wins_until_the_room_turns_and_its_strength_is_kept() {
    let mut rig = in_room(3.0);
    rig.keyboard.value = 0;
    assert_eq!(leave_and_return(&mut rig), [0, 0, 0]);
    assert_eq!([300.0, 3.0].map(|lux| go_to(&mut rig, lux)), [0, USUAL]);

    rig.keyboard.value = 5;
    assert_eq!(leave_and_return(&mut rig), [5, 0, 5]);
    assert_eq!(go_to(&mut rig, 300.0), 0);
    rig.keyboard.value = 4;
    assert_eq!(leave_and_return(&mut rig), [4, 0, 4]);
    rig.restart(false, |_| {});
    assert_eq!(rig.controller.memory().keyboard_strength, Some(0.8));
}

#[test]
fn what_firmware_sets_on_waking_is_not_the_persons_wish() {
    let mut rig = in_room(300.0);
    rig.facts(|facts| facts.asleep = true);
    rig.keyboard.value = 5;
    rig.facts(|facts| facts.asleep = false);
    rig.wait(5.0);
    assert_eq!((rig.keyboard.value, rig.controller.memory().keyboard_strength), (0, None));
}

#[test]
fn what_is_found_after_any_gap_is_put_back_and_teaches_nothing() {
    let gaps: [fn(&mut Rig); 5] = [
        |rig| rig.plug(Part::Keyboard, 5),
        |rig| rig.restart(false, |rig| rig.keyboard.value = 5),
        |rig| rig.restart(true, |rig| rig.keyboard.value = 5),
        |rig| {
            rig.facts(|facts| facts.lid_closed = true);
            rig.keyboard.value = 5;
            rig.facts(|facts| facts.lid_closed = false);
        },
        // Firmware may take its time.
        |rig| {
            rig.facts(|facts| facts.asleep = true);
            rig.facts(|facts| facts.asleep = false);
            rig.wait(2.0);
            rig.keyboard.value = 5;
        },
    ];
    for (which, gap) in gaps.into_iter().enumerate() {
        let mut rig = in_room(2.0);
        gap(&mut rig);
        rig.wait(20.0);
        assert_eq!(leave_and_return(&mut rig), [USUAL, 0, USUAL], "{which}");
        assert_eq!(rig.controller.memory().keyboard_strength, None, "{which}");
    }
}

#[test]
fn what_a_program_writes_while_nobody_is_there_teaches_nothing() {
    let mut rig = in_room(2.0);
    rig.see(Presence::Idle);
    rig.wait(60.0);
    rig.keyboard.value = 1;
    rig.see(Presence::Active);
    assert_eq!((rig.keyboard.value, rig.controller.memory().keyboard_strength), (USUAL, None));
}

#[test]
fn its_own_key_just_before_sleep_is_remembered() {
    let mut rig = in_room(2.0);
    rig.keyboard.value = 0;
    for is_asleep in [true, false] {
        rig.facts(|facts| facts.asleep = is_asleep);
    }
    assert_eq!(go_to(&mut rig, 2.0), 0);
}

#[test]
fn follows_the_time_of_day_with_no_sensor_or_says_why_not() {
    let mut rig = in_room(300.0);
    rig.facts(|facts| facts.sensor_problem = Some("no light sensor".into()));
    assert_eq!(rig.controller.keyboard_problem(rig.now).unwrap().to_string(), "no light sensor");
    for (lux, value) in [(30.0, USUAL), (300.0, 0)] {
        rig.send(Event::GuessedRoom(Some(Lux(lux))));
        assert_eq!((rig.keyboard.value, rig.controller.keyboard_problem(rig.now)), (value, None));
    }
}
