//! Brings the route and the backlight in line with the display's parts.

use std::time::Duration;

use optics::lut::Lut;
use optics::modes::DimmingLevel;
use optics::panel::Panel;
use optics::picture::{Appearance, Histogram};
use optics::units::{Nits, Steps};

use super::Display;
use super::output::{Table, WRITE_INTERVAL};
use crate::content::{ContentFollower, Scene};
use crate::events::{Action, Feature};
use crate::room::Room;
use crate::situation::Situation;
use crate::time::Time;

/// How far the content may take the backlight.
struct Limits {
    level: DimmingLevel,
    least_scale: f64,
}

impl Limits {
    fn scene<'a>(self, panel: &'a Panel, appearance: &'a Appearance) -> Scene<'a> {
        Scene { panel, appearance, level: self.level, least_scale: self.least_scale }
    }
}

impl Display {
    /// Returns when it has more to do.
    pub fn settle(&mut self, situation: Situation, room: &mut Room, actions: &mut Vec<Action>) -> Option<Time> {
        let level_wake = self.settle_level(situation, room);
        self.colour.follow(situation, room.light());
        if self.authorship.is_waiting() {
            // Neither a key nor a shade is served by a flicker in the moment before we know which it was.
            return level_wake;
        }
        let appearance = self.appearance(situation);
        let scene = self.limits(situation).scene(self.backlight.panel(), &appearance);
        actions.extend(self.content.want_frames(self.may_shape(situation) && ContentFollower::wants_frames(scene)));
        // Hardware dimming goes off before ours can start, and comes on only after ours has ended.
        let stands_in = !situation.can_sample() && !self.is_lowered() && !situation.is_stopping;
        let hardware_level = if stands_in { self.dimming_level(situation) } else { DimmingLevel::Off };
        actions.extend(self.hardware_dimming.want(situation.now, hardware_level));
        let output_wake = self.settle_output(situation, &appearance, actions);
        self.is_output_moving = output_wake.is_some();
        let shows_curve = situation.facts.lit() && !situation.is_stopping && !self.hardware_dimming.may_be_on();
        let is_reading_due = self.backlight.is_reading_due(situation.now, self.output.written.filter(|_| shows_curve));
        actions.extend(is_reading_due.then_some(Action::ReadBack));
        let device_wakes = [self.hardware_dimming.next_wake(), self.backlight.next_reading()];
        [level_wake, output_wake].into_iter().chain(device_wakes).flatten().min()
    }

    pub fn is_settled(&self, situation: Situation) -> bool {
        let is_undimming = situation.is_held(Feature::Dimming) && self.is_lowered();
        !self.is_output_moving && !self.output.is_waiting() && !is_undimming
    }

    pub fn observe_frame(&mut self, situation: Situation, histogram: &Histogram) {
        let (appearance, limits) = (self.appearance(situation), self.limits(situation));
        self.content.observe(situation.now, histogram, limits.scene(self.backlight.panel(), &appearance));
        self.hardware_dimming.see_commit();
    }

    fn limits(&self, situation: Situation) -> Limits {
        let pays = self.backlight.is_worth_dimming(self.level_step(Time::MAX), situation.facts.lut_is_rendered);
        Limits {
            level: if pays { self.dimming_level(situation) } else { DimmingLevel::Off },
            least_scale: self.backlight.least_share(self.undimmed_step(situation.now), self.output.written),
        }
    }

    fn settle_output(
        &mut self,
        situation: Situation,
        appearance: &Appearance,
        actions: &mut Vec<Action>,
    ) -> Option<Time> {
        let (now, may_shape) = (situation.now, self.may_shape(situation));
        if !may_shape {
            self.content.stand_down();
        }
        let is_last_chance = situation.is_stopping || situation.facts.asleep;
        if now < self.output.next_write && !is_last_chance {
            return Some(self.output.next_write);
        }

        let is_table_due = now >= self.output.next_table && !self.output.is_waiting();
        if may_shape && is_table_due {
            self.content.step(now, self.limits(situation).scene(self.backlight.panel(), appearance));
        }
        // The end of dimming waits for nothing, not even for a route that has stopped answering.
        let must_undim = !may_shape && (self.output.is_dimmed() || is_last_chance || self.measurement.is_some());
        let table = (situation.has_lut() && (is_table_due || must_undim)).then(|| self.table(situation, appearance));
        // The table at the end of a fade is always sent.
        let table = table.filter(|table| !(self.colour.is_fading(now) && self.output.looks_in_place(table)));
        let interval = Duration::from_millis(situation.facts.lut_interval_ms.unwrap_or(0).into());
        let request = table.and_then(|table| self.output.send(now, table, interval));
        actions.extend(self.write_backlight(situation));
        actions.extend(request);

        let shows_fades = situation.has_lut() && !self.output.is_waiting();
        let is_fading =
            self.level.is_fading(now) || self.shade.is_fading(now) || shows_fades && self.colour.is_fading(now);
        let next_table = if is_table_due { self.content.next_step().filter(|_| may_shape) } else { Some(now) };
        let next_table = next_table.filter(|_| shows_fades).map(|time| time.max(self.output.next_table));
        [is_fading.then(|| now.saturating_add(WRITE_INTERVAL)), next_table].into_iter().flatten().min()
    }

    fn write_backlight(&mut self, situation: Situation) -> Option<Action> {
        if self.backlight.max.is_none() || situation.facts.lid_closed && !situation.is_stopping {
            return None;
        }
        let now = situation.now;
        let Some(measurement) = self.measurement else {
            let step = self.dimmed_step(now, if situation.is_stopping { 1.0 } else { self.output.least_share() });
            self.output.content_scale = self.backlight.share(step, self.undimmed_step(now));
            return self.output.write(now, step);
        };
        let step = self.backlight.step_map().clamp(measurement.step);
        // Of two pairs that look alike, the higher backlight under the other's LUT would be a flash.
        let ceiling = self.output.written.filter(|_| measurement.gain.is_some() && self.output.is_waiting());
        self.output.content_scale = 1.0;
        self.output.write(now, ceiling.map_or(step, |ceiling| step.min(ceiling)))
    }

    /// The step that gives at least this share of the undimmed light.
    fn dimmed_step(&self, now: Time, share: f64) -> Steps {
        let undimmed = self.undimmed_step(now);
        if share == 1.0 || self.is_left_alone(now) {
            return undimmed;
        }
        let covering = self.backlight.step_for(share, undimmed);
        self.content.pinned_step().map_or(covering, |pinned| pinned.max(covering.min(undimmed)))
    }

    fn table(&mut self, situation: Situation, appearance: &Appearance) -> Table {
        if situation.is_stopping || situation.facts.asleep {
            return Table::NONE;
        }
        if let Some(measurement) = self.measurement {
            return measurement.table(self.backlight.panel());
        }
        let (now, step_map) = (situation.now, self.backlight.step_map());
        let undimmed = self.undimmed_step(now);
        let needs = self.backlight.share(self.dimmed_step(now, self.content.shaping().scale), undimmed);
        let backlight = Nits(step_map.nits(undimmed.max(step_map.lowest())).0 * needs);
        let lut = self.colour.lut(self.backlight.panel(), appearance, self.content.shaping(), backlight);
        Table { lut: (*lut != Lut::identity() || needs != 1.0).then(|| Box::new(lut.clone())), needs }
    }

    /// Whether the content may move the backlight and the LUT now.
    fn may_shape(&self, situation: Situation) -> bool {
        situation.can_sample()
            && situation.facts.lit()
            && !situation.is_stopping
            && self.backlight.max.is_some()
            && self.hardware_dimming.foreign().is_none()
            && self.measurement.is_none()
            && !self.is_left_alone(situation.now)
    }
}
