//! A display's state, for the bus and for recordings.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use optics::knowledge::CurveSource;
use optics::modes::{DimmingLevel, NitsSource, Technology, Tone};
use optics::panel::Panel;
use optics::picture::Appearance;
use optics::units::{Nits, Steps};

use super::measurement::Measurement;
use super::setup::DisplaySetup;
use super::state::Display;
use crate::events::DisplayEvent;
use crate::feature::Feature;
use crate::light::{LightEvent, Reading};
use crate::preference::Preference;
use crate::preset::Holders;
use crate::problem::Problem;
use crate::room::Room;
use crate::route::OutputFacts;
use crate::settings::Modes;
use crate::situation::Situation;
use crate::status::Status;
use crate::time::Time;

/// A caller whose write would have to wait longer is refused.
const LONGEST_WRITE_WAIT: Duration = Duration::from_secs(3);

/// A display as it is at one moment.
#[derive(Clone, Copy)]
pub struct DisplayView<'a> {
    pub(crate) display: &'a Display,
    pub(crate) situation: Situation<'a>,
    pub(crate) room: &'a Room,
}

impl<'a> DisplayView<'a> {
    pub fn status(self) -> Status {
        let Self { display, situation, room } = self;
        let (min, max) = display.range();
        Status {
            brightness: match display.shown_level(Time::MAX) {
                _ if !self.is_level_known() => Nits(0.0),
                // The level that a light which has stopped answering was last given.
                _ if !display.traits().leads && !display.has_means() && !display.uses_lut_alone => {
                    display.level.target()
                }
                shown => shown.within(min, max),
            },
            shade: display.shade_share(),
            min,
            max,
            // What the screen says of itself is its light at full, and it may be anywhere.
            source: match self.panel().source {
                NitsSource::Edid | NitsSource::Driver if self.may_use_lut_alone() => NitsSource::Assumed,
                source => source,
            },
            curve_source: display.backlight.curve_source(),
            modes: display.modes,
            room: room.light(),
            room_colour: room.colour(),
            content_room: situation.choices.content_room,
            dimming_level: display.dimming_level(situation),
            backlight_scale: display.output.content_scale,
            glare_share: display.glare.share(),
            hardware_dimming: display.hardware_dimming.level(),
            // With no backlight there may be no panel at all.
            is_lit: self.is_on() && (display.light.is_present() || display.facts.has_lut() || !display.traits().leads),
            is_hdr: display.facts.is_hdr,
            offset: self.preference().offset,
            degraded: self.problems(),
        }
    }

    pub fn setup(self) -> &'a DisplaySetup {
        &self.display.setup
    }

    /// The model in force, with its drift and the curve as read back.
    pub fn panel(self) -> &'a Panel {
        self.display.backlight.panel()
    }

    pub fn facts(self) -> &'a OutputFacts {
        &self.display.facts
    }

    pub fn held(self) -> &'a BTreeSet<Feature> {
        &self.display.held
    }

    pub fn holders(self) -> Option<&'a Holders> {
        self.display.holders.as_ref()
    }

    pub fn modes(self) -> Modes {
        self.display.modes
    }

    pub fn preference(self) -> &'a Preference {
        &self.display.level.preference
    }

    /// The darkest and the brightest level.
    pub fn range(self) -> (Nits, Nits) {
        self.display.range()
    }

    pub fn measurement(self) -> Option<Measurement> {
        self.display.measurement
    }

    /// Whether there is a lit panel for it to follow.
    pub fn is_beside_panel(self) -> bool {
        self.situation.panel.is_some()
    }

    /// Whether it has power, and is neither asleep nor under a shut lid.
    pub fn is_on(self) -> bool {
        self.display.is_on(self.situation)
    }

    /// What the LUT is made from, apart from the content.
    pub fn appearance(self) -> Appearance {
        self.display.appearance(self.situation)
    }

    /// The highest step, or why the light cannot be set now.
    pub fn max_step(self) -> Result<Steps, Problem> {
        let obstacle = self.display.light.obstacle(self.situation.now).map(|it| self.cause_of(it));
        obstacle.map_or(self.display.backlight.max.ok_or(Problem::LightUnread), Err)
    }

    /// The same, or why it has not taken the last write.
    pub fn light_problem(self) -> Option<Problem> {
        let problem = self.display.light.problem(self.situation.now).filter(|_| !self.is_dimmed_by_lut());
        problem.map(|it| self.cause_of(it))
    }

    /// Whether a write that came with no input is waiting for word of some.
    pub fn awaits_input(self) -> bool {
        self.display.intent.is_waiting()
    }

    /// Whether it has no light, or one that has never answered.
    pub fn is_lightless(self) -> bool {
        self.display.is_lightless(self.situation.now)
    }

    /// The same, with a LUT that can stand in.
    pub fn may_use_lut_alone(self) -> bool {
        self.display.may_use_lut_alone(self.situation.now)
    }

    /// Whether the person has had it do so.
    pub fn is_dimmed_by_lut(self) -> bool {
        self.display.uses_lut_alone && self.facts().has_lut()
    }

    /// Whether the light is above the level, so that the screen would glare without its LUT.
    pub fn is_raised(self) -> bool {
        self.display.last.is_raised && self.display.backlight.max.is_some()
    }

    /// Why the light may be below the flicker floor.
    pub fn flicker_problem(self) -> Option<Problem> {
        self.lut_problem().filter(|_| self.modes().flicker_floor > 0.0)
    }

    fn cause_of(self, problem: Problem) -> Problem {
        if problem == Problem::DdcSilent && self.facts().is_off { Problem::MonitorAsleep } else { problem }
    }

    pub fn is_level_known(self) -> bool {
        self.display.is_level_known()
    }

    /// Why what its light says of itself is not believed.
    pub fn read_back_problem(self) -> Option<Problem> {
        let is_blind = self.display.light.is_blind() && self.light_problem().is_none();
        is_blind.then_some(Problem::DdcBlind).or(self
            .display
            .backlight
            .read_back_fails()
            .then_some(Problem::ReadBackStuck))
    }

    /// Why a caller may not have the light written now.
    pub fn wear_problem(self) -> Option<Problem> {
        let wait = self.display.grant.as_ref()?.budget.next_asked_at().saturating_sub(self.situation.now);
        let too_long = wait.checked_sub(LONGEST_WRITE_WAIT)?;
        Some(Problem::WrittenTooOften { seconds: too_long.as_secs() + 1 })
    }

    /// What the light holds, or will once it has been written.
    pub fn step(self) -> Option<Steps> {
        self.display.light.authorship().step()
    }

    /// Where the level's fade is at this time.
    pub fn level_at(self, time: Time) -> Nits {
        self.display.level.at(time)
    }

    pub fn level_step(self) -> Steps {
        self.display.level_step(self.situation.now)
    }

    /// The level that is put back after a gap, if there is one.
    pub fn kept_level(self) -> Option<Nits> {
        self.display.keeps_level.then_some(self.display.level.target())
    }

    /// The step of the level under its shade: where the light would be with no LUT.
    pub fn undimmed_step(self) -> Steps {
        self.display.split(self.situation.now, 1.0).plain
    }

    /// The level's step, whenever the light may be at another: what to write if the daemon dies now.
    pub fn step_to_restore(self) -> Option<Steps> {
        self.display.step_to_restore()
    }

    /// The value that we have put in `panel_power_savings`.
    pub fn our_hardware_dimming(self) -> Option<u8> {
        self.display.hardware_dimming.ours()
    }

    /// Whether the light depends on the newest LUT sent.
    pub fn is_dimmed(self) -> bool {
        self.display.output.is_dimmed()
    }

    /// Whether content dimming holds the light down.
    pub fn is_lowered(self) -> bool {
        self.display.output.content_scale < 1.0
    }

    pub fn is_reading(self) -> bool {
        self.display.light.is_reading(self.situation.now)
    }

    /// Whether a write that a caller has brought about has yet to land or fail.
    pub fn is_writing(self) -> bool {
        let Self { display, situation, .. } = self;
        (display.last.is_urgent || display.light.is_behind(situation.now)) && display.is_reachable(situation)
    }

    /// Whether it shows what is asked of it, with no fade or LUT on its way.
    pub fn is_settled(self) -> bool {
        let Self { display, situation, .. } = self;
        let is_undimming = display.is_held(situation, Feature::Dimming) && self.is_lowered();
        !display.last.is_output_moving && !display.output.is_waiting() && !is_undimming && !self.is_writing()
    }

    /// Whether the step and the LUT that were last asked for a measurement are both in place.
    pub fn shows_measurement(self) -> bool {
        self.display.measurement.is_some_and(|measurement| {
            self.step() == Some(self.display.backlight.step_map().clamp(measurement.step))
                && self.display.output.is_in_place(&measurement.table(self.panel()))
                && !self.is_writing()
        })
    }

    /// The events that bring a new controller's display up to date.
    pub(crate) fn events_so_far(self) -> impl Iterator<Item = DisplayEvent> {
        let display = self.display;
        let reading = self.max_step().map(|max| Reading {
            max,
            value: self.level_step(),
            is_blind: display.light.is_blind(),
            ..Reading::default()
        });
        let light = match reading {
            Err(why) if !display.light.is_present() => vec![LightEvent::Missing(why)],
            answer => vec![LightEvent::Plugged, LightEvent::Answer(answer)],
        };
        let state = [
            DisplayEvent::Held(display.held.clone()),
            DisplayEvent::HardwareDimming(display.hardware_dimming.foreign()),
            DisplayEvent::SetShade(display.shade_share()),
        ];
        let setup = DisplaySetup { panel: self.panel().clone(), ..display.setup.clone() };
        [DisplayEvent::Found(Box::new(setup)), DisplayEvent::Output(Box::new(display.facts.clone()))]
            .into_iter()
            .chain(light.into_iter().map(DisplayEvent::Light))
            .chain(state)
            .chain(display.holders.clone().map(DisplayEvent::Holders))
            .chain(
                display.backlight.read_back_fails().then_some(DisplayEvent::ReadBack { step: Steps(0), actual: None }),
            )
    }

    fn problems(self) -> BTreeMap<Feature, Problem> {
        let (traits, no_light) = (self.display.traits(), self.max_step().err());
        let no_means = if self.display.uses_lut_alone { self.lut_problem() } else { no_light.clone() };
        let may_follow = traits.leads || self.modes().auto_brightness;
        let following = no_means.clone().or_else(|| self.following_problem()).filter(|_| may_follow);
        let dimming = no_light.clone().or_else(|| self.dimming_problem()).filter(|_| traits.dims_for_content);
        [
            (Feature::Brightness, no_means.or_else(|| self.brightness_problem())),
            (Feature::AutoBrightness, following),
            (Feature::Dimming, dimming),
            (Feature::Tone, self.lut_problem().or_else(|| self.tone_problem())),
            (Feature::NightLight, self.lut_problem()),
            (Feature::Glare, self.modes().glare.then(|| self.lut_problem().or(self.frames_problem())).flatten()),
        ]
        .into_iter()
        .filter_map(|(feature, problem)| Some((feature, problem?)))
        .collect()
    }

    pub fn lut_problem(self) -> Option<Problem> {
        self.facts().is_hdr.then_some(Problem::Hdr).or_else(|| self.facts().lut_problem.clone())
    }

    fn frames_problem(self) -> Option<Problem> {
        let is_sampled = self.display.traits().dims_for_content;
        if is_sampled { self.facts().frames_problem.clone() } else { Some(Problem::NotSampled) }
    }

    fn tone_problem(self) -> Option<Problem> {
        match self.display.modes_in_force(self.situation).tone {
            Tone::Ambient | Tone::Perceptual => self.situation.sensor_problem(),
            Tone::Vivid => self.frames_problem(),
            Tone::Off | Tone::Gsdf => None,
        }
    }

    fn brightness_problem(self) -> Option<Problem> {
        let (level, max) = (self.display.level.target().0, self.display.range().1.0);
        let is_shut = self.display.is_shut(self.situation);
        let out_of_reach = (level > max * 1.02).then_some(Problem::OutOfReach { level, max });
        self.light_problem().or(is_shut.then_some(Problem::LidShut)).or(out_of_reach)
    }

    fn following_problem(self) -> Option<Problem> {
        let Self { display, situation, room } = self;
        let is_blind = situation.facts.lid_closed && display.watched_reference(situation, room).is_none();
        let is_held_back = display.grant.as_ref().is_some_and(|grant| grant.budget.is_holding_back());
        let pauses = [
            (display.measurement.is_some(), Problem::Measuring),
            (display.intent.held_step() == Some(Steps(0)), Problem::BacklightOff),
            (display.level.is_kept_against_room(), Problem::ForeignLevel),
            (is_held_back && display.carried_step().is_none(), Problem::WriteBudgetLow),
            (is_blind && self.is_on(), Problem::NothingToFollow),
        ];
        let pause = pauses.into_iter().find_map(|(applies, problem)| applies.then_some(problem));
        let pause = self.light_problem().or(pause).filter(|_| display.is_automatic(situation));
        if situation.panel.is_some() {
            return pause;
        }
        let stuck = || room.stuck_at(situation.now).map(|light| Problem::SensorStuck { lux: light.0 });
        match situation.has_stand_in() {
            true => pause.or(situation.sensor_problem()),
            false => situation.sensor_problem().or(self.facts().auto_problem.clone()).or(pause).or_else(stuck),
        }
    }

    fn dimming_problem(self) -> Option<Problem> {
        let Display { backlight, hardware_dimming, facts, .. } = self.display;
        match self.panel().technology {
            Technology::Oled => return Some(Problem::Oled),
            Technology::Doubtful => return Some(Problem::MaybeOled),
            Technology::Lcd => {}
        }
        let no_samples = self.lut_problem().or(self.frames_problem());
        let Situation { facts: machine, choices, .. } = self.situation;
        let stands_in = choices.settings.hardware_dimming && hardware_dimming.is_present();
        let lingers = hardware_dimming.lingers() && !self.display.commits_colours();
        let problem = hardware_dimming.problem(machine.power_manager).or(no_samples.clone().filter(|_| !stands_in));
        if problem.is_some() || no_samples.is_some() || lingers {
            return problem.or(lingers.then_some(Problem::HardwareDimmingLingers));
        }
        if backlight.curve_source() == CurveSource::Unknown {
            return Some(Problem::CurveUnknown);
        }
        let is_wanted = self.display.dimming_level(self.situation) != DimmingLevel::Off;
        let pays = backlight.is_worth_dimming(self.display.level_step(Time::MAX), facts.lut_is_rendered);
        (is_wanted && !pays).then_some(Problem::DimmingNotWorthwhile)
    }
}
