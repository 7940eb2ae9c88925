//! Keeps the backlight and the LUT in step.
//!
//! They cannot be changed together, so the backlight always covers both the LUT that is confirmed and the one
//! on its way: it rises before a new LUT is sent, and falls only after that LUT is confirmed. With a LUT that darkens it
//! is the other way round: the light is above the wanted white only as far as both of them allow.

use std::time::Duration;

use optics::lut::Lut;
use optics::units::Steps;

use crate::fade::WRITE_INTERVAL;
use crate::route::RouteRequest;
use crate::time::Time;

/// A difference of a quarter of an 8-bit code, which is one step of a 10-bit LUT.
const UNSEEN: u16 = 64;

/// A LUT, and the share of the undimmed light that the backlight must give under it.
#[derive(Clone, PartialEq)]
pub struct Table {
    pub lut: Option<Box<Lut>>,
    pub needs: f64,
    /// The undimmed step that it was made for, and whether that is above the level's.
    pub allows: Steps,
    pub is_dark: bool,
    /// Whether it is one unit off, only to make the desktop commit the screen's colours.
    pub is_nudged: bool,
}

impl Table {
    pub const NONE: Self = Self { lut: None, needs: 1.0, allows: Steps(0), is_dark: false, is_nudged: false };

    pub fn nudged(self) -> Self {
        let lut = self.lut.map_or_else(Lut::identity, |lut| *lut);
        let rows = lut.0.map(|row| row.map(|level| level.saturating_sub(1)));
        Self { lut: Some(Box::new(Lut(rows))), is_nudged: true, ..self }
    }
}

pub struct Output {
    /// The share of the undimmed light that the backlight is asked for.
    pub content_scale: f64,
    pub next_write: Time,
    pub next_table: Time,
    in_place: Table,
    on_its_way: Option<Table>,
    /// Whether the route has yet to be told of that one.
    is_held: bool,
    /// Whether a route that has failed may still hold a LUT of ours.
    is_abandoned: bool,
    serial: u32,
}

impl Output {
    pub fn new() -> Self {
        Self {
            content_scale: 1.0,
            next_write: Time::ZERO,
            next_table: Time::ZERO,
            in_place: Table::NONE,
            on_its_way: None,
            is_held: false,
            is_abandoned: false,
            serial: 0,
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.on_its_way.is_some()
    }

    /// The least share of the undimmed light that the backlight may give now.
    pub fn least_share(&self) -> f64 {
        self.on_its_way.as_ref().map_or(self.in_place.needs, |next| next.needs.max(self.in_place.needs))
    }

    /// The highest step that a light at `present` may be at now. Only dark tables let it rise.
    pub fn allowed_step(&self, present: Steps) -> Steps {
        let allowed = |table: &Table| if table.is_dark { table.allows } else { table.allows.min(present) };
        self.on_its_way.iter().map(allowed).fold(allowed(&self.in_place), Steps::min)
    }

    /// Whether the newest LUT sent lets the backlight go below its undimmed light.
    pub fn is_dimmed(&self) -> bool {
        self.on_its_way.as_ref().unwrap_or(&self.in_place).needs < 1.0
    }

    pub fn is_nudged(&self) -> bool {
        self.in_place.is_nudged && !self.is_waiting()
    }

    pub fn is_in_place(&self, table: &Table) -> bool {
        !self.is_waiting() && self.in_place.lut == table.lut
    }

    /// Whether nobody could tell this table from the one in place.
    pub fn looks_in_place(&self, table: &Table) -> bool {
        let luts = self.in_place.lut.as_ref().zip(table.lut.as_ref()).filter(|_| !self.is_waiting());
        self.in_place.needs == table.needs
            && !table.is_nudged
            && luts.is_some_and(|(old, new)| old.largest_difference(new) < UNSEEN)
    }

    /// The table in place stands for one that looks the same.
    pub fn keep_for(&mut self, table: &Table) {
        self.in_place.allows = table.allows;
        self.in_place.is_dark = table.is_dark;
    }

    /// Makes this table the newest. The backlight covers it from now on, and [`Self::release`] passes it to the route.
    pub fn send(&mut self, now: Time, table: Table, interval: Duration) {
        let newest = self.on_its_way.as_mut().unwrap_or(&mut self.in_place);
        if newest.lut == table.lut {
            *newest = Table { is_nudged: newest.is_nudged, ..table };
            return;
        }
        // A table that is overtaken may still land, so the backlight goes on covering it.
        self.in_place.needs = self.least_share();
        if let Some(overtaken) = &self.on_its_way {
            self.in_place.allows = self.in_place.allows.min(overtaken.allows);
            self.in_place.is_dark &= overtaken.is_dark;
        }
        self.serial = self.serial.wrapping_add(1);
        self.next_table = now.saturating_add(interval.max(WRITE_INTERVAL));
        self.on_its_way = Some(table);
        self.is_held = true;
        self.is_abandoned = false;
    }

    /// The request for the newest table, once the light suits it.
    pub fn release(&mut self, is_covered: impl FnOnce(&Table) -> bool) -> Option<RouteRequest> {
        if self.is_abandoned {
            self.is_abandoned = !is_covered(&Table::NONE);
            return (!self.is_abandoned).then_some(RouteRequest::GIVE_BACK);
        }
        let table = self.on_its_way.as_ref().filter(|table| self.is_held && is_covered(table))?;
        self.is_held = false;
        Some(RouteRequest::SetLut { serial: self.serial, lut: table.lut.clone() })
    }

    pub fn confirm(&mut self, serial: u32) {
        if let Some(table) = self.on_its_way.take_if(|_| serial == self.serial && !self.is_held) {
            self.in_place = table;
        }
    }

    /// The route has failed. It is asked to give the user's LUT back, once the backlight is up.
    pub fn abandon_tables(&mut self) {
        self.forget_tables();
        self.is_abandoned = true;
    }

    /// The route has gone, and whatever it held with it.
    pub fn forget_tables(&mut self) {
        self.in_place = Table::NONE;
        self.on_its_way = None;
    }
}
