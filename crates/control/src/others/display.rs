//! One of the other displays: its state, and what people and its dimmer do to that. `drive` brings its outputs in line.

use std::collections::BTreeSet;
use std::time::Duration;

use optics::backlight::StepMap;
use optics::lut::Lut;
use optics::units::{Nits, Steps};

use super::events::{DisplayKind, OtherEvent, OtherSetup};
use super::memory::{Known, OtherMemory};
use super::preference::{Lead, Preference};
use super::ration::Ration;
use crate::choices::Choices;
use crate::dimmer::{Dimmer, DimmerAnswer, DimmerRequest};
use crate::display::{Colour, DARKEST, Shade, stepped};
use crate::events::{BacklightState, Facts, Feature};
use crate::fade::{Fade, LONGEST_FADE, USUAL_FADE};
use crate::situation::Situation;
use crate::time::Time;

/// How far the LUT goes on below the lowest step. Eight bits then still give a hundred greys.
const DEEPEST_LUT: f64 = 8.0;
/// A monitor may round what it is given, by up to this share of its range.
const ROUNDING: f64 = 0.05;
/// A lead that is newer than this is not what a person reached for the monitor's buttons about.
const TIME_TO_REACT: Duration = Duration::from_secs(30);

pub struct OtherDisplay {
    pub(super) setup: OtherSetup,
    pub(super) memory: OtherMemory,
    pub(super) dimmer: Dimmer,
    /// The highest step, once it has answered.
    pub(super) max: Option<Steps>,
    /// What it shows, or is about to.
    pub(super) level: Nits,
    pub(super) lightness: Fade,
    /// What it follows, and since when that has been as it is.
    pub(super) lead: Option<(Lead, Time)>,
    /// A level that teaches nothing was set. It stands until the lead moves.
    pub(super) is_level_kept: bool,
    /// The share that a caller has asked for. `shade` has the panel's in it too.
    pub(super) own_shade: f64,
    pub(super) shade: Shade,
    pub(super) measurement: Option<Steps>,
    /// Whether the level has yet to be written. A step that someone else wrote is left alone until then.
    pub(super) is_write_owed: bool,
    pub(super) next_write: Time,
    /// When a monitor follows a person's change, which its ration does not count.
    pub(super) catch_up_at: Option<Time>,
    /// The level that was last tried. After a failure only another is worth a new try.
    pub(super) tried: Option<Nits>,
    /// Why a write that went through has had no effect.
    pub(super) refusal: Option<String>,
    pub(super) ration: Ration,
    pub(super) colour: Colour,
    pub(super) lut: Option<Box<Lut>>,
    pub(super) next_lut: Time,
    pub(super) lut_problem: Option<String>,
    pub(super) held: BTreeSet<Feature>,
    pub(super) has_news: bool,
}

impl OtherDisplay {
    pub(super) fn new(shared: Situation, setup: OtherSetup, mut memory: OtherMemory, ration: Ration) -> Self {
        memory.inherit(shared.choices, setup.kind);
        let level = memory.known.map_or(setup.panel.max_nits, |known| known.level);
        Self {
            dimmer: if setup.dimmer_problem.is_none() { Dimmer::new(shared.now) } else { Dimmer::default() },
            colour: Colour::new(memory.modes.temperature),
            setup,
            memory,
            max: None,
            level,
            lightness: Fade::still(level.lightness()),
            lead: None,
            is_level_kept: false,
            own_shade: 1.0,
            shade: Shade::none(),
            measurement: None,
            is_write_owed: false,
            next_write: Time::ZERO,
            catch_up_at: None,
            tried: None,
            refusal: None,
            ration,
            lut: None,
            next_lut: Time::ZERO,
            lut_problem: Facts::default().lut_problem,
            held: BTreeSet::new(),
            has_news: false,
        }
    }

    pub(super) fn leave(self) -> (OtherMemory, Ration) {
        (self.memory, self.ration)
    }

    pub(super) fn ration(&mut self) -> &mut Ration {
        &mut self.ration
    }

    pub(super) fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub(super) fn tell(&mut self, shared: Situation, event: OtherEvent) {
        let now = shared.now;
        match event {
            OtherEvent::Found(setup) => self.change_setup(now, *setup),
            OtherEvent::Answer(answer) => self.hear(now, answer),
            OtherEvent::Refresh if !self.dimmer.is_fresh(now) && !self.dimmer.is_busy() => self.read(now, true),
            OtherEvent::Disturbed if self.setup.kind == DisplayKind::BuiltIn => self.read(now, false),
            OtherEvent::Disturbed => self.try_again(now),
            OtherEvent::LutProblem(problem) => self.lut_problem = problem,
            OtherEvent::Held(held) => self.held = held,
            OtherEvent::SetBrightness { nits, fade_ms } if nits.0.is_finite() && nits.0 >= 0.0 => {
                self.choose(now, nits, fade_ms.map_or(USUAL_FADE, |ms| Duration::from_millis(ms.into())));
            }
            OtherEvent::SetBrightnessOnce { nits, fade_ms } => {
                let preference = self.memory.preference.clone();
                self.tell(shared, OtherEvent::SetBrightness { nits, fade_ms });
                (self.memory.preference, self.is_level_kept) = (preference, self.lead.is_some());
            }
            OtherEvent::StepBrightness(1..) if self.own_shade < 1.0 => self.own_shade = 1.0,
            OtherEvent::StepBrightness(presses) if presses != 0 => self.step_level(now, presses),
            OtherEvent::SetShade(share) if (0.0..=1.0).contains(&share) => self.own_shade = share,
            OtherEvent::SetModes(modes) if modes.check().is_ok() => {
                if modes.auto_brightness && !self.memory.modes.auto_brightness {
                    self.follow_afresh(now);
                }
                (self.memory.modes, self.has_news) = (modes, true);
            }
            OtherEvent::ResetCurve => {
                (self.memory.preference, self.has_news) = (Preference::default(), true);
                self.follow_afresh(now);
            }
            OtherEvent::ForgetLesson(room) => {
                (self.memory.preference.curve, self.has_news) =
                    (self.memory.preference.curve.without_lesson_at(room), true);
                self.follow_afresh(now);
            }
            OtherEvent::Measure(step) => (self.measurement, self.is_write_owed) = (step, true),
            _ => {}
        }
    }

    /// A person is back, or another has the seat.
    pub fn end_shade(&mut self) {
        self.own_shade = 1.0;
    }

    /// The screens may have been off, and are on again.
    pub fn try_again_to_follow(&mut self, now: Time) {
        if self.memory.modes.auto_brightness && self.dimmer.state().is_none() {
            self.dimmer.forgive();
            self.try_again(now);
        }
    }

    fn try_again(&mut self, now: Time) {
        if self.dimmer.state().is_none() && !self.dimmer.is_busy() {
            self.read(now, false);
        }
    }

    fn read(&mut self, now: Time, even_if_off: bool) {
        if self.setup.dimmer_problem.is_none() {
            self.dimmer.read_soon(now, even_if_off);
        }
    }

    /// The level that was set by hand before says nothing of how it should follow.
    fn follow_afresh(&mut self, now: Time) {
        self.memory.known.iter_mut().for_each(|known| known.lead = None);
        (self.catch_up_at, self.tried, self.lead, self.is_level_kept) = (Some(now), None, None, false);
    }

    fn change_setup(&mut self, now: Time, setup: OtherSetup) {
        let before = std::mem::replace(&mut self.setup, setup);
        if self.setup.is_lit && !before.is_lit {
            self.dimmer.forgive();
            self.try_again(now);
        }
        if self.setup.panel != before.panel {
            self.colour.forget_lut();
            // The step stays, and is now known to give other nits.
            if let Some(state) = self.dimmer.state().filter(|_| self.measurement.is_none() && !self.is_write_owed) {
                self.adopt(state.value);
            }
            self.follow_afresh(now);
        }
    }

    fn step_level(&mut self, now: Time, presses: i32) {
        let (min, max) = self.range();
        // Another program may have left it below our range, and down is never brighter.
        if presses > 0 || self.level > min {
            self.choose(now, stepped(self.level.within(min, max), presses, self.step_map(), min), USUAL_FADE);
        }
    }

    fn choose(&mut self, now: Time, nits: Nits, fade: Duration) {
        if self.max.is_none() {
            return;
        }
        let (min, max) = self.range();
        self.head_for(now, nits.within(min, max), fade.min(LONGEST_FADE));
        self.dimmer.forgive();
        (self.own_shade, self.catch_up_at, self.is_level_kept, self.has_news) = (1.0, None, false, true);
        if let Some((lead, _)) = self.lead {
            self.memory.preference.learn(lead, self.level, (min, max));
        }
    }

    pub(super) fn head_for(&mut self, now: Time, level: Nits, fade: Duration) {
        (self.level, self.is_write_owed) = (level, true);
        self.lightness.restart(now, level.lightness(), fade);
    }

    fn hear(&mut self, now: Time, answer: DimmerAnswer) {
        let Some(request) = self.dimmer.hear(now, answer) else { return };
        let Some(found) = self.dimmer.state() else {
            // A write that failed is tried again only along with the reads.
            let is_write = matches!(request, DimmerRequest::Write(_));
            self.is_write_owed = (self.is_write_owed || is_write) && self.dimmer.will_read();
            return;
        };
        self.max = Some(found.max);
        match request {
            DimmerRequest::Write(asked) => self.see_written(asked, found),
            DimmerRequest::Read { .. } if self.is_write_owed && self.setup.kind == DisplayKind::Monitor => {}
            DimmerRequest::Read { .. } => self.see_unasked(now, found.value),
        }
    }

    fn see_written(&mut self, asked: Steps, found: BacklightState) {
        self.dimmer.forgive();
        let is_taken = f64::from(asked.0.abs_diff(found.value.0)) <= ROUNDING * f64::from(found.max.0);
        self.refusal = (!is_taken).then(|| {
            let (asked, found) = (asked.0, found.value.0);
            format!(
                "the monitor was set to {asked} and is at {found}, as in an HDR or eco mode that locks its brightness"
            )
        });
        if is_taken || self.is_write_owed || self.measurement.is_some() {
            self.remember(found.value);
        } else {
            self.adopt(found.value);
        }
    }

    fn see_unasked(&mut self, now: Time, step: Steps) {
        self.dimmer.forgive();
        let before = self.memory.known;
        if before.is_some_and(|known| known.step == step) || self.measurement.is_some() {
            return;
        }
        self.is_write_owed = false;
        if self.setup.kind == DisplayKind::BuiltIn && self.shade.share() < 1.0 {
            return self.remember(step);
        }
        self.adopt(step);
        // Desktops and idle daemons write every built-in backlight, so only a monitor's change is taken for a person's.
        let then = before.and_then(|known| known.lead).filter(|_| self.setup.kind == DisplayKind::Monitor);
        if let Some(then) = then.filter(|_| self.memory.modes.auto_brightness) {
            self.learn_from_buttons(now, then);
        }
    }

    /// They were pressed at some time since the lead was `then`. The lead that makes it the smaller correction is blamed.
    fn learn_from_buttons(&mut self, now: Time, then: Lead) {
        let surprise = |lead: Lead| (self.memory.preference.level(lead).0 / self.level.0).ln().abs();
        let lasting = self.lead.filter(|&(_, since)| now >= since.saturating_add(TIME_TO_REACT)).map(|(lead, _)| lead);
        let lead = lasting.filter(|&lead| surprise(lead) < surprise(then)).unwrap_or(then);
        let reach = (self.floor(), self.range().1);
        self.memory.preference.learn(lead, self.level, reach);
    }

    fn adopt(&mut self, step: Steps) {
        self.level = self.step_map().nits(step);
        self.lightness = Fade::still(self.level.lightness());
        self.remember(step);
    }

    pub(super) fn remember(&mut self, step: Steps) {
        self.memory.known = Some(Known { step, level: self.level, lead: self.lead.map(|(lead, _)| lead) });
        self.has_news = true;
    }

    pub(super) fn step_map(&self) -> StepMap<'_> {
        // Most monitors count to 100.
        StepMap::new(&self.setup.panel, self.max.unwrap_or(Steps(100)))
    }

    /// The light of the lowest step.
    pub(super) fn floor(&self) -> Nits {
        self.step_map().nits(self.step_map().lowest())
    }

    /// The darkest white that the LUT is taken to.
    pub(super) fn deepest(&self) -> Nits {
        Nits(self.floor().0 / DEEPEST_LUT).within(DARKEST, self.floor())
    }

    pub(super) fn range(&self) -> (Nits, Nits) {
        let min = if self.lut_problem.is_none() { self.deepest() } else { self.floor() };
        (min, self.step_map().nits(self.step_map().highest()))
    }

    /// The facts and the choices as they are for this display.
    pub(super) fn surroundings(&self, shared: Situation) -> (Facts, Choices) {
        let facts = Facts {
            lut_problem: self.lut_problem.clone(),
            frames_problem: Some("only the built-in panel's picture is sampled".into()),
            held: &self.held | &shared.facts.held,
            ..shared.facts.clone()
        };
        (facts, Choices { modes: self.memory.modes, scheduled_temperature: None, ..*shared.choices })
    }
}
