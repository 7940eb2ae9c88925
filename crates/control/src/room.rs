//! What all screens share: the room's light, and the signs of who is there.

use std::time::Duration;

use optics::units::{Kelvin, Lux, Nits};
use serde::{Deserialize, Serialize};

use super::ambient::{BLIND, RoomFilter};
use super::room_white;
use super::sensor::SensorTrust;
use super::situation::Facts;
use super::time::Time;

/// How long after waking, the lid or the plug firmware may still write a level of its own.
pub const FIRMWARE_TIME: Duration = Duration::from_secs(3);
/// How long after a backlight appears systemd-backlight may still restore it.
const BOOT_TIME: Duration = Duration::from_secs(5);
/// The lid switch opens while the sensor still faces the keyboard.
const LID_SWING: Duration = Duration::from_secs(2);
/// After this long with no input, nobody is taken to be there. It is ChromeOS's figure for the keyboard light.
const ABSENCE: Duration = Duration::from_secs(30);

/// What the agent has seen of the keyboard and the pointer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    #[default]
    Unknown,
    /// There was input in the last two seconds.
    Active,
    Idle,
}

/// What is known of the author of a write that comes now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Evidence {
    /// There was input just before.
    Person,
    /// The agent has seen no input for a while.
    Nobody,
    /// The machine has just booted or woken, or its lid or its plug has moved.
    Transition,
    /// No agent is watching.
    None,
}

#[derive(Default)]
pub struct Room {
    filter: RoomFilter,
    trust: SensorTrust,
    /// While the sensor is not read, the room stands as it was last seen.
    is_watched: bool,
    /// It is let go for a rest, even while the room is watched.
    is_claimed: bool,
    presence: Presence,
    /// Since when the agent has seen no input.
    idle_since: Option<Time>,
    transition_until: Time,
    lid_swings_until: Time,
    /// A darker reading from the lid's swing, with the screen's level then.
    deferred: Option<(Lux, Nits)>,
    /// The sensor's last reading that was believed, and the colour of the light.
    last_reading: Option<Lux>,
    colour: Option<Kelvin>,
    /// A caller's reading, and whether the filter has yet to see it.
    report: Option<(Lux, bool)>,
}

impl Room {
    pub fn new(is_sensor_proven: bool) -> Self {
        Self { trust: SensorTrust::new(is_sensor_proven), ..Self::default() }
    }

    pub fn is_sensor_proven(&self) -> bool {
        self.trust.is_proven
    }

    /// What a sensor that is not believed keeps saying.
    pub fn doubted_light(&self, now: Time) -> Option<Lux> {
        self.trust.doubted(now)
    }

    pub fn distrust_sensor(&mut self, reading: Lux) {
        self.trust.distrust(reading);
        self.filter = RoomFilter::default();
        self.deferred = None;
    }

    pub fn light(&self) -> Option<Lux> {
        self.filter.room()
    }

    pub fn stuck_at(&self, now: Time) -> Option<Lux> {
        self.filter.stuck_at(now).filter(|_| self.report.is_none())
    }

    pub fn colour(&self) -> Option<Kelvin> {
        self.colour
    }

    pub fn observe_colour(&mut self, reading: Kelvin) {
        self.colour = room_white::accept(self.colour, reading, self.last_reading);
    }

    pub fn reported_light(&self) -> Option<Lux> {
        self.report.map(|(reading, _)| reading)
    }

    /// One source's readings say nothing of another's, so the first of each is taken at once.
    pub fn take_report(&mut self, reading: Option<Lux>) {
        if self.report.is_some() != reading.is_some() {
            self.forget_light();
        }
        self.report = reading.map(|reading| (reading, true));
    }

    /// A caller is believed, as a sensor is not: it would not call with nothing to say.
    pub fn observe_report(&mut self, now: Time, screen: Nits) {
        if let Some((reading, is_new)) = &mut self.report
            && self.is_watched
            && std::mem::take(is_new)
        {
            self.filter.observe(now, *reading, screen);
        }
    }

    fn forget_light(&mut self) {
        self.filter = RoomFilter::default();
        self.deferred = None;
        self.colour = None;
        self.trust.forget_reading();
    }

    pub fn is_watched(&self) -> bool {
        self.is_watched
    }

    pub fn presence(&self) -> Presence {
        self.presence
    }

    /// When the person counts as away, if there is no input until then.
    pub fn away_at(&self) -> Option<Time> {
        self.idle_since.map(|since| since.saturating_add(ABSENCE))
    }

    pub fn evidence(&self, now: Time) -> Evidence {
        match self.presence {
            _ if now < self.transition_until => Evidence::Transition,
            Presence::Active => Evidence::Person,
            Presence::Idle => Evidence::Nobody,
            Presence::Unknown => Evidence::None,
        }
    }

    pub fn next_wake(&self, now: Time) -> Option<Time> {
        let deferred = self.deferred.map(|_| self.lid_swings_until);
        let wakes = [self.filter.next_change(), deferred, self.trust.next_wake(now)];
        wakes.into_iter().flatten().min().filter(|_| self.is_watched)
    }

    pub fn advance(&mut self, now: Time) {
        if !self.is_watched {
            return;
        }
        if let Some((reading, screen)) = self.deferred.take_if(|_| now >= self.lid_swings_until) {
            self.filter.observe(now, reading, screen);
        }
        self.filter.advance(now);
        self.trust.advance(now);
        if let Some(reading) = self.stuck_at(now).filter(|&reading| reading < BLIND) {
            self.distrust_sensor(reading);
        }
    }

    /// `screen` is the white level now shown, some of which may reach the sensor.
    pub fn observe(&mut self, now: Time, reading: Lux, screen: Nits) {
        let is_read = self.is_watched && self.report.is_none();
        if !is_read || !reading.0.is_finite() || reading.0 < 0.0 || !self.trust.believes(now, reading) {
            return;
        }
        self.last_reading = Some(reading);
        self.filter.trust_darkness();
        let may_be_the_lid = now < self.lid_swings_until && self.light().is_some_and(|room| reading < room);
        self.deferred = may_be_the_lid.then_some((reading, screen));
        if !may_be_the_lid {
            self.filter.observe(now, reading, screen);
        }
    }

    pub fn sensor_started(&mut self, now: Time) {
        if self.report.is_some() {
            return;
        }
        if self.trust.has_just_rested() { self.filter.restart_after_rest(now) } else { self.filter.restart(now) }
    }

    /// The light that a level chosen now was chosen in, so that no pending change of room undoes the choice.
    pub fn accept_present_light(&mut self, now: Time) -> Option<Lux> {
        if !self.is_watched || self.trust.withholds_zero() {
            self.filter.restart(now);
        }
        self.filter.settle(now)
    }

    /// Returns whether someone has just come back.
    pub fn see(&mut self, now: Time, presence: Presence) -> bool {
        self.idle_since = (presence == Presence::Idle).then(|| self.idle_since.unwrap_or(now));
        std::mem::replace(&mut self.presence, presence) != presence && presence == Presence::Active
    }

    pub fn boot(&mut self, now: Time) {
        self.transition_until = now.saturating_add(BOOT_TIME);
    }

    /// Returns whether the change is one that firmware may answer with a level of its own.
    pub fn learn_facts(&mut self, now: Time, before: &Facts, facts: &Facts) -> bool {
        if facts.sensor_problem.is_some() && before.sensor_problem.is_none() && self.report.is_none() {
            self.forget_light();
        }
        if before.asleep && !facts.asleep {
            self.trust.wake();
        }
        if before.lid_closed && !facts.lid_closed {
            self.lid_swings_until = now.saturating_add(LID_SWING);
        }
        let hardware = |facts: &Facts| (facts.asleep, facts.lid_closed, facts.on_battery);
        let is_transition = hardware(facts) != hardware(before);
        if is_transition {
            self.transition_until = self.transition_until.max(now.saturating_add(FIRMWARE_TIME));
        }
        is_transition
    }

    /// Gives whether to claim the sensor, if that has changed. The room is kept while the screen is only dark.
    pub fn watch(&mut self, now: Time, is_needed: bool, is_lit: bool) -> Option<bool> {
        let wanted = is_needed && is_lit;
        let was_watched = std::mem::replace(&mut self.is_watched, wanted);
        if let Some((_, is_new)) = self.report.as_mut().filter(|_| wanted && !was_watched) {
            *is_new = true;
            self.filter.restart(now);
        }
        let wanted = wanted && self.report.is_none();
        self.trust.watch(now, wanted);
        let claimed = wanted && !self.trust.is_resting();
        if std::mem::replace(&mut self.is_claimed, claimed) == claimed {
            return None;
        }
        self.deferred = None;
        if !is_needed {
            self.forget_light();
        } else if wanted {
            self.filter.restart(now);
        }
        Some(claimed)
    }
}
