//! Softens a bright page in a dim room: quickly when the page turns white, and slowly when it turns dark.

use std::time::Duration;

use optics::picture::Histogram;
use optics::units::{Lux, Nits};

use crate::ambient::BrightnessCurve;
use crate::fade::Fade;
use crate::time::Time;

/// What a white page loses in a dark room. wluma's example takes 60% off at 0 lux and 10% at 500.
const DEEPEST_CUT: f64 = 0.5;
const DARK_ROOM: Lux = Lux(10.0);
const LIT_ROOM: Lux = Lux(250.0);
/// The mean light of a picture that loses nothing, and of one that counts as white.
const DARK_PAGE: f64 = 0.15;
const WHITE_PAGE: f64 = 0.65;
/// A smaller change of whiteness, as from scrolling past a picture, moves nothing.
const NOTICEABLE: f64 = 0.2;

const QUICK: Duration = Duration::from_millis(250);
const SLOW: Duration = Duration::from_secs(3);
const WAIT_TO_RISE: Duration = Duration::from_secs(3);
const SWITCHING_OFF: Duration = Duration::from_secs(1);

/// From 0 at `from` to 1 at `to`.
fn progress(value: f64, from: f64, to: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// The share that a white page is to lose. With no reading, a low level is taken to mean a dark room.
pub fn cut_for(room: Option<Lux>, level: Nits) -> f64 {
    let usual_level = |room| BrightnessCurve::default().nits(room, Nits(f64::INFINITY)).0.ln();
    let darkness = match room {
        Some(room) => progress(room.0.ln(), LIT_ROOM.0.ln(), DARK_ROOM.0.ln()),
        None => progress(level.0.ln(), usual_level(LIT_ROOM), usual_level(DARK_ROOM)),
    };
    DEEPEST_CUT * darkness
}

pub struct Glare {
    /// Of the page, from 0 to 1.
    whiteness: f64,
    is_page_new: bool,
    /// The share of the level that is left on.
    share: Fade,
    rises_at: Option<Time>,
    /// A person has set the light for this page, and it stays until the page changes.
    is_pinned: bool,
}

impl Glare {
    pub fn none() -> Self {
        Self { whiteness: 0.0, is_page_new: false, share: Fade::still(1.0), rises_at: None, is_pinned: false }
    }

    pub fn at(&self, now: Time) -> f64 {
        self.share.at(now)
    }

    /// Once it has faded.
    pub fn share(&self) -> f64 {
        self.share.at(Time::MAX)
    }

    pub fn is_fading(&self, now: Time) -> bool {
        self.share.is_moving(now)
    }

    pub fn observe(&mut self, picture: &Histogram) {
        let whiteness = progress(picture.mean_light(), DARK_PAGE, WHITE_PAGE);
        let has_reached_an_end = whiteness != self.whiteness && [0.0, 1.0].contains(&whiteness);
        if (whiteness - self.whiteness).abs() >= NOTICEABLE || has_reached_an_end {
            self.whiteness = whiteness;
            self.is_page_new = true;
            self.is_pinned = false;
        }
    }

    pub fn pin(&mut self, share: f64) {
        self.share = Fade::still(share.min(1.0));
        self.is_pinned = true;
    }

    /// No frames come from now on.
    pub fn switch_off(&mut self, now: Time) {
        *self = Self { share: self.share, ..Self::none() };
        self.share.head_for(now, 1.0, SWITCHING_OFF);
    }

    /// `cut` is what a white page is to lose. Returns when it has waited long enough to rise.
    pub fn follow(&mut self, now: Time, cut: f64) -> Option<Time> {
        let goal = if self.is_pinned { self.share() } else { 1.0 - cut * self.whiteness };
        let is_urgent = std::mem::take(&mut self.is_page_new) && goal < self.at(now);
        self.rises_at = (goal > self.share()).then(|| self.rises_at.unwrap_or(now.saturating_add(WAIT_TO_RISE)));
        self.rises_at.take_if(|time| *time <= now);
        if is_urgent {
            self.share.restart(now, goal.min(self.share()), QUICK);
        } else if self.rises_at.is_none() {
            self.share.head_for(now, goal, SLOW);
        }
        self.rises_at
    }
}
