//! The person's level: where it is heading, how it follows its reference, and what is learned from it.

use std::collections::BTreeSet;
use std::time::Duration;

use optics::units::{Nits, Steps};

use crate::fade::{Fade, HOLD_FADE, WRITE_INTERVAL};
use crate::preference::{Preference, Reference};
use crate::time::Time;

/// Longer than an idle daemon leaves a dimmed screen on.
const LASTING: Duration = Duration::from_secs(30 * 60);

/// Who may have written a level that is not known to be the person's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Suspect {
    /// A person or a program, so the level becomes the person's if it lasts.
    Anyone,
    /// A program, as nobody was there.
    Program,
    /// Firmware or systemd-backlight, which know nothing of the room.
    Firmware,
}

#[derive(Clone, Copy)]
struct Provisional {
    suspect: Suspect,
    /// The level that it replaced.
    owned: Nits,
    /// What the display was following when it was written.
    reference: Option<Reference>,
    /// Since when it has been on a lit screen in the present room.
    since: Time,
    /// Whether it is known not to suit the room.
    is_kept: bool,
}

impl Provisional {
    /// It may be a key's or an idle daemon's, and neither wants to be overruled against the way that the room went.
    fn forbids(self, reference: Reference, brightens: bool) -> bool {
        let Some(then) = self.reference else { return self.suspect != Suspect::Firmware };
        match (reference.exceeds(then), self.suspect) {
            (Some(has_risen), Suspect::Firmware) => brightens && !has_risen,
            (Some(has_risen), _) => reference == then || brightens != has_risen,
            (None, _) => false,
        }
    }
}

/// The level as it was before one was set under this hold.
#[derive(Clone, Copy)]
struct BeforeHold {
    hold: u32,
    level: Nits,
    suited: Option<Reference>,
}

#[derive(Clone)]
pub struct Level {
    pub preference: Preference,
    target: Nits,
    /// The step that the level was given as, if it was not given in nits.
    step: Option<Steps>,
    lightness: Fade,
    /// What `target` suits.
    suited: Option<Reference>,
    /// The person chose before the sensor spoke, so the first room is taught and not followed.
    lesson_due: bool,
    provisional: Option<Provisional>,
    /// Oldest first.
    before_holds: Vec<BeforeHold>,
}

#[derive(PartialEq)]
pub enum Followed {
    Nothing,
    Learned,
    Moved,
}

impl Level {
    pub fn new(preference: Preference, target: Nits, before_holds: &[(u32, Nits)]) -> Self {
        Self {
            preference,
            target,
            step: None,
            lightness: Fade::still(target.lightness()),
            suited: None,
            lesson_due: false,
            provisional: None,
            before_holds: before_holds.iter().map(|&(hold, level)| BeforeHold { hold, level, suited: None }).collect(),
        }
    }

    pub fn before_holds(&self) -> impl Iterator<Item = (u32, Nits)> {
        self.before_holds.iter().map(|before| (before.hold, before.level))
    }

    /// The level that is set next ends with this hold.
    pub fn tie_to(&mut self, hold: u32) {
        if self.before_holds.iter().all(|before| before.hold != hold) {
            let suited = self.suited.filter(|_| self.provisional.is_none());
            self.before_holds.push(BeforeHold { hold, level: self.owned(), suited });
        }
    }

    /// Undoes what was set under the holds that have ended. Returns whether the level moves.
    pub fn end_holds(&mut self, now: Time, in_force: &BTreeSet<u32>) -> bool {
        // A level that was set under a later hold stays, and then goes back past the one that has ended.
        let mut ended: Option<BeforeHold> = None;
        self.before_holds.retain_mut(|before| {
            let earliest = ended.take().unwrap_or(*before);
            *before = BeforeHold { hold: before.hold, ..earliest };
            ended = (!in_force.contains(&before.hold)).then_some(earliest);
            ended.is_none()
        });
        let Some(BeforeHold { level, suited, .. }) = ended else { return false };
        self.keep_for(suited);
        self.fade_to(now, level, HOLD_FADE);
        true
    }

    pub fn target(&self) -> Nits {
        self.target
    }

    pub fn step(&self) -> Option<Steps> {
        self.step
    }

    pub fn suited(&self) -> Option<Reference> {
        self.suited
    }

    pub fn is_fading(&self, now: Time) -> bool {
        self.lightness.is_moving(now)
    }

    pub fn fade_left(&self, now: Time) -> Duration {
        self.lightness.remaining(now)
    }

    pub fn at(&self, now: Time) -> Nits {
        if self.is_fading(now) { Nits::from_lightness(self.lightness.at(now)) } else { self.target }
    }

    /// The level to keep for the next run, which a provisional one is not.
    pub fn owned(&self) -> Nits {
        self.provisional.map_or(self.target, |provisional| provisional.owned)
    }

    pub fn is_kept_against_room(&self) -> bool {
        self.provisional.is_some_and(|provisional| provisional.is_kept)
    }

    /// When a provisional level will have lasted.
    pub fn lasts_at(&self) -> Option<Time> {
        let provisional = self.provisional.filter(|provisional| provisional.suspect == Suspect::Anyone)?;
        Some(provisional.since.saturating_add(LASTING))
    }

    pub fn jump(&mut self, target: Nits, step: Option<Steps>) {
        self.target = target;
        self.step = step;
        self.lightness = Fade::still(target.lightness());
    }

    /// The backlight's curve is better known: the level's step gives these nits, and the panel `max`.
    pub fn correct(&mut self, nits_of_step: Option<Nits>, max: Nits) {
        let was_taught = |&(room, nits): &_| self.suited == Some(Reference::Room(room)) && nits == self.target;
        let lesson = self.preference.curve.lessons().pop().filter(was_taught);
        let lesson = lesson.filter(|_| nits_of_step.is_some_and(|nits| nits != self.target));
        match nits_of_step {
            Some(nits) => self.jump(nits, self.step),
            None if self.target > max => self.jump(max, None),
            None => {}
        }
        if let Some((room, _)) = lesson {
            self.preference.curve.teach(room, self.target, max);
        }
    }

    pub fn finish_fade(&mut self) {
        self.jump(self.target, self.step);
    }

    /// The first write comes at once, and not an interval later.
    pub fn choose(&mut self, now: Time, target: Nits, length: Duration) {
        self.fade_to(now, target, length);
        self.lightness.hasten(WRITE_INTERVAL);
    }

    fn fade_to(&mut self, now: Time, target: Nits, length: Duration) {
        self.target = target;
        self.step = None;
        self.lightness.restart(now, target.lightness(), length);
    }

    /// The level is the person's, and nothing is learned from it.
    pub fn own(&mut self) {
        self.provisional = None;
    }

    /// The level is the person's until the reference changes, and nothing is learned from it. With `None`, the next
    /// [`Self::follow`] moves it.
    pub fn keep_for(&mut self, reference: Option<Reference>) {
        self.suited = reference;
        self.lesson_due = false;
        self.provisional = None;
    }

    /// The level is the person's choice for this reference, out of this range.
    pub fn teach(&mut self, reference: Option<Reference>, range: (Nits, Nits)) {
        self.keep_for(reference);
        match reference {
            Some(reference) => self.preference.learn(reference, self.target, range),
            None => self.lesson_due = true,
        }
    }

    /// The level, written under this reference, stands for now. `owned` is the one that it replaced.
    pub fn doubt(&mut self, now: Time, suspect: Suspect, owned: Nits, reference: Option<Reference>) {
        self.keep_for(reference);
        let is_kept = suspect == Suspect::Firmware;
        self.provisional = Some(Provisional { suspect, owned, reference, since: now, is_kept });
    }

    /// Time spent dark does not count towards lasting.
    pub fn light_up(&mut self, now: Time) {
        if let Some(provisional) = &mut self.provisional {
            provisional.since = now;
        }
    }

    /// Heads for the preferred level if the reference has changed. With no `fade`, it goes at the eye's pace.
    pub fn follow(&mut self, now: Time, reference: Reference, range: (Nits, Nits), fade: Option<Duration>) -> Followed {
        if self.suited.replace(reference) == Some(reference) {
            return Followed::Nothing;
        }
        if std::mem::take(&mut self.lesson_due) && matches!(reference, Reference::Room(_)) {
            self.teach(Some(reference), range);
            return Followed::Learned;
        }
        let (target, shown) = (self.preference.level(reference).within(Nits(0.0), range.1), self.target);
        if let Some(provisional) = self.provisional.as_mut().filter(|it| it.forbids(reference, target > shown)) {
            provisional.since = now;
            provisional.is_kept = provisional.reference.is_some();
            provisional.reference.get_or_insert(reference);
            return Followed::Nothing;
        }
        self.provisional = None;
        if target == shown {
            return Followed::Nothing;
        }
        // The eye adapts to light quickly and to dark slowly.
        let distance = target.lightness() - self.lightness.at(now);
        let seconds = if distance > 0.0 { (0.5 * distance).clamp(0.5, 1.2) } else { (-2.0 * distance).clamp(1.5, 5.0) };
        self.fade_to(now, target, fade.unwrap_or(Duration::try_from_secs_f64(seconds).unwrap_or_default()));
        Followed::Moved
    }
}
