//! Who has paused which feature, and why.

use std::collections::{BTreeMap, BTreeSet};

use bus::{BusError, Caller, HoldRow};
use control::Feature;
use zbus::names::OwnedUniqueName;

const MAX_HOLDS: usize = 64;
const MAX_HOLDS_PER_CALLER: usize = 16;
const EVERYTHING: [Feature; 4] = [Feature::AutoBrightness, Feature::Dimming, Feature::Tone, Feature::NightLight];

struct Hold {
    caller: Caller,
    /// The one display that it is on. A hold on the panel is on every display.
    connector: Option<String>,
    /// `None` holds everything.
    what: Option<Feature>,
    why: String,
}

#[derive(Default)]
pub struct Holds {
    by_cookie: BTreeMap<u32, Hold>,
    last_cookie: u32,
}

impl Holds {
    pub fn add(
        &mut self,
        caller: Caller,
        connector: Option<&str>,
        what: Option<Feature>,
        why: String,
    ) -> Result<u32, BusError> {
        let theirs = self.by_cookie.values().filter(|hold| hold.caller.name == caller.name).count();
        if theirs >= MAX_HOLDS_PER_CALLER || self.by_cookie.len() >= MAX_HOLDS {
            return Err(BusError::LimitExceeded(format!(
                "there may be {MAX_HOLDS} holds, and {MAX_HOLDS_PER_CALLER} for one caller"
            )));
        }
        self.last_cookie = self.last_cookie.checked_add(1).unwrap_or(1);
        tracing::info!("user {} holds {}: {why:?}", caller.uid, name_of(what));
        self.by_cookie.insert(self.last_cookie, Hold { caller, connector: connector.map(str::to_owned), what, why });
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

    /// What is held on this display alone, or with `None` on all.
    pub fn features(&self, connector: Option<&str>) -> BTreeSet<Feature> {
        let holds = || self.by_cookie.values().filter(|hold| hold.connector.as_deref() == connector);
        let is_held = |&feature: &Feature| holds().any(|hold| hold.what.is_none_or(|what| what == feature));
        EVERYTHING.into_iter().filter(is_held).collect()
    }

    /// The holds that bear on this display, or with `None` on the panel.
    pub fn rows(&self, connector: Option<&str>) -> Vec<HoldRow> {
        self.by_cookie
            .values()
            .filter(|hold| hold.connector.is_none() || hold.connector.as_deref() == connector)
            .map(|hold| (name_of(hold.what).into(), hold.why.clone(), hold.caller.uid, hold.caller.pid))
            .collect()
    }
}

fn name_of(what: Option<Feature>) -> &'static str {
    what.map_or("all", Feature::name)
}
