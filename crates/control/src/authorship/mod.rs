//! Who wrote a light. Every light has one of these state machines, and nothing else decides it.
//!
//! | A value that is new | Is |
//! |---|---|
//! | Found after a gap: a start, sleep, unplugging, or a time with no answer | The machine's |
//! | What the desktop has claimed, or its echo of our own write | No news |
//! | Perhaps the desktop's | Left for a moment, so that its agent can say what it was |
//! | Any other | An outside write, with the [`Evidence`] of a person. [`Intent`] says what it means for the level |

mod history;
mod intent;
mod sharing;

use std::time::Duration;

use optics::units::Steps;

pub(crate) use self::intent::{Circumstances, Intent, Verdict};
pub use self::sharing::{Claim, DESKTOP_FADE, Sharing};
use crate::room::{Evidence, Presence, Room};
use crate::time::Time;

/// How long a desktop may take to fade the backlight to a new value.
const ECHO_TIME: Duration = Duration::from_millis(1500);
/// How long its agent may take to say what a write of the desktop's was for.
const TIME_TO_EXPLAIN: Duration = Duration::from_millis(300);
/// Someone who has only just come back has not reached a monitor's buttons yet.
const TIME_TO_REACH: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    /// It teaches nothing, and the level is put back.
    AfterGap {
        from: Option<Steps>,
        to: Steps,
    },
    Written {
        from: Steps,
        to: Steps,
        evidence: Evidence,
    },
    /// The light did not take what it was asked for.
    Refused,
    /// After a gap, its answer makes no sense.
    Unreadable,
}

/// What is known in advance of a reading.
#[derive(Clone, Copy, Default)]
struct Hints {
    follows_gap: bool,
    is_desktops: bool,
    is_key: bool,
}

#[derive(Default)]
pub(crate) struct Authorship {
    /// Whether the kernel tells of each write. Otherwise a change may be of any age.
    announces_writes: bool,
    sharing: Sharing,
    /// The last value that has been accounted for.
    known: Option<Steps>,
    wanted: Option<Steps>,
    /// Whether that is another program's value, so that a return to the desktop's step is news.
    is_wanted_foreign: bool,
    /// The step that the light is at or on its way to. It is written when that is not its target.
    sent: Option<Steps>,
    /// Until then a change is the desktop's work. Its values are its own, and its agent reports the user's.
    echoes_until: Time,
    /// When a write that the agent has not explained counts as any other program's.
    unexplained_at: Option<Time>,
    /// Until then the light is still waking, and may set itself.
    waking_until: Option<Time>,
    /// From when a person may have changed it since the last reading.
    attended_from: Option<Time>,
    /// For the next request, and for the one that is under way.
    hints: [Hints; 2],
}

impl Authorship {
    pub fn new(announces_writes: bool, sharing: Sharing) -> Self {
        let mut authorship = Self { announces_writes, sharing, attended_from: Some(Time::ZERO), ..Self::default() };
        authorship.begin_gap();
        authorship
    }

    pub fn sharing(&self) -> Sharing {
        self.sharing
    }

    pub fn known(&self) -> Option<Steps> {
        self.known
    }

    /// What the light holds, or will once it has been written.
    pub fn step(&self) -> Option<Steps> {
        self.wanted.or(self.known)
    }

    pub fn is_in_gap(&self) -> bool {
        self.hints.iter().any(|hints| hints.follows_gap)
    }

    pub fn may_have_been_touched(&self) -> bool {
        !self.announces_writes && self.attended_from.is_some() && !self.is_in_gap()
    }

    /// The step that has yet to be written, unless a claim holds it back.
    pub fn due_write(&self) -> Option<Steps> {
        let target = match self.sharing.claim {
            Claim::Busy => None,
            Claim::Exact(step) => Some(step),
            // The write that waits to be explained may be a key's.
            Claim::Echo(_) | Claim::Soon(_) if self.unexplained_at.is_some() => None,
            _ => self.wanted,
        };
        target.filter(|&step| Some(step) != self.sent)
    }

    /// When a reading is needed to settle who wrote.
    pub fn next_reading(&self) -> Option<Time> {
        let excused = self.hints[0].is_desktops.then_some(Time::ZERO);
        [excused, self.unexplained_at, self.waking_until].into_iter().flatten().min()
    }

    pub fn want(&mut self, step: Steps) {
        self.is_wanted_foreign &= self.wanted == Some(step);
        self.wanted = Some(step);
    }

    /// `None` has the target written whatever the light holds.
    pub fn assume_sent(&mut self, step: Option<Steps>) {
        self.sent = step;
    }

    pub fn begin_gap(&mut self) {
        self.hints[0].follows_gap = true;
    }

    pub fn extend_gap(&mut self, until: Time) {
        self.waking_until = Some(until);
    }

    pub fn expect_key(&mut self) {
        self.hints[0].is_key = true;
    }

    pub fn share_with(&mut self, sharing: Sharing) {
        let old = std::mem::replace(&mut self.sharing, sharing);
        let has_let_go = old.desktop_writes && !sharing.desktop_writes;
        if has_let_go {
            self.echoes_until = Time::ZERO;
        }
        // What the desktop wrote last is no news, and it may have dropped our last request.
        if has_let_go || old.claim != sharing.claim && (old.claim.takes_over() || sharing.claim.takes_over()) {
            self.hints[0].is_desktops = true;
            self.unexplained_at = None;
            self.sent = None;
        }
        if !self.may_be_explained(false) {
            self.unexplained_at = self.unexplained_at.and(Some(Time::ZERO));
        }
    }

    pub fn see_presence(&mut self, now: Time, presence: Presence) {
        if presence != Presence::Idle {
            self.attended_from.get_or_insert(now.saturating_add(TIME_TO_REACH));
        }
    }

    pub fn begin_request(&mut self, now: Time) {
        self.hints = [Hints::default(), self.hints[0]];
        self.hints[1].follows_gap |= self.waking_until.is_some();
        self.waking_until.take_if(|until| *until <= now);
    }

    pub fn see_failure(&mut self) {
        self.hints[0].follows_gap |= std::mem::take(&mut self.hints[1]).follows_gap || !self.announces_writes;
        self.unexplained_at = None;
        self.waking_until = None;
    }

    /// The light has answered, but not with a value. A gap then lasts until it is written.
    pub fn see_nonsense(&mut self, room: &Room) -> Option<Finding> {
        self.hints[0].follows_gap |= std::mem::take(&mut self.hints[1]).follows_gap;
        self.waking_until = None;
        self.attended_from.take_if(|_| room.presence() == Presence::Idle);
        self.is_in_gap().then_some(Finding::Unreadable)
    }

    /// Our write of `asked` has left the light at `value`, or with `None` has gone to the desktop.
    pub fn see_own_write(&mut self, now: Time, asked: Steps, value: Option<Steps>) {
        self.hints[1] = Hints::default();
        self.sent = Some(asked);
        match value {
            Some(value) => self.known = Some(value),
            None => self.echoes_until = now.saturating_add(ECHO_TIME),
        }
    }

    /// The desktop says that it has moved the light for its slider or its keys.
    pub fn see_desktops_write(&mut self, now: Time, to: Steps, room: &Room) -> Option<Finding> {
        let from = self.step()?;
        self.see_own_write(now, to, (!self.sharing.desktop_writes).then_some(to));
        self.wanted = Some(to);
        (from != to).then(|| Finding::Written { from, to, evidence: room.evidence(now) })
    }

    pub fn see_reading(&mut self, now: Time, step: Steps, max: Steps, room: &Room) -> Option<Finding> {
        // What has become known while the request was under way bears on it too.
        let [later, asked] = [self.hints[0], std::mem::take(&mut self.hints[1])];
        let was_attended = self.attended_from.is_some_and(|from| from <= now);
        self.attended_from.take_if(|_| room.presence() == Presence::Idle);
        let deadline = self.unexplained_at.take();

        if asked.follows_gap || later.follows_gap {
            self.wanted = None;
            self.sent = Some(step);
            return Some(Finding::AfterGap { from: self.known.replace(step), to: step });
        }
        let is_key = asked.is_key || later.is_key;
        let is_excused = asked.is_desktops || later.is_desktops || self.is_claimed(step);
        if !is_excused && self.known != Some(step) && !self.is_echo(now, step, max, deadline, is_key) {
            let deadline = deadline.unwrap_or(now.saturating_add(TIME_TO_EXPLAIN)).max(self.echoes_until);
            if self.may_be_explained(is_key) && now < deadline {
                self.unexplained_at = Some(deadline);
                return None;
            }
            let evidence = match room.evidence(now) {
                _ if !self.announces_writes && was_attended => Evidence::Person,
                _ if !self.announces_writes => Evidence::Nobody,
                // Some firmware announces its own level on plugging in as a key.
                evidence if is_key && evidence != Evidence::Transition => Evidence::Person,
                evidence => evidence,
            };
            return self.accept(step, evidence);
        }
        self.known = Some(step);
        if is_excused || self.sharing.claim != Claim::None && !self.sharing.desktop_writes {
            self.sent = Some(step);
        }
        None
    }

    fn accept(&mut self, to: Steps, evidence: Evidence) -> Option<Finding> {
        // A desktop's own values lie between ours, and say nothing of where a key counted from.
        let from = if self.sharing == Sharing::default() { self.known } else { self.step() }?;
        self.known = Some(to);
        self.wanted = Some(to);
        self.sent = Some(to);
        self.is_wanted_foreign = true;
        (from != to).then_some(Finding::Written { from, to, evidence })
    }

    fn is_claimed(&self, step: Steps) -> bool {
        match self.sharing.claim {
            Claim::None => false,
            Claim::Echo(echo) | Claim::Soon(echo) => step == echo && !self.is_wanted_foreign,
            Claim::Busy | Claim::Exact(_) => true,
        }
    }

    fn may_be_explained(&self, is_key: bool) -> bool {
        let Sharing { desktop_writes, explains_writes, claim } = self.sharing;
        desktop_writes && explains_writes && !is_key || claim != Claim::None
    }

    fn is_echo(&self, now: Time, step: Steps, max: Steps, deadline: Option<Time>, is_key: bool) -> bool {
        if !self.may_be_explained(is_key) {
            return now < self.echoes_until;
        }
        // What the desktop writes for reasons of its own can hide among its echoes, and is news if it stays. It may
        // round down by a step, and count in whole percents.
        let is_about_wanted = self.wanted.is_some_and(|wanted| wanted.0.abs_diff(step.0) <= 1 + max.0 / 50);
        (now < self.echoes_until || deadline == Some(self.echoes_until)) && is_about_wanted
    }
}
