//! Who has paused which feature, and why.

use std::collections::{BTreeMap, BTreeSet};

use bus::{BusError, Callee, Caller, HoldRow};
use control::{DisplayId, Feature};
use zbus::names::OwnedUniqueName;

const MAX_HOLDS: usize = 64;
const MAX_HOLDS_PER_CALLER: usize = 16;
const EVERYTHING: [Feature; 4] = [Feature::AutoBrightness, Feature::Dimming, Feature::Tone, Feature::NightLight];

struct Hold {
    caller: Caller,
    /// The one display that it is on, if it is not on all.
    display: Option<DisplayId>,
    /// The user who was at the seat. It does not bind the next one.
    seat: Option<u32>,
    /// `None` holds everything.
    what: Option<Feature>,
    why: String,
}

#[derive(Default)]
pub struct Holds {
    by_cookie: BTreeMap<u32, Hold>,
    last_cookie: u32,
    /// The user at the seat.
    pub seat: Option<u32>,
}

impl Holds {
    pub fn add(&mut self, caller: Caller, callee: Callee, what: Option<Feature>, why: String) -> Result<u32, BusError> {
        let theirs = self.by_cookie.values().filter(|hold| hold.caller.name == caller.name).count();
        if theirs >= MAX_HOLDS_PER_CALLER || self.by_cookie.len() >= MAX_HOLDS {
            return Err(BusError::LimitExceeded(format!(
                "there may be {MAX_HOLDS} holds, and {MAX_HOLDS_PER_CALLER} for one caller"
            )));
        }
        self.last_cookie = self.last_cookie.checked_add(1).unwrap_or(1);
        tracing::info!("user {} holds {}: {why:?}", caller.uid, name_of(what));
        let display = (!callee.is_shared).then_some(callee.display);
        self.by_cookie.insert(self.last_cookie, Hold { caller, display, seat: self.seat, what, why });
        Ok(self.last_cookie)
    }

    pub fn release(&mut self, name: &OwnedUniqueName, cookie: u32) -> Result<(), BusError> {
        if self.by_cookie.get(&cookie).is_none_or(|hold| hold.caller.name != *name) {
            return Err(BusError::InvalidValue(format!("the caller has no hold {cookie}")));
        }
        self.by_cookie.remove(&cookie);
        Ok(())
    }

    pub fn release_all(&mut self, name: &OwnedUniqueName) {
        self.by_cookie.retain(|_, hold| hold.caller.name != *name);
    }

    fn in_force(&self) -> impl Iterator<Item = &Hold> {
        self.by_cookie.values().filter(|hold| hold.seat.zip(self.seat).is_none_or(|(then, now)| then == now))
    }

    /// What is held on this display alone, or with `None` on all.
    pub fn features(&self, display: Option<&DisplayId>) -> BTreeSet<Feature> {
        let holds = || self.in_force().filter(|hold| hold.display.as_ref() == display);
        let is_held = |&feature: &Feature| holds().any(|hold| hold.what.is_none_or(|what| what == feature));
        EVERYTHING.into_iter().filter(is_held).collect()
    }

    /// The holds that bear on this display.
    pub fn rows(&self, display: &DisplayId) -> Vec<HoldRow> {
        self.in_force()
            .filter(|hold| hold.display.as_ref().is_none_or(|held| held == display))
            .map(|hold| (name_of(hold.what).into(), hold.why.clone(), hold.caller.uid, hold.caller.pid))
            .collect()
    }
}

fn name_of(what: Option<Feature>) -> &'static str {
    what.map_or("all", Feature::name)
}
