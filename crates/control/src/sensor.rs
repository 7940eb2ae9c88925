//! Whether to believe the light sensor. A dead one says that it is dark, and so do some after sleep.

use std::time::Duration;

use optics::units::Lux;

use crate::ambient::BLIND;
use crate::time::Time;

/// No dead sensor is known to say this much, and the level for it can be read indoors.
const PROOF: Lux = Lux(4.0);
/// How long a sensor that has just been claimed may say 0 before its first real reading.
const START_TIME: Duration = Duration::from_secs(7);
/// Two of iio-sensor-proxy's periods.
const ZERO_TIME: Duration = Duration::from_millis(1500);
/// After a resume, some HID sensors say 0 until they have been left unread for 5 s.
const REST: Duration = Duration::from_secs(6);

/// Where the sensor is since the machine woke.
#[derive(Clone, Copy, Default, PartialEq)]
enum Waking {
    #[default]
    Over,
    Unclaimed,
    Claimed {
        until: Time,
        zero_since: Option<Time>,
    },
    Resting {
        until: Time,
    },
    Rested,
}

#[derive(Default)]
pub struct SensorTrust {
    /// Whether it has ever been seen to respond. This outlasts the daemon.
    pub is_proven: bool,
    /// The reading that is not believed, and from when that counts as a problem.
    doubted: Option<(Lux, Time)>,
    waking: Waking,
}

impl SensorTrust {
    pub fn new(is_proven: bool) -> Self {
        Self { is_proven, ..Self::default() }
    }

    pub fn doubted(&self, now: Time) -> Option<Lux> {
        self.doubted.filter(|&(_, from)| from <= now).map(|(reading, _)| reading)
    }

    pub fn is_resting(&self) -> bool {
        matches!(self.waking, Waking::Resting { .. })
    }

    /// Whether a 0 after waking is yet to be judged.
    pub fn withholds_zero(&self) -> bool {
        self.next_turn().is_some()
    }

    pub fn has_just_rested(&self) -> bool {
        self.waking == Waking::Rested
    }

    pub fn next_wake(&self, now: Time) -> Option<Time> {
        let named = self.doubted.map(|(_, from)| from).filter(|&from| from > now);
        self.next_turn().into_iter().chain(named).min()
    }

    fn next_turn(&self) -> Option<Time> {
        match self.waking {
            Waking::Claimed { zero_since, .. } => zero_since.map(|since| since.saturating_add(ZERO_TIME)),
            Waking::Resting { until } => Some(until),
            _ => None,
        }
    }

    pub fn advance(&mut self, now: Time) {
        if self.next_turn().is_some_and(|turn| turn <= now) {
            let until = now.saturating_add(REST);
            self.waking = if self.is_resting() { Waking::Rested } else { Waking::Resting { until } };
        }
    }

    pub fn wake(&mut self) {
        self.waking = Waking::Unclaimed;
    }

    pub fn watch(&mut self, now: Time, is_watched: bool) {
        self.waking = match self.waking {
            Waking::Unclaimed if is_watched => {
                Waking::Claimed { until: now.saturating_add(START_TIME), zero_since: None }
            }
            Waking::Claimed { zero_since: Some(_), .. } | Waking::Resting { .. } if !is_watched => Waking::Unclaimed,
            waking => waking,
        };
    }

    /// It is not believed again until it says something else.
    pub fn distrust(&mut self, reading: Lux) {
        self.is_proven = false;
        self.doubted = Some((reading, Time::ZERO));
    }

    pub fn forget_reading(&mut self) {
        self.doubted = None;
    }

    pub fn believes(&mut self, now: Time, reading: Lux) -> bool {
        let is_blind = reading < BLIND;
        match &mut self.waking {
            Waking::Resting { .. } => return false,
            Waking::Claimed { until, zero_since } if now < *until || zero_since.is_some() => {
                *zero_since = is_blind.then(|| zero_since.unwrap_or(now));
                if is_blind {
                    return false;
                }
            }
            Waking::Rested => self.waking = Waking::Over,
            _ => {}
        }
        self.is_proven |= match self.doubted {
            Some((last, _)) if last == reading || is_blind && last < BLIND => false,
            // The end of the zeros that follow a claim is no response.
            Some((last, from)) => reading >= PROOF || !is_blind && (last >= BLIND || from <= now) || last >= PROOF,
            None => reading >= PROOF,
        };
        let from = self.doubted.map_or(now.saturating_add(START_TIME), |(_, from)| from);
        self.doubted = (!self.is_proven).then_some((reading, from));
        self.is_proven
    }
}
