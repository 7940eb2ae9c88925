//! Keeps the backlight and the LUT in step.
//!
//! They cannot be changed together, so the backlight always covers both the LUT that is confirmed and the one
//! on its way: it rises before a new LUT is sent, and falls only after that LUT is confirmed.

use std::time::Duration;

use optics::lut::Lut;
use optics::units::Steps;

use crate::events::Action;
use crate::route::RouteRequest;
use crate::time::Time;

/// Each backlight write wakes udev and the desktop, so there are at most 30 a second. LUTs keep the same pace.
pub const WRITE_INTERVAL: Duration = Duration::from_millis(34);

/// A difference of a quarter of an 8-bit code, which is one step of a 10-bit LUT.
const UNSEEN: u16 = 64;

/// A LUT, and the share of the undimmed light that the backlight must give under it.
#[derive(Clone, PartialEq)]
pub struct Table {
    pub lut: Option<Box<Lut>>,
    pub needs: f64,
}

impl Table {
    pub const NONE: Self = Self { lut: None, needs: 1.0 };
}

pub struct Output {
    /// What the backlight holds, while there is one.
    pub written: Option<Steps>,
    /// Whether it has to be written whatever it holds.
    pub is_stale: bool,
    /// The share of the undimmed light that it gives there.
    pub content_scale: f64,
    pub next_write: Time,
    pub next_table: Time,
    in_place: Table,
    on_its_way: Option<Table>,
    serial: u32,
}

impl Output {
    pub fn new() -> Self {
        Self {
            written: None,
            is_stale: false,
            content_scale: 1.0,
            next_write: Time::ZERO,
            next_table: Time::ZERO,
            in_place: Table::NONE,
            on_its_way: None,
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

    /// Whether the newest LUT sent lets the backlight go below its undimmed light.
    pub fn is_dimmed(&self) -> bool {
        self.on_its_way.as_ref().unwrap_or(&self.in_place).needs < 1.0
    }

    pub fn is_in_place(&self, table: &Table) -> bool {
        !self.is_waiting() && self.in_place.lut == table.lut
    }

    /// Whether nobody could tell this table from the one in place.
    pub fn looks_in_place(&self, table: &Table) -> bool {
        let luts = self.in_place.lut.as_ref().zip(table.lut.as_ref()).filter(|_| !self.is_waiting());
        self.in_place.needs == table.needs && luts.is_some_and(|(old, new)| old.largest_difference(new) < UNSEEN)
    }

    /// The request for this table, unless it is the newest already. Write the backlight before passing it on.
    pub fn send(&mut self, now: Time, table: Table, interval: Duration) -> Option<Action> {
        let newest = self.on_its_way.as_mut().unwrap_or(&mut self.in_place);
        if newest.lut == table.lut {
            newest.needs = table.needs;
            return None;
        }
        // A table that is overtaken may still land, so the backlight goes on covering it.
        self.in_place.needs = self.least_share();
        self.serial = self.serial.wrapping_add(1);
        self.next_table = now.saturating_add(interval.max(WRITE_INTERVAL));
        let request = RouteRequest::SetLut { serial: self.serial, lut: table.lut.clone() };
        self.on_its_way = Some(table);
        Some(Action::Route(request))
    }

    pub fn confirm(&mut self, serial: u32) {
        if let Some(table) = self.on_its_way.take_if(|_| serial == self.serial) {
            self.in_place = table;
        }
    }

    /// The route has gone, and whatever it held with it.
    pub fn forget_tables(&mut self) {
        (self.in_place, self.on_its_way) = (Table::NONE, None);
    }

    pub fn write(&mut self, now: Time, step: Steps) -> Option<Action> {
        let is_stale = std::mem::take(&mut self.is_stale);
        (self.written.replace(step) != Some(step) || is_stale).then(|| {
            self.next_write = now.saturating_add(WRITE_INTERVAL);
            Action::SetBacklight(step)
        })
    }
}
