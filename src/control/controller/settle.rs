//! Brings the sensor, the route and the backlight in line with the state.

use std::time::Duration;

use super::Controller;
use crate::control::ambient::RoomFilter;
use crate::control::content::{ContentFollower, Scene};
use crate::control::fade::Fade;
use crate::control::level::Followed;
use crate::control::output::{Table, WRITE_INTERVAL};
use crate::control::route::RouteRequest;
use crate::control::{Action, Feature, Time};
use crate::optics::lut::Lut;
use crate::optics::modes::{DimmingLevel, Technology, Tone};
use crate::optics::picture::{Histogram, Look, Style, build_lut};
use crate::optics::units::{Kelvin, Lux, Nits, Steps};

const TONE_FADE: Duration = Duration::from_millis(1200);
/// The light that the tone curve fades from and to while the room is unknown.
const ORDINARY_ROOM: Lux = Lux(300.0);

impl Controller {
    pub(super) fn settle(&mut self, now: Time, actions: &mut Vec<Action>) {
        self.settle_sensor(now, actions);
        self.settle_fades(now);
        self.settle_frames(now, actions);
        // Hardware dimming goes off before ours can start, and comes on only after ours has ended.
        let hardware_level = if self.can_sample() || self.scale < 1.0 || self.stopped {
            DimmingLevel::Off
        } else {
            self.dimming_level()
        };
        actions.extend(self.hardware_dimming.want(now, hardware_level));
        let output_wake = self.settle_output(now, actions);
        let room_wake = self.level.filter.next_change().filter(|_| self.wants_light);
        let wake = [output_wake, room_wake, self.hardware_dimming.next_wake()].into_iter().flatten().min();
        self.wake = wake.filter(|_| !self.stopped).map(|wake| wake.max(now.saturating_add(Duration::from_millis(1))));
    }

    fn settle_sensor(&mut self, now: Time, actions: &mut Vec<Action>) {
        let tone_needs_it = self.has_lut() && matches!(self.modes.tone, Tone::Ambient | Tone::Perceptual | Tone::Gsdf);
        let is_needed = self.is_automatic() || tone_needs_it;
        let wanted = is_needed && self.facts.lit() && !self.stopped;
        if std::mem::replace(&mut self.wants_light, wanted) != wanted {
            actions.push(Action::WantLight(wanted));
            if !is_needed {
                self.level.filter = RoomFilter::default();
            }
        }
        if wanted && self.is_automatic() && !self.is_held(Feature::AutoBrightness) && self.measuring.is_none() {
            match self.level.follow_room(now, self.range().1) {
                Followed::Moved => self.adopted = None,
                Followed::Learned => actions.push(Action::Save),
                Followed::Nothing => {}
            }
        }
    }

    fn settle_fades(&mut self, now: Time) {
        let room = self.level.filter.room();
        if room.is_some() || self.shown_room.is_some() {
            let fade = self.shown_room.get_or_insert(Fade::still(ORDINARY_ROOM.0.ln_1p()));
            fade.head_for(now, room.unwrap_or(ORDINARY_ROOM).0.ln_1p(), TONE_FADE);
            self.shown_room.take_if(|fade| room.is_none() && !fade.is_moving(now));
        }
        let temperature = if self.is_held(Feature::NightLight) { Kelvin::NEUTRAL } else { self.temperature() };
        self.shown_temperature.head_for(now, temperature.mireds(), TONE_FADE);
    }

    fn settle_frames(&mut self, now: Time, actions: &mut Vec<Action>) {
        let look = self.look(now);
        let wanted = self.may_shape()
            && ContentFollower::wants_frames(Scene { panel: &self.panel, look: &look, level: self.dimming_level() });
        if std::mem::replace(&mut self.wants_frames, wanted) != wanted {
            actions.push(Action::Route(RouteRequest::WantFrames(wanted)));
        }
    }

    /// Returns when it has more to do.
    fn settle_output(&mut self, now: Time, actions: &mut Vec<Action>) -> Option<Time> {
        let may_shape = self.may_shape();
        if !may_shape {
            // What it last saw may have left the screen by the time that it is needed again.
            self.follower = ContentFollower::default();
            if std::mem::take(&mut self.shaping) != self.shaping {
                self.release_adopted();
            }
        }
        let is_last_chance = self.stopped || self.facts.asleep;
        if now < self.output.next_write && !is_last_chance {
            return Some(self.output.next_write);
        }

        let is_table_due = now >= self.output.next_table && !self.output.is_waiting();
        let look = self.look(now);
        if may_shape && is_table_due {
            let shaping =
                self.follower.step(now, Scene { panel: &self.panel, look: &look, level: self.dimming_level() });
            let has_moved = std::mem::replace(&mut self.shaping, shaping).scale != self.shaping.scale;
            if has_moved && self.adopted.is_some_and(|adopted| adopted.saw_frame) {
                self.release_adopted();
            }
        }
        // The end of dimming waits for nothing, not even for a route that has stopped answering.
        let must_undim = !may_shape && (self.output.is_dimmed() || is_last_chance || self.measuring.is_some());
        let request = (self.has_lut() && (is_table_due || must_undim)).then(|| self.table(now, &look));
        let request = request.and_then(|table| self.output.send(now, table));

        let (ladder, user) = (self.ladder(), self.user_step(now));
        let step = self.backlight_step(user, if self.stopped { 1.0 } else { self.output.scale() });
        if self.max_step.is_some() && (!self.facts.lid_closed || self.stopped) {
            self.scale =
                if step == user || self.measuring.is_some() { 1.0 } else { ladder.nits(step).0 / ladder.nits(user).0 };
            actions.extend(self.output.write(now, step));
        }
        actions.extend(request);

        let shows_fades = self.has_lut() && !self.output.is_waiting();
        let is_fading = self.level.is_fading(now)
            || shows_fades
                && (self.shown_temperature.is_moving(now) || self.shown_room.is_some_and(|fade| fade.is_moving(now)));
        let next_table = if is_table_due { self.follower.next_step().filter(|_| may_shape) } else { Some(now) };
        let next_table = next_table.filter(|_| shows_fades).map(|time| time.max(self.output.next_table));
        let next_frame = now.saturating_add(WRITE_INTERVAL);
        [is_fading.then_some(next_frame), next_table].into_iter().flatten().min()
    }

    pub(super) fn observe_frame(&mut self, now: Time, histogram: &Histogram) {
        if self.wants_frames {
            if let Some(adopted) = &mut self.adopted {
                adopted.saw_frame = true;
            }
            let look = self.look(now);
            self.follower.observe(
                now,
                histogram,
                Scene { panel: &self.panel, look: &look, level: self.dimming_level() },
            );
        }
    }

    /// The step that the backlight would be at without dimming.
    pub(super) fn user_step(&self, now: Time) -> Steps {
        self.adopted.map_or_else(|| self.ladder().nearest(self.level.at(now)), |adopted| adopted.user)
    }

    /// The step that gives at least this share of the user's.
    fn backlight_step(&self, user: Steps, scale: f64) -> Steps {
        let ladder = self.ladder();
        let covering = if scale == 1.0 { user } else { ladder.at_least(Nits(ladder.nits(user).0 * scale)) };
        match (self.measuring, self.adopted) {
            (Some(step), _) => step.clamp(ladder.lowest(), ladder.highest()),
            (_, Some(adopted)) if self.is_parked() => adopted.step,
            (_, Some(adopted)) if scale != 1.0 => adopted.step.max(covering.min(user)),
            _ => covering,
        }
    }

    fn table(&mut self, now: Time, look: &Look) -> Table {
        if self.stopped || self.facts.asleep || self.measuring.is_some() {
            return Table::NONE;
        }
        let (ladder, user) = (self.ladder(), self.user_step(now));
        let step = self.backlight_step(user, self.shaping.scale);
        let (backlight, scale) = match step == user {
            true if self.is_parked() => (look.white, 1.0),
            true => (ladder.nits(step), 1.0),
            false => (ladder.nits(step), ladder.nits(step).0 / ladder.nits(user).0),
        };
        // Most events change nothing that the LUT is made from.
        let inputs = (*look, self.shaping.clone(), backlight);
        self.built.take_if(|(built_from, _)| *built_from != inputs);
        let (_, lut) = self
            .built
            .get_or_insert_with(|| (inputs, Box::new(build_lut(&self.panel, look, &self.shaping, backlight))));
        Table { lut: (**lut != Lut::identity() || scale != 1.0).then(|| lut.clone()), scale }
    }

    pub(super) fn look(&self, now: Time) -> Look {
        let ladder = self.ladder();
        let (lowest, level) = (ladder.nits(ladder.lowest()), self.level.at(now));
        let white = match self.adopted {
            None if level < lowest => level.within(self.range().0, lowest),
            _ => ladder.nits(self.user_step(now).max(ladder.lowest())),
        };
        // `vivid` and the fast range move the backlight with the content, so a hold on dimming stops them too.
        let (tone_held, dimming_held) = (self.is_held(Feature::Tone), self.is_held(Feature::Dimming));
        let tone_is_off = tone_held || self.modes.tone == Tone::Vivid && dimming_held;
        let style = Style {
            tone: if tone_is_off { Tone::Off } else { self.modes.tone },
            strength: self.modes.tone_strength,
            content_room: self.content_room,
            gamma: self.settings.gamma,
            white_point: self.settings.white_point,
            temperature: Kelvin::from_mireds(self.shown_temperature.at(now)),
            fast_range: self.modes.fast_range.filter(|_| !tone_held && !dimming_held),
        };
        Look { style, white, room: self.shown_room.map(|fade| Lux(fade.at(now).exp_m1())) }
    }

    pub(super) fn temperature(&self) -> Kelvin {
        self.scheduled_temperature.unwrap_or(self.modes.temperature)
    }

    pub(super) fn dimming_level(&self) -> DimmingLevel {
        if self.is_held(Feature::Dimming) || self.panel.technology != Technology::Lcd || self.measuring.is_some() {
            return DimmingLevel::Off;
        }
        self.settings.dimming_level(self.modes.dimming, self.facts.on_battery, self.facts.power_saver)
    }

    pub(super) fn can_sample(&self) -> bool {
        self.has_lut() && self.facts.frames_problem.is_none()
    }

    /// Whether the content may move the backlight and the LUT now.
    fn may_shape(&self) -> bool {
        self.can_sample()
            && self.facts.lit()
            && self.max_step.is_some()
            && self.hardware_dimming.foreign().is_none()
            && self.measuring.is_none()
            && !self.is_parked()
            && !self.stopped
    }
}
