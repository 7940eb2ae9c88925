//! The rules, over random histories. [`Rig`] checks rules 1 and 2 at every write too.

use std::time::Duration;

use nitsd_control::{DisplayEvent, Event, Feature, LightEvent, Presence};
use optics::units::Nits;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::histories::{SCREENS, Step, after, dock, history, key, sit_down, start, take, wake_up};
use crate::lights::Part;
use crate::rig::{MAX_NITS, Rig};

/// The white that the screen stands for: the level under its shade, and nothing at 0.
fn shown(rig: &Rig) -> f64 {
    // The LUT is made for our lowest step even where another program has gone below it.
    let below_lowest = (f64::from(rig.user_step()) / f64::from((rig.max / 100).max(1))).min(1.0);
    (rig.panel().appearance().white.0 * below_lowest).min(MAX_NITS * f64::from(rig.user_step()) / f64::from(rig.max))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rule_1_the_backlight_is_low_only_under_a_confirmed_lut((max, steps) in history()) {
        let mut rig = start(max);
        for step in &steps {
            take(&mut rig, step);
            // The write limit may hold a change back for one interval.
            let before = rig.user_step();
            rig.wait(0.035);
            // A light that is yet to answer, or that a desktop is writing, is not ours to have raised.
            if !rig.is_light_asked() && !rig.is_left_to_desktop() {
                rig.check_compensation(before.min(rig.user_step()));
            }
        }
    }

    #[test]
    fn rule_2_the_panel_is_never_dark_unless_another_program_made_it_so(mut history in history()) {
        history.1.retain(|step| match *step {
            Step::OutsideWrite(share) | Step::IdleDim(share) => share > 0.15,
            Step::Key(share, _) => share > 0.0,
            Step::Replug(share) => share > 0.15,
            _ => true,
        });
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.wait(20.0);
        prop_assert!(rig.light_of(255) > 0.2, "white is {} nits", rig.light_of(255));
    }

    #[test]
    fn rule_2_no_shade_outlasts_a_persons_return(history in history()) {
        let mut rig = after(&history);
        sit_down(&mut rig);
        let status = rig.status();
        prop_assert!(status.shade == 1.0 || rig.raw == 0, "shaded to {}", status.shade);
    }

    #[test]
    fn rule_3_stopping_gives_everything_back(history in history()) {
        let mut rig = after(&history);
        take(&mut rig, &Step::Desktop(false, false));
        rig.wait(if rig.is_light_asked() { 20.0 } else { 0.0 });
        rig.light_latency = Duration::ZERO;
        rig.wait(if rig.is_light_asked() { 8.0 } else { 0.0 });
        let foreign_dimming = rig.hardware_dimming.filter(|_| rig.panel().our_hardware_dimming().is_none());
        rig.wait(0.3);
        let (level, was_zero) = (rig.status().brightness.0, rig.raw == 0);
        rig.is_measuring = false;
        rig.send(Event::Stop);
        let is_back = (rig.nits() - level).abs() <= MAX_NITS / f64::from(rig.max.min(100));
        prop_assert!(is_back || was_zero && rig.raw == 0, "{} for {level} nits", rig.nits());
        rig.wait(100.0);
        prop_assert!(rig.lut.is_none() && SCREENS.iter().all(|&part| rig.view(part).is_none_or(|it| !it.facts().has_lut()) || rig.part(part).lut.is_none()));
        prop_assert_eq!(rig.hardware_dimming.unwrap_or(0), foreign_dimming.unwrap_or(0));
    }

    #[test]
    fn rule_3_a_crash_can_be_undone(history in history()) {
        let mut rig = after(&history);
        take(&mut rig, &Step::Desktop(false, false));
        rig.wait(40.0);
        let restored = rig.panel().step_to_restore().map_or(rig.raw, |step| step.0);
        let level = rig.panel().level_step().0;
        prop_assert!(restored == level || rig.raw == 0 || rig.controller.facts().lid_closed);
    }

    #[test]
    fn rule_4_a_change_over_the_bus_wins_at_once_and_stays(history in history(), nits in 30.0..400.0) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.tell(DisplayEvent::SetBrightness { nits: Nits(nits), fade_ms: None, teaches: true });
        for seconds in [0.2, 600.0] {
            rig.wait(seconds);
            prop_assert_eq!(rig.status().brightness, Nits(nits));
            prop_assert_eq!(rig.user_step(), (nits / MAX_NITS * f64::from(rig.max)).round() as u32);
        }
    }

    #[test]
    fn rule_4_another_programs_write_is_not_undone(
        history in history(), share in 0.0..1.0, presence in select(&[Presence::Active, Presence::Idle, Presence::Unknown][..]),
    ) {
        let mut rig = after(&history);
        sit_down(&mut rig);
        // Chosen afresh, so that the write returns to nothing.
        rig.set(rig.status().brightness.0, 0);
        rig.see(presence);
        rig.wait(200.0);
        let (raw, before) = ((share * f64::from(rig.max)) as u32, rig.raw);
        let old_level = rig.user_step();
        rig.outside_write(raw);
        rig.wait(0.5);
        let level = rig.user_step();
        // Under dimming a small change was counted from the lowered value, and moves the level by as much.
        let root = |step: u32| f64::from(step).sqrt();
        let counted = (root(old_level) + root(raw) - root(before)).max(0.0).powi(2).clamp(f64::from(rig.max / 100).max(1.0), rig.max.into());
        let is_counted = before != old_level && (f64::from(level) - counted).abs() <= 1.0;
        prop_assert!(level == raw || is_counted, "{before} to {raw} moved the level from {old_level} to {level}");
        // The picture may need more than was written, or what was written is the level that dimming then starts from.
        let is_needed = rig.raw > raw && rig.status().backlight_scale != 1.0 || rig.raw == level;
        prop_assert!(rig.raw == raw || is_needed || level == raw, "{before} to {raw}, now {}", rig.raw);
        rig.wait(3600.0);
        prop_assert_eq!(rig.user_step(), level);
    }

    #[test]
    fn rule_5_what_is_kept_of_a_frame_has_no_positions(mut pixels in prop::collection::vec(any::<[u8; 3]>(), 64), turn in 0..64usize) {
        use optics::picture::{Frame, PixelFormat, Sampler};
        let kept = |pixels: &[[u8; 3]]| {
            Vec::<u32>::from(Sampler::default().sample(&Frame::new(pixels.as_flattened(), 8, 8, 24, PixelFormat::Bgr888).unwrap(), None))
        };
        let before = kept(&pixels);
        pixels.rotate_left(turn);
        // The samples fall on some pixels once more than on others.
        let difference: u32 = before.iter().zip(kept(&pixels)).map(|(a, b)| a.abs_diff(b)).sum();
        prop_assert!(before.len() < 300 && difference < before.iter().sum::<u32>() / 100);
    }

    #[test]
    fn rule_6_everything_comes_to_rest(history in history()) {
        let mut rig = after(&history);
        rig.wait(2000.0);
        prop_assert_eq!(rig.controller.next_wake(), None);
        let actions = rig.actions;
        rig.wait(86_400.0);
        rig.send(Event::Tick);
        prop_assert_eq!(rig.actions, actions);
    }

    #[test]
    fn rule_7_what_cannot_work_is_named_and_the_rest_carries_on(history in history()) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        let (facts, degraded) = (rig.panel().facts().clone(), rig.status().degraded);
        prop_assert_eq!(degraded.get(&Feature::NightLight), facts.lut_problem.as_ref());
        let no_sensor = rig.controller.facts().sensor_problem.clone();
        prop_assert!(no_sensor.is_none() || degraded.get(&Feature::AutoBrightness).map(ToString::to_string) == no_sensor);
        let cannot_sample = facts.lut_problem.is_some() || facts.frames_problem.is_some();
        prop_assert!(!cannot_sample || rig.hardware_dimming.is_some() || degraded.contains_key(&Feature::Dimming));
        rig.set(MAX_NITS, 0);
        rig.wait(0.04);
        prop_assert!(rig.nits() >= 0.25 * MAX_NITS);
    }

    #[test]
    fn rule_8_our_keys_go_the_way_they_say(history in history(), presses in select(&[-3, -1, 1, 3][..])) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.facts(|facts| _ = facts.held.insert(Feature::AutoBrightness));
        rig.see(Presence::Active);
        rig.wait(2.0);
        let before = shown(&rig);
        rig.tell(DisplayEvent::StepBrightness(presses));
        rig.wait(0.5);
        prop_assert!((shown(&rig) - before) * f64::from(presses) > -1e-9, "{before} to {}", shown(&rig));
    }

    #[test]
    fn rule_8_other_tools_keys_go_the_way_they_say(history in history(), keys in prop::collection::vec(key(), 1..6)) {
        let mut rig = after(&history);
        sit_down(&mut rig);
        rig.set(rig.status().brightness.0, 0);
        rig.wait(5.0);
        for (share, exponent) in keys {
            let (before, raw) = (shown(&rig), rig.raw);
            rig.key(share, exponent);
            let written = rig.raw;
            rig.wait(0.4);
            let change = (shown(&rig) - before) * share.signum();
            prop_assert!(change > -1e-9, "raw {raw} to {written}: {before} to {}", shown(&rig));
        }
    }

    #[test]
    fn rule_9_nothing_is_learned_with_nobody_there((max, steps) in history()) {
        let mut rig = start(max);
        rig.see(Presence::Idle);
        rig.wait(60.0);
        for step in steps.iter().filter(|step| !matches!(step, Step::Set(..) | Step::Press(_) | Step::See(_) | Step::SetOther(..) | Step::PressOther(..))) {
            take(&mut rig, step);
            // Three writes at the pace of a hand would be a sign of someone.
            rig.wait(if matches!(step, Step::Wait(_) | Step::Light(_) | Step::Show(_)) { 0.0 } else { 2.0 });
        }
        rig.wait(7200.0);
        let memory = rig.controller.memory();
        prop_assert!(!rig.has_learned() && memory.keyboard_strength.is_none());
        prop_assert!(memory.other_displays.iter().all(|display| display.preference == Default::default()));
    }

    #[test]
    fn rule_9_the_level_follows_the_room_or_says_why_not(history in history(), rooms in select(&[[3.0, 20_000.0], [20_000.0, 3.0]][..])) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.facts(|facts| facts.sensor_problem = None);
        rig.facts(|facts| facts.held.clear());
        rig.modes(|modes| modes.auto_brightness = true);
        for room in rooms {
            rig.light(room);
            rig.wait(100.0);
        }
        let status = rig.status();
        let suited = rig.panel().preference().curve.nits(status.room.unwrap(), status.max).0.max(status.min.0);
        let reason = status.degraded.get(&Feature::AutoBrightness).filter(|why| why.code() != "sensor-stuck");
        prop_assert!((status.brightness.0 - suited).abs() < 1e-6 && rig.raw > 0 || reason.is_some(), "{status:?}");
    }

    #[test]
    fn rule_4_a_level_for_another_screen_wins_and_stays(history in history(), part in select(SCREENS), nits in 60.0..350.0) {
        let mut rig = after(&history);
        dock(&mut rig);
        take(&mut rig, &Step::SetOther(part, nits));
        for seconds in [0.5, 3600.0] {
            rig.wait(seconds);
            let light = rig.part(part);
            let shown = part.model().nits_at(f64::from(light.value) / f64::from(light.max)).0;
            prop_assert!((shown / nits - 1.0).abs() < 0.03, "{shown} for {nits}");
        }
    }

    #[test]
    fn rule_4_a_monitors_buttons_are_not_undone(history in history(), value in 0..=100u32, is_looked_at: bool) {
        let mut rig = after(&history);
        dock(&mut rig);
        rig.wait(100_000.0);
        rig.monitor.value = value;
        if is_looked_at {
            rig.tell_light(Part::Monitor, LightEvent::Refresh);
        }
        rig.see(Presence::Idle);
        rig.wait(100_000.0);
        prop_assert_eq!(rig.monitor.value, value);
    }

    #[test]
    fn rule_8_our_keys_go_the_way_they_say_on_every_screen(history in history(), part in select(SCREENS), presses in select(&[-1, 1][..])) {
        let mut rig = after(&history);
        rig.modes(|modes| modes.tone = optics::modes::Tone::Off);
        dock(&mut rig);
        let before = rig.white_of(part);
        take(&mut rig, &Step::PressOther(part, presses));
        rig.wait(0.5);
        prop_assert!((rig.white_of(part) - before) * f64::from(presses) > -1e-9, "{before} to {}", rig.white_of(part));
    }

    #[test]
    fn rule_9_what_is_found_after_a_gap_teaches_nothing_and_the_level_is_put_back(
        history in history(),
        gap in (0.2..1.0).prop_flat_map(|share| select(vec![
            Step::Nap(share), Step::Plug(Part::Monitor, share), Step::Plug(Part::Second, share), Step::Plug(Part::Keyboard, share),
            Step::Replug(share), Step::Restart(false, Some(share)), Step::Restart(true, Some(share)),
        ])),
    ) {
        let mut rig = after(&history);
        dock(&mut rig);
        rig.modes(|modes| modes.auto_brightness = false);
        rig.set(200.0, 0);
        rig.wait(5.0);
        SCREENS.iter().for_each(|&part| take(&mut rig, &Step::SetOther(part, 150.0)));
        rig.see(Presence::Idle);
        rig.wait(100_000.0);
        rig.see(Presence::Active);
        let look = |rig: &Rig| {
            let preferences = [Part::Panel, Part::Monitor, Part::Second].map(|part| rig.view(part).unwrap().preference().clone());
            (preferences, rig.controller.memory().keyboard_strength, rig.user_step(), rig.monitor.value, rig.second.value)
        };
        let before = look(&rig);
        take(&mut rig, &gap);
        rig.wait(30.0);
        prop_assert_eq!(look(&rig), before);
    }
}
