//! Tells a film, which hides the backlight's moves, from a desktop, on which most things stand still.
//!
//! The evidence is how much of the screen changes from one sample to the next, and whether a window is fullscreen.

use std::time::Duration;

use optics::picture::Histogram;

use super::sampling::FRAME_GAP;
use crate::time::Time;

/// The share of the picture that changes in a film. Scrolling changes the text and leaves its ground, so far less.
pub const WIDE_MOTION: f64 = 0.6;
/// A fullscreen window with no page in it is likely a film, even in a quiet shot.
const FULLSCREEN_MOTION: f64 = 0.2;
/// Samples that lie further apart show two changes, and no motion.
const MOTION_WITHIN: Duration = Duration::from_millis(1100);
/// No animation of a desktop moves most of the screen for this long.
const LONGEST_ANIMATION: Duration = Duration::from_secs(2);
/// Each second of motion excuses one of stillness, up to the length of a title card.
const LONGEST_CARD: Duration = Duration::from_secs(12);
/// A window's flat ground uses that up this many times as fast.
const WINDOW_DOUBT: u32 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Genre {
    #[default]
    Desktop,
    /// Most of the screen moves, in an animation or in a film that has just begun.
    Moving,
    Film,
}

#[derive(Default)]
pub struct GenreWatch {
    is_fullscreen: bool,
    sampled: Time,
    /// As of the last sample.
    genre: Genre,
    excused: Duration,
    shows_window: bool,
}

impl GenreWatch {
    pub fn set_fullscreen(&mut self, is_fullscreen: bool) {
        if std::mem::replace(&mut self.is_fullscreen, is_fullscreen) && !is_fullscreen {
            *self = Self::default();
        }
    }

    pub fn observe(&mut self, now: Time, picture: &Histogram) {
        let was_film = self.at(now) == Genre::Film;
        let since_last = now.saturating_sub(std::mem::replace(&mut self.sampled, now));
        let least = if self.is_fullscreen { FULLSCREEN_MOTION } else { WIDE_MOTION };
        let is_moving = since_last < MOTION_WITHIN && picture.motion() >= least && !picture.has_flat_ground();
        self.excused = match is_moving {
            true => (self.excused + since_last).min(LONGEST_CARD),
            false => self.excused.saturating_sub(since_last.saturating_mul(self.doubt())),
        };
        self.shows_window = picture.has_flat_ground();
        self.genre = match is_moving {
            _ if was_film || self.excused >= LONGEST_ANIMATION => Genre::Film,
            true => Genre::Moving,
            false => Genre::Desktop,
        };
    }

    pub fn at(&self, now: Time) -> Genre {
        if self.ends_at().is_some_and(|end| now < end) { self.genre } else { Genre::Desktop }
    }

    /// When it becomes a desktop, if no other sample comes.
    pub fn ends_at(&self) -> Option<Time> {
        let left = match self.genre {
            Genre::Desktop => return None,
            Genre::Moving => 2 * FRAME_GAP,
            Genre::Film => self.excused / self.doubt(),
        };
        Some(self.sampled + left)
    }

    fn doubt(&self) -> u32 {
        if self.shows_window { WINDOW_DOUBT } else { 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn photograph(motion: f64) -> Histogram {
        Histogram::of_greys(&(20..120).map(|code| (code, 1)).collect::<Vec<_>>()).with_motion(motion)
    }

    /// Plays five samples a second, and gives the genre at the end.
    fn play(watch: &mut GenreWatch, picture: &Histogram, seconds: u32) -> Genre {
        (0..5 * seconds).for_each(|_| watch.observe(watch.sampled + Duration::from_millis(200), picture));
        watch.at(watch.sampled)
    }

    #[test]
    fn only_lasting_motion_of_most_of_the_screen_is_a_film() {
        let page = Histogram::of_greys(&[(250, 3), (0, 1)]).with_motion(0.9);
        for (picture, seconds, genre) in [
            (photograph(0.9), 1, Genre::Moving),
            (photograph(0.9), 3, Genre::Film),
            (photograph(0.3), 60, Genre::Desktop),
            (page, 60, Genre::Desktop),
        ] {
            assert_eq!(play(&mut GenreWatch::default(), &picture, seconds), genre, "{picture:?}");
        }
    }

    #[test]
    fn a_quiet_film_is_known_by_being_fullscreen_and_ends_with_that() {
        let mut watch = GenreWatch::default();
        watch.set_fullscreen(true);
        assert_eq!(play(&mut watch, &photograph(0.3), 3), Genre::Film);
        watch.set_fullscreen(false);
        assert_eq!(watch.at(watch.sampled), Genre::Desktop);
    }

    #[test]
    fn a_title_card_is_waited_out_and_a_page_is_not() {
        let (card, page) = (Histogram::of_greys(&[(0, 99), (255, 1)]), Histogram::of_greys(&[(250, 1)]));
        for (picture, seconds, genre) in
            [(&card, 10, Genre::Film), (&card, 13, Genre::Desktop), (&page, 3, Genre::Desktop)]
        {
            let mut watch = GenreWatch::default();
            play(&mut watch, &photograph(0.9), 30);
            assert_eq!(play(&mut watch, picture, seconds), genre);
        }
    }
}
