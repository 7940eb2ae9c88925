//! What an outside write to a screen's light was meant as. Its size does not tell: in a dim room one key press is a
//! larger cut than an idle daemon's.
//!
//! | State | The backlight holds | Why there is such a state |
//! |---|---|---|
//! | `Level` | The level, as we shade and dim it | |
//! | `Waiting` | A write made while nobody seemed to be there | The write of a key can overtake the word of its press |
//! | `Shade` | A program's cut, which ends when a person is back | An idle daemon is neither fought nor learned |
//! | `Off` | 0, until the next write or the next time the screen lights up | A deliberate 0 stays, and is no taste |
//!
//! A write that returns to an earlier value cancels all since, in any state. Any other goes by the [`Evidence`]:
//!
//! | Evidence | The write is |
//! |---|---|
//! | `Person`, or a run of key presses | The person's level, and learned |
//! | `Nobody` | A shade if it is darker than the level, and otherwise provisional |
//! | `Transition`, `None` | Provisional: it wins at once, teaches nothing, and gives way to the room as [`Level`] allows |

use std::time::Duration;

use optics::units::Steps;

use super::history::History;
use crate::keys::Write;
use crate::level::{Level, Suspect};
use crate::room::Evidence;
use crate::time::Time;

/// Longer than the agent takes to report input, and shorter than a person takes to react to a dimmed screen.
const WAIT_FOR_INPUT: Duration = Duration::from_millis(300);
/// A shade's owner gets the first turn, as one that restores by adding would overshoot if we went first.
const WAIT_FOR_OWNER: Duration = Duration::from_millis(1500);
/// A rising write may be one of a fade, which is not to be fought.
const WAIT_FOR_FADE: Duration = Duration::from_millis(400);
/// The key press that ends a shade may have read the backlight under it, and write this much later.
const KEY_LAG: Duration = Duration::from_millis(300);
/// Firmware's write can be heard of this much sooner than the plug that caused it.
const FIRMWARE_LEAD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Level,
    Waiting {
        write: Write,
        until: Time,
    },
    Shade {
        step: Steps,
        ends_at: Option<Time>,
    },
    Off,
}

/// What the display is doing when a write comes.
#[derive(Clone, Copy)]
pub struct Circumstances<'a> {
    pub now: Time,
    pub evidence: Evidence,
    /// Whether there is input, whatever else has just happened.
    pub is_person_present: bool,
    pub level: &'a Level,
    pub level_step: Steps,
    /// Whether a caller has asked for a shade.
    pub is_shaded: bool,
    /// Whether the level is not on show: the laptop is asleep or shut, or a meter has the screen.
    pub is_hidden: bool,
}

/// What becomes of the level.
pub enum Verdict {
    Untouched,
    /// It is as before the writes that this one cancels; `None` if they never touched it.
    Returned(Option<Box<Level>>),
    /// Any shade is over, and the level shows again.
    Unshaded,
    Persons(Write),
    Provisional(Write, Suspect),
}

#[derive(Default)]
pub struct Intent {
    state: State,
    history: History,
    /// When the last shade ended, and what the backlight held under it.
    last_shade: Option<(Time, Steps)>,
}

impl Intent {
    /// The step that the backlight is to be left at, in place of the level's.
    pub fn held_step(&self) -> Option<Steps> {
        match self.state {
            State::Level => None,
            State::Waiting { write, .. } => Some(write.to),
            State::Shade { step, .. } => Some(step),
            State::Off => Some(Steps(0)),
        }
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.state, State::Waiting { .. })
    }

    pub fn is_off(&self) -> bool {
        matches!(self.state, State::Off)
    }

    pub fn next_wake(&self) -> Option<Time> {
        match self.state {
            State::Waiting { until, .. } => Some(until),
            State::Shade { ends_at, .. } => ends_at,
            State::Level | State::Off => None,
        }
    }

    pub fn judge(&mut self, write: Write, at: Circumstances) -> Verdict {
        if let Some(level) = self.history.take_return(at.now, write, at.level, at.evidence == Evidence::Transition) {
            if let State::Shade { step, .. } = self.state {
                self.shade_ends(at.now, step);
            }
            self.state = State::Level;
            return Verdict::Returned(level.map(Box::new));
        }
        self.history.add(at.now, write);
        match self.state {
            _ if at.is_hidden => self.leave_level(self.state),
            State::Waiting { write: first, until } => {
                self.state = State::Waiting { write: Write { to: write.to, ..first }, until };
                Verdict::Untouched
            }
            State::Shade { ends_at, .. } => self.judge_under_shade(write, ends_at, at),
            State::Level if at.is_shaded => self.judge_under_shade(write, None, at),
            State::Level if self.was_counted_from_shade(write, at) => {
                self.leave_level(State::Shade { step: write.to, ends_at: Some(at.now.saturating_add(WAIT_FOR_FADE)) })
            }
            _ if at.evidence == Evidence::Nobody => {
                self.state = State::Waiting { write, until: at.now.saturating_add(WAIT_FOR_INPUT) };
                Verdict::Untouched
            }
            State::Level | State::Off => self.judge_by_evidence(write, at),
        }
    }

    /// Lets time pass, and takes in what has been seen since.
    pub fn advance(&mut self, at: Circumstances) -> Verdict {
        match self.state {
            // Going to sleep is a reason for a script to dim, and none for firmware to.
            State::Waiting { write, .. } if at.is_hidden => {
                self.judge_by_evidence(write, Circumstances { evidence: Evidence::Nobody, ..at })
            }
            State::Waiting { write, until } if at.now >= until || at.evidence != Evidence::Nobody => {
                self.judge_by_evidence(write, at)
            }
            State::Shade { ends_at: Some(end), .. } if at.now >= end => {
                self.show_level();
                Verdict::Unshaded
            }
            _ => Verdict::Untouched,
        }
    }

    pub fn person_is_back(&mut self, now: Time) {
        self.history.person_is_back(now);
        if let State::Shade { ends_at, .. } = &mut self.state {
            ends_at.get_or_insert(now.saturating_add(WAIT_FOR_OWNER));
        }
    }

    pub fn shade_ends(&mut self, now: Time, step: Steps) {
        self.last_shade = Some((now, step));
    }

    /// Ends a shade or a 0. Its author may still write the old value back.
    pub fn show_level(&mut self) {
        self.state = State::Level;
        self.history.end_gesture();
    }

    /// The level has been set by other means, so no write can return to an earlier one.
    pub fn forget_writes(&mut self) {
        self.history = History::default();
    }

    /// The steps mean other nits now. A program may still write back a value that it saved.
    pub fn forget_levels(&mut self) {
        self.history.forget_levels();
    }

    /// The plug, the lid or sleep has been reported late: the level from before a write that it may have caused.
    pub fn level_before_transition(&mut self, now: Time) -> Option<Level> {
        let is_suspect = matches!(self.state, State::Level) && !self.history.is_run_of_keys();
        let before = is_suspect.then(|| self.history.disown_since(now.saturating_sub(FIRMWARE_LEAD)));
        self.history.end_gesture();
        before.flatten()
    }

    fn was_counted_from_shade(&self, write: Write, at: Circumstances) -> bool {
        self.last_shade.is_some_and(|(ended, from)| {
            at.now < ended.saturating_add(KEY_LAG)
                && write.to < at.level_step
                && Write { from, ..write }.may_be_relative()
        })
    }

    fn judge_by_evidence(&mut self, write: Write, at: Circumstances) -> Verdict {
        let ends_at = at.is_person_present.then(|| at.now.saturating_add(WAIT_FOR_OWNER));
        let shade = State::Shade { step: write.to, ends_at };
        match at.evidence {
            Evidence::Person | Evidence::None if write.to == Steps(0) => self.leave_level(State::Off),
            Evidence::Transition if write.to == Steps(0) => self.leave_level(shade),
            Evidence::Nobody if write.to < at.level_step => self.leave_level(shade),
            Evidence::Nobody => {
                self.history.await_restore();
                self.replace_level(write, Some(Suspect::Program), at)
            }
            Evidence::Person => self.replace_level(write, None, at),
            _ if self.history.is_run_of_keys() => self.replace_level(write, None, at),
            Evidence::None if self.history.is_rising_run() => self.replace_level(write, None, at),
            Evidence::None => self.replace_level(write, Some(Suspect::Anyone), at),
            Evidence::Transition => self.replace_level(write, Some(Suspect::Firmware), at),
        }
    }

    /// Whatever is counted from a shaded value says nothing of the level that the person wants.
    fn judge_under_shade(&mut self, write: Write, ends_at: Option<Time>, at: Circumstances) -> Verdict {
        if write.to == Steps(0) && at.evidence == Evidence::Person {
            self.leave_level(State::Off)
        } else if !write.rises() {
            self.leave_level(State::Shade { step: write.to, ends_at })
        } else if write.to < at.level_step && write.may_be_relative() {
            self.leave_level(State::Shade { step: write.to, ends_at: Some(at.now.saturating_add(WAIT_FOR_FADE)) })
        } else {
            self.replace_level(write, Some(Suspect::Program), at)
        }
    }

    fn leave_level(&mut self, state: State) -> Verdict {
        self.state = state;
        self.history.await_restore();
        Verdict::Untouched
    }

    fn replace_level(&mut self, write: Write, suspect: Option<Suspect>, at: Circumstances) -> Verdict {
        self.state = State::Level;
        self.history.keep(at.level, suspect.is_none());
        suspect.map_or(Verdict::Persons(write), |suspect| Verdict::Provisional(write, suspect))
    }
}
