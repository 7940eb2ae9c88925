//! Stands in for the screen and its route, around the daemon's own sampler and controller, on a made-up clock.

use std::time::Duration;

use control::content::sampling::{PROMPT, frame_gap};
use control::route::RouteRequest;
use control::{
    Action, Controller, DisplayAction, DisplayEvent, DisplayId, DisplaySetup, Event, LightEvent, LightRequest, Reading,
    Settings, Setup, Time,
};
use image::RgbImage;
use optics::backlight::StepMap;
use optics::lut::Lut;
use optics::panel::Panel;
use optics::picture::{
    Analysis, Appearance, Frame, FrameError, Histogram, PICKS, Picks, PixelFormat, RowScan, Sampler,
};
use optics::units::{Nits, Steps};

use crate::device::light::Light;

/// A change of this many picks stands for a compositor's report that most of the screen is damaged.
const BUSY: usize = PICKS / 16;
/// A LUT shows at the next refresh.
const LUT_DELAY: Duration = Duration::from_millis(16);
/// Time for the level and the room to settle before the first frame.
const WARM_UP: Duration = Duration::from_secs(30);

pub enum Change {
    Shown,
    Sampled,
    /// As a share of the user's level.
    Backlight(f64),
    Lut(Box<Lut>),
}

pub struct Player {
    pub panel: Panel,
    pub appearance: Appearance,
    pub lut: Lut,
    pub backlight: Nits,
    light: Reading,
    controller: Controller,
    now: Time,
    /// When the next sample may be taken; `None` while none is wanted.
    next_sample: Option<Time>,
    last_sampled: Option<Picks>,
    last_histogram: Option<Histogram>,
    /// Prompt samples in a row that changed little.
    slight: u32,
    analysis: Analysis,
    scan: RowScan,
    on_its_way: Option<(Time, u32, Lut)>,
    changes: Vec<(Time, Change)>,
}

impl Player {
    /// `look` gives the level, the room and the content's room. The level is rounded as the backlight needs.
    pub fn new(panel: Panel, max: Steps, settings: Settings, mut appearance: Appearance) -> Self {
        let level = appearance.white;
        let step_map = StepMap::new(&panel, max);
        if level >= step_map.nits(step_map.lowest()) {
            appearance.white = step_map.nits(step_map.nearest(level));
        }
        let memory = control::Memory { is_sensor_proven: true, ..Default::default() };
        let controller = Controller::new(Setup { settings, memory, ..Setup::default() });
        let setup = DisplaySetup::of_panel(panel.clone());
        let mut player = Self {
            backlight: panel.max_nits,
            panel,
            appearance,
            lut: Lut::identity(),
            light: Reading { max, value: max, ..Reading::default() },
            controller,
            now: Time::ZERO,
            next_sample: None,
            last_sampled: None,
            last_histogram: None,
            slight: 0,
            analysis: Analysis::default(),
            scan: RowScan::default(),
            on_its_way: None,
            changes: Vec::new(),
        };
        player.tell(DisplayEvent::Found(Box::new(setup)));
        player.tell(DisplayEvent::Light(LightEvent::Plugged));
        player.tell(DisplayEvent::Output(Box::default()));
        player.tell(DisplayEvent::SetBrightness { nits: level, fade_ms: Some(0), teaches: true });
        player.send(Event::ContentRoom(appearance.style.content_room));
        player.run_until(WARM_UP / 2);
        if let Some(room) = appearance.room {
            player.send(Event::SensorStarted);
            player.send(Event::Light(room));
        }
        player.run_until(WARM_UP);
        player.changes.clear();
        player.note(Change::Backlight(player.scale()));
        player.note(Change::Lut(Box::new(player.lut.clone())));
        player
    }

    pub fn scale(&self) -> f64 {
        self.backlight.0 / self.appearance.white.0
    }

    /// Shows a picture for a while, and returns what happened when.
    pub fn play(&mut self, image: &RgbImage, duration: Duration) -> Result<Vec<(Time, Change)>, FrameError> {
        let end = self.now + duration;
        self.note(Change::Shown);
        if let Some(due) = self.next_sample.filter(|&due| due < end)
            && let Some(histogram) = self.sample(image)?
        {
            self.run_until(due.max(self.now));
            let last = self.last_histogram.replace(histogram.clone());
            let is_steady = last.as_ref().is_some_and(|last| histogram.is_steady_after(last));
            self.slight = if is_steady && self.now < due + PROMPT { self.slight + 1 } else { 0 };
            self.next_sample = Some(self.now + frame_gap(self.slight, &histogram));
            if last.as_ref() != Some(&histogram) {
                self.note(Change::Sampled);
                self.tell(DisplayEvent::Frame(Box::new(histogram)));
            }
        }
        self.run_until(end);
        Ok(std::mem::take(&mut self.changes))
    }

    /// As the agent does under sway: nothing of a still screen, and only some rows of a film.
    fn sample(&mut self, image: &RgbImage) -> Result<Option<Histogram>, FrameError> {
        let picks = Picks::of(&frame_of(image.as_raw(), image.width())?);
        let changes = self.last_sampled.as_ref().map_or(PICKS, |last| picks.changes_since(last));
        if changes == 0 && !self.scan.suffices() {
            return Ok(None);
        }
        let mut from_rows = None;
        if self.scan.suffices() && changes >= BUSY {
            let stride = 3 * image.width() as usize;
            let rows = self.scan.rows(image.height()).map(|row| &image.as_raw()[row as usize * stride..][..stride]);
            let rows = rows.collect::<Vec<_>>().concat();
            from_rows = self.scan.histogram_of(&frame_of(&rows, image.width())?);
        }
        let histogram = from_rows.unwrap_or_else(|| self.analysis.of(&picks));
        self.scan.observe(changes >= BUSY, &histogram);
        self.last_sampled = Some(picks);
        Ok(Some(histogram))
    }

    fn run_until(&mut self, end: Time) {
        loop {
            let landing = self.on_its_way.as_ref().map(|(time, ..)| *time);
            let next = landing.into_iter().chain(self.controller.next_wake()).min();
            let Some(next) = next.filter(|&next| next < end) else { break };
            self.now = next.max(self.now);
            match self.on_its_way.take_if(|(time, ..)| *time == next) {
                Some((_, serial, lut)) => {
                    self.note(Change::Lut(Box::new(lut.clone())));
                    self.lut = lut;
                    self.tell(DisplayEvent::LutApplied(serial));
                }
                None => self.send(Event::Tick),
            }
        }
        self.now = end;
    }

    fn tell(&mut self, event: DisplayEvent) {
        self.send(Event::Display(DisplayId::Panel, event));
    }

    fn send(&mut self, event: Event) {
        let mut answer = None;
        for action in self.controller.handle(self.now, event) {
            let Action::Display(_, action) = action else { continue };
            match action {
                DisplayAction::Light(request) => {
                    answer = Some(self.light.answer(request));
                    if let LightRequest::Write { step, .. } = request {
                        self.backlight = StepMap::new(&self.panel, self.light.max).nits(step);
                        self.note(Change::Backlight(self.scale()));
                    }
                }
                DisplayAction::Route(RouteRequest::SetLut { serial, lut }) => {
                    self.on_its_way = Some((self.now + LUT_DELAY, serial, lut.map_or_else(Lut::identity, |lut| *lut)));
                }
                DisplayAction::Route(RouteRequest::WantFrames(wanted)) => self.next_sample = wanted.then_some(self.now),
                _ => {}
            }
        }
        answer.into_iter().for_each(|answer| self.tell(DisplayEvent::Light(LightEvent::Answer(answer))));
    }

    fn note(&mut self, change: Change) {
        self.changes.push((self.now.saturating_sub(WARM_UP), change));
    }
}

pub fn histogram_of(image: &RgbImage) -> Result<Histogram, FrameError> {
    Ok(Sampler::default().sample(&frame_of(image.as_raw(), image.width())?, None))
}

fn frame_of(rgb: &[u8], width: u32) -> Result<Frame<'_>, FrameError> {
    let stride = 3 * width as usize;
    Frame::new(rgb, width as usize, rgb.len() / stride.max(1), stride, PixelFormat::Bgr888)
}
