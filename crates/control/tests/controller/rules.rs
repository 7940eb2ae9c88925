//! The rules, over random sequences of events. [`Rig`] checks rules 1 and 2 at every write too.

use std::time::Duration;

use nitsd_control::{BacklightState, Dimming, Event, Feature, Presence};
use optics::modes::Tone;
use optics::picture::CodeRange;
use optics::units::{Kelvin, Nits, Steps};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::rig::{MAX_NITS, Rig, laptop};

#[derive(Clone, Debug)]
enum Step {
    Wait(f64),
    Light(f64),
    Show(u8),
    Set(f64, u32),
    Press(i32),
    OutsideWrite(f64),
    /// Another tool's key, with its share of the range and its exponent.
    Key(f64, f64),
    /// An idle script saves the backlight and sets this share of it.
    IdleDim(f64),
    IdleRestore,
    Shade(f64),
    See(Presence),
    Seat,
    Dimming(Dimming),
    Tone(Tone),
    Auto(bool),
    FastRange(bool),
    Temperature(u32),
    Battery(bool),
    Lid(bool),
    Asleep(bool),
    ScreenOff(bool),
    Route {
        lut: bool,
        frames: bool,
    },
    Sensor(bool),
    Latency(u64),
    Hold(Feature, bool),
    HardwareDimming(Option<u8>),
    Replug(f64),
    Measure(Option<f64>),
}

fn hostile_or(range: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    prop_oneof![8 => range, 1 => select(&[0.0, -1.0, 1e300, f64::NAN, f64::INFINITY][..])]
}

fn key() -> impl Strategy<Value = (f64, f64)> {
    (select(&[(0.05, 1.0), (0.1, 1.0), (0.2, 1.0), (0.05, 4.0), (0.1, 2.0)][..]), select(&[1.0, -1.0][..]))
        .prop_map(|((share, exponent), sign)| (sign * share, exponent))
}

fn step() -> impl Strategy<Value = Step> {
    let seldom = || prop::bool::weighted(0.25);
    let mostly = || prop::bool::weighted(0.75);
    prop_oneof![
        10 => select(&[0.001, 0.02, 0.05, 0.3, 2.0, 15.0][..]).prop_map(Step::Wait),
        3 => hostile_or(0.0..3.2).prop_map(|root| Step::Light(root.powi(9))),
        6 => any::<u8>().prop_map(Step::Show),
        3 => (hostile_or(0.0..21.0), select(&[0, 150, 3000][..])).prop_map(|(root, fade)| Step::Set(root * root.abs(), fade)),
        1 => prop_oneof![-3..4, any::<i32>()].prop_map(Step::Press),
        2 => (-0.1..1.0).prop_map(Step::OutsideWrite),
        4 => key().prop_map(|(share, exponent)| Step::Key(share, exponent)),
        2 => select(&[0.0, 0.1, 0.3][..]).prop_map(Step::IdleDim),
        2 => Just(Step::IdleRestore),
        1 => prop_oneof![Just(1.0), hostile_or(0.0..1.0)].prop_map(Step::Shade),
        3 => select(&[Presence::Active, Presence::Idle, Presence::Unknown][..]).prop_map(Step::See),
        1 => Just(Step::Seat),
        1 => select(&[Dimming::Auto, Dimming::Off, Dimming::Subtle, Dimming::Strong][..]).prop_map(Step::Dimming),
        1 => select(&[Tone::Off, Tone::Ambient, Tone::Off, Tone::Ambient, Tone::Perceptual, Tone::Gsdf, Tone::Vivid][..]).prop_map(Step::Tone),
        1 => any::<bool>().prop_map(Step::Auto),
        1 => seldom().prop_map(Step::FastRange),
        1 => (2500..6500u32).prop_map(Step::Temperature),
        1 => mostly().prop_map(Step::Battery),
        1 => seldom().prop_map(Step::Lid),
        1 => seldom().prop_map(Step::Asleep),
        1 => seldom().prop_map(Step::ScreenOff),
        2 => (mostly(), mostly()).prop_map(|(lut, frames)| Step::Route { lut, frames }),
        1 => mostly().prop_map(Step::Sensor),
        1 => select(&[0, 5, 100, 2000][..]).prop_map(Step::Latency),
        1 => (select(&[Feature::Dimming, Feature::Tone, Feature::AutoBrightness][..]), seldom()).prop_map(|(what, on)| Step::Hold(what, on)),
        1 => select(&[None, Some(0), Some(0), Some(2)][..]).prop_map(Step::HardwareDimming),
        1 => (0.0..1.0).prop_map(Step::Replug),
        1 => prop::option::weighted(0.2, 0.0..1.0).prop_map(Step::Measure),
    ]
}

fn take(rig: &mut Rig, step: &Step) {
    let max = rig.max;
    let raw = |share: f64| (share * f64::from(max)) as u32;
    let unless = |works: bool| (!works).then(|| "it broke".to_owned());
    match *step {
        Step::Wait(seconds) => rig.wait(seconds),
        Step::Light(lux) => rig.light(lux),
        Step::Show(code) => rig.show(code),
        Step::Set(nits, fade) => rig.set(nits, fade),
        Step::Press(presses) => rig.send(Event::StepBrightness(presses)),
        Step::OutsideWrite(share) => rig.outside_write(raw(share)),
        Step::Key(share, exponent) => rig.key(share, exponent),
        Step::IdleDim(share) => {
            rig.saved_by_idle_script = Some(rig.raw);
            rig.outside_write(raw(share).min(rig.raw));
        }
        Step::IdleRestore => _ = rig.saved_by_idle_script.take().map(|saved| rig.outside_write(saved)),
        Step::Shade(share) => rig.send(Event::SetShade(share)),
        Step::See(presence) => rig.see(presence),
        Step::Seat => {
            rig.is_measuring = false;
            rig.send(Event::SeatChanged);
        }
        Step::Dimming(mode) => rig.modes(|modes| modes.dimming = mode),
        Step::Tone(tone) => rig.modes(|modes| modes.tone = tone),
        Step::Auto(on) => rig.modes(|modes| modes.auto_brightness = on),
        Step::FastRange(on) => rig.modes(|modes| modes.fast_range = on.then_some(CodeRange { low: 0, high: 160 })),
        Step::Temperature(kelvin) => rig.modes(|modes| modes.temperature = Kelvin(kelvin)),
        Step::Battery(on) => rig.facts(|facts| facts.on_battery = on),
        Step::Lid(closed) => rig.facts(|facts| facts.lid_closed = closed),
        Step::Asleep(asleep) => rig.facts(|facts| facts.asleep = asleep),
        Step::ScreenOff(off) => rig.facts(|facts| facts.screen_off = off),
        Step::Route { lut, frames } => {
            rig.facts(|facts| (facts.lut_problem, facts.frames_problem) = (unless(lut), unless(frames)))
        }
        Step::Sensor(works) => rig.facts(|facts| facts.sensor_problem = unless(works)),
        Step::Latency(ms) => rig.latency = Duration::from_millis(ms),
        Step::Hold(what, true) => rig.facts(|facts| _ = facts.held.insert(what)),
        Step::Hold(what, false) => rig.facts(|facts| _ = facts.held.remove(&what)),
        Step::HardwareDimming(value) => rig.outside_hardware_dimming(value),
        Step::Replug(share) => {
            rig.send(Event::Backlight(None));
            rig.raw = raw(share);
            rig.send(Event::Backlight(Some(BacklightState { max: Steps(max), value: Steps(rig.raw) })));
        }
        Step::Measure(share) => {
            rig.is_measuring = share.is_some();
            rig.send(Event::Measure(share.map(|share| Steps(raw(share)))));
        }
    }
}

fn history() -> impl Strategy<Value = (u32, Vec<Step>)> {
    (select(&[7, 15, 100, 255, 65535][..]), prop::collection::vec(step(), 0..60))
}

fn after((max, steps): &(u32, Vec<Step>)) -> Rig {
    let mut rig = Rig::new(laptop(*max, max / 2));
    steps.iter().for_each(|step| take(&mut rig, step));
    rig
}

/// Someone is looking at the screen.
fn wake_up(rig: &mut Rig) {
    take(rig, &Step::Measure(None));
    rig.facts(|facts| (facts.lid_closed, facts.asleep, facts.screen_off) = (false, false, false));
    rig.wait(0.04);
}

/// Someone has come back to the keyboard, and all is steady.
fn sit_down(rig: &mut Rig) {
    wake_up(rig);
    rig.see(Presence::Idle);
    rig.wait(1.0);
    rig.see(Presence::Active);
    rig.wait(200.0);
}

/// The white that the screen stands for: the level under its shade, and nothing at 0.
fn shown(rig: &Rig) -> f64 {
    let appearance = rig.controller.current_appearance(rig.now);
    appearance.white.0.min(MAX_NITS * f64::from(rig.user_step()) / f64::from(rig.max))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rule_1_the_backlight_is_low_only_under_a_confirmed_lut((max, steps) in history()) {
        let mut rig = Rig::new(laptop(max, max / 2));
        for step in &steps {
            take(&mut rig, step);
            // The write limit may hold a change back for one interval.
            let before = rig.user_step();
            rig.wait(0.035);
            rig.check_compensation(before.min(rig.user_step()));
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
        let foreign_dimming = rig.hardware_dimming.filter(|_| rig.controller.hardware_dimming().is_none());
        rig.wait(0.3);
        let (level, was_zero) = (rig.status().brightness.0, rig.raw == 0);
        rig.is_measuring = false;
        rig.send(Event::Stop);
        let is_back = (rig.nits() - level).abs() <= MAX_NITS / f64::from(rig.max.min(100));
        prop_assert!(is_back || was_zero && rig.raw == 0, "{} for {level} nits", rig.nits());
        rig.wait(100.0);
        prop_assert!(rig.lut.is_none());
        prop_assert_eq!(rig.hardware_dimming.unwrap_or(0), foreign_dimming.unwrap_or(0));
    }

    #[test]
    fn rule_3_a_crash_can_be_undone(history in history()) {
        let mut rig = after(&history);
        rig.wait(10.0);
        let restored = rig.controller.step_to_restore().map_or(rig.raw, |step| step.0);
        let level = rig.controller.setup(rig.now).backlight.unwrap().value.0;
        prop_assert!(restored == level || rig.raw == 0 || rig.controller.facts().lid_closed);
    }

    #[test]
    fn rule_4_a_change_over_the_bus_wins_at_once_and_stays(history in history(), nits in 30.0..400.0) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.send(Event::SetBrightness { nits: Nits(nits), fade_ms: None });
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
        let is_dimmed = rig.status().backlight_scale != 1.0;
        rig.outside_write(raw);
        rig.wait(0.5);
        // The picture may need more than was written, or what was written is the level that dimming then starts from.
        prop_assert!(rig.raw == raw || is_dimmed || rig.user_step() == raw, "{before} to {raw}, now {}", rig.raw);
        let level = rig.user_step();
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
        let (facts, degraded) = (rig.controller.facts().clone(), rig.status().degraded);
        prop_assert_eq!(degraded.get(&Feature::NightLight), facts.lut_problem.as_ref());
        prop_assert!(facts.sensor_problem.is_none() || degraded.get(&Feature::AutoBrightness) == facts.sensor_problem.as_ref());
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
        rig.send(Event::StepBrightness(presses));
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
        let mut rig = Rig::new(laptop(max, max / 2));
        rig.see(Presence::Idle);
        for step in steps.iter().filter(|step| !matches!(step, Step::Set(..) | Step::Press(_) | Step::See(_))) {
            take(&mut rig, step);
            // Three writes at the pace of a hand would be a sign of someone.
            rig.wait(if matches!(step, Step::Wait(_) | Step::Light(_) | Step::Show(_)) { 0.0 } else { 2.0 });
        }
        rig.wait(7200.0);
        prop_assert!(!rig.has_learned());
    }

    #[test]
    fn rule_9_the_level_follows_the_room_or_says_why_not(history in history(), rooms in select(&[[3.0, 20_000.0], [20_000.0, 3.0]][..])) {
        let mut rig = after(&history);
        wake_up(&mut rig);
        rig.facts(|facts| (facts.sensor_problem, facts.held) = Default::default());
        rig.modes(|modes| modes.auto_brightness = true);
        for room in rooms {
            rig.light(room);
            rig.wait(100.0);
        }
        let status = rig.status();
        let suited = rig.controller.curve().nits(status.room.unwrap(), status.max).0.max(status.min.0);
        let reason = status.degraded.get(&Feature::AutoBrightness).filter(|why| !why.contains("stuck"));
        prop_assert!((status.brightness.0 - suited).abs() < 1e-6 && rig.raw > 0 || reason.is_some(), "{status:?}");
    }
}
