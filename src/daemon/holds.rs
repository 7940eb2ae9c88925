//! Who has paused which feature, and why. A note lets the next daemon carry on with the holds of clients that remain.

use std::collections::{BTreeMap, BTreeSet};

use bus::{BusError, Callee, Caller, HoldRow};
use control::{DisplayId, Feature};
use serde::{Deserialize, Serialize};
use zbus::names::OwnedUniqueName;

use super::restore::NoteFile;
use super::state::Places;

const MAX_HOLDS: usize = 64;
const MAX_HOLDS_PER_CALLER: usize = 16;
const HOLDS_FILE: &str = "holds.json";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Hold {
    client: OwnedUniqueName,
    uid: u32,
    pid: u32,
    /// The one display that it is on, if it is not on all.
    display: Option<DisplayId>,
    /// The user who was at the seat.
    seat: Option<u32>,
    /// `None` holds everything.
    what: Option<Feature>,
    why: String,
}

/// With the id of the bus, as another gives the same names to other clients.
type Note = Option<(String, BTreeMap<u32, Hold>)>;

pub struct Holds {
    by_cookie: BTreeMap<u32, Hold>,
    last_cookie: u32,
    /// The user at the seat.
    pub seat: Option<u32>,
    bus_id: String,
    note: NoteFile<Note>,
}

impl Holds {
    /// Cookies go on from `last_cookie`, or from the highest in the note.
    pub fn open(places: &Places, bus: &zbus::Connection, last_cookie: u32) -> Self {
        let note = NoteFile::<Note>::new(Some(places.runtime_dir.as_ref().unwrap_or(&places.state_dir)), HOLDS_FILE);
        let bus_id = bus.server_guid().to_string();
        let left = note.take().ok().flatten().filter(|(id, _)| *id == bus_id);
        let by_cookie = left.map(|(_, holds)| holds).unwrap_or_default();
        let last_cookie = by_cookie.keys().copied().fold(last_cookie, u32::max);
        let mut holds = Self { by_cookie, last_cookie, seat: None, bus_id, note };
        holds.leave_note();
        holds
    }

    fn leave_note(&mut self) {
        self.note.leave((!self.by_cookie.is_empty()).then(|| (self.bus_id.clone(), self.by_cookie.clone())));
    }

    pub fn clients(&self) -> Vec<OwnedUniqueName> {
        self.by_cookie.values().map(|hold| hold.client.clone()).collect()
    }

    pub fn next_cookie(&mut self) -> u32 {
        self.last_cookie = self.last_cookie.checked_add(1).unwrap_or(1);
        self.last_cookie
    }

    pub fn add(&mut self, caller: Caller, callee: Callee, what: Option<Feature>, why: String) -> Result<u32, BusError> {
        let Caller { name: client, uid, pid } = caller;
        let theirs = self.by_cookie.values().filter(|hold| hold.client == client).count();
        if theirs >= MAX_HOLDS_PER_CALLER || self.by_cookie.len() >= MAX_HOLDS {
            return Err(BusError::LimitExceeded(format!(
                "there may be {MAX_HOLDS} holds, and {MAX_HOLDS_PER_CALLER} for one caller"
            )));
        }
        tracing::info!("user {uid} holds {}: {why:?}", name_of(what));
        let (cookie, display) = (self.next_cookie(), (!callee.is_shared).then_some(callee.display));
        self.by_cookie.insert(cookie, Hold { client, uid, pid, display, seat: self.seat, what, why });
        self.leave_note();
        Ok(cookie)
    }

    pub fn release(&mut self, name: &OwnedUniqueName, cookie: u32) -> Result<(), BusError> {
        if self.by_cookie.get(&cookie).is_none_or(|hold| hold.client != *name) {
            return Err(BusError::InvalidValue(format!("the caller has no hold {cookie}")));
        }
        self.by_cookie.remove(&cookie);
        self.leave_note();
        Ok(())
    }

    pub fn release_all(&mut self, name: &OwnedUniqueName) {
        self.by_cookie.retain(|_, hold| hold.client != *name);
        self.leave_note();
    }

    /// What was asked for while one user was at the seat does not bind the next.
    pub fn binds(&self, asked_at: Option<u32>) -> bool {
        asked_at.zip(self.seat).is_none_or(|(then, now)| then == now)
    }

    /// What is held on this display alone, or with `None` on all.
    pub fn features(&self, display: Option<&DisplayId>) -> BTreeSet<Feature> {
        let holds = || self.by_cookie.values().filter(|hold| self.binds(hold.seat) && hold.display.as_ref() == display);
        let is_held = |&feature: &Feature| holds().any(|hold| hold.what.is_none_or(|what| what == feature));
        Feature::HOLDABLE.into_iter().filter(is_held).collect()
    }

    fn bearing_on(&self, display: &DisplayId) -> impl Iterator<Item = (&u32, &Hold)> {
        let bears =
            move |hold: &Hold| self.binds(hold.seat) && hold.display.as_ref().is_none_or(|held| held == display);
        self.by_cookie.iter().filter(move |(_, hold)| bears(hold))
    }

    pub fn cookies(&self, display: &DisplayId) -> impl Iterator<Item = u32> {
        self.bearing_on(display).map(|(&cookie, _)| cookie)
    }

    pub fn rows(&self, display: &DisplayId) -> impl Iterator<Item = HoldRow> {
        self.bearing_on(display).map(|(_, hold)| (name_of(hold.what).into(), hold.why.clone(), hold.uid, hold.pid))
    }
}

fn name_of(what: Option<Feature>) -> &'static str {
    what.map_or("all", Feature::name)
}
