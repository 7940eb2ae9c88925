use optics::units::{Lux, Nits};

use super::Dice;
use crate::ambient::BrightnessCurve;

const MAX: Nits = Nits(400.0);
const ROOMS: [f64; 9] = [0.0, 3.0, 10.0, 40.0, 120.0, 300.0, 800.0, 2500.0, 10_000.0];

fn at(curve: &BrightnessCurve, lux: f64) -> f64 {
    curve.nits(Lux(lux), MAX).0
}

fn default_at(lux: f64) -> f64 {
    at(&BrightnessCurve::default(), lux)
}

fn taught(lessons: impl IntoIterator<Item = (f64, f64)>) -> BrightnessCurve {
    let mut curve = BrightnessCurve::default();
    lessons.into_iter().for_each(|(lux, nits)| curve.teach(Lux(lux), Nits(nits), MAX));
    curve
}

fn error(nits: f64, wanted: f64) -> f64 {
    (nits / wanted - 1.0).abs()
}

#[test]
fn the_default_runs_from_a_few_nits_to_full() {
    assert!((2.0..8.0).contains(&default_at(0.0)));
    assert!((100.0..200.0).contains(&default_at(500.0)));
    assert_eq!(default_at(10_000.0), MAX.0);
    assert_eq!(BrightnessCurve::default().nits(Lux(40_000.0), Nits(1600.0)), Nits(1600.0));
}

/// The nits that a user wants in some lux.
type User = (&'static str, fn(f64) -> f64);

const USERS: [User; 8] = [
    ("dim", |lux| 0.5 * default_at(lux)),
    ("bright", |lux| 2.0 * default_at(lux)),
    ("a little brighter", |lux| 1.3 * default_at(lux)),
    ("flat", |lux| 50.0 * (1.0 + lux).powf(0.2)),
    ("steep", |lux| 2.0 * (1.0 + lux / 2.0).powf(0.8)),
    ("night owl", |lux| 2.0 + 3.0 * lux.powf(0.6)),
    ("never dark", |lux| 40.0 + 5.0 * lux.sqrt()),
    ("logarithmic", |lux| 10.0 + 60.0 * (1.0 + lux / 10.0).log10()),
];

/// The user meets the rooms in random order and corrects, up to five times, a level that is more than 15% off.
/// Gives the error that is left in each.
fn errors_after_five_corrections(wish: fn(f64) -> f64, rooms: &[f64], dice: &mut Dice) -> Vec<f64> {
    let wish = |lux| wish(lux).min(MAX.0);
    let mut curve = BrightnessCurve::default();
    for _ in 0..5 {
        let wrong: Vec<f64> = rooms.iter().copied().filter(|&lux| error(at(&curve, lux), wish(lux)) > 0.15).collect();
        if !wrong.is_empty() {
            let lux = dice.pick(&wrong);
            curve.teach(Lux(lux), Nits(wish(lux)), MAX);
        }
    }
    rooms.iter().map(|&lux| error(at(&curve, lux), wish(lux))).collect()
}

#[test]
fn five_corrections_suit_users_of_different_tastes() {
    const LIVES: usize = 200;
    let mut dice = Dice(1);
    for (name, wish) in USERS {
        let (mut suited, mut worst_mean) = (0, 0.0_f64);
        for _ in 0..LIVES {
            let five: Vec<f64> = (0..5).map(|_| dice.pick(&ROOMS)).collect();
            let errors = errors_after_five_corrections(wish, &five, &mut dice);
            assert!(errors.iter().all(|&error| error <= 0.15), "{name} in {five:?}: {errors:?}");

            // With more rooms than corrections, the rest must be inferred.
            let errors = errors_after_five_corrections(wish, &ROOMS, &mut dice);
            suited += errors.iter().filter(|&&error| error <= 0.15).count();
            worst_mean = worst_mean.max(errors.iter().sum::<f64>() / errors.len() as f64);
        }
        let share = suited as f64 / (LIVES * ROOMS.len()) as f64;
        println!("{name:18} {:5.1}% of nine rooms suit; mean error at worst {:.1}%", 100.0 * share, 100.0 * worst_mean);
        assert!(share > 0.9 && worst_mean <= 0.15, "{name}");
    }
}

#[test]
fn a_first_correction_bends_the_curve_only_around_its_light() {
    let curve = taught([(100.0, 2.0 * default_at(100.0))]);
    assert!(at(&curve, 60.0) > 1.4 * default_at(60.0) && at(&curve, 170.0) > 1.4 * default_at(170.0));
    for lux in [0.0, 5.0, 1500.0, 10_000.0] {
        assert!(error(at(&curve, lux), default_at(lux)) < 0.01, "{lux} lux");
    }
}

#[test]
fn one_odd_correction_does_not_spoil_the_rest() {
    for (name, wish) in USERS {
        let before = taught([3.0, 40.0, 300.0, 2500.0].map(|lux| (lux, wish(lux).min(MAX.0))));
        for (odd_lux, factor) in [(120.0, 3.0), (120.0, 0.3), (10.0, 3.0), (300.0, 0.3), (800.0, 0.4)] {
            let (mut curve, odd) = (before.clone(), (factor * at(&before, odd_lux)).min(MAX.0));
            curve.teach(Lux(odd_lux), Nits(odd), MAX);
            for lux in ROOMS.into_iter().filter(|lux| !(0.12..8.0).contains(&((lux + 2.0) / (odd_lux + 2.0)))) {
                // A curve that never falls cannot help following the odd level this far.
                let expected = if lux < odd_lux { at(&before, lux).min(odd) } else { at(&before, lux).max(odd) };
                assert!(error(at(&curve, lux), expected) < 0.15, "{name}: {factor} at {odd_lux} spoils {lux} lux");
            }
            curve.teach(Lux(odd_lux), Nits(at(&before, odd_lux)), MAX);
            for lux in ROOMS {
                assert!(
                    error(at(&curve, lux), at(&before, lux)) < 0.05,
                    "{name}: {factor} at {odd_lux} lingers at {lux}"
                );
            }
        }
    }
}

#[test]
fn an_odd_correction_is_forgotten_once_contradicted() {
    let curve = taught([(5.0, 400.0), (300.0, default_at(300.0))]);
    assert!(error(at(&curve, 5.0), default_at(5.0)) < 0.01);
}

#[test]
fn full_brightness_in_sunlight_asks_for_no_less_elsewhere() {
    let curve = taught([(8000.0, MAX.0), (50_000.0, MAX.0)]);
    assert!(ROOMS.iter().all(|&lux| error(at(&curve, lux), default_at(lux)) < 0.01));
}

#[test]
fn lessons_outlast_a_change_of_the_panels_range() {
    let curve = taught([(10.0, 30.0), (500.0, 300.0)]);
    for max in [250.0, 1000.0] {
        let nits = [10.0, 500.0, 100_000.0].map(|lux| curve.nits(Lux(lux), Nits(max)).0);
        assert_eq!(nits, [30.0, max.min(300.0), max]);
    }
}

#[test]
fn whatever_is_taught_holds_and_the_curve_never_falls_or_grows() {
    let mut dice = Dice(2);
    for _ in 0..30 {
        let mut curve = BrightnessCurve::default();
        let whim = dice.pick(&[0.2, 2.0, 10.0]);
        for _ in 0..60 {
            let lux = (14.0 * dice.roll() - 1.0).exp().floor();
            let chosen = (default_at(lux) * (whim * (dice.roll() - 0.5)).exp()).min(MAX.0);
            curve.teach(Lux(lux), Nits(chosen), MAX);
            assert_eq!(at(&curve, lux), chosen);
            let samples: Vec<f64> = (0..140).map(|step| at(&curve, (f64::from(step) / 10.0).exp_m1())).collect();
            assert!(samples[0] > 0.0 && samples.is_sorted(), "{curve:?}");
            let saved = serde_json::to_string(&curve).unwrap();
            assert!(saved.len() < 1000);
            assert_eq!(serde_json::from_str::<BrightnessCurve>(&saved).unwrap(), curve);
        }
    }
}

#[test]
fn a_saved_curve_of_nonsense_is_refused() {
    let many: Vec<String> = (0..17).map(|step| format!(r#"{{"lux":{},"nits":9}}"#, 2 << step)).collect();
    for (lessons, reason) in [
        (r#"{"lux":-1,"nits":9}"#, "out of range"),
        (r#"{"lux":1,"nits":0}"#, "out of range"),
        (r#"{"lux":1,"nits":1e300}"#, "out of range"),
        (r#"{"lux":1,"nits":null}"#, "invalid type"),
        (r#"{"lux":50,"nits":9},{"lux":50,"nits":90}"#, "two lessons"),
        (&many.join(","), "at most 16"),
    ] {
        let error = serde_json::from_str::<BrightnessCurve>(&format!(r#"{{"lessons":[{lessons}]}}"#)).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
