//! A level that is set under a hold or a preset teaches nothing, and ends with it.

use super::state::Display;
use crate::fade::HOLD_FADE;
use crate::situation::Situation;

impl Display {
    fn newest_hold(&self) -> Option<u32> {
        self.holders.as_ref()?.numbers.last().copied()
    }

    pub(super) fn is_under_hold(&self) -> bool {
        self.newest_hold().is_some()
    }

    /// Due before the level is set.
    pub(super) fn tie_level_to_hold(&mut self) {
        self.newest_hold().into_iter().for_each(|hold| self.level.tie_to(hold));
    }

    /// Leaves the levels of the holds that have ended, and goes to that of a preset which has begun.
    pub(super) fn follow_holds(&mut self, situation: Situation) {
        let Some(holders) = self.holders.as_ref().filter(|_| !situation.is_stopping) else { return };
        let (now, asked) = (situation.now, holders.level);
        if self.level.end_holds(now, &holders.numbers) {
            self.before_choice = None;
            self.grant_level();
            self.content.pin(None);
            self.intent.forget_writes();
            self.has_news = true;
        }
        // The other screens get it by following the panel.
        let takes_it = self.traits().leads || self.modes.auto_brightness && situation.panel.is_none();
        if let Some((hold, nits)) = asked.filter(|_| takes_it && self.has_means())
            && self.level.before_holds().all(|(tied, _)| tied != hold)
        {
            self.level.tie_to(hold);
            self.choose(now, nits, HOLD_FADE);
            self.level.keep_for(self.level.suited());
            self.has_news = true;
        }
    }
}
