//! What goes wrong for users of such tools, where it concerns the backlight and the laptop's life.

use nitsd_control::{Dimming, DisplayEvent, Event, Feature};
use optics::modes::{DimmingLevel, Technology, Tone};
use optics::units::{Kelvin, Nits};

use crate::rig::{Laptop, Rig, broken, laptop};

#[test]
fn zero_before_sleep_is_not_learned_and_morning_is_right_within_seconds() {
    let mut rig = Rig::in_room(1000, 3.0);
    rig.send(Event::ScheduledTemperature(Some(Kelvin(3000))));
    rig.outside_write(0);
    rig.facts(|facts| facts.asleep = true);
    assert!(!rig.wants_light && !rig.wants_frames);
    rig.wait(1.0);
    rig.light(800.0);
    rig.send(Event::ScheduledTemperature(Some(Kelvin::NEUTRAL)));
    rig.facts(|facts| facts.asleep = false);
    rig.wait(3.0);
    assert_eq!(rig.raw, Rig::in_room(1000, 800.0).raw);
    assert!(rig.lut.is_none() && !rig.has_learned());
}

#[test]
fn false_darkness_after_waking_leaves_the_level_alone() {
    let mut rig = Rig::in_room(1000, 300.0);
    let before = rig.raw;
    rig.facts(|facts| facts.asleep = true);
    rig.light(0.0);
    rig.facts(|facts| facts.asleep = false);
    rig.wait(5.0);
    assert_eq!(rig.raw, before);
    rig.light(300.0);
    rig.wait(60.0);
    assert_eq!(rig.raw, before);
}

#[test]
fn nothing_is_written_or_learned_with_the_lid_shut() {
    let mut rig = Rig::in_room(1000, 300.0);
    let (before, writes) = (rig.raw, rig.writes);
    rig.facts(|facts| facts.lid_closed = true);
    rig.outside_write(0);
    rig.light(0.0);
    rig.wait(600.0);
    assert_eq!((rig.writes, rig.wants_light), (writes, false));
    rig.light(300.0);
    rig.facts(|facts| facts.lid_closed = false);
    assert_eq!((rig.raw, rig.has_learned()), (before, false));
}

#[test]
fn sleep_and_a_dark_screen_end_dimming_and_capture() {
    for asleep in [true, false] {
        let mut rig = Rig::dimmed(1000);
        rig.facts(|facts| facts.asleep = asleep);
        rig.output(|output| output.is_off = !asleep);
        rig.wait(0.1);
        assert_eq!((rig.raw, rig.lut.is_none(), rig.wants_frames), (500, true, false));
    }
}

#[test]
fn fades_are_even_to_the_eye_limited_in_writes_and_slower_down() {
    let mut rig = Rig::in_room(65535, 10.0);
    let mut fade = |lux| {
        let (before, mut levels) = (rig.raw, Vec::new());
        rig.light(lux);
        while rig.raw == before {
            rig.wait(0.001);
        }
        while levels.last() != Some(&Nits(rig.nits()).lightness()) {
            levels.push(Nits(rig.nits()).lightness());
            rig.wait(0.204);
        }
        let strides: Vec<_> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(
            strides[..strides.len() - 1].iter().all(|stride| (stride / strides[0] - 1.0).abs() < 0.2),
            "{strides:?}"
        );
        levels.len()
    };
    let (up, down) = (fade(20_000.0), fade(10.0));
    assert!(up > 3 && down > 2 * up, "{up} looks up, {down} down");
}

#[test]
fn sunlight_gets_a_response_within_two_seconds_and_a_passing_hand_none() {
    let mut rig = Rig::in_room(1000, 300.0);
    let (before, writes) = (rig.raw, rig.writes);
    rig.light(5.0);
    rig.wait(1.5);
    rig.light(300.0);
    rig.wait(200.0);
    assert_eq!(rig.writes, writes);
    rig.light(20_000.0);
    rig.wait(2.0);
    assert!(rig.raw > 2 * before);
}

#[test]
fn every_key_press_changes_something_and_none_reaches_zero() {
    for (max, has_lut) in [(7, false), (15, false), (15, true), (100, true), (65535, false)] {
        let mut rig = Rig::new(laptop(max, max));
        rig.output(|output| output.lut_problem = broken().filter(|_| !has_lut));
        for direction in [-1, 1] {
            let end = if direction < 0 { rig.status().min } else { rig.status().max };
            for presses in 0.. {
                let white = rig.light_of(255);
                rig.tell(DisplayEvent::StepBrightness(direction));
                rig.wait(1.0);
                if rig.light_of(255) == white {
                    assert!(
                        (white / end.0 - 1.0).abs() < 0.03 && presses <= 21,
                        "{max} steps: stuck at {white} after {presses}"
                    );
                    break;
                }
                assert_eq!(rig.light_of(255) > white, direction > 0);
            }
        }
    }
}

#[test]
fn the_lut_carries_nits_on_below_the_lowest_step() {
    let mut rig = Rig::new(laptop(15, 8));
    for nits in [20.0, 5.0, 1.0] {
        rig.set(nits, 0);
        rig.wait(1.0);
        assert!(rig.raw == 1 && (rig.light_of(255) / nits - 1.0).abs() < 0.03, "{nits}: {}", rig.light_of(255));
    }
    rig.output(|output| output.lut_problem = broken());
    assert_eq!((rig.raw, rig.status().brightness), (1, rig.status().min));
    assert!(rig.status().min.0 > 26.0);
}

#[test]
fn a_new_max_brightness_keeps_the_nits_and_what_was_learned() {
    let mut old = Rig::in_room(255, 300.0);
    old.set(160.0, 0);
    // systemd-backlight restores the old raw value, raised to its floor.
    let mut new = Rig::new(Laptop { memory: old.controller.memory(), ..laptop(65535, 655) });
    assert!((new.nits() - 160.0).abs() < 0.1);
    new.light(300.0);
    new.wait(60.0);
    assert!((new.nits() - 160.0).abs() < 0.1);

    let same_range = Rig::new(Laptop { memory: old.controller.memory(), ..laptop(255, 30) });
    assert_eq!((same_range.raw, same_range.writes), (old.raw, 1));
}

#[test]
fn a_coarse_backlight_is_rounded_up_and_the_lut_makes_up_the_rest() {
    for max in [15, 100] {
        let (dim, plain) = (Rig::dimmed(max), Rig::new(laptop(max, max / 2)));
        assert!((dim.light_of(90) / plain.light_of(90) - 1.0).abs() < 0.002);
    }
}

#[test]
fn pulling_the_plug_and_putting_it_back_cause_no_flash() {
    let mut rig = Rig::new(laptop(65535, 30_000));
    rig.facts(|facts| facts.on_battery = false);
    rig.show(100);
    rig.wait(1.0);
    let grey = rig.light_of(100);
    for on_battery in [true, false] {
        rig.facts(|facts| facts.on_battery = on_battery);
        for _ in 0..5000 {
            rig.wait(0.002);
            assert!((rig.light_of(100) / grey - 1.0).abs() < 0.01);
        }
        assert_eq!(rig.raw < 10_000, on_battery);
    }
}

#[test]
fn an_oled_is_not_dimmed() {
    let mut setup = laptop(1000, 500);
    setup.panel.technology = Technology::Oled;
    let rig = Rig::new(setup);
    assert!(!rig.wants_frames && rig.status().degraded[&Feature::Dimming].to_string().contains("OLED"));
}

#[test]
fn auto_dimming_follows_the_power_source_and_profile() {
    let mut rig = Rig::new(laptop(100, 50));
    for (on_battery, power_saver, level) in
        [(false, false, DimmingLevel::Off), (true, false, DimmingLevel::Balanced), (true, true, DimmingLevel::Strong)]
    {
        rig.facts(|facts| (facts.on_battery, facts.power_saver) = (on_battery, power_saver));
        assert_eq!((rig.status().dimming_level, rig.wants_frames), (level, level != DimmingLevel::Off));
    }
}

#[test]
fn ours_does_not_stack_on_amdgpus_dimming() {
    let mut rig = Rig::dimmed(1000);
    rig.outside_hardware_dimming(Some(2));
    rig.wait(10.0);
    assert_eq!((rig.raw, rig.hardware_dimming), (500, Some(2)));
    assert!(rig.status().degraded[&Feature::Dimming].to_string().contains("panel_power_savings"));
    rig.outside_hardware_dimming(Some(0));
    rig.wait(10.0);
    assert!(rig.raw < 300);
}

#[test]
fn amdgpus_dimming_stands_in_where_there_is_no_lut_route() {
    let mut rig = Rig::dimmed(1000);
    rig.outside_hardware_dimming(Some(0));
    rig.output(|output| output.lut_problem = broken());
    rig.wait(1.0);
    assert_eq!((rig.raw, rig.hardware_dimming), (500, Some(0)));
    for (mode, value) in [(Dimming::Auto, 2), (Dimming::Subtle, 1), (Dimming::Off, 0), (Dimming::Strong, 3)] {
        rig.modes(|modes| modes.dimming = mode);
        rig.wait(5.0);
        assert_eq!(rig.hardware_dimming, Some(value));
    }
    rig.output(|output| output.lut_problem = None);
    rig.wait(5.0);
    assert!(rig.hardware_dimming == Some(0) && rig.raw < 300);
}

#[test]
fn amdgpus_dimming_is_not_fought_over_and_status_says_who_has_it() {
    let mut rig = Rig::new(laptop(1000, 500));
    rig.outside_hardware_dimming(Some(0));
    rig.output(|output| output.frames_problem = broken());
    rig.wait(5.0);
    assert!(rig.status().hardware_dimming == 2 && !rig.status().degraded.contains_key(&Feature::Dimming));
    for theirs in [0, 4] {
        rig.outside_hardware_dimming(Some(theirs));
        rig.wait(600.0);
        assert_eq!((rig.hardware_dimming, rig.status().hardware_dimming), (Some(theirs), theirs));
        assert!(rig.status().degraded[&Feature::Dimming].to_string().contains("another program"));
    }
}

#[test]
fn the_sensor_is_released_when_nobody_needs_it() {
    let mut rig = Rig::in_room(100, 300.0);
    rig.modes(|modes| modes.auto_brightness = false);
    assert!(rig.wants_light, "the tone curve still needs it");
    rig.modes(|modes| modes.tone = Tone::Off);
    assert!(!rig.wants_light && rig.status().room.is_none());
}

#[test]
fn a_stuck_sensor_is_reported_and_manual_control_works() {
    let mut rig = Rig::in_room(1000, 400.0);
    assert!(!rig.status().degraded.contains_key(&Feature::AutoBrightness));
    rig.wait(300.0);
    assert!(rig.status().degraded[&Feature::AutoBrightness].to_string().contains("stuck"));
    rig.set(300.0, 0);
    rig.wait(600.0);
    assert_eq!(rig.raw, 750);
}

#[test]
fn a_choice_made_before_the_sensor_speaks_is_kept() {
    let mut rig = Rig::new(laptop(1000, 500));
    rig.set(333.0, 0);
    rig.light(20.0);
    rig.wait(60.0);
    assert_eq!((rig.status().brightness, rig.has_learned()), (Nits(333.0), true));
}
