//! Brings the route and the light in line with the display's parts.

use std::time::Duration;

use optics::lut::Lut;
use optics::modes::DimmingLevel;
use optics::panel::Panel;
use optics::picture::{Appearance, Histogram};

use super::output::Table;
use super::shade::Shade;
use super::state::{Display, inherited_modes};
use crate::authorship::Intent;
use crate::content::{ContentFollower, Genre, Scene};
use crate::events::DisplayAction;
use crate::fade::{USUAL_FADE, WRITE_INTERVAL};
use crate::feature::Feature;
use crate::level::Followed;
use crate::light::LightRequest;
use crate::room::Room;
use crate::route::RouteRequest;
use crate::settings::Modes;
use crate::situation::Situation;
use crate::time::Time;

/// amdgpu goes back to self refresh only at a flip that comes 0.5 s after the last change.
const REPAINT_DELAY: Duration = Duration::from_millis(600);

/// How far the content may take the backlight.
struct Limits {
    level: DimmingLevel,
    least_scale: f64,
    genre: Genre,
    is_held: bool,
}

impl Limits {
    fn scene<'a>(self, panel: &'a Panel, appearance: &'a Appearance) -> Scene<'a> {
        let Self { level, least_scale, genre, is_held } = self;
        Scene { panel, appearance, level, least_scale, genre, is_held }
    }
}

fn earliest<const N: usize>(times: [Option<Time>; N]) -> Option<Time> {
    times.into_iter().flatten().min()
}

impl Display {
    /// Takes in what has changed for every display.
    pub fn follow_situation(&mut self, situation: Situation) {
        let now = situation.now;
        // The latest word counts: a choice for this display lasts until the same mode is changed for all.
        let inherited = inherited_modes(situation.choices, self.traits());
        let before = std::mem::replace(&mut self.inherited_modes, inherited);
        if !situation.is_stopping {
            let modes = self.modes.after_edit(&before, &inherited);
            let temperature = if self.keeps_temperature { self.modes.temperature } else { modes.temperature };
            self.change_modes(now, Modes { temperature, ..modes });
        }
        self.keeps_level |= self.is_automatic(situation);
        self.content.genre.set_fullscreen(situation.facts.is_fullscreen);

        let (is_dark, is_asleep) = (!self.is_on(situation), situation.facts.asleep);
        let has_lit_up = std::mem::replace(&mut self.last.was_dark, is_dark) && !is_dark;
        let was_asleep = std::mem::replace(&mut self.last.was_asleep, is_asleep);
        let announces_writes = self.traits().light.announces_writes;
        if has_lit_up {
            self.intent.show_level();
            self.shade = Shade::none();
            self.level.light_up(now);
            self.hardware_dimming.see_commit();
        }
        if is_asleep && !was_asleep {
            self.read_if_touched(now);
        }
        // A light that tells of its writes is still watched while its screen is only dark.
        if is_asleep || is_dark && !announces_writes {
            self.light.begin_gap(now);
        }
        let has_woken = was_asleep && !is_asleep;
        if (has_woken || has_lit_up && !announces_writes) && (self.keeps_level || self.backlight.max.is_none()) {
            self.light.end_gap(now);
        }
        self.last.is_light_stale |= has_woken && announces_writes;
    }

    /// A monitor's buttons tell nobody, and after a gap their change would pass for the machine's.
    fn read_if_touched(&mut self, now: Time) {
        if self.may_have_been_touched() && !self.light.is_reading(now) {
            self.light.read(now);
        }
    }

    fn may_have_been_touched(&self) -> bool {
        self.keeps_level && self.light.authorship().may_have_been_touched()
    }

    /// Returns when it has more to do.
    pub fn settle(&mut self, situation: Situation, room: &mut Room, actions: &mut Vec<DisplayAction>) -> Option<Time> {
        let now = situation.now;
        let level_wake = self.settle_level(situation, room);
        self.colour.follow(now, room.light(), self.temperature(situation), self.room_white(situation, room));
        let (glare_cut, glare_wake) = self.settle_glare(situation, room);
        // A person's change takes the next write's turn.
        let turn = self.output.next_write.saturating_sub(WRITE_INTERVAL * u32::from(self.last.is_urgent));
        let wait = Some(turn).filter(|&turn| now < turn && !situation.is_stopping && !situation.facts.asleep);
        // Neither a key nor a shade is served by a flicker in the moment before we know which it was.
        let picture_wake =
            if self.intent.is_waiting() { None } else { self.settle_picture(situation, glare_cut, wait, actions) };
        let light_wake = self.settle_light(situation, wait.is_none(), room, actions);
        if self.last.repaint_at.take_if(|time| *time <= now).is_some() && self.is_on(situation) {
            actions.push(DisplayAction::Route(RouteRequest::Repaint));
        }
        earliest([level_wake, glare_wake, picture_wake, light_wake, self.last.repaint_at])
    }

    /// Each change puts it off, so a fade is followed by one frame.
    pub(super) fn plan_repaint(&mut self, now: Time) {
        let is_needed = self.setup.needs_repaint && self.commits_colours();
        self.last.repaint_at = is_needed.then(|| now.saturating_add(REPAINT_DELAY));
    }

    /// Lets time pass for the level, and has it follow.
    fn settle_level(&mut self, situation: Situation, room: &mut Room) -> Option<Time> {
        let now = situation.now;
        self.consult(situation, room, room.evidence(now), Intent::advance);
        self.follow_holds(situation);
        let is_seen = self.is_on(situation) && self.intent.held_step().is_none();
        if is_seen && self.level.lasts_at().is_some_and(|time| time <= now) {
            self.learn(situation, room);
        }

        // A hold on every display stills the panel already, and a person's own changes of that are to be followed.
        let is_held = match situation.panel {
            Some(_) => self.held.contains(&Feature::AutoBrightness),
            None => self.is_held(situation, Feature::AutoBrightness),
        };
        let is_busy = self.measurement.is_some() || self.intent.is_waiting() || situation.is_stopping;
        let follows = self.is_automatic(situation) && self.is_reachable(situation) && !is_held && !is_busy;
        let reference = self.watched_reference(situation, room).filter(|_| follows);
        if let Some(reference) = reference {
            if situation.panel.is_some_and(|panel| panel.is_chosen) && self.level.suited() != Some(reference) {
                self.intent.show_level();
                self.level.own();
            }
            let fade = situation.panel.map(|panel| panel.fade_left.max(USUAL_FADE));
            match self.level.follow(now, reference, self.range(), fade) {
                Followed::Moved => self.content.pin(None),
                Followed::Learned => self.has_news = true,
                Followed::Nothing => {}
            }
        }
        let grant_wake = if situation.is_stopping { None } else { self.settle_grant(situation, reference) };
        earliest([self.intent.next_wake(), self.level.lasts_at().filter(|_| is_seen), grant_wake])
    }

    /// Gives the share that a white page is to lose, and when there is more to do.
    fn settle_glare(&mut self, situation: Situation, room: &Room) -> (f64, Option<Time>) {
        // A screen that is off keeps its share, so that the page does not glare when it lights up.
        if !self.is_on(situation) || situation.is_stopping {
            return (0.0, None);
        }
        let (now, cut) = (situation.now, self.glare_cut(situation, room));
        if cut == 0.0 {
            self.glare.switch_off(now);
            return (cut, None);
        }
        let film_end = self.content.genre.ends_at().filter(|_| self.content.genre.at(now) == Genre::Film);
        let rises_at = self.glare.follow(now, if film_end.is_some() { 0.0 } else { cut });
        if self.glare.is_fading(now) {
            self.content.pin(None);
        }
        (cut, earliest([rises_at, film_end]))
    }

    /// `wait` is the time of the next write's turn, if that is yet to come.
    fn settle_picture(
        &mut self,
        situation: Situation,
        glare_cut: f64,
        wait: Option<Time>,
        actions: &mut Vec<DisplayAction>,
    ) -> Option<Time> {
        let appearance = self.appearance(situation);
        let scene = self.limits(situation).scene(self.backlight.panel(), &appearance);
        let wants_frames = self.may_shape(situation) && ContentFollower::wants_frames(scene) || glare_cut > 0.0;
        actions.extend(self.content.want_frames(wants_frames).map(DisplayAction::Route));

        // Hardware dimming goes off before ours can start, and comes on only after ours has ended.
        let is_allowed = situation.choices.settings.hardware_dimming && !situation.is_stopping;
        let stands_in = is_allowed && !self.can_sample() && self.output.content_scale >= 1.0;
        let hardware_level = if stands_in { self.dimming_level(situation) } else { DimmingLevel::Off };
        actions
            .extend(self.hardware_dimming.want(situation.now, hardware_level).map(DisplayAction::SetHardwareDimming));

        if !self.may_shape(situation) {
            self.content.stand_down();
        }
        let output_wake = wait.or_else(|| self.settle_output(situation, &appearance));
        self.last.is_output_moving = output_wake.is_some();

        let shows_curve = self.is_on(situation) && !situation.is_stopping && !self.hardware_dimming.may_be_on();
        if self.backlight.is_reading_due(situation.now, self.light.authorship().step().filter(|_| shows_curve)) {
            self.light.read_back(situation.now);
        }
        earliest([output_wake, self.hardware_dimming.next_wake(), self.backlight.next_reading()])
    }

    /// Asks the light what is due, and passes on a LUT that has waited for it.
    fn settle_light(
        &mut self,
        situation: Situation,
        has_turn: bool,
        room: &Room,
        actions: &mut Vec<DisplayAction>,
    ) -> Option<Time> {
        let now = situation.now;
        let away_at = room.away_at().filter(|_| self.may_have_been_touched());
        if away_at.is_some_and(|time| time <= now) {
            self.read_if_touched(now);
        }
        // A backlight gets its level back on the way to sleep, when a monitor may be off already.
        let may_write = !self.is_shut(situation) && (!situation.facts.asleep || self.grant.is_none());
        let request = match situation.is_stopping {
            true => self.light.last_request(),
            false => self.light.next_request(now, may_write && has_turn, room),
        };
        if matches!(request, Some(LightRequest::Write { .. })) {
            let taken_turn = self.output.next_write.clamp(now, now.saturating_add(WRITE_INTERVAL));
            self.output.next_write = taken_turn.saturating_add(WRITE_INTERVAL);
            self.count_write(now);
            self.plan_repaint(now);
        }
        actions.extend(request.map(DisplayAction::Light));
        actions.extend(self.light.take_step_for_desktop().map(DisplayAction::TellDesktop));

        let is_behind = may_write && self.light.is_behind(now) && !situation.is_stopping;
        let (known, undimmed) = (self.light.authorship().known(), self.undimmed_step(now));
        // Only content dimming and a measurement tie a LUT to the light.
        let is_tied = self.last.is_displaced && self.traits().dims_for_content;
        let gives = |share| known.is_some_and(|step| self.backlight.share(step, undimmed) >= share);
        let is_covered = |table: &Table| {
            let is_enough = !is_tied || self.measurement.is_none() && gives(table.needs);
            let would_glare = self.last.is_raised && known > Some(table.allows);
            !is_behind || is_enough && !would_glare
        };
        actions.extend(self.output.release(is_covered).map(DisplayAction::Route));

        let is_dimmed = self.output.content_scale != 1.0;
        let shares = [self.shade.at(now), self.shade.share(), self.glare.at(now), self.glare.share()];
        let is_shaded = shares.into_iter().any(|share| share < 1.0) && self.grant.is_none();
        let is_taken = self.intent.held_step().is_some() && !self.intent.is_off() || self.measurement.is_some();
        let is_raised = self.is_raised(now);
        let is_displaced =
            is_dimmed || is_raised || self.output.least_share() != 1.0 || self.output.is_dimmed() || is_shaded;
        let is_late = is_behind || !has_turn;
        self.last.is_displaced = is_taken || is_displaced && !self.intent.is_off() || self.last.is_displaced && is_late;
        self.last.is_raised = is_raised || self.last.is_raised && is_late;
        if !is_behind {
            self.last.is_dimmed = is_dimmed;
            self.before_choice.take_if(|_| !self.last.is_urgent && self.light.authorship().known().is_some());
        }
        earliest([self.light.next_wake(now, may_write && has_turn), away_at.filter(|&time| time > now)])
    }

    pub(super) fn observe_frame(&mut self, situation: Situation, histogram: &Histogram) {
        self.content.genre.observe(situation.now, histogram);
        if self.modes.glare {
            self.glare.observe(histogram);
        }
        let (appearance, limits) = (self.appearance(situation), self.limits(situation));
        self.content.observe(situation.now, histogram, limits.scene(self.backlight.panel(), &appearance));
    }

    fn limits(&self, situation: Situation) -> Limits {
        let pays = self.backlight.is_worth_dimming(self.level_step(Time::MAX), self.facts.lut_is_rendered);
        Limits {
            level: if pays { self.dimming_level(situation) } else { DimmingLevel::Off },
            least_scale: self.backlight.least_share(self.undimmed_step(situation.now), self.light.authorship().step()),
            genre: self.content.genre.at(situation.now),
            is_held: self.is_paused(situation, Feature::Dimming),
        }
    }

    fn settle_output(&mut self, situation: Situation, appearance: &Appearance) -> Option<Time> {
        let (now, may_shape) = (situation.now, self.may_shape(situation));
        let is_last_chance = situation.is_stopping || situation.facts.asleep;
        self.last.is_urgent = false;
        let is_table_due = now >= self.output.next_table && !self.output.is_waiting();
        if may_shape && is_table_due {
            self.content.step(now, self.limits(situation).scene(self.backlight.panel(), appearance));
        }
        // The end of dimming waits for nothing, not even for a route that has stopped answering.
        let must_undim = !may_shape && (self.output.is_dimmed() || is_last_chance || self.measurement.is_some());
        let table = (self.facts.has_lut() && (is_table_due || must_undim)).then(|| self.table(situation, appearance));
        // The table at the end of a fade is always sent.
        match table {
            Some(table) if self.colour.is_fading(now) && self.output.looks_in_place(&table) => {
                self.output.keep_for(&table)
            }
            Some(table) => self.output.send(now, table, Duration::from_millis(self.facts.lut_interval_ms.into())),
            None => {}
        }
        self.want_step(situation);

        let shows_fades = self.facts.has_lut() && !self.output.is_waiting();
        let is_white_fading = self.level.is_fading(now) || self.shade.is_fading(now) || self.glare.is_fading(now);
        let is_fading = is_white_fading || shows_fades && self.colour.is_fading(now);
        let next_table = if is_table_due { self.content.next_step().filter(|_| may_shape) } else { Some(now) };
        let next_table = next_table.filter(|_| shows_fades).map(|time| time.max(self.output.next_table));
        earliest([is_fading.then(|| now.saturating_add(WRITE_INTERVAL)), next_table])
    }

    fn want_step(&mut self, situation: Situation) {
        if self.backlight.max.is_none() || self.is_shut(situation) && !situation.is_stopping {
            return;
        }
        let (now, present) = (situation.now, self.light.authorship().step());
        let split = self.split(now, if situation.is_stopping { 1.0 } else { self.output.least_share() });
        let measured = self.measurement.map(|measurement| {
            let step = self.backlight.step_map().clamp(measurement.step);
            // Of two pairs that look alike, the higher backlight under the other's LUT would be a flash.
            present.filter(|_| measurement.gain.is_some() && self.output.is_waiting()).map_or(step, |it| step.min(it))
        });
        // Another program may have put the light lower than we last did.
        let lowest = present.into_iter().chain(self.light.last_read()).min();
        let allowed = self.output.allowed_step(lowest.unwrap_or_default());
        let step = measured.unwrap_or(match present {
            _ if split.undimmed <= split.plain.max(allowed) => split.step,
            // A light that wears waits for the LUT, and is then written once.
            Some(present) if self.wears() && !situation.is_stopping => present,
            _ => split.plain.max(allowed),
        });
        self.output.content_scale = if measured.is_some() { 1.0 } else { split.scale };
        self.light.want(step);
        if !self.light.authorship().is_in_gap() && std::mem::take(&mut self.last.is_light_stale) {
            self.light.write_again();
        }
    }

    fn table(&mut self, situation: Situation, appearance: &Appearance) -> Table {
        // A screen whose light cannot take over would glare on the way to sleep, and on waking.
        if situation.is_stopping || situation.facts.asleep && !self.wears() && !self.uses_lut_alone {
            return Table::NONE;
        }
        if let Some(measurement) = self.measurement {
            return measurement.table(self.backlight.panel());
        }
        let split = self.split(situation.now, self.content.shaping().scale);
        let lut = self.colour.lut(self.backlight.panel(), appearance, self.content.shaping(), split.light);
        let lut = (*lut != Lut::identity() || split.scale != 1.0).then(|| Box::new(lut.clone()));
        let table = Table {
            lut,
            needs: split.scale,
            allows: split.undimmed,
            is_dark: split.undimmed > split.plain,
            ..Table::NONE
        };
        if self.hardware_dimming.lingers() && self.commits_colours() { table.nudged() } else { table }
    }

    /// Whether the content may move the backlight and the LUT now.
    fn may_shape(&self, situation: Situation) -> bool {
        self.can_sample()
            && self.is_on(situation)
            && !situation.is_stopping
            && self.backlight.max.is_some()
            && !self.hardware_dimming.may_be_on()
            && self.measurement.is_none()
            && !self.is_left_alone(situation.now)
            && !self.is_raised(situation.now)
    }
}
