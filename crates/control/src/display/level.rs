//! The person's level: where it is heading, how it follows the room, and what the curve learns from it.

use std::time::Duration;

use optics::units::{Lux, Nits, Steps};

use crate::ambient::BrightnessCurve;
use crate::fade::Fade;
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
    /// The room that it was written in.
    room: Option<Lux>,
    /// Since when it has been on a lit screen in the present room.
    since: Time,
    /// Whether it is known not to suit the room.
    is_kept: bool,
}

impl Provisional {
    /// It may be a key's or an idle daemon's, and neither wants to be overruled against the way that the room went.
    fn forbids(self, room: Lux, brightens: bool) -> bool {
        match (self.room, self.suspect) {
            (Some(then), Suspect::Firmware) => brightens && room <= then,
            (Some(then), _) => room == then || brightens != (room > then),
            (None, suspect) => suspect != Suspect::Firmware,
        }
    }
}

#[derive(Clone)]
pub struct Level {
    pub curve: BrightnessCurve,
    target: Nits,
    /// The step that the level was given as, if it was not given in nits.
    step: Option<Steps>,
    lightness: Fade,
    /// The room that `target` suits.
    suited: Option<Lux>,
    /// The person chose before the sensor spoke, so the first room is taught and not followed.
    lesson_due: bool,
    provisional: Option<Provisional>,
}

#[derive(PartialEq)]
pub enum Followed {
    Nothing,
    Learned,
    Moved,
}

impl Level {
    pub fn new(curve: BrightnessCurve, target: Nits) -> Self {
        let lightness = Fade::still(target.lightness());
        Self { curve, target, step: None, lightness, suited: None, lesson_due: false, provisional: None }
    }

    pub fn target(&self) -> Nits {
        self.target
    }

    pub fn step(&self) -> Option<Steps> {
        self.step
    }

    pub fn suited(&self) -> Option<Lux> {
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
        (self.target, self.step, self.lightness) = (target, step, Fade::still(target.lightness()));
    }

    /// The backlight's curve is better known: the level's step gives these nits, and the panel `max`.
    pub fn correct(&mut self, nits_of_step: Option<Nits>, max: Nits) {
        let was_taught = |&room: &Lux| self.curve.lessons().last() == Some(&(room, self.target));
        let lesson = self.suited.filter(was_taught).filter(|_| nits_of_step.is_some_and(|nits| nits != self.target));
        match nits_of_step {
            Some(nits) => self.jump(nits, self.step),
            None if self.target > max => self.jump(max, None),
            None => {}
        }
        if let Some(room) = lesson {
            self.curve.teach(room, self.target, max);
        }
    }

    pub fn finish_fade(&mut self) {
        self.jump(self.target, self.step);
    }

    pub fn fade_to(&mut self, now: Time, target: Nits, length: Duration) {
        (self.target, self.step) = (target, None);
        self.lightness.restart(now, target.lightness(), length);
    }

    /// The level is the person's, and nothing is learned from it.
    pub fn own(&mut self) {
        self.provisional = None;
    }

    /// The level is the person's until this room changes, and nothing is learned from it.
    pub fn keep_for(&mut self, room: Option<Lux>) {
        (self.suited, self.lesson_due, self.provisional) = (room, false, None);
    }

    /// The level is the person's choice for this room. `max` is the panel's brightest.
    pub fn teach(&mut self, room: Option<Lux>, max: Nits) {
        (self.suited, self.lesson_due, self.provisional) = (room, room.is_none(), None);
        if let Some(room) = room {
            self.curve.teach(room, self.target, max);
        }
    }

    /// The level, written in this room, stands for now. `owned` is the one that it replaced.
    pub fn doubt(&mut self, now: Time, suspect: Suspect, owned: Nits, room: Option<Lux>) {
        (self.suited, self.lesson_due) = (room, false);
        self.provisional =
            Some(Provisional { suspect, owned, room, since: now, is_kept: suspect == Suspect::Firmware });
    }

    /// Time spent dark does not count towards lasting.
    pub fn light_up(&mut self, now: Time) {
        if let Some(provisional) = &mut self.provisional {
            provisional.since = now;
        }
    }

    /// Makes the next [`Self::follow_room`] go to the curve even if the room is unchanged.
    pub fn follow_afresh(&mut self) {
        (self.suited, self.lesson_due, self.provisional) = (None, false, None);
    }

    /// Heads for the curve's level if the room has changed.
    pub fn follow_room(&mut self, now: Time, room: Lux, max: Nits) -> Followed {
        if self.suited.replace(room) == Some(room) {
            return Followed::Nothing;
        }
        if self.lesson_due {
            self.teach(Some(room), max);
            return Followed::Learned;
        }
        let (target, shown) = (self.curve.nits(room, max), self.target);
        if let Some(provisional) = self.provisional.as_mut().filter(|it| it.forbids(room, target > shown)) {
            (provisional.since, provisional.is_kept) = (now, provisional.room.is_some());
            provisional.room.get_or_insert(room);
            return Followed::Nothing;
        }
        self.provisional = None;
        if target == shown {
            return Followed::Nothing;
        }
        // The eye adapts to light quickly and to dark slowly.
        let distance = target.lightness() - self.lightness.at(now);
        let seconds = if distance > 0.0 { (0.5 * distance).clamp(0.5, 1.2) } else { (-2.0 * distance).clamp(1.5, 5.0) };
        self.fade_to(now, target, Duration::try_from_secs_f64(seconds).unwrap_or_default());
        Followed::Moved
    }
}
