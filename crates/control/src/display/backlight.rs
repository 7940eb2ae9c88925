//! The panel and the backlight behind it, as far as they are known.

use optics::backlight::StepMap;
use optics::knowledge::CurveSource;
use optics::panel::Panel;
use optics::units::{Nits, Steps};

use super::read_back::ReadBack;
use crate::time::Time;

/// How far the LUT takes the level below the backlight's lowest step.
const DARKEST: Nits = Nits(1.0);
/// The least that the LUT lets through of a light that is above the level. Eight bits then give 43 greys.
pub const DEEPEST_GAIN: f64 = 0.02;
/// The same where there is no light to set. It may be far from full, and the screen must stay easy to read.
const DEEPEST_GAIN_ALONE: f64 = 1.0 / 16.0;
/// The share of the level that dimming saves on ordinary screens.
const USUAL_SAVING: f64 = 0.25;
/// What capture is taken to cost, as a share of the backlight at full: 20 mW of 2 W.
const CAPTURE_COST: f64 = 0.01;
/// What it adds when the compositor draws the LUT. docs/reference/plasma.md has the method.
const PASS_COST: f64 = 0.02;

pub struct Backlight {
    /// The model as given, times `drift`, with the curve as read back.
    panel: Panel,
    drift: f64,
    read_back: Option<ReadBack>,
    /// `max_brightness`, while there is a device.
    pub max: Option<Steps>,
    /// The least that the LUT may let through of the lowest step's light.
    least_gain: f64,
    /// The share of its range below which it flickers.
    pub flicker_floor: f64,
}

impl Backlight {
    pub fn new(panel: Panel, least_gain: f64) -> Self {
        let (read_back, max, flicker_floor) = Default::default();
        let mut backlight = Self { panel: Panel::default(), drift: 1.0, read_back, max, least_gain, flicker_floor };
        backlight.change_panel(panel);
        backlight
    }

    pub fn panel(&self) -> &Panel {
        &self.panel
    }

    pub fn change_panel(&mut self, panel: Panel) {
        self.read_back =
            panel.backlight.clone().zip(panel.knowledge.read_back).map(|(it, scale)| ReadBack::new(it, scale));
        self.panel = panel;
        self.drift = 1.0;
    }

    pub fn correct_drift(&mut self, gain: f64) {
        self.panel.max_nits.0 *= gain / self.drift;
        self.drift = gain;
    }

    /// Whether to read the driver back now. `step` is `None` while a reading would not show the curve.
    pub fn is_reading_due(&mut self, now: Time, step: Option<Steps>) -> bool {
        self.read_back.as_mut().is_some_and(|read_back| read_back.is_due(now, step))
    }

    pub fn next_reading(&self) -> Option<Time> {
        self.read_back.as_ref()?.next_reading()
    }

    /// Returns whether the curve may have changed.
    pub fn read_back(&mut self, step: Steps, actual: Option<Steps>) -> bool {
        let (setting, reading) = (self.setting(step), actual.map(|actual| self.setting(actual)));
        let curve = self.read_back.as_mut().and_then(|read_back| read_back.observe(setting, reading));
        curve.map(|curve| self.panel.backlight = Some(curve)).is_some()
    }

    pub fn read_back_fails(&self) -> bool {
        self.read_back.as_ref().is_some_and(|read_back| !read_back.works())
    }

    pub fn curve_source(&self) -> CurveSource {
        if self.read_back_fails() { CurveSource::Unknown } else { self.panel.knowledge.source }
    }

    pub fn step_map(&self) -> StepMap<'_> {
        self.max.map_or(StepMap::fixed(&self.panel), |max| StepMap::new(&self.panel, max))
    }

    /// The lowest step that does not flicker.
    pub fn steady_step(&self) -> Steps {
        let step = (self.flicker_floor * self.max.map_or(0.0, |max| max.0.into()) - 1e-6).ceil();
        if step > 0.0 { Steps(step as u32).min(self.step_map().highest()) } else { Steps(0) }
    }

    /// The light of the lowest step.
    pub fn floor(&self) -> Nits {
        self.step_map().nits(self.step_map().lowest())
    }

    /// The darkest and the brightest level.
    pub fn range(&self, has_lut: bool) -> (Nits, Nits) {
        let (step_map, floor) = (self.step_map(), self.floor());
        let under_steady = DEEPEST_GAIN * step_map.nits(self.steady_step()).0;
        let min = match self.max {
            _ if !has_lut => floor,
            None => Nits(floor.0 * DEEPEST_GAIN_ALONE),
            Some(_) => Nits(Nits(floor.0 * self.least_gain).within(DARKEST, floor).0.max(under_steady)),
        };
        (min, step_map.nits(step_map.highest()))
    }

    /// The share of the light at `whole` that `step` gives.
    pub fn share(&self, step: Steps, whole: Steps) -> f64 {
        if step == whole { 1.0 } else { self.share_of(self.light(step), whole) }
    }

    /// The lowest step that gives at least this share of the light at `whole`.
    pub fn step_for(&self, share: f64, whole: Steps) -> Steps {
        let knowledge = &self.panel.knowledge;
        let light = knowledge.by_curve(knowledge.likely(self.light(whole)) * share);
        let step = self.step_map().at_least(Nits(light * self.panel.max_nits.0));
        match share {
            1.0 => whole,
            ..1.0 => step.min(whole),
            _ => step,
        }
    }

    /// The least share of the light at `whole` that is known well enough to go to, from the step now `written`.
    pub fn least_share(&self, whole: Steps, written: Option<Steps>) -> f64 {
        let written = written.unwrap_or(whole);
        let by_readings = self.read_back.as_ref().map_or(0.0, |read_back| {
            read_back.deepest_from(self.setting(written)).unwrap_or(f64::MAX).min(self.light(written))
        });
        self.share_of(self.deepest(whole, 0.0).max(by_readings), whole).min(1.0)
    }

    /// Whether dimming from this step can be expected to save more than capture costs.
    pub fn is_worth_dimming(&self, whole: Steps, lut_is_rendered: bool) -> bool {
        let deepest = self.deepest(whole, self.light(self.step_map().lowest()));
        let saving = (1.0 - self.share_of(deepest, whole)).min(USUAL_SAVING);
        saving * self.panel.knowledge.likely(self.light(whole))
            >= CAPTURE_COST + if lut_is_rendered { PASS_COST } else { 0.0 }
    }

    fn deepest(&self, whole: Steps, darkest: f64) -> f64 {
        match self.curve_source() {
            CurveSource::Unknown => self.light(whole),
            _ if self.flicker_floor == 0.0 => self.panel.knowledge.deepest(self.light(whole), darkest),
            _ => {
                self.panel.knowledge.deepest(self.light(whole), darkest).max(self.light(self.steady_step().min(whole)))
            }
        }
    }

    fn share_of(&self, light: f64, whole: Steps) -> f64 {
        self.panel.knowledge.likely(light) / self.panel.knowledge.likely(self.light(whole))
    }

    /// As a share of the panel's `max_nits`, by its curve.
    fn light(&self, step: Steps) -> f64 {
        self.step_map().nits(step).0 / self.panel.max_nits.0
    }

    fn setting(&self, step: Steps) -> f64 {
        f64::from(step.0) / f64::from(self.max.map_or(1, |max| max.0))
    }
}
