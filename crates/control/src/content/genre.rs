//! Tells a film, which hides the backlight's moves, from a desktop, on which most things stand still.

use std::time::Duration;

use optics::picture::Histogram;

/// How soon a moving photograph, or a flat ground, changes the belief that this is a film.
const QUICKLY: Duration = Duration::from_secs(1);
/// How soon a picture that is merely still does: films have title cards.
const SLOWLY: Duration = Duration::from_secs(5);
/// The belief, from 0 to 1, at which the picture becomes a film, and down to which it stays one.
const BECOMES_FILM: f64 = 0.5;
const STAYS_FILM: f64 = 0.15;

#[derive(Default)]
pub(super) struct Genre {
    belief: f64,
    is_film: bool,
    is_flat: bool,
}

impl Genre {
    pub fn observe(&mut self, since_last: Duration, is_moving: bool, picture: &Histogram) {
        // Black is a terminal if it stands still, and says nothing if it moves: films fade through it.
        let is_black = picture.is_mostly_black();
        self.is_flat = picture.has_flat_ground() || is_black && !is_moving && since_last >= QUICKLY;
        let (evidence, within) = match is_moving {
            _ if picture.has_flat_ground() => (0.0, QUICKLY),
            true if is_black => (self.belief, QUICKLY),
            true => (1.0, QUICKLY),
            false => (0.0, SLOWLY),
        };
        self.belief = evidence + (self.belief - evidence) * (-since_last.div_duration_f64(within)).exp();
        self.is_film = self.belief > if self.is_film { STAYS_FILM } else { BECOMES_FILM };
    }

    pub fn is_film(&self) -> bool {
        self.is_film
    }

    /// Surely windows and text. A photograph, or a film that has just begun, is neither this nor a film.
    pub fn is_windows(&self) -> bool {
        self.is_flat && !self.is_film
    }
}
