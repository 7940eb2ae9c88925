//! Sharing the backlight with keys, idle daemons and firmware.

use nitsd_control::{DisplayEvent, Event, Feature, Presence};
use optics::units::{Lux, Nits, Steps};

use crate::rig::{Rig, broken, laptop};

const WITH_AND_WITHOUT_AGENT: [Presence; 2] = [Presence::Idle, Presence::Unknown];

fn office(presence: Presence) -> Rig {
    let mut rig = Rig::in_room(1000, 500.0);
    rig.see(presence);
    rig
}

fn step_in(lux: f64) -> u32 {
    Rig::in_room(1000, lux).raw
}

fn go_to(rig: &mut Rig, lux: f64) {
    rig.light(lux);
    rig.wait(100.0);
}

fn sleep_into(rig: &mut Rig, lux: f64) {
    rig.facts(|facts| facts.asleep = true);
    rig.light(lux);
    rig.wait(3600.0);
    rig.facts(|facts| facts.asleep = false);
}

fn why_not_following(rig: &Rig) -> String {
    rig.status().degraded.get(&Feature::AutoBrightness).map(ToString::to_string).unwrap_or_default()
}

#[test]
fn one_key_press_with_input_is_learned_whatever_its_size_and_the_room_is_followed_after() {
    let mut rig = Rig::in_room(1000, 3.0);
    rig.see(Presence::Active);
    rig.key(-0.05, 1.0);
    let pressed = rig.raw;
    rig.wait(60.0);
    assert!(rig.has_learned() && rig.raw == pressed && pressed < step_in(3.0) / 2);
    go_to(&mut rig, 500.0);
    assert!(rig.raw > 4 * pressed);
}

#[test]
fn a_key_whose_write_overtakes_the_word_of_its_press_is_the_persons_with_no_flicker() {
    let mut rig = Rig::dimmed(1000);
    rig.light(500.0);
    rig.see(Presence::Idle);
    rig.wait(30.0);
    let actions = rig.actions;
    rig.key(-0.02, 1.0);
    rig.wait(0.1);
    assert_eq!((rig.actions, rig.status().shade), (actions, 1.0));
    rig.see(Presence::Active);
    assert!(rig.has_learned() && rig.status().shade == 1.0);
}

#[test]
fn a_key_that_firmware_handles_needs_no_other_input() {
    let mut rig = office(Presence::Idle);
    rig.firmware_key(200);
    assert!(rig.has_learned());
}

#[test]
fn a_key_pressed_during_a_fade_ends_it() {
    for presence in [Presence::Active, Presence::Unknown] {
        let mut rig = office(presence);
        rig.light(20_000.0);
        let before = rig.raw;
        while rig.raw < before + 100 {
            rig.wait(0.01);
        }
        rig.key(-0.05, 1.0);
        let pressed = rig.raw;
        rig.wait(600.0);
        assert_eq!((rig.raw, rig.has_learned()), (pressed, presence == Presence::Active));
    }
}

#[test]
fn with_no_agent_a_write_is_learned_once_it_is_a_run_or_has_lasted() {
    let mut rig = office(Presence::Unknown);
    let kept = rig.controller.memory().level;
    for presses in 1..=3 {
        assert!(!rig.has_learned() && rig.controller.memory().level == kept, "before press {presses}");
        rig.key(-0.05, 1.0);
        rig.wait(0.4);
    }
    assert!(rig.has_learned());

    let mut rig = office(Presence::Unknown);
    rig.key(0.05, 1.0);
    rig.wait(1000.0);
    sleep_into(&mut rig, 500.0);
    rig.wait(1000.0);
    assert!(!rig.has_learned(), "time asleep counted");
    rig.wait(1000.0);
    assert!(rig.has_learned());
}

#[test]
fn a_provisional_level_gives_way_to_the_room_but_never_against_it() {
    for (written, against, along) in [(20, 20.0, 2000.0), (900, 2000.0, 20.0)] {
        let mut rig = office(Presence::Unknown);
        rig.outside_write(written);
        go_to(&mut rig, against);
        assert!(rig.raw == written && why_not_following(&rig).contains("another program wrote"));
        go_to(&mut rig, along);
        assert_eq!((rig.raw, rig.has_learned(), why_not_following(&rig)), (step_in(along), false, String::new()));
    }
}

#[test]
fn an_idle_daemons_dim_is_a_shade_while_the_level_follows_the_room_beneath_it() {
    for stages in [&[100][..], &[0], &[120, 30]] {
        let mut rig = office(Presence::Idle);
        let (saved, level) = (rig.raw, rig.status().brightness);
        for &raw in stages {
            rig.outside_write(raw);
            rig.wait(60.0);
        }
        let status = rig.status();
        assert!(status.brightness == level && (status.shade - f64::from(rig.raw) / f64::from(saved)).abs() < 1e-9);
        rig.light(5000.0);
        rig.wait(7200.0);
        assert!(Some(&rig.raw) == stages.last() && rig.status().brightness > level);
        rig.see(Presence::Active);
        rig.outside_write(saved);
        rig.wait(10.0);
        assert_eq!((rig.raw, rig.status().shade, rig.has_learned()), (step_in(5000.0), 1.0, false), "{stages:?}");
    }
}

#[test]
fn a_shade_whose_owner_has_gone_ends_when_a_person_is_back() {
    let returns: [fn(&mut Rig); 6] = [
        |rig| rig.see(Presence::Active),
        |rig| sleep_into(rig, 500.0),
        |rig| [true, false].into_iter().for_each(|closed| rig.facts(|facts| facts.lid_closed = closed)),
        |rig| rig.send(Event::SeatChanged),
        |rig| rig.tell(DisplayEvent::StepBrightness(1)),
        |rig| rig.key(0.05, 1.0),
    ];
    let shades: [fn(&mut Rig); 3] =
        [|rig| rig.outside_write(100), |rig| rig.outside_write(0), |rig| rig.tell(DisplayEvent::SetShade(0.2))];
    for (how, come_back) in returns.into_iter().enumerate() {
        for (which, shade) in shades.into_iter().enumerate() {
            let mut rig = office(Presence::Idle);
            shade(&mut rig);
            rig.wait(600.0);
            assert!(rig.raw <= 100);
            come_back(&mut rig);
            rig.wait(2.0);
            assert_eq!((rig.raw, rig.status().shade, rig.has_learned()), (step_in(500.0), 1.0, false), "{how} {which}");
        }
    }
}

#[test]
fn a_shade_that_is_asked_for_multiplies_the_level_and_the_content_scale() {
    let mut rig = Rig::dimmed(10_000);
    let (raw, grey, level) = (f64::from(rig.raw), rig.light_of(90), rig.status().brightness);
    rig.tell(DisplayEvent::SetShade(0.3));
    rig.wait(5.0);
    assert!((f64::from(rig.raw) / raw - 0.3).abs() < 0.01 && (rig.light_of(90) / grey - 0.3).abs() < 0.01);
    assert_eq!((rig.status().brightness, rig.panel().step_to_restore()), (level, Some(Steps(5000))));
    rig.tell(DisplayEvent::SetShade(0.0));
    rig.wait(5.0);
    assert!((rig.light_of(90) / grey - rig.status().min.0 / level.0).abs() < 0.001);
    rig.tell(DisplayEvent::SetShade(1.0));
    rig.wait(5.0);
    assert!((rig.light_of(90) / grey - 1.0).abs() < 0.001);
}

#[test]
fn an_idle_daemon_that_fades_or_counts_in_percent_teaches_nothing() {
    for presence in WITH_AND_WITHOUT_AGENT {
        let mut rig = office(presence);
        let before = rig.raw;
        for raw in (100..before).rev().step_by(5) {
            rig.outside_write(raw);
            rig.wait(0.02);
        }
        rig.wait(600.0);
        assert!(!rig.has_learned());
        rig.see(if presence == Presence::Idle { Presence::Active } else { presence });
        for raw in (110..=before).rev().step_by(10).collect::<Vec<_>>().into_iter().rev() {
            rig.outside_write(raw);
            rig.wait(0.02);
        }
        rig.wait(5.0);
        assert!(!rig.has_learned() && rig.raw == before, "{presence:?}: {}", rig.raw);

        rig.see(presence);
        rig.outside_write(100);
        rig.wait(600.0);
        rig.outside_write(before / 10 * 10);
        rig.wait(5.0);
        assert!(!rig.has_learned() && rig.raw == before && !before.is_multiple_of(10));
    }
}

#[test]
fn an_idle_daemon_that_restores_by_adding_does_not_overshoot() {
    let mut rig = office(Presence::Idle);
    let before = rig.raw;
    rig.key(-0.2, 1.0);
    rig.wait(60.0);
    rig.see(Presence::Active);
    rig.wait(0.5);
    rig.key(0.2, 1.0);
    rig.wait(5.0);
    assert_eq!((rig.raw, rig.has_learned()), (before, false));
}

#[test]
fn a_restore_counts_if_it_lands_while_asleep_or_shut_or_long_after_waking_elsewhere() {
    for presence in WITH_AND_WITHOUT_AGENT {
        for asleep in [true, false] {
            let mut rig = office(presence);
            let saved = rig.raw;
            rig.outside_write(10);
            rig.wait(5.0);
            rig.facts(|facts| (facts.asleep, facts.lid_closed) = (asleep, !asleep));
            rig.outside_write(saved);
            rig.facts(|facts| (facts.asleep, facts.lid_closed) = (false, false));
            rig.wait(10.0);
            assert_eq!(rig.raw, saved);
        }
        for morning in [900.0, 20_000.0] {
            let mut rig = office(presence);
            let saved = rig.raw;
            rig.outside_write(10);
            rig.wait(5.0);
            sleep_into(&mut rig, morning);
            rig.wait(20.0);
            let woke = rig.status().room.unwrap().0;
            rig.see(if presence == Presence::Idle { Presence::Active } else { presence });
            rig.outside_write(saved);
            rig.wait(5.0);
            assert_eq!((rig.raw, rig.has_learned()), (step_in(woke), false), "{presence:?} {morning}");
        }
    }
}

#[test]
fn save_and_restore_returns_to_the_level_under_dimming_even_if_the_picture_changes() {
    for presence in [Presence::Idle, Presence::Unknown, Presence::Active] {
        for (idle_raw, lock_screen) in [(100, 90), (100, 255), (10, 255), (300, 90)] {
            let mut rig = Rig::dimmed(1000);
            rig.see(presence);
            let (saved, level) = (rig.raw, rig.status().brightness);
            rig.outside_write(idle_raw);
            rig.wait(1.0);
            rig.show(lock_screen);
            rig.wait(60.0);
            rig.outside_write(saved);
            rig.wait(5.0);
            assert_eq!(rig.status().brightness, level, "{presence:?} {idle_raw} {lock_screen}");
        }
    }
}

#[test]
fn firmwares_level_is_never_learned_and_the_room_is_still_followed() {
    let upheavals: [fn(&mut Rig); 4] = [
        |rig| rig.facts(|facts| facts.on_battery = false),
        |rig| sleep_into(rig, 500.0),
        |rig| [true, false].into_iter().for_each(|closed| rig.facts(|facts| facts.lid_closed = closed)),
        |rig| rig.send(Event::Booting),
    ];
    for (which, upheaval) in upheavals.into_iter().enumerate() {
        for (presence, written) in [(Presence::Active, 80), (Presence::Unknown, 1000), (Presence::Idle, 1000)] {
            let mut rig = office(presence);
            upheaval(&mut rig);
            rig.wait(0.3);
            rig.outside_write(written);
            rig.wait(7200.0);
            assert_eq!((rig.raw, rig.has_learned()), (written, false), "{which}");
            assert!(why_not_following(&rig).contains("another program wrote"));
            go_to(&mut rig, 2500.0);
            assert_eq!((rig.raw, rig.has_learned()), (step_in(2500.0), false), "{which}");
        }
    }
}

#[test]
fn firmwares_write_may_be_heard_of_before_the_plug() {
    let mut rig = office(Presence::Active);
    let kept = rig.controller.memory();
    rig.outside_write(1000);
    rig.wait(0.3);
    rig.facts(|facts| facts.on_battery = false);
    assert_eq!((rig.raw, rig.controller.memory()), (1000, kept));
}

#[test]
fn other_tools_keys_move_the_picture_by_about_a_step_under_dimming_and_reach_both_ends() {
    for (max, share, exponent) in [(10_000, 0.05, 1.0), (10_000, 0.05, 4.0), (100, 0.1, 1.0), (7, 0.1, 1.0)] {
        for (presence, grey) in [(Presence::Active, 190), (Presence::Unknown, 150)] {
            for sign in [1.0, -1.0] {
                let [mut dimmed, mut plain] = [grey, 255].map(|code| {
                    let mut rig = Rig::new(laptop(max, max * 6 / 10));
                    rig.output(|output| output.frames_problem = broken().filter(|_| code == 255));
                    rig.see(presence);
                    rig.show(code);
                    rig.wait(5.0);
                    rig
                });
                assert!(dimmed.raw < plain.raw);
                let [moved, step] = [&mut dimmed, &mut plain].map(|rig| {
                    let before = rig.light_of(64);
                    rig.key(sign * share, exponent);
                    rig.wait(0.5);
                    (rig.light_of(64) / before).ln()
                });
                assert!((0.5..2.0).contains(&(moved / step)), "{max} {share} {exponent} {sign}: {moved} for {step}");
                for _ in 0..60 {
                    dimmed.key(sign * share, exponent);
                    dimmed.show(grey);
                    dimmed.wait(0.04);
                }
                assert_eq!(dimmed.user_step(), if sign > 0.0 { max } else { 0 }, "{max} {share} {exponent}");
            }
        }
    }
}

#[test]
fn a_jump_under_dimming_means_what_it_says() {
    let mut rig = Rig::dimmed(1000);
    rig.outside_write(800);
    rig.wait(60.0);
    assert_eq!((rig.raw, rig.status().brightness), (800, Nits(320.0)));
}

#[test]
fn a_deliberate_zero_stays_and_is_not_learned() {
    for presence in [Presence::Active, Presence::Unknown] {
        let mut rig = office(presence);
        rig.outside_write(0);
        go_to(&mut rig, 5000.0);
        [Presence::Idle, Presence::Active].into_iter().for_each(|presence| rig.see(presence));
        rig.tell(DisplayEvent::StepBrightness(-1));
        rig.wait(7200.0);
        assert!(rig.raw == 0 && !rig.has_learned() && why_not_following(&rig).contains("to 0"));
        rig.send(Event::Stop);
        assert_eq!(rig.raw, 0);
    }
}

#[test]
fn a_step_down_is_never_brighter_below_our_lowest_step_or_against_a_fade() {
    for has_lut in [true, false] {
        let mut rig = Rig::new(laptop(512, 256));
        rig.output(|output| output.lut_problem = broken().filter(|_| !has_lut));
        rig.outside_write(1);
        rig.tell(DisplayEvent::StepBrightness(-1));
        rig.wait(1.0);
        assert_eq!(rig.raw, 1);
    }
    let mut rig = Rig::new(laptop(1000, 100));
    rig.set(400.0, 10_000);
    rig.wait(1.0);
    let before = rig.raw;
    rig.tell(DisplayEvent::StepBrightness(-1));
    rig.wait(20.0);
    assert!(rig.raw < before);
}

#[test]
fn a_lid_that_covers_the_sensor_is_not_a_dark_room() {
    for covered in [0.0, 4.0] {
        let mut rig = office(Presence::Unknown);
        let writes = rig.writes;
        rig.light(covered);
        rig.wait(1.0);
        rig.facts(|facts| facts.lid_closed = true);
        rig.wait(600.0);
        rig.send(Event::Tick);
        rig.facts(|facts| facts.lid_closed = false);
        rig.wait(1.0);
        go_to(&mut rig, 500.0);
        assert_eq!((rig.writes, rig.status().room), (writes, Some(Lux(500.0))));
    }
    let mut rig = office(Presence::Unknown);
    rig.facts(|facts| facts.lid_closed = true);
    rig.light(4.0);
    rig.facts(|facts| facts.lid_closed = false);
    rig.wait(8.0);
    assert_eq!(rig.raw, step_in(4.0), "a room that is dark");
}

#[test]
fn two_pairs_that_look_alike_take_turns_with_no_flash() {
    let mut rig = Rig::new(laptop(1000, 300));
    rig.latency = std::time::Duration::from_millis(50);
    rig.light_latency = std::time::Duration::from_millis(20);
    let grey = rig.light_of(200);
    for (step, gain) in [(600, 0.5), (300, 1.0), (900, 1.0 / 3.0), (600, 0.5)] {
        rig.measure(Some(step), Some(gain));
        while !rig.panel().shows_measurement() {
            assert!(rig.light_of(200) < 1.01 * grey && rig.now.as_secs() < 5);
            rig.wait(0.001);
        }
        assert!(rig.raw == step && (rig.light_of(200) / grey - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_key_that_ends_a_shade_and_was_counted_from_it_teaches_nothing() {
    for is_asked in [true, false] {
        let mut rig = office(Presence::Idle);
        let level = rig.raw;
        match is_asked {
            true => rig.tell(DisplayEvent::SetShade(0.3)),
            false => rig.outside_write(60),
        }
        rig.wait(60.0);
        let read = rig.raw;
        rig.see(Presence::Active);
        if !is_asked {
            rig.outside_write(level);
        }
        rig.wait(0.08);
        rig.outside_write(read + 50);
        rig.wait(1.0);
        assert_eq!((rig.raw, rig.has_learned()), (level, false), "{is_asked}");
    }
}

#[test]
fn a_restore_is_known_after_a_slow_unlock_and_after_a_dim_that_brightened() {
    for (lux, idle_raw) in [(500.0, 100), (0.0, 100)] {
        let mut rig = Rig::in_room(1000, lux);
        rig.see(Presence::Idle);
        let saved = rig.raw;
        rig.outside_write(idle_raw);
        go_to(&mut rig, 4.0 * lux + 20.0);
        let suited = rig.status().brightness;
        rig.see(Presence::Active);
        rig.wait(if idle_raw < saved { 30.0 } else { 0.1 });
        rig.outside_write(saved);
        rig.wait(5.0);
        assert_eq!((rig.status().brightness, rig.has_learned()), (suited, false), "{lux}");
    }
}

#[test]
fn a_persons_old_value_is_no_restore_in_another_room_or_from_firmware() {
    let mut rig = Rig::in_room(1000, 50_000.0);
    rig.see(Presence::Active);
    rig.key(-0.05, 1.0);
    rig.wait(10.0);
    rig.facts(|facts| facts.on_battery = false);
    rig.outside_write(1000);
    assert!(rig.has_learned());
    go_to(&mut rig, 20.0);
    rig.outside_write(1000);
    rig.wait(60.0);
    assert_eq!(rig.raw, 1000);
}

#[test]
fn a_meters_setting_that_an_idle_script_saved_and_restores_is_not_learned() {
    let mut rig = office(Presence::Idle);
    let level = rig.raw;
    rig.measure(Some(100), None);
    rig.wait(1.0);
    rig.outside_write(10);
    rig.wait(1.0);
    rig.measure(None, None);
    rig.wait(60.0);
    rig.see(Presence::Active);
    rig.outside_write(100);
    rig.wait(5.0);
    assert_eq!((rig.raw, rig.has_learned()), (level, false));
}

#[test]
fn a_slow_fade_does_not_outlast_the_seat() {
    let mut rig = office(Presence::Unknown);
    rig.tell(DisplayEvent::SetBrightness { nits: Nits(0.0), fade_ms: Some(10_000), teaches: false });
    rig.wait(3.0);
    rig.send(Event::SeatChanged);
    rig.wait(20.0);
    assert_eq!(rig.raw, step_in(500.0));
}

#[test]
fn a_restart_keeps_another_programs_level_and_undoes_the_machines() {
    for (is_moved, expected) in [(false, 900), (true, 500)] {
        let mut rig = Rig::new(laptop(1000, 500));
        rig.outside_write(900);
        rig.restart(false, |rig| rig.raw = if is_moved { 1000 } else { rig.raw });
        rig.wait(5.0);
        assert_eq!((rig.raw, rig.has_learned()), (expected, false));
    }
}

#[test]
fn firmwares_zero_does_not_leave_a_person_in_the_dark() {
    let mut rig = office(Presence::Active);
    sleep_into(&mut rig, 500.0);
    rig.outside_write(0);
    rig.wait(2.0);
    assert_eq!(rig.raw, step_in(500.0));
}

#[test]
fn a_restore_counts_after_waking_with_the_lid_still_shut() {
    let mut rig = office(Presence::Unknown);
    let saved = rig.raw;
    rig.outside_write(10);
    rig.wait(5.0);
    rig.facts(|facts| facts.lid_closed = true);
    sleep_into(&mut rig, 500.0);
    rig.outside_write(saved);
    rig.facts(|facts| facts.lid_closed = false);
    rig.wait(5.0);
    assert_eq!(rig.raw, saved);
}

#[test]
fn a_dim_just_before_sleep_is_a_shade_and_ends_on_waking() {
    let mut rig = office(Presence::Idle);
    rig.outside_write(10);
    rig.wait(0.1);
    sleep_into(&mut rig, 500.0);
    rig.wait(1.0);
    assert_eq!(rig.raw, step_in(500.0));
}

#[test]
fn under_a_desktops_own_automatic_brightness_a_cut_that_outlasts_the_persons_return_stays() {
    let mut rig = office(Presence::Idle);
    rig.output(|output| output.auto_problem = broken());
    let (level, raw) = (rig.status().brightness, rig.raw);
    for (restores, expected) in [(true, raw), (false, raw / 2)] {
        rig.see(Presence::Idle);
        rig.outside_write(raw / 2);
        rig.wait(60.0);
        assert_eq!(rig.status().brightness, level);
        rig.see(Presence::Active);
        if restores {
            rig.outside_write(raw);
        }
        rig.wait(60.0);
        assert_eq!((rig.raw, rig.status().shade, rig.has_learned()), (expected, 1.0, false));
    }
}
