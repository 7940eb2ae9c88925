//! A world for the controller to act on, which checks each action against the rules as it goes.

use std::collections::VecDeque;
use std::time::Duration;

use nitsd_control::others::{OtherAction, OtherEvent};
use nitsd_control::route::RouteRequest;
use nitsd_control::{
    Action, BacklightState, Controller, DimmerAnswer, DimmerRequest, Event, Facts, Modes, Presence, Setup, Status, Time,
};
use optics::lut::Lut;
use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Frame, Histogram, PixelFormat, Sampler};
use optics::units::{Lux, Nits, Steps};

pub const MAX_NITS: f64 = 400.0;

pub fn flat_grey(code: u8) -> Histogram {
    Sampler::default().sample(&Frame::new(&[code; 16 * 16 * 3], 16, 16, 48, PixelFormat::Bgr888).unwrap(), None)
}

/// A 400-nit panel on battery, with a sensor and a route that does everything.
pub fn laptop(max: u32, value: u32) -> Setup {
    Setup {
        panel: Panel { max_nits: Nits(MAX_NITS), ..Panel::default() },
        backlight: Some(BacklightState { max: Steps(max), value: Steps(value) }),
        facts: Facts { on_battery: true, lut_problem: None, frames_problem: None, ..Facts::default() },
        ..Setup::default()
    }
}

/// A monitor, a second panel or a keyboard light.
#[derive(Default)]
pub struct Light {
    pub max: u32,
    pub value: u32,
    pub reads: u32,
    /// When each write came.
    pub writes: Vec<Time>,
    pub is_deaf: bool,
    pub is_locked: bool,
    pub lut: Option<Box<Lut>>,
}

impl Light {
    fn answer(&mut self, now: Time, request: DimmerRequest) -> DimmerAnswer {
        match request {
            DimmerRequest::Read { .. } => self.reads += 1,
            DimmerRequest::Write(Steps(step)) => {
                assert!(step <= self.max);
                self.writes.push(now);
                self.value = if self.is_deaf || self.is_locked { self.value } else { step };
            }
        }
        (!self.is_deaf)
            .then_some(BacklightState { max: Steps(self.max), value: Steps(self.value) })
            .ok_or("deaf".into())
    }
}

pub struct Rig {
    pub controller: Controller,
    pub now: Time,
    pub raw: u32,
    pub max: u32,
    pub writes: u32,
    pub actions: u32,
    /// The last LUT that the route confirmed.
    pub lut: Option<Box<Lut>>,
    /// How long the route takes over a LUT.
    pub latency: Duration,
    pub in_flight: VecDeque<(Time, u32, Option<Box<Lut>>)>,
    pub hardware_dimming: Option<u8>,
    pub wants_light: bool,
    pub wants_frames: bool,
    pub is_measuring: bool,
    /// Some tones darken the shadows on purpose, so that their light says nothing about dimming.
    pub shadows_were_bent: bool,
    /// The backlight's true share of full light at a share of its range, and how far the controller may be wrong.
    pub law: Box<dyn Fn(f64) -> f64>,
    pub tolerance: f64,
    /// What `actual_brightness` says at a share of the range, as such a share.
    pub read_back: Box<dyn Fn(f64) -> Option<f64>>,
    pub readings: u32,
    pub saved_by_idle_script: Option<u32>,
    /// The one other display that there may be.
    pub other: Light,
    pub keyboard: Light,
    room: Option<Lux>,
    picture: Option<Histogram>,
    last_write: Option<Time>,
}

impl Rig {
    pub fn new(setup: Setup) -> Self {
        let backlight = setup.backlight.unwrap();
        let mut rig = Self {
            controller: Controller::new(setup),
            now: Time::ZERO,
            raw: backlight.value.0,
            max: backlight.max.0,
            writes: 0,
            actions: 0,
            lut: None,
            latency: Duration::from_millis(5),
            in_flight: VecDeque::new(),
            hardware_dimming: None,
            wants_light: false,
            wants_frames: false,
            is_measuring: false,
            shadows_were_bent: false,
            law: Box::new(|setting| setting),
            tolerance: 0.01,
            read_back: Box::new(Some),
            readings: 0,
            saved_by_idle_script: None,
            other: Light::default(),
            keyboard: Light::default(),
            room: None,
            picture: None,
            last_write: None,
        };
        rig.send(Event::Tick);
        rig
    }

    /// Settled in this room, with automatic brightness on and no content dimming.
    pub fn in_room(max: u32, lux: f64) -> Self {
        let mut rig = Self::new(laptop(max, max / 2));
        rig.light(lux);
        rig.wait(30.0);
        rig
    }

    /// At half of its range, on a dark picture that dimming has settled on.
    pub fn dimmed(max: u32) -> Self {
        let mut rig = Self::new(laptop(max, max / 2));
        rig.show(90);
        rig.wait(5.0);
        assert!(rig.raw < max / 3);
        rig
    }

    pub fn status(&self) -> Status {
        self.controller.status(self.now)
    }

    /// The step of the level under its shade.
    pub fn user_step(&self) -> u32 {
        self.controller.undimmed_step(self.now).0
    }

    pub fn has_learned(&self) -> bool {
        !self.controller.curve().lessons().is_empty()
    }

    pub fn nits(&self) -> f64 {
        self.nits_at(self.raw)
    }

    pub fn nits_at(&self, raw: u32) -> f64 {
        MAX_NITS * (self.law)(f64::from(raw) / f64::from(self.max))
    }

    /// A grey's light in the red channel, which night light leaves alone.
    pub fn light_of(&self, code: u8) -> f64 {
        self.nits() * (0.001 + 0.999 * self.lut.as_deref().unwrap_or(&Lut::identity()).levels(code)[0].powf(2.2))
    }

    pub fn light(&mut self, lux: f64) {
        self.room = Some(Lux(lux));
        if self.wants_light {
            self.send(Event::Light(Lux(lux)));
        }
    }

    pub fn show(&mut self, code: u8) {
        self.show_picture(flat_grey(code));
    }

    pub fn show_picture(&mut self, picture: Histogram) {
        self.picture = Some(picture.clone());
        if self.wants_frames {
            self.send(Event::Frame(Box::new(picture)));
        }
    }

    pub fn set(&mut self, nits: f64, fade_ms: u32) {
        self.send(Event::SetBrightness { nits: Nits(nits), fade_ms: Some(fade_ms) });
    }

    pub fn outside_write(&mut self, raw: u32) {
        self.raw = raw;
        self.send(Event::BacklightMoved(Steps(raw)));
    }

    /// Another tool's key binding: it reads the backlight, adds a share of the range under a root, and writes.
    pub fn key(&mut self, share: f64, exponent: f64) {
        let max = f64::from(self.max);
        let moved = ((f64::from(self.raw) / max).powf(exponent.recip()) + share).clamp(0.0, 1.0).powf(exponent);
        let (raw, moved) = (self.raw, (moved * max).round() as u32);
        self.outside_write(if share > 0.0 {
            moved.max(raw + 1).min(self.max)
        } else {
            moved.min(raw.saturating_sub(1))
        });
    }

    pub fn see(&mut self, presence: Presence) {
        self.send(Event::Presence(presence));
    }

    pub fn outside_hardware_dimming(&mut self, value: Option<u8>) {
        self.hardware_dimming = value;
        self.send(Event::HardwareDimming(value));
    }

    pub fn facts(&mut self, change: impl FnOnce(&mut Facts)) {
        let mut facts = self.controller.facts().clone();
        change(&mut facts);
        if facts.lut_problem.is_some() {
            (self.lut, self.in_flight) = Default::default();
        }
        self.send(Event::Facts(Box::new(facts)));
    }

    pub fn modes(&mut self, change: impl FnOnce(&mut Modes)) {
        let mut modes = self.controller.modes();
        change(&mut modes);
        self.shadows_were_bent |= !matches!(modes.tone, Tone::Off | Tone::Ambient) || modes.fast_range.is_some();
        self.send(Event::SetModes(modes));
    }

    pub fn wait(&mut self, seconds: f64) {
        let end = self.now + Duration::from_secs_f64(seconds);
        loop {
            let answer = self.in_flight.front().map(|(time, ..)| *time);
            let Some(next) =
                [answer, self.controller.next_wake()].into_iter().flatten().min().filter(|&time| time <= end)
            else {
                self.now = end;
                return;
            };
            self.now = next.max(self.now);
            match answer.filter(|&time| time <= next).and_then(|_| self.in_flight.pop_front()) {
                Some((_, serial, lut)) => {
                    self.lut = lut;
                    self.send(Event::LutApplied(serial));
                }
                None => self.send(Event::Tick),
            }
        }
    }

    pub fn send(&mut self, event: Event) {
        let is_stop = event == Event::Stop;
        let mut answers = Vec::new();
        for action in self.controller.handle(self.now, event) {
            self.actions += 1;
            match action {
                Action::SetBacklight(step) => self.write(step.0, is_stop),
                Action::SetHardwareDimming(level) => {
                    assert!(
                        level == 0
                            || self.raw >= self.user_step()
                            || self.controller.facts().lid_closed
                            || !self.controller.is_lowered(),
                        "both kinds of dimming at once"
                    );
                    self.hardware_dimming = Some(level);
                }
                Action::Route(RouteRequest::SetLut { serial, lut }) => {
                    let table = lut.as_deref().cloned().unwrap_or_else(Lut::identity);
                    assert!((0..3).all(|channel| table.0.is_sorted_by_key(|row| row[channel])), "the LUT falls");
                    assert!(table.levels(255).iter().any(|&level| level > 0.1), "rule 2: the LUT is dark");
                    let after = self.in_flight.back().map_or(self.now, |(time, ..)| self.now.max(*time));
                    self.in_flight.push_back((after + self.latency, serial, lut));
                }
                Action::Route(RouteRequest::WantFrames(wanted)) => {
                    self.wants_frames = wanted;
                    answers
                        .extend(self.picture.clone().filter(|_| wanted).map(|picture| Event::Frame(Box::new(picture))));
                }
                Action::WantLight(wanted) => {
                    self.wants_light = wanted;
                    answers.extend(
                        self.room
                            .filter(|_| wanted)
                            .into_iter()
                            .flat_map(|room| [Event::SensorStarted, Event::Light(room)]),
                    );
                }
                Action::ReadBack => {
                    self.readings += 1;
                    let max = f64::from(self.max);
                    let actual = (self.read_back)(f64::from(self.raw) / max).map(|it| Steps((it * max).round() as u32));
                    answers.push(Event::ReadBack { step: Steps(self.raw), actual });
                }
                Action::Other { connector, action: OtherAction::Dimmer(request) } => {
                    let event = OtherEvent::Answer(self.other.answer(self.now, request));
                    answers.push(Event::Other { connector, event });
                }
                Action::Other { action: OtherAction::SetLut(lut), .. } => self.other.lut = lut,
                Action::Keyboard(request) => {
                    answers.push(Event::KeyboardAnswer(self.keyboard.answer(self.now, request)))
                }
                Action::Save => {}
            }
        }
        assert!(self.controller.next_wake().is_none_or(|wake| wake > self.now), "a wake-up in the past would spin");
        answers.into_iter().for_each(|answer| self.send(answer));
    }

    fn write(&mut self, raw: u32, is_stop: bool) {
        let facts = self.controller.facts();
        // What another program wrote is put back after a sleep or a measurement.
        assert!(raw <= self.max && (raw > 0 || self.status().shade == 0.0), "rule 2: wrote {raw}");
        assert!(is_stop || !facts.lid_closed, "wrote with the lid shut");
        let is_spaced = self.last_write.is_none_or(|last| self.now - last >= Duration::from_secs(1) / 30);
        assert!(is_spaced || is_stop || facts.asleep, "more than 30 writes a second");
        (self.raw, self.last_write) = (raw, Some(self.now));
        self.writes += 1;
        self.check_compensation(self.user_step());
    }

    /// Rule 1, judged by the light that comes out.
    pub fn check_compensation(&self, user_step: u32) {
        if self.raw >= user_step || self.is_measuring || self.controller.facts().lid_closed {
            return;
        }
        assert!(self.lut.is_some(), "rule 1: at {} of the user's {user_step} with no LUT confirmed", self.raw);
        let undimmed = self.nits_at(user_step) * (0.001 + 0.999 * (60f64 / 255.0).powf(2.2));
        let share = self.light_of(60) / undimmed;
        assert!(
            share > 1.0 - self.tolerance || self.shadows_were_bent,
            "rule 1: at {} of the user's {user_step}, a dark grey has {share} of its light",
            self.raw
        );
        assert!(self.hardware_dimming.is_none_or(|level| level == 0), "both kinds of dimming at once");
    }
}
