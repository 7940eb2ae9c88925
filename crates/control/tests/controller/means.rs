//! The LUT's part in the level: with no light, under a flicker floor and between a monitor's writes. Also HDR.

use std::time::Duration;

use nitsd_control::{DisplayEvent, Event, Feature, LightEvent, Presence, Problem};
use optics::modes::{NitsSource, Tone};
use optics::units::{Kelvin, Nits};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::histories::{SCREENS, Step, after, dock, history, take};
use crate::lights::Part;
use crate::rig::{Rig, broken};

#[track_caller]
fn assert_near(value: f64, wanted: f64) {
    assert!((value / wanted - 1.0).abs() < 0.065, "{value} is not near {wanted}");
}

fn set_monitor(rig: &mut Rig, nits: f64) {
    take(rig, &Step::SetOther(Part::Monitor, nits));
    rig.wait(2.0);
}

/// An office with a monitor at full that has a LUT.
fn desk(is_deaf: bool) -> Rig {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.modes(|modes| modes.tone = Tone::Off);
    rig.monitor.is_deaf = is_deaf;
    rig.plug(Part::Monitor, 100);
    rig.give_lut(Part::Monitor, true);
    rig.wait(10.0);
    rig
}

/// The brightest that the panel's white is over this time.
fn brightest(rig: &mut Rig, seconds: f64) -> f64 {
    (0..(seconds * 500.0) as u32).map(|_| (rig.wait(0.002), rig.light_of(255)).1).fold(0.0, f64::max)
}

#[test]
fn a_monitor_with_no_ddc_is_dimmed_once_asked_within_reason_and_for_good() {
    let mut rig = desk(true);
    assert!(rig.monitor.lut.is_none() && rig.view(Part::Monitor).unwrap().status().brightness == Nits(0.0));
    take(&mut rig, &Step::PressOther(Part::Monitor, -1));
    rig.wait(1.0);
    assert!((280.0..345.0).contains(&rig.white_of(Part::Monitor)));
    set_monitor(&mut rig, 0.0);
    assert_near(rig.white_of(Part::Monitor), 350.0 / 16.0);
    set_monitor(&mut rig, 120.0);
    rig.modes(|modes| modes.temperature = Kelvin(3000));
    rig.facts(|facts| facts.asleep = true);
    rig.wait(5.0);
    assert_near(rig.white_of(Part::Monitor), 120.0);
    rig.facts(|facts| facts.asleep = false);

    rig.restart(true, |_| {});
    rig.give_lut(Part::Monitor, true);
    rig.wait(600.0);
    assert_near(rig.white_of(Part::Monitor), 120.0);
    let status = rig.view(Part::Monitor).unwrap().status();
    assert!(status.degraded.is_empty() && status.source == NitsSource::Assumed && rig.controller.next_wake().is_none());
    assert!(rig.monitor.lut.as_ref().is_some_and(|lut| lut.levels(255)[2] < 0.8 * lut.levels(255)[0]));
    rig.send(Event::Stop);
    assert!(rig.monitor.lut.is_none());
}

#[test]
fn when_ddc_starts_to_answer_the_monitor_is_neither_dimmed_twice_nor_let_glare() {
    let mut rig = desk(true);
    set_monitor(&mut rig, 120.0);
    rig.monitor.is_deaf = false;
    rig.monitor.latency = Duration::from_millis(150);
    rig.tell_light(Part::Monitor, LightEvent::Refresh);
    for _ in 0..500 {
        rig.wait(0.01);
        assert!(rig.white_of(Part::Monitor) < 125.0);
    }
    assert_near(rig.white_of(Part::Monitor), 120.0);
    assert!(rig.monitor.lut.is_none() && rig.monitor.writes.len() == 1);
}

#[test]
fn a_monitor_that_has_answered_before_is_not_dimmed_while_it_is_slow_to_come_back() {
    let mut rig = desk(false);
    set_monitor(&mut rig, 120.0);
    let value = rig.monitor.value;
    rig.monitor.is_deaf = true;
    rig.plug(Part::Monitor, value);
    rig.give_lut(Part::Monitor, true);
    rig.wait(30.0);
    assert!(rig.monitor.lut.is_none());
}

#[test]
fn a_panel_with_no_backlight_follows_the_room_only_once_asked_and_then_leads() {
    let mut rig = desk(false);
    rig.modes_of(Part::Monitor, |modes| modes.auto_brightness = true);
    rig.tell_light(Part::Panel, LightEvent::Missing(Problem::NoBacklight));
    rig.raw = rig.max;
    rig.light(30.0);
    rig.wait(60.0);
    assert!(rig.lut.is_none() && rig.status().degraded.contains_key(&Feature::AutoBrightness));
    rig.tell(DisplayEvent::Follow);
    rig.wait(60.0);
    assert!(rig.light_of(255) < 70.0 && !rig.has_learned());
    rig.set(200.0, 0);
    rig.wait(10.0);
    assert_near(rig.light_of(255), 200.0);
    assert_near(rig.white_of(Part::Monitor), 200.0);
    assert!(rig.has_learned() && rig.controller.memory().panel_uses_lut_alone);
}

#[test]
fn between_rationed_writes_the_lut_keeps_a_monitor_matched_and_its_loss_brings_the_light_down() {
    let mut rig = desk(false);
    rig.modes_of(Part::Monitor, |modes| modes.auto_brightness = true);
    for lux in [3000.0, 40.0, 600.0, 10.0].repeat(40) {
        rig.light(lux);
        rig.wait(120.0);
        assert_near(rig.white_of(Part::Monitor), rig.nits());
    }
    assert!(rig.monitor.writes.len() <= 16 && rig.monitor.lut.is_some(), "{}", rig.monitor.writes.len());
    rig.light(600.0);
    rig.wait(120.0);
    rig.monitor.lut = None;
    rig.give_lut(Part::Monitor, false);
    rig.wait(0.5);
    assert_near(rig.white_of(Part::Monitor), rig.nits());
}

fn under_floor() -> Rig {
    let mut rig = Rig::in_room(1000, 300.0);
    rig.modes(|modes| (modes.tone, modes.auto_brightness) = (Tone::Off, false));
    rig.latency = Duration::from_millis(100);
    rig.light_latency = Duration::from_millis(20);
    rig.set(20.0, 0);
    rig.wait(1.0);
    rig.modes(|modes| modes.flicker_floor = 0.5);
    assert!(brightest(&mut rig, 1.0) < 21.0 && rig.raw == 500);
    rig
}

#[test]
fn under_a_flicker_floor_the_backlight_never_goes_lower_for_a_level_a_shade_or_the_content() {
    let mut rig = under_floor();
    rig.show(30);
    for step in [
        Step::Set(400.0, 0),
        Step::Set(8.0, 0),
        Step::Set(240.0, 3000),
        Step::Shade(0.1),
        Step::Shade(1.0),
        Step::Press(-9),
    ] {
        take(&mut rig, &step);
        for _ in 0..1000 {
            rig.wait(0.01);
            assert!(rig.raw >= 500, "{} after {step:?}", rig.raw);
        }
        // Content dimming rolls white off, and under the floor a dark grey has the backlight's leak in it.
        let (status, code) = (rig.status(), if rig.status().backlight_scale < 1.0 { 60 } else { 255 });
        let grey = 0.001 + 0.999 * (f64::from(code) / 255.0).powf(2.2);
        assert_near(rig.light_of(code) / grey, status.brightness.0 * status.shade);
    }
}

#[test]
fn nobody_is_dazzled_as_a_flicker_floor_ends_or_sleeps_and_the_loss_of_the_lut_lowers_the_light_at_once() {
    let endings: [fn(&mut Rig); 3] = [
        |rig| rig.modes(|modes| modes.flicker_floor = 0.0),
        |rig| rig.facts(|facts| facts.asleep = true),
        |rig| rig.send(Event::Stop),
    ];
    for end in endings {
        let mut rig = under_floor();
        rig.latency = Duration::from_millis(25);
        end(&mut rig);
        assert!(brightest(&mut rig, 1.0) < 21.0 && rig.raw == 50 && rig.lut.is_none());
    }
    let mut rig = under_floor();
    rig.output(|output| output.lut_problem = broken());
    rig.wait(0.021);
    assert!(rig.raw == 50 && rig.panel().flicker_problem().is_some());
    rig.output(|output| output.lut_problem = None);
    assert!(brightest(&mut rig, 1.0) < 21.0 && rig.raw == 500);
    assert_eq!(rig.panel().step_to_restore().map(|step| step.0), Some(50));
}

#[test]
fn another_tools_keys_count_from_the_level_under_a_flicker_floor() {
    let mut rig = under_floor();
    rig.see(Presence::Active);
    for (share, range) in [(0.05, 21.0..40.0), (-0.05, 15.0..24.0), (-0.05, 5.0..17.0)] {
        rig.key(share, 1.0);
        rig.wait(3.0);
        assert!(range.contains(&rig.light_of(255)) && rig.raw == 500, "{}", rig.light_of(255));
    }
}

#[test]
fn under_a_flicker_floor_an_idle_script_shades_and_restores_and_a_far_write_is_the_level() {
    for dimmed in [20, 100, 300] {
        let mut rig = under_floor();
        rig.see(Presence::Idle);
        rig.wait(10.0);
        rig.outside_write(dimmed);
        assert!(brightest(&mut rig, 5.0) < 20.0, "{dimmed}");
        assert_eq!(rig.raw, dimmed);
        assert_near(rig.status().shade, f64::from(dimmed) / 500.0);
        rig.see(Presence::Active);
        rig.outside_write(500);
        assert!(brightest(&mut rig, 5.0) < 21.0 && rig.raw == 500, "{dimmed}");
        assert_near(rig.light_of(255), 20.0);
        rig.outside_write(100);
        rig.wait(5.0);
        assert_near(rig.light_of(255), 40.0);
    }
}

#[test]
fn a_locked_monitor_refuses_a_small_change_too() {
    let mut rig = desk(false);
    set_monitor(&mut rig, 185.0);
    rig.monitor.is_locked = true;
    set_monitor(&mut rig, 200.0);
    assert_eq!(rig.view(Part::Monitor).unwrap().status().brightness, Nits(185.0));
}

#[test]
fn hdr_takes_the_level_over_and_back_with_nothing_learned_and_a_desktop_that_fades_gets_one_write() {
    for fades_itself in [true, false] {
        let mut rig = desk(false);
        rig.see(Presence::Active);
        rig.modes_of(Part::Monitor, |modes| modes.auto_brightness = true);
        rig.wait(5.0);
        rig.monitor.value = 90;
        rig.switch_hdr(Part::Monitor, Some(fades_itself));
        rig.wait(0.1);
        assert_near(rig.white_of(Part::Monitor), rig.nits());
        rig.monitor.writes.clear();
        rig.light(3000.0);
        rig.wait(60.0);
        assert!(rig.monitor.writes.len() == 1 || !fades_itself && rig.monitor.writes.len() > 10);
        rig.tell(DisplayEvent::SetShade(0.5));
        rig.wait(1.0);
        assert_near(rig.white_of(Part::Monitor), rig.nits());
        rig.tell(DisplayEvent::SetShade(1.0));
        rig.monitor.value = 10;
        rig.switch_hdr(Part::Monitor, None);
        rig.wait(5.0);
        assert_near(rig.white_of(Part::Monitor), rig.nits());
        assert_eq!(rig.view(Part::Monitor).unwrap().status().offset, 1.0);
    }
}

#[test]
fn a_power_profiles_level_stands_and_teaches_nothing_whichever_word_comes_first() {
    for is_word_first in [true, false] {
        let mut rig = Rig::in_room(1000, 300.0);
        let word = |rig: &mut Rig, is_due: bool| is_due.then(|| rig.tell(DisplayEvent::ProfileApplied));
        word(&mut rig, is_word_first);
        rig.set(60.0, 0);
        word(&mut rig, !is_word_first);
        rig.wait(1.0);
        assert!(rig.raw == 150 && !rig.has_learned());
        rig.set(90.0, 0);
        assert!(rig.has_learned());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(25), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_lit_screen_takes_a_level(history in history(), part in select(SCREENS), kind in 0..4, nits in 60.0..300.0) {
        let mut rig = after(&history);
        rig.modes(|modes| (modes.tone, modes.temperature) = (Tone::Off, Kelvin::NEUTRAL));
        dock(&mut rig);
        rig.give_lut(part, true);
        rig.modes_of(part, |modes| modes.auto_brightness = false);
        match kind {
            0 => {
                take(&mut rig, &Step::LoseLight(part));
                rig.part(part).value = rig.part(part).max;
            }
            1 => take(&mut rig, &Step::FlickerFloor(part, 0.9)),
            _ => take(&mut rig, &Step::Hdr(part, kind == 2)),
        }
        rig.wait(600.0);
        take(&mut rig, &Step::SetOther(part, nits));
        for seconds in [1.0, 3600.0] {
            rig.wait(seconds);
            prop_assert!((rig.white_of(part) / nits - 1.0).abs() < 0.065, "{} for {nits}", rig.white_of(part));
            prop_assert!(kind != 1 || 10 * rig.part(part).value >= 9 * rig.part(part).max);
        }
    }

    #[test]
    fn a_flicker_floor_holds_with_a_lut_and_gives_way_without(history in history(), nits in 10.0..400.0) {
        let mut rig = after(&history);
        rig.modes(|modes| (modes.tone, modes.fast_range, modes.dimming) = (Tone::Off, None, nitsd_control::Dimming::Off));
        dock(&mut rig);
        take(&mut rig, &Step::Route { lut: true, frames: true });
        take(&mut rig, &Step::FlickerFloor(Part::Panel, 0.5));
        rig.set(nits, 0);
        rig.wait(10.0);
        let step = crate::rig::MAX_NITS / f64::from(rig.max);
        prop_assert!(2 * rig.raw >= rig.max && (rig.light_of(255) - nits).abs() < step + 1.0, "{}", rig.light_of(255));
        take(&mut rig, &Step::Route { lut: false, frames: false });
        rig.wait(0.001);
        prop_assert!((rig.nits() - nits).abs() <= step);
    }
}
