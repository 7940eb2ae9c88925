//! Keeps Plasma's slider at the level, and KWin and the daemon from overwriting each other. The time is passed in.
//!
//! KWin sends slider x dimming, animated, to the first brightness device that was offered to it.
//!
//! | That device is | KWin's values | The daemon |
//! |---|---|---|
//! | Ours | Are dropped | Has the backlight to itself |
//! | PowerDevil's | Reach the backlight | Ends content dimming and keeps off while they do |
//! | Either, under HDR content | Go with how KWin draws, so they must stand | Passes them on, or keeps off |
//!
//! In HDR mode the slider is itself the panel's light, and this stands aside.

use std::time::{Duration, Instant};

use bus::LightChange::{Chosen, IdleDimmed};
use control::{Claim, DESKTOP_FADE, Problem};
use optics::units::Steps;

use super::outputs::{FULL, Settings};
use crate::desktop::brightness_service::ServiceNews::{self, Light, RivalAutomatic};

/// The daemon's answer to one move of a drag must not pull the slider back from the next.
const DRAG_PAUSE: Duration = Duration::from_millis(500);
/// For each of PowerDevil's writes, which may have to start its helper.
const TIME_TO_WRITE: Duration = Duration::from_secs(10);
/// A fade that has written nothing for this long is given another frame, as PowerDevil can lose a write.
const RETRY: Duration = Duration::from_secs(2);
/// KWin's fade stands still on a screen where nothing else changes, and would go on over our value when something does.
const STALL: Duration = Duration::from_millis(150);

#[derive(Default)]
pub(super) struct PlasmaSlider {
    kwin: Option<Settings>,
    is_automatic: bool,
    is_in_hdr_mode: bool,
    has_headroom: bool,
    /// Whether KWin may have begun to make headroom, and has yet to say.
    pub is_in_doubt: bool,
    /// The level's step, and the highest.
    level: Option<(Steps, Steps)>,
    /// Whether the slider has yet to be brought to the level.
    is_behind: bool,
    /// Our setting that KWin has not answered.
    asked: Option<u32>,
    dragged_until: Option<Instant>,
    /// What KWin last asked of our device, which it does only if that has the panel.
    requested: Option<Steps>,
    /// PowerDevil is taken to be writing until then.
    busy_until: Option<Instant>,
    /// When KWin's fade counts as stalled, unless it writes again.
    stalled_at: Option<Instant>,
    /// Whether KWin's fade has written its last value.
    has_arrived: bool,
    /// Whether our next setting waits for content dimming to end.
    is_waiting: bool,
    news: Vec<ServiceNews>,
}

impl PlasmaSlider {
    pub fn max(&self) -> Option<Steps> {
        self.level.map(|(_, max)| max)
    }

    pub fn is_hdr(&self) -> bool {
        self.has_headroom
    }

    pub fn see_level(&mut self, (step, max): (Steps, Steps)) {
        let is_first = self.level.is_none();
        self.level = (max.0 > 1).then_some((step, max));
        self.is_behind = true;
        if is_first {
            self.meet();
        }
    }

    pub fn see_kwin(&mut self, now: Instant, new: Settings, has_headroom: bool) {
        self.see_automatic(new.is_automatic);
        let was_in_hdr_mode = std::mem::replace(&mut self.is_in_hdr_mode, new.is_hdr);
        if new.is_hdr {
            return self.stand_aside();
        }
        let before = (self.kwins_step(), self.is_hdr());
        let old = self.kwin.replace(new);
        self.has_headroom = has_headroom;
        if was_in_hdr_mode {
            self.expect_writes(now);
        }
        let Some(old) = old else { return self.meet() };
        let is_chosen = new.brightness != old.brightness && Some(new.brightness) != self.asked;
        if is_chosen {
            self.dragged_until = Some(now + DRAG_PAUSE);
            self.pass_choice_on();
        }
        // A new level ends the daemon's shade.
        if new.dimming != old.dimming || is_chosen && new.dimming < FULL {
            self.pass_dimming_on();
        }
        if before != (self.kwins_step(), self.is_hdr()) {
            self.expect_writes(now);
        }
    }

    fn expect_writes(&mut self, now: Instant) {
        self.busy_until = Some(now + TIME_TO_WRITE);
        self.stalled_at = Some(now + RETRY);
        self.has_arrived = false;
    }

    fn see_automatic(&mut self, is_on: bool) {
        if std::mem::replace(&mut self.is_automatic, is_on) != is_on {
            self.news.push(RivalAutomatic(is_on.then_some(Problem::PlasmaAutoBrightness)));
        }
    }

    /// KWin does not list the panel. Some drivers call it disconnected while the lid is shut.
    pub fn lose_panel(&mut self) {
        self.see_automatic(false);
        self.stand_aside();
    }

    fn stand_aside(&mut self) {
        if let Some(old) = self.kwin.take() {
            self.news.extend((old.dimming < FULL).then_some(Light(IdleDimmed(1.0))));
            self.has_headroom = false;
            self.is_in_doubt = false;
            self.is_behind = true;
        }
    }

    pub fn hear_answer(&mut self) {
        self.asked = None;
    }

    pub fn hear_request(&mut self, step: Steps) {
        self.requested = Some(step);
    }

    /// Another program has written the backlight.
    pub fn see_write(&mut self, now: Instant, step: Steps) {
        let Some((goal, max)) = self.kwins_step().zip(self.max()).filter(|_| self.busy_until.is_some()) else { return };
        let is_at_goal = goal.0.abs_diff(step.0) <= goal.0 / FULL;
        if self.has_arrived && !is_at_goal && !self.is_hdr() && !self.is_in_doubt {
            // KWin has finished, so this is another tool's next key press, which the daemon has not seen.
            self.news.push(Light(Chosen((f64::from(step.0) / f64::from(max.0)).min(1.0))));
        } else {
            self.has_arrived = is_at_goal;
        }
        self.busy_until = Some(now + if self.has_arrived { DESKTOP_FADE } else { TIME_TO_WRITE });
        self.stalled_at = (!self.has_arrived).then_some(now + STALL);
    }

    /// Gives the setting to move the slider to, if one is due. `is_dimmed` is whether content dimming is on screen.
    pub fn advance(&mut self, now: Instant, is_dimmed: bool) -> Option<u32> {
        self.dragged_until.take_if(|until| *until <= now);
        self.busy_until.take_if(|until| *until <= now);
        let due = self.setting_for_level().filter(|_| self.asked.is_none() && self.dragged_until.is_none());
        // PowerDevil is about to write the undimmed level, which would be a flash under the dimmed picture's LUT.
        self.is_waiting = due.is_some() && is_dimmed && self.requested.is_none();
        let setting = due.filter(|_| !self.is_waiting);
        if setting.is_some() {
            self.asked = setting;
            self.is_behind = false;
        }
        setting
    }

    /// Whether KWin is to be made to draw a frame.
    pub fn take_stall(&mut self, now: Instant) -> bool {
        let is_writing = self.busy_until.is_some() && self.requested.is_none() && !self.is_hdr() && self.kwin.is_some();
        let is_stalled = self.stalled_at.take_if(|time| *time <= now).is_some() && is_writing;
        if is_stalled {
            self.stalled_at = Some(now + RETRY);
        }
        is_stalled
    }

    pub fn next_wake(&self) -> Option<Instant> {
        [self.dragged_until, self.busy_until, self.stalled_at].into_iter().flatten().min()
    }

    pub fn take_news(&mut self) -> Vec<ServiceNews> {
        std::mem::take(&mut self.news)
    }

    /// At the start the level wins, unless Plasma is in charge of it.
    fn meet(&mut self) {
        if self.is_automatic && self.kwin.is_some() {
            self.pass_choice_on();
        }
        if self.kwin.is_some_and(|kwin| kwin.dimming < FULL) {
            self.pass_dimming_on();
        }
    }

    fn pass_choice_on(&mut self) {
        self.is_behind = false;
        self.news.extend(self.kwin.and_then(|kwin| self.share(kwin.brightness, FULL)).map(Chosen).map(Light));
    }

    fn pass_dimming_on(&mut self) {
        let ceiling =
            |kwin: Settings| if kwin.dimming < FULL { self.share(kwin.brightness, kwin.dimming) } else { Some(1.0) };
        self.news.extend(self.kwin.and_then(ceiling).map(IdleDimmed).map(Light));
    }

    pub fn claim(&self) -> Claim {
        match (self.requested, self.kwins_step()) {
            (Some(step), _) if self.is_hdr() => Claim::Exact(step),
            (Some(_), _) | (_, None) => Claim::None,
            _ if self.is_hdr() || self.is_in_doubt || self.asked.is_some() || self.busy_until.is_some() => Claim::Busy,
            (None, Some(step)) if self.is_waiting => Claim::Soon(step),
            (None, Some(step)) => Claim::Echo(step),
        }
    }

    /// `None` if the slider stands for the level already.
    fn setting_for_level(&self) -> Option<u32> {
        let (kwin, (step, max)) = (self.kwin?, self.level.filter(|_| self.is_behind)?);
        let setting = (f64::from(FULL) * f64::from(step.0.saturating_sub(1)) / f64::from(max.0 - 1)).round() as u32;
        (setting != kwin.brightness && self.step(kwin.brightness, FULL) != Some(step)).then_some(setting.min(FULL))
    }

    /// Where KWin is taking the backlight.
    fn kwins_step(&self) -> Option<Steps> {
        self.kwin.and_then(|kwin| self.step(kwin.brightness, kwin.dimming))
    }

    /// KWin's range starts at 1, as 0 switches some panels off.
    fn step(&self, brightness: u32, dimming: u32) -> Option<Steps> {
        let product = f64::from(brightness) * f64::from(dimming) / f64::from(FULL).powi(2);
        Some(Steps((1.0 + product * f64::from(self.max()?.0 - 1)).round() as u32))
    }

    fn share(&self, brightness: u32, dimming: u32) -> Option<f64> {
        Some(f64::from(self.step(brightness, dimming)?.0) / f64::from(self.max()?.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX: Steps = Steps(101);

    fn at(brightness: u32) -> Settings {
        Settings { brightness, dimming: FULL, ..Settings::default() }
    }

    /// With the slider and the level at the half.
    fn start(is_ours: bool) -> (PlasmaSlider, Instant) {
        let (mut slider, now) = (PlasmaSlider::default(), Instant::now());
        slider.see_kwin(now, at(5000), false);
        slider.see_level((Steps(51), MAX));
        if is_ours {
            slider.hear_request(Steps(51));
        }
        assert_eq!(slider.advance(now, false), None);
        assert_eq!(slider.claim(), if is_ours { Claim::None } else { Claim::Echo(Steps(51)) });
        (slider, now)
    }

    fn news_after(slider: &mut PlasmaSlider, now: Instant) -> Vec<ServiceNews> {
        assert_eq!(slider.advance(now, false), None);
        slider.take_news()
    }

    #[test]
    fn the_slider_follows_the_level_one_setting_at_a_time_and_that_is_nobodys_choice() {
        let (mut slider, now) = start(true);
        slider.see_level((Steps(21), MAX));
        assert_eq!(slider.advance(now, true), Some(2000));
        slider.see_level((Steps(11), MAX));
        slider.see_kwin(now, at(2000), false);
        assert_eq!(news_after(&mut slider, now), []);
        slider.hear_answer();
        assert_eq!(slider.advance(now, true), Some(1000));
    }

    #[test]
    fn the_daemons_late_answer_does_not_pull_a_drag_back() {
        let (mut slider, now) = start(true);
        slider.see_kwin(now, at(6000), false);
        slider.see_kwin(now, at(7030), false);
        slider.see_level((Steps(61), MAX));
        assert_eq!(news_after(&mut slider, now), [Chosen(61.0 / 101.0), Chosen(71.0 / 101.0)].map(Light));
        slider.see_level((Steps(71), MAX));
        assert_eq!(news_after(&mut slider, now + DRAG_PAUSE), []);
    }

    #[test]
    fn idle_dimming_is_a_ceiling_and_no_choice() {
        let (mut slider, now) = start(true);
        slider.see_kwin(now, Settings { dimming: 3000, ..at(5000) }, false);
        slider.see_kwin(now, at(5000), false);
        assert_eq!(news_after(&mut slider, now), [IdleDimmed(16.0 / 101.0), IdleDimmed(1.0)].map(Light));
    }

    #[test]
    fn powerdevil_writes_only_after_dimming_has_ended_and_has_the_backlight_until_it_arrives() {
        let (mut slider, now) = start(false);
        slider.see_level((Steps(21), MAX));
        assert_eq!((slider.advance(now, true), slider.claim()), (None, Claim::Soon(Steps(51))));
        assert_eq!((slider.advance(now, false), slider.claim()), (Some(2000), Claim::Busy));
        slider.see_kwin(now, at(2000), false);
        slider.hear_answer();
        assert!(!slider.take_stall(now + STALL) && slider.take_stall(now + RETRY));
        let later = now + TIME_TO_WRITE;
        slider.see_write(later - DESKTOP_FADE, Steps(40));
        assert_eq!((news_after(&mut slider, later), slider.claim()), (vec![], Claim::Busy));
        assert_eq!([slider.take_stall(later), slider.take_stall(later)], [true, false]);
        slider.see_write(later, Steps(21));
        assert_eq!(slider.next_wake(), Some(later + DESKTOP_FADE));
        assert_eq!((news_after(&mut slider, later + DESKTOP_FADE), slider.claim()), (vec![], Claim::Echo(Steps(21))));
    }

    #[test]
    fn a_write_just_after_kwins_last_is_a_choice() {
        let (mut slider, now) = start(false);
        slider.see_kwin(now, at(6000), false);
        for step in [55, 61, 66] {
            slider.see_write(now, Steps(step));
        }
        assert_eq!(news_after(&mut slider, now), [Chosen(61.0 / 101.0), Chosen(66.0 / 101.0)].map(Light));
    }

    #[test]
    fn under_hdr_kwins_own_value_stands_and_is_no_choice() {
        for (is_ours, claim) in [(true, Claim::Exact(Steps(51))), (false, Claim::Busy)] {
            let (mut slider, now) = start(is_ours);
            slider.see_kwin(now, at(5000), true);
            assert_eq!(news_after(&mut slider, now + 2 * TIME_TO_WRITE), []);
            assert_eq!((slider.is_hdr(), slider.claim()), (true, claim));
        }
    }

    #[test]
    fn in_hdr_mode_the_slider_is_left_alone_and_afterwards_the_level_wins() {
        let (mut slider, now) = start(true);
        for brightness in [5000, 9000] {
            slider.see_kwin(now, Settings { is_hdr: true, dimming: 3000, ..at(brightness) }, false);
            assert_eq!((news_after(&mut slider, now), slider.claim()), (vec![], Claim::None));
        }
        slider.see_kwin(now, at(9000), false);
        assert_eq!((slider.advance(now, false), slider.take_news()), (Some(5000), vec![]));
    }

    #[test]
    fn a_level_set_while_the_panel_is_away_is_shown_when_it_is_back() {
        let (mut slider, now) = start(false);
        slider.lose_panel();
        slider.see_level((Steps(21), MAX));
        assert_eq!((news_after(&mut slider, now), slider.claim()), (vec![], Claim::None));
        slider.see_kwin(now, at(9000), false);
        assert_eq!((slider.advance(now, false), slider.take_news()), (Some(2000), vec![]));
    }

    #[test]
    fn at_the_start_the_level_wins_unless_plasma_follows_the_room() {
        for is_automatic in [false, true] {
            let (mut slider, now) = (PlasmaSlider::default(), Instant::now());
            slider.see_level((Steps(21), MAX));
            slider.see_kwin(now, Settings { is_automatic, ..at(5000) }, false);
            assert_eq!(slider.advance(now, false), (!is_automatic).then_some(2000));
            assert_eq!(slider.take_news().contains(&Light(Chosen(51.0 / 101.0))), is_automatic);
        }
    }
}
