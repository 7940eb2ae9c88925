use optics::lut::Lut;
use optics::picture::{Frame, PixelFormat, Sampler, Style, build_lut};
use optics::units::{Kelvin, Nits};

use super::*;
use crate::WRITE_INTERVAL;

/// A screen with a stepless backlight, which steps the follower only when it asks.
struct Rig {
    follower: ContentFollower,
    genre: GenreWatch,
    is_held: bool,
    panel: Panel,
    appearance: Appearance,
    level: DimmingLevel,
    least_scale: f64,
    now: Time,
    lut: Lut,
    /// After each step.
    scales: Vec<f64>,
    /// The largest change of a mid-grey's light at any write.
    flicker: f64,
}

impl Rig {
    fn new(style: Style, first: &Histogram) -> Self {
        let mut rig = Self {
            follower: ContentFollower::default(),
            genre: GenreWatch::default(),
            is_held: false,
            panel: Panel::default(),
            appearance: Appearance { style, white: Nits(100.0), room: None },
            level: DimmingLevel::Balanced,
            least_scale: 0.0,
            now: Duration::from_secs(100),
            lut: Lut::identity(),
            scales: vec![1.0],
            flicker: 0.0,
        };
        rig.show(first, 1.0);
        rig.forget();
        rig
    }

    fn showing(first: &Histogram) -> Self {
        Self::new(Style::default(), first)
    }

    fn forget(&mut self) {
        (self.scales, self.flicker) = (vec![self.scale()], 0.0);
    }

    fn scale(&self) -> f64 {
        self.scales[self.scales.len() - 1]
    }

    fn needs(&self, frame: &Histogram) -> f64 {
        Shaping::for_frame(frame, &self.panel, &self.appearance, self.level).scale
    }

    fn show(&mut self, frame: &Histogram, seconds: f64) {
        self.genre.observe(self.now, frame);
        self.follower.observe(
            self.now,
            frame,
            Scene {
                panel: &self.panel,
                appearance: &self.appearance,
                level: self.level,
                least_scale: self.least_scale,
                genre: self.genre.at(self.now),
                is_held: self.is_held,
            },
        );
        self.wait(seconds);
    }

    fn wait(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        while let Some(due) = self.follower.next_step().map(|due| due.max(self.now)).filter(|&due| due < end) {
            self.now = due;
            self.step();
            self.now += WRITE_INTERVAL;
        }
        self.now = end.max(self.now);
    }

    fn step(&mut self) {
        let shaping = self.follower.step(
            self.now,
            Scene {
                panel: &self.panel,
                appearance: &self.appearance,
                level: self.level,
                least_scale: self.least_scale,
                genre: self.genre.at(self.now),
                is_held: self.is_held,
            },
        );
        let lut = build_lut(&self.panel, &self.appearance, &shaping, Nits(self.appearance.white.0 * shaping.scale));
        let grey = |scale: f64, lut: &Lut| scale * self.panel.luminance(lut.levels(128));
        let (before, after) = (grey(self.scale(), &self.lut), grey(shaping.scale, &lut));
        let between =
            if shaping.scale > self.scale() { grey(shaping.scale, &self.lut) } else { grey(self.scale(), &lut) };
        for ratio in [between / before, after / between, after / before] {
            self.flicker = self.flicker.max((ratio - 1.0).abs());
        }
        self.lut = lut;
        self.scales.push(shaping.scale);
    }

    /// Enough for the frame, and no more than a desktop keeps in hand, to within half a step.
    fn has_just_enough_for(&self, frame: &Histogram) -> bool {
        let needed = self.needs(frame);
        (needed..=1.021 * (needed + 0.08 * (1.0 - needed) + 0.005)).contains(&self.scale())
    }

    fn largest_step(&self) -> f64 {
        self.scales.windows(2).map(|pair| (pair[1] / pair[0]).max(pair[0] / pair[1]) - 1.0).fold(0.0, f64::max)
    }

    /// Plays a moving picture with no flat ground, until it is taken for a film.
    fn showing_film(top: u8) -> Self {
        let mut rig = Self::showing(&shot(top, 0));
        (0..15).for_each(|frame| rig.show(&shot(top, frame), 0.2));
        rig.forget();
        rig
    }

    fn writes(&self) -> usize {
        self.scales.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    /// How often the backlight went down and came back up by more than 2%.
    fn pumps(&self) -> usize {
        let (mut highest, mut lowest, mut pumps) = (0.0, 0.0, 0);
        for &scale in &self.scales {
            if highest > 1.02 * lowest && scale > 1.02 * lowest {
                (highest, lowest, pumps) = (scale, scale, pumps + 1);
            } else if scale > highest {
                (highest, lowest) = (scale, scale);
            }
            lowest = scale.min(lowest);
        }
        pumps
    }
}

fn page() -> Histogram {
    Histogram::of_greys(&[(255, 90), (30, 10)])
}

/// With this many ten-thousandths of it white.
fn terminal(white: u32) -> Histogram {
    Histogram::of_greys(&[(25, 10_000 - white), (255, white)])
}

/// A frame of a dark film, with a lamp of this code.
fn shot(lamp: u8, frame: u8) -> Histogram {
    let shadows = (10..70).map(|code| (code + frame % 2, 100));
    Histogram::of_greys(&shadows.chain([(lamp, 90)]).collect::<Vec<_>>()).with_motion(0.9)
}

#[test]
fn the_first_frame_and_each_cut_take_one_step() {
    let mut rig = Rig::showing(&page());
    assert_eq!(rig.scale(), rig.needs(&page()));
    for frame in [terminal(0), page()] {
        rig.show(&frame, 0.01);
        assert!(rig.has_just_enough_for(&frame));
        rig.wait(1.0);
        assert_eq!(rig.follower.next_step(), None);
    }
}

#[test]
fn a_bright_dialog_gets_its_light_at_once() {
    let mut rig = Rig::showing(&terminal(0));
    rig.show(&terminal(400), 0.01);
    assert!(rig.scale() > 0.75);
}

#[test]
fn in_a_film_it_rises_soon_falls_late_and_is_never_seen_to_move() {
    let mut rig = Rig::showing_film(120);
    (0..25).for_each(|frame| rig.show(&shot(255, frame), 0.2));
    let high = rig.scale();
    assert!(high >= rig.needs(&shot(255, 0)) && high > 0.7);
    (0..4).for_each(|frame| rig.show(&shot(120, frame), 0.2));
    assert_eq!(rig.scale(), high);
    (0..25).for_each(|frame| rig.show(&shot(120, frame), 0.2));
    assert!((0.65..0.8).contains(&(rig.scale() / high)), "{:?}", rig.scales);
    rig.wait(20.0);
    assert_eq!((rig.scale(), rig.follower.next_step()), (rig.needs(&shot(120, 0)), None));
    assert!(rig.flicker < 0.01, "{}", rig.flicker);
}

#[test]
fn on_a_desktop_it_rises_soon_and_falls_late_in_a_few_steps() {
    let mut rig = Rig::showing(&terminal(0));
    rig.show(&terminal(50), 3.0);
    assert!(rig.has_just_enough_for(&terminal(50)) && rig.writes() <= 26, "{:?}", rig.scales);
    assert!(rig.largest_step() < 0.05);
    rig.forget();
    rig.show(&terminal(0), 11.9);
    assert_eq!(rig.writes(), 0);
    rig.wait(20.0);
    assert_eq!(rig.writes(), 10);
    rig.wait(30.0);
    assert!(rig.has_just_enough_for(&terminal(0)) && rig.follower.next_step().is_none());
    assert!(rig.largest_step() < 0.05);
}

#[test]
fn a_hold_gets_true_colours_within_two_seconds_with_no_jump() {
    let mut rig = Rig::showing(&terminal(0));
    rig.level = DimmingLevel::Off;
    rig.is_held = true;
    rig.step();
    rig.wait(1.7);
    assert!(rig.scale() == 1.0 && rig.largest_step() < 0.04, "{:?}", rig.scales);
}

#[test]
fn a_fall_that_waited_for_the_backlight_to_be_known_does_not_dawdle() {
    let mut rig = Rig::showing(&terminal(50));
    rig.least_scale = 0.99 * rig.scale();
    rig.show(&terminal(0), 60.0);
    assert_eq!((rig.scale(), rig.follower.next_step()), (rig.least_scale, None));
    rig.forget();
    rig.least_scale = 0.0;
    rig.step();
    rig.wait(20.0);
    assert!(rig.has_just_enough_for(&terminal(0)));
    assert!(rig.flicker < 0.01, "{}", rig.flicker);
}

#[test]
fn typing_and_scrolling_text_write_nothing() {
    let mut rig = Rig::showing(&terminal(200));
    for frame in 0..300 {
        rig.show(&terminal(200 - frame % 7 * 12), 0.2);
    }
    assert_eq!(rig.writes(), 0);
}

#[test]
fn a_cut_does_not_make_a_bright_panel_jump_that_stays_on_screen() {
    let with_panel = |ground: u8| Histogram::of_greys(&[(ground, 985), (255, 15)]);
    let mut rig = Rig::showing(&with_panel(240));
    let white = |rig: &Rig| rig.scale() * rig.panel.luminance(rig.lut.levels(255));
    for (ground, seconds) in [(25, 40.0), (240, 2.0)] {
        let before = white(&rig);
        rig.show(&with_panel(ground), 0.05);
        assert!((0.03..0.05).contains(&(white(&rig) / before - 1.0).abs()), "{} after {before}", white(&rig));
        rig.wait(seconds);
        assert!(rig.has_just_enough_for(&with_panel(ground)));
    }
}

#[test]
fn a_dialog_that_was_sampled_late_gets_its_light_in_steps() {
    let mut rig = Rig::showing(&terminal(50));
    rig.show(&terminal(51), 0.2);
    rig.show(&terminal(1500), 1.0);
    assert!(rig.has_just_enough_for(&terminal(1500)) && rig.writes() > 3);
    assert!(rig.scales.windows(2).all(|pair| pair[1] < 1.05 * pair[0]), "{:?}", rig.scales);
}

#[test]
fn steps_taken_for_other_reasons_do_not_hurry_a_fall() {
    let [mut asked, mut pestered] = [(); 2].map(|()| Rig::showing(&terminal(50)));
    asked.show(&terminal(0), 60.0);
    pestered.show(&terminal(0), 0.0);
    for _ in 0..1760 {
        pestered.step();
        pestered.now += WRITE_INTERVAL;
    }
    assert!(asked.scale() < 0.5 && pestered.scale() >= asked.scale());
}

#[test]
fn a_blinking_cursor_moves_nothing() {
    let mut rig = Rig::showing(&terminal(10));
    assert!(rig.needs(&terminal(0)) < 0.5 * rig.scale());
    for _ in 0..30 {
        rig.show(&terminal(0), 0.6);
        rig.show(&terminal(10), 0.6);
    }
    assert!(rig.scales.iter().all(|&scale| scale == rig.scales[0]));
}

#[test]
fn a_scrolling_page_teaches_it_to_wait() {
    let mut rig = Rig::showing(&terminal(150));
    for frame in 0..600 {
        // A heading passes every six seconds.
        rig.show(&terminal(if frame % 30 < 5 { 150 } else { 30 + frame % 3 * 15 }), 0.2);
        if frame == 100 {
            assert!(rig.pumps() <= 2 && rig.flicker < 0.01);
            rig.forget();
        }
    }
    assert_eq!(rig.pumps(), 0);
}

#[test]
fn dark_pictures_scrolling_through_a_light_page_do_not_pump() {
    let mut rig = Rig::showing(&page());
    for frame in 0..300i32 {
        let dark = ((frame % 20 - 10).unsigned_abs() * 12).min(100);
        rig.show(&Histogram::of_greys(&[(255, 100 - dark), (60, dark)]), 0.2);
        if frame == 40 {
            rig.forget();
        }
    }
    assert_eq!(rig.pumps(), 0);
}

#[test]
fn switching_between_windows_falls_once_and_then_holds() {
    let other_page = Histogram::of_greys(&[(245, 85), (60, 15)]);
    for seconds in [0.4, 2.0, 8.0] {
        let mut rig = Rig::showing(&page());
        for light in [&other_page, &page()].repeat(5) {
            rig.show(&terminal(20), seconds);
            rig.show(light, seconds.min(2.0));
        }
        assert!(rig.pumps() <= 1, "{seconds} s: {:?}", rig.scales);

        rig.forget();
        rig.show(&terminal(20), 80.0);
        assert!(rig.has_just_enough_for(&terminal(20)) && rig.follower.next_step().is_none());
        assert!(rig.largest_step() < 0.051, "{:?}", rig.scales);
    }
}

#[test]
fn a_cut_falls_at_once_unless_the_last_fall_was_in_vain() {
    for (first_stay, falls_at_once) in [(13.0, true), (1.0, false)] {
        let mut rig = Rig::showing(&page());
        for (frame, seconds) in [(terminal(0), first_stay), (page(), 13.0), (terminal(0), 0.01)] {
            rig.show(&frame, seconds);
        }
        assert_eq!(rig.has_just_enough_for(&terminal(0)), falls_at_once, "{:?}", rig.scales);
        rig.wait(100.0);
        assert!(rig.has_just_enough_for(&terminal(0)));
    }
}

#[test]
fn any_still_screen_comes_to_rest() {
    for first in 180..220 {
        let mut rig = Rig::showing(&Histogram::of_greys(&[(first, 1)]));
        for code in [first - 3, first - 4, first - 5] {
            rig.show(&Histogram::of_greys(&[(code, 1)]), 20.0);
            assert_eq!(rig.follower.next_step(), None, "{first} to {code}");
        }
    }
}

#[test]
fn a_new_level_is_reached_without_a_wait_and_unseen() {
    let mut rig = Rig::showing(&terminal(0));
    rig.level = DimmingLevel::Off;
    rig.step();
    rig.wait(7.0);
    assert_eq!((rig.scale(), &rig.lut, rig.follower.next_step()), (1.0, &Lut::identity(), None));

    // As when the plug is pulled: the first frame that follows is no cut.
    rig.level = DimmingLevel::Balanced;
    rig.step();
    rig.show(&terminal(50), 3.0);
    assert_eq!(rig.scale(), rig.needs(&terminal(50)));

    rig.level = DimmingLevel::Strong;
    rig.step();
    rig.wait(3.0);
    assert_eq!(rig.scale(), rig.needs(&terminal(50)));
    assert!(rig.flicker < 0.01, "{}", rig.flicker);
}

#[test]
fn a_slow_route_reaches_a_new_level_in_a_few_steps() {
    let mut rig = Rig::showing(&terminal(0));
    rig.level = DimmingLevel::Off;
    for _ in 0..4 {
        rig.step();
        rig.now += Duration::from_millis(1500);
    }
    assert_eq!(rig.scale(), 1.0);
}

#[test]
fn vivid_follows_a_fade_unseen_and_comes_to_rest() {
    let picture =
        |top: u8| Histogram::of_greys(&(0..40).map(|step| (top - 2 * step, 1)).collect::<Vec<_>>()).with_motion(0.9);
    let mut rig = Rig::new(Style { tone: Tone::Vivid, ..Style::default() }, &picture(250));
    for top in (90..250).rev().chain(90..200).step_by(2) {
        rig.show(&picture(top), 0.2);
    }
    assert!(rig.flicker < 0.01, "{}", rig.flicker);
    rig.wait(120.0);
    let wanted = Shaping::for_frame(&picture(198), &rig.panel, &rig.appearance, rig.level);
    assert_eq!((rig.follower.shown.contrast, rig.follower.next_step()), (wanted.contrast, None));
}

#[test]
fn a_fast_range_gives_way_at_once_when_the_level_takes_its_headroom() {
    let mut rig = Rig::new(Style { fast_range: "0-160".parse().ok(), ..Style::default() }, &page());
    assert!(rig.scale() > 2.7);
    rig.appearance.white = Nits(250.0);
    rig.step();
    assert_eq!((rig.scale(), rig.follower.next_step()), (1.2, None));
}

#[test]
fn it_stays_put_when_frames_are_read_back_through_its_own_lut() {
    for (top, kelvin) in (110..=255u8).step_by(9).flat_map(|top| [(top, 6500), (top, 3400)]) {
        // A dark grey with a mid-grey patch, and a little of a pale ramp.
        let pixel = |index: u32| match index {
            0..400 => [top - (index % 40) as u8, top - (index % 7) as u8, top - 10],
            400..2000 => [128; 3],
            _ => [40; 3],
        };
        let capture = |lut: &Lut| {
            let through = |channel: usize, code: u8| (lut.levels(code)[channel] * 255.0).round() as u8;
            let bytes: Vec<u8> =
                (0..16_384).flat_map(|index| [0, 1, 2].map(|at| through(at, pixel(index)[at]))).collect();
            Sampler::default().sample(&Frame::new(&bytes, 128, 128, 384, PixelFormat::Bgr888).unwrap(), Some(lut))
        };
        let truth = capture(&Lut::identity());
        let mut rig = Rig::new(Style { temperature: Kelvin(kelvin), ..Style::default() }, &truth);
        for frame in 0..40 {
            rig.show(&capture(&rig.lut), if frame < 10 { 0.2 } else { 1.0 });
        }
        assert!(rig.scales.is_sorted(), "fell, {top} at {kelvin} K: {:.3?}", rig.scales);
        assert!(rig.scale() < 1.06 * rig.needs(&truth), "crept, {top} at {kelvin} K: {:.3?}", rig.scales);
    }
}
