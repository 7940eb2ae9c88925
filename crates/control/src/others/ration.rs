//! How often a monitor may be written unasked.
//!
//! Many store each change in an EEPROM that is good for 100,000, which over ten years is 27 a day. So there is a stock of
//! 12 writes, which grows back by 15 a day. A write waits until the error has added up to its price, and the price rises
//! as the stock falls: the last few are kept for changes that are large and last.

use std::time::Duration;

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
struct Lapse {
    since: Time,
    error: f64,
    /// The error so far, times seconds.
    sum: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Ration {
    /// What was missing from the stock at `as_of`.
    spent: f64,
    as_of: Time,
    lapse: Option<Lapse>,
}

impl Ration {
    pub fn credit(&mut self, length: Duration) {
        self.spent = (self.spent - length.div_duration_f64(REGROWTH)).max(0.0);
    }

    /// The monitor is wrong by `error` from now on.
    pub fn observe(&mut self, now: Time, error: f64) {
        let passed = now.saturating_sub(std::mem::replace(&mut self.as_of, now));
        self.credit(passed);
        let same_way = self.lapse.filter(|lapse| lapse.error.signum() == error.signum());
        self.lapse = (error.abs() > TOLERANCE).then(|| match same_way {
            Some(lapse) => Lapse { error, sum: lapse.sum + lapse.error.abs() * passed.as_secs_f64(), ..lapse },
            None => Lapse { since: now, error, sum: 0.0 },
        });
    }

    /// When a write is due if the error stays.
    pub fn due(&self) -> Option<Time> {
        let Lapse { since, error, sum } = self.lapse?;
        let price = USUAL_PRICE * MARKUP.powf((self.spent.floor() - CHEAP_WRITES).max(0.0));
        let until_paid = Duration::from_secs_f64(((price - sum) / error.abs()).max(0.0));
        let until_in_stock = REGROWTH.mul_f64((self.spent + 1.0 - STOCK).max(0.0));
        Some(self.as_of.saturating_add(until_paid.max(until_in_stock)).max(since.saturating_add(SHORTEST_WAIT)))
    }

    /// Whether a change that is due waits longer than it would with a full stock.
    pub fn is_holding_back(&self) -> bool {
        self.lapse.is_some() && self.spent.floor() > CHEAP_WRITES
    }

    pub fn spend(&mut self) {
        (self.spent, self.lapse) = (self.spent + 1.0, None);
    }
}
