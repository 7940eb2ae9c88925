//! The procedure, with no screen and no clock.

use formats::panel_data::{Calibration, Hardware, resolve};
use formats::sheet::Sheet;
use optics::backlight::StepMap;
use optics::calibration::eye::{Nudge, Pair, Refusal, Session};
use optics::curve::Curve;
use optics::panel::Panel;
use optics::units::Steps;

use crate::observer::Observer;

const UNSURE: f64 = 0.02;
const MOST_ERROR: f64 = 0.05;

struct Backlight {
    /// Its name in sysfs, which decides how much of the range is used.
    device: &'static str,
    max: u32,
    light: Box<dyn Fn(f64) -> f64>,
    /// What really comes through a LUT that was meant to have this gain.
    through: fn(f64) -> f64,
}

impl Backlight {
    fn new(max: u32, light: impl Fn(f64) -> f64 + 'static) -> Self {
        Self { device: "intel_backlight", max, light: Box::new(light), through: |gain| gain }
    }

    fn from_table(max: u32, points: &[(f64, f64)]) -> Self {
        let curve = Curve::try_from(points.to_vec()).unwrap();
        Self::new(max, move |setting| curve.at(setting))
    }

    fn model(&self, calibration: Option<&Calibration>) -> Panel {
        resolve(&Hardware { backlight: self.device, ..Hardware::default() }, &[], calibration).panel
    }

    fn range(&self) -> [Steps; 2] {
        let panel = self.model(None);
        let step_map = StepMap::new(&panel, Steps(self.max));
        [step_map.lowest(), step_map.highest()]
    }

    fn session(&self) -> Session {
        let [lowest, highest] = self.range();
        Session::new(lowest, highest, Steps(self.max)).unwrap()
    }

    fn shows(&self, pair: Pair) -> f64 {
        assert!((0.01..=1.0).contains(&pair.gain), "{pair:?}");
        (self.light)(f64::from(pair.step.0) / f64::from(self.max)) * (self.through)(pair.gain)
    }

    /// `answer` is given the number of matches made, and the two lights.
    fn sit(&self, mut answer: impl FnMut(usize, [f64; 2]) -> Vec<Nudge>) -> Session {
        let mut session = self.session();
        while let Some(pairs) = session.pairs() {
            let (made, most) = session.progress();
            assert!(made < most && most <= 32);
            answer(made, pairs.map(|pair| self.shows(pair))).into_iter().for_each(|nudge| session.nudge(nudge));
            session.accept();
        }
        session
    }

    fn watched(&self, seed: u64, unsure: f64) -> Session {
        let mut observer = Observer::new(seed, unsure);
        self.sit(|_, lights| observer.null(lights))
    }

    /// The largest error of the model made from the stored text, at any usable step, as a share of the highest's light.
    fn error(&self, session: &Session) -> f64 {
        let text =
            Calibration { by_eye: session.finish().unwrap().points().to_vec(), ..Calibration::default() }.to_text();
        let panel = self.model(Some(&Calibration::parse(&text).unwrap()));
        let step_map = StepMap::new(&panel, Steps(self.max));
        let [lowest, highest] = self.range();
        assert_eq!(step_map.highest(), highest, "the top of the range is lost");
        let ratio = |step| step_map.nits(step).0 / self.shows(Pair { step, gain: 1.0 });
        (lowest.0..=highest.0).map(|step| (ratio(Steps(step)) / ratio(highest) - 1.0).abs()).fold(0.0, f64::max)
    }

    /// Prints the figures for these seeds, and gives the worst error.
    fn score(&self, name: &str, seeds: std::ops::Range<u64>) -> f64 {
        let sessions = seeds.map(|seed| self.watched(seed, UNSURE));
        let mut runs: Vec<_> = sessions.map(|session| (self.error(&session), session.progress().0)).collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (median, worst) = (runs[runs.len() / 2].0, runs[runs.len() - 1].0);
        let over = runs.iter().filter(|run| run.0 > MOST_ERROR).count();
        let matches = runs.iter().map(|run| run.1).sum::<usize>() as f64 / runs.len() as f64;
        let (median_percent, worst_percent) = (median * 100.0, worst * 100.0);
        println!(
            "{name:24} median {median_percent:.1}%, worst {worst_percent:.1}%, {over} over 5%, {matches:.0} matches"
        );
        worst
    }
}

fn with_floor() -> Backlight {
    Backlight::new(19_200, |setting| 0.04 + 0.96 * setting)
}

/// `BACKLIGHTS` names a folder of `DRIVER--NAME.csv`, and `SEEDS` may ask for other than 20.
#[test]
#[ignore = "it needs other people's data, which `make test-data` gives it"]
fn real_backlights_come_out_within_five_percent() {
    let seeds = std::env::var("SEEDS").map_or(20, |count| count.parse().unwrap());
    let folder = std::fs::read_dir(std::env::var_os("BACKLIGHTS").expect("BACKLIGHTS is not set")).unwrap();
    let mut files: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let mut errors = Vec::new();
    for file in files {
        let name = file.file_name().unwrap().to_str().unwrap().strip_suffix(".csv").unwrap_or_default();
        let (device, max) = match name.split_once("--") {
            Some(("acpi", _)) => ("acpi_video0", 100),
            Some(("amdgpu", _)) => ("amdgpu_bl1", 62_451),
            Some(_) => ("intel_backlight", 19_200),
            None => continue,
        };
        let sheet = Sheet::parse(&std::fs::read(&file).unwrap(), 1 << 20).unwrap();
        let points: Vec<_> = sheet
            .rows()
            .flatten()
            .map(|row| (sheet.number(&row, 0).unwrap(), sheet.number(&row, 1).unwrap()))
            .collect();
        errors.push(Backlight { device, ..Backlight::from_table(max, &points) }.score(name, 0..seeds));
    }
    assert!(!errors.is_empty() && errors.iter().all(|&error| error <= MOST_ERROR), "{errors:?}");
}

#[test]
fn made_up_backlights_come_out_within_five_percent() {
    let uneven = [5.0, 12.0, 25.0, 40.0, 85.0, 130.0, 250.0, 400.0];
    let clamped = |setting: f64| 0.07 + 0.93 * setting.clamp(0.08, 0.95).powf(1.7);
    for (name, backlight) in [
        ("through zero", Backlight::new(255, |setting| setting)),
        ("on a floor", with_floor()),
        ("exponential", Backlight::new(100, |setting| 100f64.powf(setting))),
        ("S-shaped", Backlight::new(937, |s| 5.0 + 100.0 * s + 300.0 * s * s * (3.0 - 2.0 * s))),
        ("flat at both ends", Backlight { device: "amdgpu_bl0", ..Backlight::new(65_535, clamped) }),
        ("15 steps", Backlight::new(15, |setting| 40f64.powf(setting))),
        ("7 uneven steps", Backlight::new(7, move |setting| uneven[(setting * 7.0).round() as usize])),
        ("2 steps", Backlight::new(2, |setting| 0.2 + setting)),
    ] {
        assert!(backlight.score(name, 0..4) <= MOST_ERROR, "{name}");
    }
}

#[test]
fn a_slip_is_asked_for_again() {
    let backlight = with_floor();
    for slip in [0, 5, 11, 17] {
        let mut observer = Observer::new(slip as u64, UNSURE);
        let session = backlight.sit(|made, [a, b]| observer.null([if made == slip { a * 1.15 } else { a }, b]));
        assert!(backlight.error(&session) < MOST_ERROR, "slip {slip}: {}", backlight.error(&session));
    }
}

#[test]
fn going_back_opens_the_last_answer_and_forgets_it() {
    let backlight = with_floor();
    let (mut session, mut direct) = (backlight.session(), backlight.session());
    session.go_back();
    session.nudge(Nudge::MuchDarker);
    let wrong = session.pairs();
    session.accept();
    session.go_back();
    assert_eq!((session.pairs(), session.progress().0, session.finish()), (wrong, 0, Err(Refusal::Unfinished)));
    session.nudge(Nudge::MuchBrighter);
    session.accept();
    direct.accept();
    let ([_, again], [_, once]) = (session.pairs().unwrap(), direct.pairs().unwrap());
    assert!(again.step == once.step && (again.gain - once.gain).abs() < 1e-9);
}

#[test]
fn careless_answers_are_refused() {
    for max in [7, 100, 65_535] {
        let backlight = Backlight { max, ..with_floor() };
        assert!(matches!(backlight.sit(|_, _| vec![]).finish(), Err(Refusal::Scattered(_))));
        for seed in 0..4 {
            assert!(matches!(backlight.watched(seed, 0.08).finish(), Err(Refusal::Scattered(_))));
        }
    }
}

#[test]
fn more_slips_than_can_be_asked_again_are_refused() {
    let mut observer = Observer::new(0, 0.0);
    let slips = |made| made == 10 || made >= 20;
    let session = with_floor().sit(|made, [a, b]| observer.null([if slips(made) { a * 1.13 } else { a }, b]));
    assert!(matches!(session.finish(), Err(Refusal::Contradiction { .. } | Refusal::Scattered(_))));
}

#[test]
fn a_backlight_that_does_not_rise_is_refused() {
    let refusal = |backlight: Backlight| backlight.watched(0, UNSURE).finish().unwrap_err();
    assert_eq!(refusal(Backlight::new(255, |_| 1.0)), Refusal::Flat);
    let dipping = Backlight::new(7, |setting| if (0.5..0.6).contains(&setting) { 0.33 } else { setting });
    assert_eq!(refusal(dipping).to_string(), "the answers make 57% backlight darker than 43%");
    assert_eq!(Session::new(Steps(1), Steps(1), Steps(1)).err(), Some(Refusal::OneLevel));
}

#[test]
fn a_held_key_never_takes_the_lut_out_of_range() {
    for (nudge, gains) in [(Nudge::MuchDarker, [1.0, 0.01]), (Nudge::MuchBrighter, [0.01, 1.0])] {
        let mut session = with_floor().session();
        (0..500).for_each(|_| session.nudge(nudge));
        assert_eq!(session.pairs().unwrap().map(|pair| (pair.gain * 1e6).round() / 1e6), gains);
        assert!(with_floor().sit(|_, _| vec![nudge; 500]).finish().is_err());
    }
}

/// The figures in the manual. The answers agree with each other, so nothing can show the fault.
#[test]
fn a_wrong_gamma_bends_the_curve_as_documented() {
    let backlight = Backlight { through: |gain| gain.powf(2.4 / 2.2), ..with_floor() };
    let curve = backlight.watched(0, 0.0).finish().unwrap();
    let too_bright = |share: f64| 100.0 * (curve.at((share - 0.04) / 0.96) / share - 1.0);
    for (share, percent) in [(0.77, 2.0), (0.5, 6.0), (0.1, 21.0)] {
        assert!((too_bright(share) - percent).abs() < 1.0, "{share}: {}", too_bright(share));
    }
}
