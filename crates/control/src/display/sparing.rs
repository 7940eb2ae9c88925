//! Has a light that wears follow the level within its budget.

use std::time::Duration;

use optics::units::Nits;

use super::budget::TOLERANCE;
use super::state::Display;
use crate::preference::Reference;
use crate::situation::Situation;
use crate::time::Time;

/// A run of key presses on the panel is one write to a monitor that follows.
const KEYS_PAUSE: Duration = Duration::from_secs(1);
/// A reference that is newer than this is not what a person reached for the monitor's buttons about.
const TIME_TO_REACT: Duration = Duration::from_secs(30);

impl Display {
    /// `reference` is what the level follows now, if anything. Returns when a write is due.
    pub(super) fn settle_grant(&mut self, situation: Situation, reference: Option<Reference>) -> Option<Time> {
        let granted = self.grant.as_ref()?.step?;
        let (now, step_map, floor) = (situation.now, self.backlight.step_map(), self.backlight.floor());
        let max = self.range().1;
        let (steady, is_carried, has_lut) = (self.steady_step(), self.carried_step().is_some(), self.facts.has_lut());
        let step = self.standing_step(Time::MAX);
        let goal = self.goal();
        let is_under_floor = granted < steady && self.keeps_level;
        // While the screens are shaded nobody is looking, and a desktop may have dimmed the monitor itself.
        let is_paused = !self.is_reachable(situation) || self.shade.share() < 1.0 || self.measurement.is_some();
        let grant = self.grant.as_mut()?;

        let apart = |a: Nits, b: Nits| (a.within(floor, max).0 / b.within(floor, max).0).ln();
        // Only at the lowest step can the LUT take over, however near that is.
        let misses_lut = granted > step_map.lowest() && goal.0 < floor.0 * (1.0 - TOLERANCE);
        let shown = step_map.nits(granted);
        let error = if misses_lut { (goal.0 / shown.0).ln() } else { apart(goal, shown) };
        let was_tried = grant.tried.is_some_and(|tried| apart(goal, tried).abs() <= TOLERANCE);
        let is_there = step == granted && !self.light.is_unknown();
        let is_pointless = is_there || was_tried && self.light.problem(now).is_some();
        let is_wanted = reference.is_some() || is_carried || is_under_floor;
        let error = if is_under_floor { error.max(2.0 * TOLERANCE) } else { error };
        grant.budget.observe(now, if is_pointless || is_paused || !is_wanted { 0.0 } else { error });

        if grant.reference.map(|(reference, _)| reference) != reference {
            grant.reference = reference.map(|reference| (reference, now));
        }
        if (error.abs() <= TOLERANCE || is_carried) && !is_paused && !self.light.is_behind(now) {
            grant.suited = reference;
        }
        if reference.is_some() && situation.panel.is_some_and(|panel| panel.is_chosen) {
            grant.catch_up_at = Some(now.saturating_add(KEYS_PAUSE));
        }
        grant.catch_up_at.take_if(|&mut time| time <= now && is_pointless);
        if grant.catch_up_at.take_if(|_| !grant.budget.allows_catching_up()).is_some() {
            grant.is_restoring |= reference.is_none() || self.light.is_unknown();
        }
        grant.is_restoring &= !is_pointless;

        let restore_at = grant.is_restoring.then(|| grant.budget.in_stock_at(0.0));
        let due = grant.catch_up_at.or(restore_at).or(grant.budget.due(has_lut)).filter(|_| !is_paused)?;
        if due > now || self.light.is_reading(now) || self.light.is_behind(now) {
            return Some(due).filter(|&due| due > now);
        }
        grant.tried = Some(goal);
        if self.light.obstacle(now).is_some() {
            self.light.retry(now);
            return None;
        }
        let is_automatic = grant.catch_up_at.is_none();
        let may_rise_further = is_automatic && has_lut && step > granted && reference.is_some() && !grant.is_restoring;
        let headroom = if may_rise_further { grant.budget.headroom() } else { 1.0 };
        if is_automatic {
            grant.budget.spend();
        }
        grant.give(Some(if headroom > 1.0 { step_map.at_least(Nits(goal.0 * headroom)).max(step) } else { step }));
        grant.is_paid = is_automatic;
        self.light.forget_refusal();
        None
    }

    /// What the light is to give: the level, or more under a flicker floor.
    pub(super) fn goal(&self) -> Nits {
        let ((min, max), steady) = (self.range(), self.steady_step());
        let least = if steady.0 > 0 { self.backlight.step_map().nits(steady) } else { min };
        self.level.target().within(least, max)
    }

    pub(super) fn count_write(&mut self, now: Time) {
        if let Some(grant) = &mut self.grant
            && !std::mem::take(&mut grant.is_paid)
        {
            grant.budget.spend_asked(now, self.measurement.is_some());
        }
    }

    /// It may hold anything, so a level that it has is written again.
    pub(super) fn find_unreadable(&mut self) {
        let step = self.level_step(Time::MAX);
        if let Some(grant) = &mut self.grant {
            self.light.assume_at(*grant.step.get_or_insert(step));
            grant.is_restoring |= self.keeps_level;
        }
    }

    /// What a monitor's buttons were pressed about: of the references since it last suited one, the one that makes
    /// this level the smaller correction.
    pub(super) fn reference_of_buttons(&self, now: Time) -> Option<Reference> {
        let grant = self.grant.as_ref()?;
        let surprise = |&it: &Reference| (self.level.preference.level(it).0 / self.level.target().0).ln().abs();
        let lasting = grant.reference.filter(|&(_, since)| now >= since.saturating_add(TIME_TO_REACT));
        let candidates = grant.suited.into_iter().chain(lasting.map(|(reference, _)| reference));
        candidates.min_by(|a, b| surprise(a).total_cmp(&surprise(b)))
    }
}
