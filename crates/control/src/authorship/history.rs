//! The outside writes so far: which belong together, and which values a later one may return to.

use std::time::Duration;

use optics::units::Steps;

use crate::keys::Write;
use crate::level::Level;
use crate::time::Time;

/// Writes closer together than this are one gesture.
const GESTURE_GAP: Duration = Duration::from_secs(2);
/// A program's fade is faster than this throughout. A held key pauses before it repeats.
const HUMAN_GAP: Duration = Duration::from_millis(120);
const PRESSES_IN_A_RUN: u32 = 3;
/// An idle daemon restores at the first input, and this is time enough for a busy machine.
const RESTORE_TIME: Duration = Duration::from_secs(5);
/// An idle daemon dims in two or three stages at most.
const MOST_CHECKPOINTS: usize = 4;
/// With more steps than this, a key seldom lands on an earlier value by chance.
const COARSE: Steps = Steps(100);

#[derive(Clone, Copy)]
struct Gesture {
    start: Time,
    last: Time,
    from: Steps,
    to: Steps,
    writes: u32,
    has_human_gap: bool,
}

/// What the backlight held before a gesture.
struct Checkpoint {
    raw: Steps,
    /// The level as it was, once a write has changed it.
    level: Option<Level>,
    /// Whether every write since has been downward, as an idle daemon's are.
    only_darkened: bool,
    /// Whether a person has chosen a level since. Their old values are not saved anywhere to be restored.
    is_overruled: bool,
    /// Until when a program that wrote while nobody was there is expected to write `raw` back.
    awaited_until: Option<Time>,
}

impl Checkpoint {
    fn is_returned_to(&self, now: Time, write: Write, opens_gesture: bool, level: &Level) -> bool {
        // Idle daemons that count in percent come back only to within one.
        let slack = (write.max.0 / 100).min(write.from.0.abs_diff(self.raw.0) / 4);
        if write.to.0.abs_diff(self.raw.0) > slack {
            return false;
        }
        let is_awaited = self.awaited_until.is_some_and(|until| now < until);
        let is_same_room = self.level.as_ref().is_none_or(|before| before.suited() == level.suited());
        let retraces = match &self.level {
            Some(before) => is_same_room && write.rises() == (before.target() > level.target()),
            None => write.rises() && (is_awaited || write.from == Steps(0)),
        };
        // The room or the picture has moved the backlight since, so a key may be passing by.
        let is_no_key = !write.may_be_relative() || self.only_darkened && write.to == self.raw && write.max > COARSE;
        retraces || opens_gesture && (is_awaited || is_no_key && (is_same_room || !self.is_overruled))
    }
}

#[derive(Default)]
pub struct History {
    gesture: Option<Gesture>,
    /// Oldest first.
    checkpoints: Vec<Checkpoint>,
}

impl History {
    /// If the write returns to an earlier value: forgets all since, and gives the level then if that has changed.
    ///
    /// Firmware that writes its favourite level again does not take back what a person has made of it.
    pub fn take_return(
        &mut self,
        now: Time,
        write: Write,
        level: &Level,
        may_be_firmware: bool,
    ) -> Option<Option<Level>> {
        self.gesture.take_if(|gesture| now.saturating_sub(gesture.last) >= GESTURE_GAP);
        let opens_gesture = self.gesture.is_none();
        let index = self.checkpoints.iter().rposition(|it| {
            !(may_be_firmware && it.is_overruled) && it.is_returned_to(now, write, opens_gesture, level)
        })?;
        self.gesture = None;
        self.checkpoints.drain(index..).next().map(|checkpoint| checkpoint.level)
    }

    /// Adds a write that is no return.
    pub fn add(&mut self, now: Time, write: Write) {
        let Write { from, to, .. } = write;
        if self.gesture.is_none() {
            self.checkpoints.drain(..(self.checkpoints.len() + 1).saturating_sub(MOST_CHECKPOINTS));
            self.checkpoints.push(Checkpoint {
                raw: from,
                level: None,
                only_darkened: true,
                is_overruled: false,
                awaited_until: None,
            });
        }
        let first = Gesture { start: now, last: now, from, to, writes: 0, has_human_gap: false };
        let gesture = self.gesture.get_or_insert(first);
        gesture.has_human_gap |= now.saturating_sub(gesture.last) >= HUMAN_GAP;
        gesture.last = now;
        gesture.to = to;
        gesture.writes = gesture.writes.saturating_add(1);
        self.checkpoints.iter_mut().for_each(|checkpoint| checkpoint.only_darkened &= !write.rises());
    }

    /// The last write is about to replace this level.
    pub fn keep(&mut self, level: &Level, is_by_person: bool) {
        for checkpoint in &mut self.checkpoints {
            checkpoint.level.get_or_insert_with(|| level.clone());
            checkpoint.is_overruled |= is_by_person;
        }
    }

    /// The last write has not touched the level yet, and its author is likely to take it back.
    pub fn await_restore(&mut self) {
        if let Some(checkpoint) = self.checkpoints.last_mut().filter(|checkpoint| checkpoint.level.is_none()) {
            checkpoint.awaited_until = Some(Time::MAX);
        }
    }

    pub fn person_is_back(&mut self, now: Time) {
        for until in self.checkpoints.iter_mut().filter_map(|checkpoint| checkpoint.awaited_until.as_mut()) {
            *until = now.saturating_add(RESTORE_TIME).min(*until);
        }
    }

    pub fn forget_levels(&mut self) {
        self.gesture = None;
        self.checkpoints.retain(|checkpoint| checkpoint.level.is_none());
    }

    /// What is written next is another gesture, however soon it comes.
    pub fn end_gesture(&mut self) {
        self.gesture = None;
    }

    /// Whether the last writes came at the pace of a hand.
    pub fn is_run_of_keys(&self) -> bool {
        self.gesture.is_some_and(|gesture| gesture.writes >= PRESSES_IN_A_RUN && gesture.has_human_gap)
    }

    /// Whether the last writes led upward, as no idle daemon's fade does before it returns.
    pub fn is_rising_run(&self) -> bool {
        self.gesture.is_some_and(|gesture| gesture.writes >= PRESSES_IN_A_RUN && gesture.to > gesture.from)
    }

    /// If the last gesture began no earlier than this: takes it for nobody's, and gives the level that it replaced.
    pub fn disown_since(&mut self, time: Time) -> Option<Level> {
        self.gesture.filter(|gesture| gesture.start >= time)?;
        let checkpoint = self.checkpoints.last_mut()?;
        checkpoint.is_overruled = false;
        checkpoint.level.clone()
    }
}
