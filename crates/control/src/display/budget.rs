//! How often a light that wears may be written unasked.
//!
//! Many monitors store each change in an EEPROM that is good for 100,000, which over ten years is 27 a day. So there is a stock of
//! 12 writes, which grows back by 15 a day. A write waits until the error has added up to its price, and the price rises
//! as the stock falls: the last few are kept for changes that are large and last.

use std::time::Duration;

use optics::units::{Nits, Steps};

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
/// A monitor jumps, so it waits for the panel to be well into its fade.
const SHORTEST_WAIT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
struct Mismatch {
    since: Time,
    error: f64,
    /// The error so far, times seconds.
    sum: f64,
}

#[derive(Clone, Copy, Default)]
pub struct WriteBudget {
    /// What was missing from the stock at `as_of`.
    spent: f64,
    as_of: Time,
    mismatch: Option<Mismatch>,
}

impl WriteBudget {
    pub fn credit(&mut self, length: Duration) {
        self.spent = (self.spent - length.div_duration_f64(REGROWTH)).max(0.0);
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
    pub fn due(&self) -> Option<Time> {
        let Mismatch { since, error, sum } = self.mismatch?;
        let price = USUAL_PRICE * MARKUP.powf((self.spent.floor() - CHEAP_WRITES).max(0.0));
        let until_paid = Duration::from_secs_f64(((price - sum) / error.abs()).max(0.0));
        Some(self.as_of.saturating_add(until_paid).max(self.in_stock_at()).max(since.saturating_add(SHORTEST_WAIT)))
    }

    pub fn in_stock_at(&self) -> Time {
        self.as_of.saturating_add(REGROWTH.mul_f64((self.spent + 1.0 - STOCK).max(0.0)))
    }

    /// Whether a change that is due waits longer than it would with a full stock.
    pub fn is_holding_back(&self) -> bool {
        self.mismatch.is_some() && self.spent.floor() > CHEAP_WRITES
    }

    pub fn spend(&mut self) {
        self.spent += 1.0;
        self.mismatch = None;
    }
}

/// What a light that wears has been allowed, which may lag behind the level.
#[derive(Default)]
pub struct Grant {
    pub budget: WriteBudget,
    /// `None` until the light has answered.
    pub step: Option<Steps>,
    /// When it catches up with a person's change, which the budget does not count.
    pub catch_up_at: Option<Time>,
    /// The machine has moved it, so it is put back as soon as there is a write in stock.
    pub is_restoring: bool,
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
    }

    pub fn catch_up(&mut self, time: Time) {
        self.catch_up_at = Some(time);
        self.tried = None;
    }
}
