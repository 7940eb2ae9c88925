//! Keeps a level that a power profile has set from being learned. The desktop says so just before or after the change.

use std::time::Duration;

use crate::preference::Preference;
use crate::time::Time;

const LATEST_WORD: Duration = Duration::from_secs(1);
const LATEST_CHANGE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct ProfileWatch {
    /// When the last lesson was, and what it replaced.
    lesson: Option<(Time, Preference)>,
    expected_until: Time,
}

impl ProfileWatch {
    /// Gives the preference to go back to, if the change has come already.
    pub fn hear_of_profile(&mut self, now: Time) -> Option<Preference> {
        let before = self.lesson.take().filter(|(time, _)| now < time.saturating_add(LATEST_WORD));
        if before.is_none() {
            self.expected_until = now.saturating_add(LATEST_CHANGE);
        }
        before.map(|(_, preference)| preference)
    }

    /// Whether a level that is chosen now may be learned.
    pub fn allows_lesson(&mut self, now: Time, before: &Preference) -> bool {
        let is_persons = now >= std::mem::take(&mut self.expected_until);
        self.lesson = is_persons.then(|| (now, before.clone()));
        is_persons
    }
}
