//! The lowest knee that leaves only so many samples past each of the budgets' limits.
//!
//! That knee can only rise as samples come in. Most can stand it already, and cost one vector comparison.

use super::cells::{DEPTHS, LIMITS, LOWEST_KNEE, PARTS, ROW};
use super::knee::Knee;

pub(super) type Row = [u8; ROW];

/// One for each limit, and the row's padding, which never counts.
const LANES: usize = ROW - DEPTHS.len();
const KNEES: usize = 256 * PARTS;

pub struct Tails {
    /// In [`PARTS`] of a code.
    knees: [i16; LANES],
    /// The samples that need a higher knee than that.
    over: [u32; LIMITS.len()],
    allowed: [u32; LIMITS.len()],
    /// Those samples by the knee that they need. Entries up to `knees` mean nothing.
    needs: [[u32; KNEES]; LIMITS.len()],
}

impl Tails {
    pub fn new(allowed: [u32; LIMITS.len()]) -> Self {
        let mut knees = [i16::MAX; LANES];
        knees[..LIMITS.len()].fill(i16::from(LOWEST_KNEE) * PARTS as i16);
        Self { knees, over: [0; _], allowed, needs: [[0; _]; _] }
    }

    #[inline(always)]
    pub fn add(&mut self, peak: u8, row: &Row) {
        let needed = |lane: usize| i16::from(peak) * PARTS as i16 - i16::from(row[DEPTHS.len() + lane]);
        if (0..LANES).fold(false, |any, lane| any | (needed(lane) > self.knees[lane])) {
            self.count(peak, row);
        }
    }

    #[inline(never)]
    fn count(&mut self, peak: u8, row: &Row) {
        for limit in 0..LIMITS.len() {
            let needed = (usize::from(peak) * PARTS).saturating_sub(row[DEPTHS.len() + limit].into());
            self.needs[limit][needed] += 1;
            self.over[limit] += u32::from(needed as i16 > self.knees[limit]);
        }
    }

    /// Raises the knees as far as the samples so far demand.
    pub fn settle(&mut self) {
        for limit in 0..LIMITS.len() {
            while self.over[limit] > self.allowed[limit] {
                self.knees[limit] += 1;
                self.over[limit] -= self.needs[limit][self.knees[limit] as usize];
            }
        }
    }

    pub(super) fn knee(&self, limit: usize) -> Knee {
        Knee(self.knees[limit] as u32 * 256 / PARTS as u32)
    }
}
