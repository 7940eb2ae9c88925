//! Rule 10, on backlights whose true curve the controller is not told.

use formats::panel_data::{Hardware, resolve};
use nitsd_control::{Dimming, Feature, Problem};
use optics::knowledge::CurveSource;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::{Laptop, MAX_NITS, Rig, laptop};

pub const AMDGPU_FLOOR: f64 = 12.0 / 255.0;
pub const AMDGPU_MAX: u32 = 62_451;
/// It needs a quarter of the backlight, and the grey that is watched is darker still.
const NIGHT: u8 = 70;

fn rig(hardware: Hardware, setting: f64, law: impl Fn(f64) -> f64 + 'static) -> Rig {
    let (max, mut panel) = (hardware.max_brightness, resolve(&hardware, &[], None).panel);
    panel.max_nits.0 *= MAX_NITS / 300.0;
    let mut rig = Rig::new(Laptop { panel, ..laptop(max, (setting * f64::from(max)) as u32) });
    (rig.law, rig.tolerance) = (Box::new(law), 0.05);
    rig
}

fn intel(floor: u8, vbt_minimum: Option<u8>, setting: f64) -> Rig {
    let hardware =
        Hardware { backlight: "intel_backlight", max_brightness: 19_200, vbt_minimum, ..Hardware::default() };
    let floor = f64::from(floor) / 255.0;
    rig(hardware, setting, move |setting| floor + (1.0 - floor) * setting)
}

/// A firmware curve of 256 levels, flat at the bottom, that does not reach the top.
fn amdgpu(exponent: f64, scale: &'static str, setting: f64) -> Rig {
    let firmware = move |setting: f64| (13.0 + 230.0 * (setting.max(0.05) - 0.05).powf(exponent)).round() / 255.0;
    let hardware = Hardware { backlight: "amdgpu_bl1", max_brightness: AMDGPU_MAX, scale, ..Hardware::default() };
    let mut rig = rig(hardware, setting, move |setting| AMDGPU_FLOOR + (1.0 - AMDGPU_FLOOR) * firmware(setting));
    rig.read_back = Box::new(move |setting| Some(firmware(setting) * 65_535.0 / f64::from(AMDGPU_MAX)));
    rig.wait(1.0);
    rig
}

/// How far a dark grey moves at worst on the way, and the share of the light that is saved in the end.
fn dim(rig: &mut Rig, code: u8) -> (f64, f64) {
    let (grey, white, mut worst) = (rig.light_of(60), rig.nits(), 0f64);
    rig.latency = std::time::Duration::ZERO;
    rig.show(code);
    for _ in 0..3000 {
        rig.wait(0.01);
        worst = worst.max((rig.light_of(60) / grey - 1.0).abs());
    }
    (worst, 1.0 - rig.nits() / white)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(10), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rule_10_no_usual_intel_floor_moves_a_grey_by_5_percent(floor in 0..=16u8, setting in 0.01..1.0) {
        let (error, saved) = dim(&mut intel(floor, None, setting), NIGHT);
        prop_assert!(error < 0.05 && (setting < 0.4 || saved > 0.25), "{error} off, {saved} saved");
    }

    #[test]
    fn rule_10_no_firmware_curve_moves_a_grey_by_5_percent_and_all_comes_to_rest(
        exponent in 0.9..2.0, scale in proptest::sample::select(&["linear", "non-linear"][..]), setting in 0.02..0.97,
    ) {
        let mut rig = amdgpu(exponent, scale, setting);
        let (error, saved) = dim(&mut rig, NIGHT);
        prop_assert!(error < 0.05 && (setting < 0.5 || saved > 0.5), "{error} off, {saved} saved");
        prop_assert_eq!(rig.controller.next_wake(), None);
    }
}

#[test]
fn a_known_floor_lifts_the_limit() {
    let (error, saved) = dim(&mut intel(15, Some(15), 0.4), NIGHT);
    assert!(error < 0.01 && saved > 0.7, "{error} off, {saved} saved");
    assert!(dim(&mut intel(15, None, 0.4), NIGHT).1 < 0.4);
}

#[test]
fn the_limit_follows_the_level_down() {
    let mut rig = intel(16, None, 1.0);
    dim(&mut rig, NIGHT);
    rig.set(60.0, 0);
    rig.wait(0.2);
    let undimmed = intel(16, None, f64::from(rig.user_step()) / 19_200.0).light_of(60);
    assert!(rig.raw < rig.user_step() && (rig.light_of(60) / undimmed - 1.0).abs() < 0.05);
}

#[test]
fn read_back_makes_nits_true_with_few_writes_and_remembers_the_way_down() {
    let mut rig = amdgpu(1.6, "linear", 0.5);
    assert_eq!((rig.writes, rig.readings), (0, 2), "no sweep");
    for nits in [60.0, 250.0, 120.0] {
        let writes = rig.writes;
        rig.set(nits, 0);
        rig.wait(2.0);
        assert!((rig.nits() / nits - 1.0).abs() < 0.02 && rig.writes < writes + 10, "{} for {nits}", rig.nits());
    }
    dim(&mut rig, NIGHT);
    let deepest = rig.nits();
    rig.show(255);
    rig.wait(20.0);
    rig.show(NIGHT);
    rig.wait(0.2);
    assert!(rig.nits() < 1.05 * deepest, "{} after {deepest}", rig.nits());

    rig.set(1e4, 0);
    rig.modes(|modes| modes.dimming = Dimming::Off);
    rig.wait(20.0);
    let status = rig.status();
    assert!((status.max.0 / rig.nits() - 1.0).abs() < 0.01 && status.degraded.is_empty(), "{status:?}");
}

#[test]
fn what_a_key_teaches_is_corrected_by_the_reading_that_follows() {
    let mut rig = amdgpu(1.8, "linear", 0.9);
    rig.light(300.0);
    rig.wait(30.0);
    rig.firmware_key(AMDGPU_MAX / 4);
    rig.wait(1.0);
    let taught = rig.panel().preference().curve.lessons()[0].1.0;
    assert!((taught / rig.nits() - 1.0).abs() < 0.01 && rig.raw == AMDGPU_MAX / 4, "{taught} for {}", rig.nits());
}

#[test]
fn a_read_back_that_is_missing_stuck_or_out_of_range_ends_dimming() {
    for reading in [None, Some(0.4), Some(3.0)] {
        let mut rig = amdgpu(1.0, "linear", 0.5);
        rig.read_back = Box::new(move |_| reading);
        for nits in [100.0, 300.0] {
            rig.set(nits, 0);
            rig.wait(5.0);
        }
        assert!((rig.nits() / 300.0 - 1.0).abs() < 0.1 && dim(&mut rig, NIGHT).1 == 0.0, "{reading:?}");
        assert!(rig.status().curve_source == CurveSource::Unknown && !rig.wants_frames);
    }
}

#[test]
fn a_stuck_read_back_never_moves_the_light() {
    for (setting, reading) in [(0.12, 0.98), (0.9, 0.0), (0.5, 0.2), (0.5, 0.8), (0.2, 0.05)] {
        let hardware = Hardware { backlight: "amdgpu_bl1", max_brightness: 255, ..Hardware::default() };
        let mut rig = rig(hardware, setting, |setting| AMDGPU_FLOOR + (1.0 - AMDGPU_FLOOR) * setting);
        rig.read_back = Box::new(move |_| Some(reading));
        let before = rig.nits();
        rig.light(300.0);
        for _ in 0..1500 {
            rig.wait(0.01);
            assert!((before.min(105.0)..=before.max(113.0)).contains(&rig.nits()), "{} at {reading}", rig.nits());
        }
        rig.set(300.0, 0);
        rig.wait(1.0);
        assert_eq!(rig.panel().read_back_problem(), Some(Problem::ReadBackStuck), "{reading}");
    }
}

#[test]
fn nothing_is_read_back_until_amdgpus_own_dimming_has_left_the_screen() {
    let mut rig = amdgpu(1.5, "linear", 0.5);
    let readings = rig.readings;
    rig.outside_hardware_dimming(Some(3));
    rig.set(100.0, 0);
    rig.wait(5.0);
    rig.latency = std::time::Duration::from_secs(2);
    rig.outside_hardware_dimming(Some(0));
    rig.show(255);
    rig.wait(1.5);
    assert_eq!(rig.readings, readings);
    rig.wait(1.0);
    assert!(rig.readings > readings);
}

#[test]
fn capture_stops_where_it_would_not_pay_and_says_so() {
    let acpi = Hardware { backlight: "acpi_video0", max_brightness: 100, ..Hardware::default() };
    for (mut rig, why) in
        [(intel(6, None, 0.03), "less than capture costs"), (rig(acpi, 0.8, |setting| setting * setting), "unknown")]
    {
        assert_eq!((dim(&mut rig, NIGHT), rig.wants_frames), ((0.0, 0.0), false));
        assert!(rig.status().degraded[&Feature::Dimming].to_string().contains(why));
    }
    let mut rig = intel(6, None, 0.03);
    rig.set(200.0, 0);
    assert!(rig.wants_frames && rig.status().degraded.is_empty());
}

#[test]
fn a_lut_that_the_compositor_draws_has_more_to_pay_for() {
    let sampled_levels = |lut_is_rendered: bool| {
        let mut rig = intel(6, None, 0.03);
        rig.output(|output| output.lut_is_rendered = lut_is_rendered);
        let is_sampled = |&nits: &u32| {
            rig.set(nits.into(), 0);
            rig.wait(1.0);
            rig.wants_frames
        };
        (1..=200).filter(is_sampled).count()
    };
    assert!((100..sampled_levels(false)).contains(&sampled_levels(true)));
}
