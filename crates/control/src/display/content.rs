//! What the picture on this screen asks of the backlight.

use optics::picture::{Histogram, Shaping};
use optics::units::Steps;

use crate::content::{ContentFollower, GenreWatch, Scene};
use crate::route::RouteRequest;
use crate::time::Time;

/// A value that another program wrote. Dimming does not go below it until the picture gives a reason to.
#[derive(Clone, Copy)]
struct Pin {
    step: Steps,
    saw_frame: bool,
}

#[derive(Default)]
pub struct Content {
    follower: ContentFollower,
    pub genre: GenreWatch,
    shaping: Shaping,
    wants_frames: bool,
    pin: Option<Pin>,
}

impl Content {
    pub fn shaping(&self) -> &Shaping {
        &self.shaping
    }

    pub fn pinned_step(&self) -> Option<Steps> {
        self.pin.map(|pin| pin.step)
    }

    pub fn pin(&mut self, step: Option<Steps>) {
        self.pin = step.map(|step| Pin { step, saw_frame: false });
    }

    pub fn next_step(&self) -> Option<Time> {
        self.follower.next_step()
    }

    pub fn want_frames(&mut self, wanted: bool) -> Option<RouteRequest> {
        (std::mem::replace(&mut self.wants_frames, wanted) != wanted).then_some(RouteRequest::WantFrames(wanted))
    }

    /// A new route knows nothing of what the last one was asked.
    pub fn forget_route(&mut self) {
        self.wants_frames = false;
        self.stand_down();
    }

    pub fn observe(&mut self, now: Time, histogram: &Histogram, scene: Scene) {
        if self.wants_frames {
            self.pin = self.pin.map(|pin| Pin { saw_frame: true, ..pin });
            self.follower.observe(now, histogram, scene);
        }
    }

    pub fn step(&mut self, now: Time, scene: Scene) {
        let before = std::mem::replace(&mut self.shaping, self.follower.step(now, scene));
        self.pin.take_if(|pin| pin.saw_frame && before.scale != self.shaping.scale);
    }

    /// What it last saw may have left the screen by the time that it is needed again.
    pub fn stand_down(&mut self) {
        self.follower = ContentFollower::default();
        if std::mem::take(&mut self.shaping) != self.shaping {
            self.pin = None;
        }
    }
}
