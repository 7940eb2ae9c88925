//! How often a light that wears may be written.
//!
//! Many monitors store each change in an EEPROM that is good for 100,000, which over ten years is 27 a day. So there is a stock of
//! 12 writes, which grows back by 15 a day. A write waits until the error has added up to its price, and the price rises
//! as the stock falls: the last few are kept for changes that are large and last.
//!
//! With a LUT, a light that is too high can wait, as the LUT carries the difference. One that is too low cannot, so the
//! second half of the stock is kept for rising, and each such rise goes further beyond the level.
//!
//! A caller may be a script, so what is asked for has a stock too: 200 writes, which grows back by 36 a day. A long run of
//! them is spaced ever more widely.

use std::time::Duration;

use optics::units::{Nits, Steps};

use crate::light::SPARING_INTERVAL;
use crate::memory::Spent;
use crate::preference::Reference;
use crate::time::Time;

const STOCK: f64 = 12.0;
const REGROWTH: Duration = Duration::from_secs(24 * 3600 / 15);
/// Errors are logarithms of a ratio. A smaller one is left as it is.
pub const TOLERANCE: f64 = 0.06;
/// In error times seconds, while no more than `CHEAP_WRITES` are missing from the stock.
const USUAL_PRICE: f64 = 0.5;
const CHEAP_WRITES: f64 = 6.0;
/// The price grows by this factor with each further write.
const MARKUP: f64 = 5.0;
/// A light that is this much too high, as a logarithm, leaves the LUT too few greys.
const GREAT_EXCESS: f64 = 2.1;
/// What is kept back from putting that right: a write to rise again, and one for the loss of the LUT.
const LAST_RESERVE: f64 = 2.0;
/// A monitor jumps, so it waits for the panel to be well into its fade.
const SHORTEST_WAIT: Duration = Duration::from_secs(2);
const ASKED_STOCK: f64 = 200.0;
const ASKED_REGROWTH: Duration = Duration::from_secs(24 * 3600 / 36);
/// A run of writes counts as one shorter after each such time.
const RUN_MEMORY: Duration = Duration::from_secs(60);
/// After this many in a run, each gap is `SPACING_GROWTH` times the last.
const QUICK_WRITES: f64 = 8.0;
const SPACING_GROWTH: f64 = 1.25;
const LONGEST_RUN: f64 = 30.0;
/// The panel may be moved by a program such as wluma, so following it at once is free only within these counts.
const FREE_CATCH_UPS: f64 = 6.0;
const FREE_ASKED: f64 = 50.0;

#[derive(Clone, Copy)]
struct Mismatch {
    since: Time,
    error: f64,
    /// The error so far, times seconds.
    sum: f64,
}

#[derive(Clone, Copy, Default)]
pub struct WriteBudget {
    /// At `as_of`.
    pub spent: Spent,
    as_of: Time,
    last_asked: Time,
    mismatch: Option<Mismatch>,
}

impl WriteBudget {
    pub fn new(spent: Spent) -> Self {
        Self { spent, ..Self::default() }
    }

    pub fn credit(&mut self, length: Duration) {
        let Spent { automatic, asked, asked_lately } = &mut self.spent;
        for (count, regrowth) in [(automatic, REGROWTH), (asked, ASKED_REGROWTH), (asked_lately, RUN_MEMORY)] {
            *count = (*count - length.div_duration_f64(regrowth)).max(0.0);
        }
    }

    /// The monitor is wrong by `error` from now on.
    pub fn observe(&mut self, now: Time, error: f64) {
        let passed = now.saturating_sub(std::mem::replace(&mut self.as_of, now));
        self.credit(passed);
        let same_way = self.mismatch.filter(|mismatch| mismatch.error.signum() == error.signum());
        self.mismatch = (error.abs() > TOLERANCE).then(|| match same_way {
            Some(mismatch) => {
                Mismatch { error, sum: mismatch.sum + mismatch.error.abs() * passed.as_secs_f64(), ..mismatch }
            }
            None => Mismatch { since: now, error, sum: 0.0 },
        });
    }

    /// When a write is due if the error stays.
    pub fn due(&self, has_lut: bool) -> Option<Time> {
        let Mismatch { since, error, sum } = self.mismatch?;
        let (markup, reserve) = match error {
            _ if !has_lut => (MARKUP.powf((self.spent.automatic.floor() - CHEAP_WRITES).clamp(0.0, STOCK)), 0.0),
            0.0.. => (1.0, 0.0),
            _ if error < -GREAT_EXCESS => (1.0, LAST_RESERVE),
            _ => (1.0, STOCK - CHEAP_WRITES - 1.0),
        };
        let price = USUAL_PRICE * markup;
        let until_paid = Duration::from_secs_f64(((price - sum) / error.abs()).max(0.0));
        Some(
            self.as_of
                .saturating_add(until_paid)
                .max(self.in_stock_at(reserve))
                .max(since.saturating_add(SHORTEST_WAIT)),
        )
    }

    /// When a write can be made that leaves so many more in stock.
    pub fn in_stock_at(&self, reserve: f64) -> Time {
        self.as_of.saturating_add(REGROWTH.mul_f64((self.spent.automatic + 1.0 + reserve - STOCK).max(0.0)))
    }

    /// How many times the level a rise goes to, where the LUT can take the rest.
    pub fn headroom(&self) -> f64 {
        (self.spent.automatic - CHEAP_WRITES).clamp(0.0, STOCK).exp2()
    }

    /// Whether a change that is due waits longer than it would with a full stock.
    pub fn is_holding_back(&self) -> bool {
        self.mismatch.is_some() && self.spent.automatic.floor() > CHEAP_WRITES
    }

    pub fn spend(&mut self) {
        self.spent.automatic += 1.0;
        self.mismatch = None;
    }

    /// A meter's steps are no run, as each waits for its reading.
    pub fn spend_asked(&mut self, now: Time, is_for_meter: bool) {
        self.spent.asked += 1.0;
        self.spent.asked_lately += f64::from(!is_for_meter);
        self.last_asked = now;
    }

    /// The earliest time for a write that a caller asks for.
    pub fn next_asked_at(&self) -> Time {
        let beyond = (self.spent.asked_lately - QUICK_WRITES).min(LONGEST_RUN);
        let spacing = if beyond > 0.0 { SPARING_INTERVAL.mul_f64(SPACING_GROWTH.powf(beyond)) } else { Duration::ZERO };
        let lacking = self.spent.asked + 1.0 - ASKED_STOCK;
        let in_stock_at = (lacking > 0.0).then(|| self.as_of.saturating_add(ASKED_REGROWTH.mul_f64(lacking)));
        self.last_asked.saturating_add(spacing).max(in_stock_at.unwrap_or_default())
    }

    pub fn allows_catching_up(&self) -> bool {
        self.spent.asked_lately < FREE_CATCH_UPS && self.spent.asked < FREE_ASKED
    }
}

/// What a light that wears has been allowed, which may lag behind the level.
#[derive(Default)]
pub struct Grant {
    pub budget: WriteBudget,
    /// `None` until the light has answered.
    pub step: Option<Steps>,
    /// When it catches up with a person's change, which counts as asked for.
    pub catch_up_at: Option<Time>,
    /// The machine has moved it, so it is put back as soon as there is a write in stock.
    pub is_restoring: bool,
    /// Whether the next write has been counted as an automatic one.
    pub is_paid: bool,
    /// The level that was last tried. After a failure only another is worth a new try.
    pub tried: Option<Nits>,
    /// The reference that the light last suited.
    pub suited: Option<Reference>,
    /// The present one, and since when it has been as it is.
    pub reference: Option<(Reference, Time)>,
}

impl Grant {
    pub fn new(budget: WriteBudget) -> Self {
        Self { budget, ..Self::default() }
    }

    pub fn give(&mut self, step: Option<Steps>) {
        self.step = step;
        self.catch_up_at = None;
        self.is_restoring = false;
        self.is_paid = false;
    }

    pub fn catch_up(&mut self, time: Time) {
        self.catch_up_at = Some(time);
        self.tried = None;
    }
}
