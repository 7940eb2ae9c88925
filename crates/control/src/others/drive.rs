//! Brings another display's brightness and LUT in line with its state and its lead.

use std::time::Duration;

use optics::lut::Lut;
use optics::picture::{Appearance, Shaping};
use optics::units::{Nits, Steps};

use super::display::OtherDisplay;
use super::events::{DisplayKind, OtherAction};
use super::preference::{Guidance, Lead};
use super::ration::TOLERANCE;
use crate::dimmer::DimmerRequest;
use crate::display::WRITE_INTERVAL;
use crate::events::Feature;
use crate::fade::USUAL_FADE;
use crate::situation::Situation;
use crate::time::Time;

/// A slider that is dragged writes a monitor no more often than this.
const MONITOR_WRITE_INTERVAL: Duration = Duration::from_millis(300);
/// A run of key presses on the panel is one write to a monitor that follows.
const KEYS_PAUSE: Duration = Duration::from_secs(1);

impl OtherDisplay {
    /// Returns when it has more to do.
    pub(super) fn settle(
        &mut self,
        shared: Situation,
        guidance: Guidance,
        actions: &mut Vec<OtherAction>,
    ) -> Option<Time> {
        let now = shared.now;
        if shared.is_stopping {
            actions.extend(self.step_to_restore().map(|step| OtherAction::Dimmer(DimmerRequest::Write(step))));
            return None;
        }
        self.memory.inherit(shared.choices, self.setup.kind);
        let is_reachable = self.is_reachable(shared);
        let follow_wake = self.follow(shared, guidance);
        let request = is_reachable.then(|| self.dimmer.take_due_read(now).or_else(|| self.write(now))).flatten();
        actions.extend(request.map(OtherAction::Dimmer));
        let may_write = self.is_write_owed && self.dimmer.state().is_some() && !self.dimmer.is_busy();
        let wakes = [follow_wake, self.dimmer.next_wake(now), may_write.then_some(self.next_write)];
        let lut_wake = self.settle_lut(shared, guidance, actions);
        wakes.into_iter().flatten().filter(|_| is_reachable).chain(lut_wake).min()
    }

    fn follow(&mut self, shared: Situation, guidance: Guidance) -> Option<Time> {
        let (now, follows) = (shared.now, self.memory.modes.auto_brightness);
        let shade = self.own_shade.min(if follows { guidance.shade } else { 1.0 });
        self.is_write_owed |= shade != self.shade.share() && self.setup.kind == DisplayKind::BuiltIn;
        self.shade.head_for(now, shade);

        let lead = guidance.lead.filter(|_| follows && self.setup.dimmer_problem.is_none());
        if self.lead.map(|(lead, _)| lead) != lead {
            (self.lead, self.is_level_kept) = (lead.map(|lead| (lead, now)), false);
        }
        // A hold on every display stills the panel already, and a person's own changes of that are to be followed.
        let is_held = self.is_level_kept
            || self.held.contains(&Feature::AutoBrightness)
            || shared.is_held(Feature::AutoBrightness) && matches!(lead, Some(Lead::Room(_)));
        let Some(lead) = lead.filter(|_| self.is_reachable(shared) && !is_held && self.measurement.is_none()) else {
            self.ration.observe(now, 0.0);
            return None;
        };
        let wanted = self.memory.preference.level(lead).within(self.deepest(), self.range().1);
        match self.setup.kind {
            DisplayKind::BuiltIn => {
                if self.dimmer.state().is_some() && self.tried.replace(wanted) != Some(wanted) && wanted != self.level {
                    self.head_for(now, wanted, guidance.fade.max(USUAL_FADE));
                }
                None
            }
            DisplayKind::Monitor => self.follow_sparingly(now, lead, wanted, guidance),
        }
    }

    /// Reads the monitor before each write, in case its buttons have been pressed.
    fn follow_sparingly(&mut self, now: Time, lead: Lead, wanted: Nits, guidance: Guidance) -> Option<Time> {
        let (floor, max, fade) = (self.floor(), self.range().1, guidance.fade.max(USUAL_FADE));
        if self.step_now(now) == self.step_map().lowest() && self.max.is_some() {
            // Here the LUT does the work, and wears nothing.
            self.level = Nits(wanted.0.min(floor.0));
            self.lightness.head_for(now, self.level.lightness(), fade);
        }
        let apart = |a: Nits, b: Nits| (a.within(floor, max).0 / b.within(floor, max).0).ln();
        let has_failed = self.dimmer.state().is_none() || self.refusal.is_some();
        let is_hopeless = has_failed && self.tried.is_some_and(|tried| apart(wanted, tried).abs() <= TOLERANCE);
        // Only at the lowest step can the LUT take over, however near that is.
        let misses_lut = self.level > floor && wanted.0 < floor.0 * (1.0 - TOLERANCE) && self.lut_problem.is_none();
        let error = if misses_lut { (wanted.0 / self.level.0).ln() } else { apart(wanted, self.level) };
        // While the screens are shaded nobody is looking, and a desktop may have dimmed the monitor itself.
        let is_pointless = is_hopeless || guidance.shade < 1.0 || self.step_map().nearest(wanted) == self.step_now(now);
        self.ration.observe(now, if is_pointless { 0.0 } else { error });
        if let Some(known) = self.memory.known.as_mut().filter(|_| error.abs() <= TOLERANCE) {
            known.lead = Some(lead);
        }
        if guidance.is_chosen {
            self.catch_up_at = Some(now.saturating_add(KEYS_PAUSE));
        }
        self.catch_up_at.take_if(|&mut time| time <= now && is_pointless);

        let due = self.catch_up_at.or(self.ration.due())?;
        if due > now || self.dimmer.is_busy() || self.is_write_owed {
            return Some(due).filter(|&due| due > now);
        }
        (self.tried, self.refusal) = (Some(wanted), None);
        if !self.dimmer.is_fresh(now) {
            self.dimmer.read_soon(now, false);
            return None;
        }
        if self.catch_up_at.take().is_none() {
            self.ration.spend();
        }
        self.head_for(now, wanted, fade);
        None
    }

    /// A monitor neither fades nor is shaded by its backlight.
    fn step_now(&self, now: Time) -> Steps {
        let white = match self.setup.kind {
            DisplayKind::BuiltIn => Nits(self.level_at(now).0 * self.shade.at(now)),
            DisplayKind::Monitor => self.level,
        };
        self.measurement.map_or_else(|| self.step_map().nearest(white), |step| self.step_map().clamp(step))
    }

    fn level_at(&self, now: Time) -> Nits {
        if self.lightness.is_moving(now) { Nits::from_lightness(self.lightness.at(now)) } else { self.level }
    }

    fn is_fading(&self, now: Time) -> bool {
        self.lightness.is_moving(now) || self.shade.is_fading(now)
    }

    fn write(&mut self, now: Time) -> Option<DimmerRequest> {
        let is_due = self.is_write_owed && now >= self.next_write && !self.dimmer.is_busy();
        let (present, step) = (self.dimmer.state().filter(|_| is_due)?.value, self.step_now(now));
        let is_monitor = self.setup.kind == DisplayKind::Monitor;
        self.is_write_owed = !is_monitor && self.is_fading(now);
        if step == present {
            self.next_write = now.saturating_add(WRITE_INTERVAL);
            self.remember(step);
            return None;
        }
        self.next_write = now.saturating_add(if is_monitor { MONITOR_WRITE_INTERVAL } else { WRITE_INTERVAL });
        // If no answer comes, either step may be found later, and neither is the person's doing.
        self.memory.known = None;
        Some(self.dimmer.ask(now, DimmerRequest::Write(step)))
    }

    /// The level's step, whenever the backlight may be at another.
    pub fn step_to_restore(&self) -> Option<Steps> {
        let is_shaded = self.setup.kind == DisplayKind::BuiltIn && self.shade.share() < 1.0;
        let is_moved = is_shaded || self.measurement.is_some() || self.is_write_owed;
        (is_moved && self.max.is_some()).then(|| self.step_map().nearest(self.level))
    }

    /// The white to show, and the light that the backlight gives for it. The LUT takes the difference.
    fn white_and_backlight(&self, now: Time) -> (Nits, Nits) {
        let (floor, level, shade) = (self.floor().0, self.level_at(now).0, self.shade.at(now));
        let (white, backlight) = match self.setup.kind {
            DisplayKind::BuiltIn if self.max.is_some() => (level * shade, floor.max(level * shade)),
            _ => (floor.max(self.level.0) * (level / floor).min(1.0) * shade, floor.max(self.level.0)),
        };
        // A step below ours is another program's, and is not darkened further.
        let is_foreign = self.dimmer.state().is_some_and(|state| state.value < self.step_map().lowest());
        (Nits(if is_foreign { backlight } else { white.max(self.deepest().0) }), Nits(backlight))
    }

    /// What the LUT is made from.
    pub fn appearance(&self, shared: Situation) -> Appearance {
        let (facts, choices) = &self.surroundings(shared);
        self.colour.appearance(Situation { facts, choices, ..shared }, self.white_and_backlight(shared.now).0)
    }

    fn settle_lut(&mut self, shared: Situation, guidance: Guidance, actions: &mut Vec<OtherAction>) -> Option<Time> {
        let (now, (facts, choices)) = (shared.now, &self.surroundings(shared));
        let (own, (white, backlight)) = (Situation { facts, choices, ..shared }, self.white_and_backlight(now));
        self.colour.follow(own, guidance.room);
        let appearance = self.colour.appearance(own, white);
        let lut = self.colour.lut(&self.setup.panel, &appearance, &Shaping::default(), backlight);
        let lut = Some(lut).filter(|&lut| *lut != Lut::identity() && self.measurement.is_none());
        let mut is_behind = lut != self.lut.as_deref();
        if is_behind && now >= self.next_lut {
            (self.lut, is_behind) = (lut.cloned().map(Box::new), false);
            let interval = Duration::from_millis(shared.facts.lut_interval_ms.unwrap_or(0).into());
            self.next_lut = now.saturating_add(interval.max(WRITE_INTERVAL));
            actions.push(OtherAction::SetLut(self.lut.clone()));
        }
        let is_moving = is_behind || self.is_fading(now) || self.colour.is_fading(now);
        is_moving.then(|| self.next_lut.max(now.saturating_add(WRITE_INTERVAL)))
    }
}
