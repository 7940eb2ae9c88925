//! Rules 11 and 12: a sensor, a driver or a monitor that misleads.

use nitsd_control::{DisplayEvent, DisplaySetup, Event, Feature, Memory, PowerManager, Presence, Problem, Settings};
use optics::units::{Lux, Nits};

use crate::lights::Part;
use crate::rig::{Laptop, Rig, broken, laptop};

fn new_laptop() -> Rig {
    Rig::new(Laptop { memory: Memory::default(), ..laptop(1000, 500) })
}

fn problem(rig: &Rig, feature: Feature) -> Option<&'static str> {
    rig.status().degraded.get(&feature).map(Problem::code)
}

fn set_monitor(rig: &mut Rig, nits: f64) {
    rig.tell_part(Part::Monitor, DisplayEvent::SetBrightness { nits: Nits(nits), fade_ms: None, teaches: true });
}

#[test]
fn a_sensor_that_has_only_said_dark_moves_nothing_and_is_named() {
    for lux in [0.0, 0.1, 3.0] {
        let mut rig = new_laptop();
        rig.light(0.0);
        rig.wait(1.0);
        rig.light(lux);
        rig.wait(600.0);
        assert_eq!((rig.raw, problem(&rig, Feature::AutoBrightness)), (500, Some("sensor-unproven")), "{lux}");
        assert_eq!(rig.controller.next_wake(), None);
        rig.set(150.0, 0);
        rig.restart(false, |_| {});
        rig.wait(60.0);
        assert!(rig.raw == 375 && !rig.has_learned());
    }
}

#[test]
fn a_sensor_that_has_responded_once_is_believed_in_the_dark_from_then_on() {
    for readings in [[0.0, 300.0], [2.0, 3.0], [0.0, 1.0]] {
        let mut rig = new_laptop();
        for lux in readings.into_iter().chain([0.0]) {
            rig.light(lux);
            rig.wait(30.0);
        }
        rig.restart(true, |rig| rig.raw = 900);
        rig.wait(3600.0);
        assert!(rig.nits() < 10.0 && problem(&rig, Feature::AutoBrightness).is_none(), "{readings:?}");
    }
}

#[test]
fn a_day_of_darkness_or_a_failed_check_ends_the_belief_until_it_responds() {
    let mut rig = Rig::in_room(1000, 0.0);
    rig.wait(25.0 * 3600.0);
    rig.send(Event::Tick);
    assert!(!rig.controller.memory().is_sensor_proven);

    let mut rig = Rig::in_room(1000, 100.0);
    rig.send(Event::SensorFailed(Lux(100.0)));
    rig.light(100.0);
    assert_eq!(problem(&rig, Feature::AutoBrightness), Some("sensor-unproven"));
    rig.light(2000.0);
    rig.wait(5.0);
    assert!(rig.nits() > 180.0 && rig.status().degraded.is_empty());
}

#[test]
fn the_time_of_day_stands_in_for_a_sensor_that_is_not_believed() {
    let mut rig = new_laptop();
    rig.send(Event::GuessedRoom(Some(Lux(30.0))));
    rig.light(0.0);
    rig.wait(20.0);
    assert!((40.0..70.0).contains(&rig.nits()) && problem(&rig, Feature::AutoBrightness) == Some("sensor-guessed"));
}

/// Gives the least light on the way, and the light 16 s after waking.
fn wake_with_a_sensor_that_needs_rest(true_lux: f64, is_first_reading_stale: bool) -> (f64, f64) {
    let mut rig = Rig::in_room(1000, 2000.0);
    rig.facts(|facts| facts.asleep = true);
    rig.light(if is_first_reading_stale { 2000.0 } else { 0.0 });
    rig.facts(|facts| facts.asleep = false);
    rig.light(0.0);
    let (mut least, mut unread) = (f64::MAX, 0.0);
    for _ in 0..160 {
        rig.wait(0.1);
        unread = if rig.wants_light { 0.0 } else { unread + 0.1 };
        if unread > 5.0 {
            rig.light(true_lux);
        }
        least = least.min(rig.nits());
    }
    (least, rig.nits())
}

#[test]
fn a_zero_after_sleep_is_believed_only_after_a_rest() {
    for is_first_reading_stale in [false, true] {
        let (least, last) = wake_with_a_sensor_that_needs_rest(10_000.0, is_first_reading_stale);
        assert!(least > 185.0 && last == 400.0, "{least}, {last}");
    }
    assert!(wake_with_a_sensor_that_needs_rest(0.0, false).1 < 10.0);
}

#[test]
fn a_level_chosen_while_a_zero_is_doubted_stays() {
    for seconds in [0.5, 3.0, 8.0] {
        let mut rig = Rig::in_room(1000, 300.0);
        rig.facts(|facts| facts.asleep = true);
        rig.facts(|facts| facts.asleep = false);
        rig.light(0.0);
        rig.wait(seconds);
        rig.set(30.0, 0);
        rig.wait(60.0);
        assert_eq!(rig.status().brightness, Nits(30.0), "{seconds}");
    }
}

#[test]
fn amdgpus_own_dimming_is_not_used_unasked() {
    let mut rig = Rig::new(laptop(1000, 500));
    rig.send(Event::Configure(Settings::default()));
    rig.output(|output| output.frames_problem = broken());
    rig.outside_hardware_dimming(Some(0));
    rig.wait(60.0);
    assert_eq!((rig.hardware_dimming, problem(&rig, Feature::Dimming)), (Some(0), Some("agent-hung")));
}

#[test]
fn amdgpus_own_dimming_is_taken_to_act_until_the_colours_or_the_mode_change() {
    let mut rig = Rig::new(laptop(1000, 500));
    rig.output(|output| output.lut_is_rendered = true);
    rig.outside_hardware_dimming(Some(2));
    rig.outside_hardware_dimming(Some(0));
    rig.show(90);
    rig.wait(20.0);
    assert_eq!((rig.raw, problem(&rig, Feature::Dimming)), (500, Some("hardware-dimming-lingers")));
    rig.output(|output| output.is_off = true);
    rig.output(|output| output.is_off = false);
    rig.wait(20.0);
    assert!(rig.raw < 400);

    // With a LUT in hardware, one that nobody can see ends it.
    let mut rig = Rig::new(laptop(1000, 500));
    rig.outside_hardware_dimming(Some(2));
    rig.outside_hardware_dimming(Some(0));
    rig.wait(0.01);
    assert!(rig.lut.as_ref().is_some_and(|lut| lut.largest_difference(&optics::lut::Lut::identity()) == 1));
    rig.wait(1.0);
    assert!(rig.lut.is_none() && rig.wants_frames);
}

#[test]
fn the_remedy_for_another_programs_dimming_fits_its_version() {
    for (manager, words) in [
        (PowerManager::Tuned, "/etc/tuned/profiles"),
        (PowerManager::PowerProfilesDaemon(0, 20), "POWER_PROFILE_DAEMON_ACTION_BLOCK"),
        (PowerManager::PowerProfilesDaemon(0, 23), "--block-action"),
        (PowerManager::PowerProfilesDaemon(0, 30), "configure-action"),
        (PowerManager::Unknown, "amdgpu.abmlevel=0"),
    ] {
        let mut rig = Rig::new(laptop(1000, 500));
        rig.facts(|facts| facts.power_manager = manager);
        rig.outside_hardware_dimming(Some(1));
        assert!(rig.status().degraded[&Feature::Dimming].remedy().contains(words), "{manager:?}");
    }
}

#[test]
fn one_frame_is_drawn_after_the_last_change_where_self_refresh_needs_it() {
    for (needs_repaint, is_rendered, frames) in [(true, false, 1), (true, true, 0), (false, false, 0)] {
        let mut rig = Rig::new(laptop(1000, 500));
        rig.tell(DisplayEvent::Found(Box::new(DisplaySetup { needs_repaint, ..rig.panel().setup().clone() })));
        rig.output(|output| output.lut_is_rendered = is_rendered);
        rig.modes(|modes| modes.temperature.0 = 3000);
        let mut last_change = rig.now;
        for _ in 0..3000 {
            let before = rig.lut.clone();
            rig.wait(0.01);
            last_change = if rig.lut == before { last_change } else { rig.now };
        }
        assert_eq!((rig.repaints.len(), rig.controller.next_wake()), (frames, None));
        assert!(rig.repaints.iter().all(|&time| (0.55..0.65).contains(&(time - last_change).as_secs_f64())));
    }
}

#[test]
fn a_monitor_that_answers_nonsense_is_set_and_put_back_and_shows_no_level_until_then() {
    let mut rig = Rig::in_room(1000, 300.0);
    rig.monitor.is_garbled = true;
    rig.see(Presence::Active);
    rig.plug(Part::Monitor, 20);
    rig.tell_part(Part::Monitor, DisplayEvent::StepBrightness(-1));
    rig.wait(60.0);
    let view = rig.view(Part::Monitor).unwrap();
    assert_eq!((view.status().brightness, view.read_back_problem()), (Nits(0.0), Some(Problem::DdcBlind)));
    assert!(rig.monitor.writes.is_empty());

    set_monitor(&mut rig, 350.0);
    rig.wait(60.0);
    assert_eq!((rig.monitor.value, rig.monitor.writes.len()), (100, 1));
    rig.facts(|facts| facts.asleep = true);
    rig.monitor.value = 50;
    rig.facts(|facts| facts.asleep = false);
    rig.see(Presence::Idle);
    rig.wait(600.0);
    assert_eq!((rig.monitor.value, rig.monitor.writes.len(), rig.controller.next_wake()), (100, 2, None));
}

/// The monitor's writes on the tenth day of something that happens every `seconds`.
fn writes_a_day(seconds: f64, follows: bool, mut happen: impl FnMut(&mut Rig, u32)) -> usize {
    let mut rig = Rig::in_room(1000, 300.0);
    rig.see(Presence::Active);
    rig.plug(Part::Monitor, 50);
    set_monitor(&mut rig, 200.0);
    rig.modes_of(Part::Monitor, |modes| modes.auto_brightness = follows);
    for turn in 0..(10.0 * 86_400.0 / seconds) as u32 {
        happen(&mut rig, turn);
        rig.wait(seconds);
    }
    rig.monitor.writes.iter().filter(|&&time| (rig.now - time).as_secs() < 86_400).count()
}

#[test]
fn no_program_and_no_loop_of_restarts_wears_a_monitor_out() {
    let by_script = writes_a_day(120.0, false, |rig, turn| {
        if rig.view(Part::Monitor).unwrap().wear_problem().is_none() {
            set_monitor(rig, 100.0 + f64::from(turn % 97) * 2.0);
        }
    });
    let by_wluma = writes_a_day(120.0, true, |rig, turn| rig.outside_write(200 + turn % 97 * 7));
    assert!((30..=37).contains(&by_script) && (30..=52).contains(&by_wluma), "{by_script}, {by_wluma}");

    let mut rig = Rig::in_room(1000, 300.0);
    rig.plug(Part::Monitor, 50);
    set_monitor(&mut rig, 200.0);
    for _ in 0..100 {
        rig.wait(5.0);
        rig.restart(true, |rig| rig.monitor.value = 100);
    }
    assert!(rig.monitor.writes.len() <= 14, "{}", rig.monitor.writes.len());
}

#[test]
fn a_run_of_writes_starts_quickly_slows_down_and_is_then_refused() {
    let mut rig = Rig::in_room(1000, 300.0);
    rig.plug(Part::Monitor, 50);
    let mut last_taken = 0.0;
    for turn in 0..400 {
        if rig.view(Part::Monitor).unwrap().wear_problem().is_none() {
            last_taken = 100.0 + f64::from(turn % 41) * 5.0;
            set_monitor(&mut rig, last_taken);
        }
        rig.wait(0.1);
    }
    rig.wait(3.0);
    let writes = &rig.monitor.writes;
    assert!((writes[8] - writes[0]).as_secs_f64() < 3.0 && writes.len() < 26, "{writes:?}");
    assert!((rig.white_of(Part::Monitor) - last_taken).abs() < 3.0);
}
