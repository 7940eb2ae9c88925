//! The steps of `nitsctl check`: what is shown, what is asked, and what follows from each answer.

use bus::{CheckFinding, Outcome};
use control::Problem;
use formats::panel_data::Checked;
use optics::units::{Lux, Steps};

use super::light_link::LightLink;
use crate::device::laptop::BacklightDevice;

/// The share of each grey's light that the curve lets through.
pub const CURVE_GAIN: f64 = 0.35;
/// The share of the backlight that the dimmed picture is shown with, which is about what `strong` takes it to.
pub const DIMMED_SHARE: f64 = 0.6;

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Backlight,
    Sensor,
    Curve,
    Dimming,
    Done,
}

impl Step {
    pub fn name(self) -> &'static str {
        match self {
            Self::Backlight => "backlight",
            Self::Sensor => "sensor",
            Self::Curve => "curve",
            Self::Dimming => "dimming",
            Self::Done => "done",
        }
    }
}

/// A backlight that is tried in place of the one in use.
pub struct Trial {
    pub device: BacklightDevice,
    pub light: LightLink,
    /// What it is put back to, once it has been read.
    pub found_at: Option<Steps>,
}

/// What the sensor in use says, and each of the laptop's own by its name.
#[derive(Clone, Default)]
pub struct Readings {
    pub in_use: Option<Lux>,
    pub each: Vec<(String, Lux)>,
}

pub struct Check {
    pub step: Step,
    /// Whether an answer is being worked on.
    pub is_busy: bool,
    pub untried: Vec<BacklightDevice>,
    pub trial: Option<Trial>,
    pub uncovered: Readings,
    pub findings: Vec<CheckFinding>,
    /// What is to be kept, starting from what was.
    pub checked: Checked,
}

impl Check {
    pub fn new(checked: Checked, mut untried: Vec<BacklightDevice>) -> Self {
        untried.reverse();
        let (uncovered, findings) = Default::default();
        Self { step: Step::Backlight, is_busy: false, untried, trial: None, uncovered, findings, checked }
    }

    pub fn question(&self) -> String {
        match (self.step, &self.trial) {
            (Step::Backlight, None) => "Is the screen getting darker and brighter?".into(),
            (Step::Backlight, Some(Trial { device, .. })) => {
                format!("Now {name} is tried. Is the screen getting darker and brighter?", name = device.name)
            }
            (Step::Sensor, _) => "Cover the light sensor, which is usually beside the camera, and keep it covered \
                                  until the next question. In a dark room, shine a light at it. Have you done so?"
                .into(),
            (Step::Curve, _) => "Now the picture alone is changed. Is it getting darker and brighter?".into(),
            (Step::Dimming, _) => "Now a dimmed picture takes turns with the plain one. Apart from a blink between \
                                   them, do they look equally bright?"
                .into(),
            (Step::Done, _) => String::new(),
        }
    }

    pub fn find(&mut self, outcome: Outcome, sentence: impl Into<String>) {
        self.findings.push(CheckFinding { part: self.step.name(), outcome, sentence: sentence.into() });
    }

    pub fn skip(&mut self, why: &Problem) {
        self.find(Outcome::Skipped, format!("It was not tested, as {why}."));
    }

    pub fn has_passed(&self, step: Step) -> bool {
        self.findings.iter().any(|finding| finding.part == step.name() && finding.outcome == Outcome::Works)
    }

    /// Gives the reading that the sensor in use kept to, if no sensor responded.
    pub fn judge_sensors(&mut self, covered: &Readings) -> Option<Lux> {
        let uncovered = std::mem::take(&mut self.uncovered);
        let responds = |(name, after): &&(String, Lux)| {
            uncovered.each.iter().any(|(other, before)| other == name && has_responded(*before, *after))
        };
        match (uncovered.in_use.zip(covered.in_use), covered.each.iter().find(responds)) {
            (Some((before, after)), _) if has_responded(before, after) => {
                let (Lux(before), Lux(after)) = (before, after);
                self.find(Outcome::Works, format!("The light sensor went from {before:.0} to {after:.0} lux."));
            }
            (_, Some((name, _))) => {
                self.find(
                    Outcome::Repaired,
                    format!("The sensor in use did not respond, so {name} is used, which did."),
                );
                self.checked.sensor = Some(name.clone());
            }
            _ => {
                let sentence =
                    "No light sensor responded. If you covered the right place, switch automatic brightness off.";
                self.find(Outcome::Fails, sentence);
                return covered.in_use;
            }
        }
        None
    }

    pub fn judge_curve(&mut self, has_changed: bool) {
        self.checked.lut_fails = !has_changed;
        match has_changed {
            true => self.find(Outcome::Works, "The gamma LUT changes the picture."),
            false => self.find(Outcome::Fails, "The gamma LUT does nothing, so dimming, tone and night light are off."),
        }
    }

    pub fn judge_dimming(&mut self, looks_the_same: bool) {
        self.checked.curve_fails = !looks_the_same;
        match looks_the_same {
            true => self.find(Outcome::Works, "A dimmed picture looks like the plain one."),
            false => self.find(Outcome::Fails, "Dimming shows. Calibrate by eye, to find the backlight's true curve."),
        }
    }
}

/// A hand takes more than half of the light, and noise is less than a lux.
fn has_responded(Lux(before): Lux, Lux(after): Lux) -> bool {
    before.max(after) >= 2.0 * before.min(after) && (before - after).abs() >= 1.0
}

/// The share of its range that a backlight at this one takes turns with.
pub fn other_share(share: f64) -> f64 {
    if share > 0.3 { share / 4.0 } else { 0.15 + 2.0 * share }
}

/// The number at the end of a backlight's name can change from boot to boot, so it is left open where it may be.
pub fn pattern_for(name: &str, all: &[&BacklightDevice]) -> String {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let is_alone = all.iter().filter(|device| device.name.starts_with(stem)).count() == 1;
    if is_alone && stem != name { format!("{stem}*") } else { name.into() }
}
