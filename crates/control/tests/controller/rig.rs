//! A world for the controller to act on, which checks each action against the rules as it goes.

use std::time::Duration;

use formats::state;
use nitsd_control::route::{OutputFacts, RouteRequest};
use nitsd_control::{
    Action, Claim, Controller, DisplayAction, DisplayEvent, DisplayId, DisplaySetup, DisplayView, Event, Facts,
    LightEvent, LightRequest, Measurement, Memory, Modes, Presence, Problem, Settings, Setup, Sharing, Status, Time,
};
use optics::lut::Lut;
use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Frame, Histogram, PixelFormat, Sampler};
use optics::units::{Lux, Nits, Steps};

use crate::lights::{Light, Part, reply};

pub const MAX_NITS: f64 = 400.0;
const DESKTOP_LATENCY: Duration = Duration::from_millis(10);

pub fn flat_grey(code: u8) -> Histogram {
    Sampler::default().sample(&Frame::new(&[code; 16 * 16 * 3], 16, 16, 48, PixelFormat::Bgr888).unwrap(), None)
}

/// What a rig starts from.
pub struct Laptop {
    pub panel: Panel,
    pub memory: Memory,
    pub max: u32,
    pub value: u32,
}

/// A 400-nit panel on battery, with a sensor that is known to work and a route that does everything.
pub fn laptop(max: u32, value: u32) -> Laptop {
    let memory = Memory { is_sensor_proven: true, ..Memory::default() };
    Laptop { panel: Panel { max_nits: Nits(MAX_NITS), ..Panel::default() }, memory, max, value }
}

/// amdgpu's own dimming is allowed, so that the rules are checked with it too.
fn controller(memory: Memory, facts: Facts) -> Controller {
    Controller::new(Setup { memory, facts, settings: Settings { hardware_dimming: true, ..Settings::default() } })
}

pub fn broken() -> Option<Problem> {
    Some(Problem::AgentHung)
}

/// What is on its way in the world.
enum Arrival {
    Lut(u32, Option<Box<Lut>>),
    Request(Part, LightRequest),
    /// The desktop writes the backlight, as it was asked to.
    DesktopWrite(u32),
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
    /// How long the backlight takes over a request.
    pub light_latency: Duration,
    in_flight: Vec<(Time, Arrival)>,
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
    pub repaints: Vec<Time>,
    pub saved_by_idle_script: Option<u32>,
    pub monitor: Light,
    pub second: Light,
    pub keyboard: Light,
    room: Option<Lux>,
    picture: Option<Histogram>,
    /// When the backlight was asked to write, and whether a person has just asked for a change.
    write_times: Vec<Time>,
    is_hurried: bool,
}

impl Rig {
    pub fn new(Laptop { panel, memory, max, value }: Laptop) -> Self {
        let facts = Facts { on_battery: true, ..Facts::default() };
        let mut rig = Self {
            controller: controller(memory, facts),
            now: Time::ZERO,
            raw: value,
            max,
            writes: 0,
            actions: 0,
            lut: None,
            latency: Duration::from_millis(5),
            light_latency: Duration::ZERO,
            in_flight: Vec::new(),
            hardware_dimming: None,
            wants_light: false,
            wants_frames: false,
            is_measuring: false,
            shadows_were_bent: false,
            law: Box::new(|setting| setting),
            tolerance: 0.01,
            read_back: Box::new(Some),
            readings: 0,
            repaints: Vec::new(),
            saved_by_idle_script: None,
            monitor: Light::default(),
            second: Light::default(),
            keyboard: Light::default(),
            room: None,
            picture: None,
            write_times: Vec::new(),
            is_hurried: false,
        };
        rig.find_panel(panel, OutputFacts::default());
        rig
    }

    fn find_panel(&mut self, panel: Panel, facts: OutputFacts) {
        self.tell(DisplayEvent::Found(Box::new(DisplaySetup::of_panel(panel))));
        self.tell(DisplayEvent::Output(Box::new(facts)));
        self.tell(DisplayEvent::Light(LightEvent::Plugged));
    }

    /// Ends the daemon and starts another. `meanwhile` is what happens to the lights between the two.
    pub fn restart(&mut self, is_crash: bool, meanwhile: impl FnOnce(&mut Self)) {
        let (panel, facts, output) =
            (self.panel().setup().panel.clone(), self.controller.facts().clone(), self.panel().facts().clone());
        let others = [Part::Monitor, Part::Second].map(|part| (part, self.view(part).map(|view| view.setup().clone())));
        let presence = self.controller.presence();
        self.output(|output| {
            *output = OutputFacts { is_off: output.is_off, ..OutputFacts::unreachable(Problem::AgentStarting) }
        });
        if is_crash {
            self.raw = self.panel().step_to_restore().map_or(self.raw, |step| step.0);
            self.second.value =
                self.view(Part::Second).and_then(|it| it.step_to_restore()).map_or(self.second.value, |it| it.0);
            self.hardware_dimming =
                self.hardware_dimming.map(|it| if self.panel().our_hardware_dimming().is_some() { 0 } else { it });
        } else {
            self.send(Event::Stop);
            self.wait(3.0);
        }
        let saved = state::to_bytes(&self.controller.memory().into()).unwrap();
        let memory = state::parse(&saved).unwrap().memory;
        self.controller = controller(memory, facts);
        self.is_measuring = false;
        self.in_flight.clear();
        self.write_times.clear();
        self.wants_light = false;
        self.wants_frames = false;
        meanwhile(self);
        self.see(presence);
        self.find_panel(panel, output);
        self.tell(DisplayEvent::HardwareDimming(self.hardware_dimming));
        others
            .into_iter()
            .filter_map(|(part, setup)| Some((part, setup?)))
            .for_each(|(part, setup)| self.find(part, setup));
        if self.keyboard.max > 0 {
            self.tell_light(Part::Keyboard, LightEvent::Plugged);
        }
    }

    pub fn panel(&self) -> DisplayView<'_> {
        self.controller.panel(self.now)
    }

    pub fn tell(&mut self, event: DisplayEvent) {
        self.send(Event::Display(DisplayId::Panel, event));
    }

    pub fn measure(&mut self, step: Option<u32>, gain: Option<f64>) {
        self.is_measuring = step.is_some();
        self.tell(DisplayEvent::Measure(step.map(|step| Measurement { step: Steps(step), gain })));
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
        self.panel().status()
    }

    /// The step of the level under its shade.
    pub fn user_step(&self) -> u32 {
        self.panel().undimmed_step().0
    }

    pub fn has_learned(&self) -> bool {
        !self.panel().preference().curve.lessons().is_empty()
    }

    pub fn nits(&self) -> f64 {
        self.nits_at(self.raw)
    }

    pub fn nits_at(&self, raw: u32) -> f64 {
        MAX_NITS * (self.law)(f64::from(raw) / f64::from(self.max))
    }

    /// A grey's light in the red channel, which night light leaves alone.
    pub fn light_of(&self, code: u8) -> f64 {
        self.nits() * self.gain_of(code)
    }

    fn gain_of(&self, code: u8) -> f64 {
        0.001 + 0.999 * self.lut.as_deref().unwrap_or(&Lut::identity()).levels(code)[0].powf(2.2)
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
            self.tell(DisplayEvent::Frame(Box::new(picture)));
        }
    }

    pub fn set(&mut self, nits: f64, fade_ms: u32) {
        self.tell(DisplayEvent::SetBrightness { nits: Nits(nits), fade_ms: Some(fade_ms), teaches: true });
    }

    pub fn outside_write(&mut self, raw: u32) {
        self.raw = raw;
        self.tell_light(Part::Panel, LightEvent::Notice { is_key: false });
    }

    pub fn firmware_key(&mut self, raw: u32) {
        self.raw = raw;
        self.tell_light(Part::Panel, LightEvent::Notice { is_key: true });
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
        self.tell(DisplayEvent::HardwareDimming(value));
    }

    pub fn facts(&mut self, change: impl FnOnce(&mut Facts)) {
        let mut facts = self.controller.facts().clone();
        change(&mut facts);
        self.send(Event::Facts(Box::new(facts)));
    }

    pub fn output(&mut self, change: impl FnOnce(&mut OutputFacts)) {
        let mut facts = self.panel().facts().clone();
        change(&mut facts);
        if !facts.has_lut() {
            self.lut = None;
            self.in_flight.retain(|(_, arrival)| !matches!(arrival, Arrival::Lut(..)));
        }
        self.tell(DisplayEvent::Output(Box::new(facts)));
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
            let arrival = self.in_flight.iter().enumerate().map(|(index, (time, _))| (*time, index)).min();
            let next = arrival.map(|(time, _)| time).into_iter().chain(self.controller.next_wake()).min();
            let Some(next) = next.filter(|&time| time <= end) else {
                self.now = end;
                return;
            };
            self.now = next.max(self.now);
            match arrival.filter(|&(time, _)| time <= next) {
                Some((_, index)) => {
                    let (_, arrival) = self.in_flight.remove(index);
                    self.arrive(arrival).into_iter().for_each(|event| self.send(event));
                }
                None => self.send(Event::Tick),
            }
        }
    }

    /// Whether the desktop has the backlight, or has written it and may yet say why.
    pub fn is_left_to_desktop(&self) -> bool {
        let sharing = self.panel().facts().sharing;
        sharing.claim.takes_over() || sharing != Sharing::default() && self.panel().step() != Some(Steps(self.raw))
    }

    pub fn is_light_asked(&self) -> bool {
        self.in_flight.iter().any(|(_, arrival)| matches!(arrival, Arrival::Request(Part::Panel, _)))
    }

    /// A device that is unplugged answers nothing more.
    pub fn forget_requests(&mut self, part: Part) {
        self.in_flight.retain(|(_, arrival)| !matches!(arrival, Arrival::Request(asked, _) if *asked == part));
    }

    fn arrive(&mut self, arrival: Arrival) -> Vec<Event> {
        let of_panel = |event| Event::Display(DisplayId::Panel, event);
        let notice = Part::Panel.event(LightEvent::Notice { is_key: false });
        match arrival {
            Arrival::Lut(serial, lut) => {
                self.lut = lut;
                vec![of_panel(DisplayEvent::LutApplied(serial))]
            }
            Arrival::DesktopWrite(raw) => {
                self.raw = raw;
                vec![notice]
            }
            Arrival::Request(Part::Panel, request) => {
                let (reading, mut after) = (reply(self.max, self.raw, request), None);
                match request {
                    LightRequest::Write { step, through_desktop: true, .. } if reading.is_written => {
                        self.in_flight.push((self.now + DESKTOP_LATENCY, Arrival::DesktopWrite(step.0)));
                    }
                    LightRequest::Write { step, .. } if reading.is_written => {
                        self.raw = step.0;
                        self.writes += 1;
                        after = Some(notice);
                    }
                    LightRequest::ReadBack => {
                        self.readings += 1;
                        let max = f64::from(self.max);
                        let actual =
                            (self.read_back)(f64::from(self.raw) / max).map(|it| Steps((it * max).round() as u32));
                        after = Some(of_panel(DisplayEvent::ReadBack { step: Steps(self.raw), actual }));
                    }
                    _ => {}
                }
                [Part::Panel.event(LightEvent::Answer(Ok(reading)))].into_iter().chain(after).collect()
            }
            Arrival::Request(part, request) => {
                let now = self.now;
                vec![part.event(LightEvent::Answer(self.part(part).answer(now, request)))]
            }
        }
    }

    /// Requests to one light, and LUTs, keep their order.
    fn dispatch(&mut self, latency: Duration, arrival: Arrival) -> Vec<Event> {
        let is_ahead = |other: &Arrival| match (other, &arrival) {
            (Arrival::Request(other, _), Arrival::Request(part, _)) => other == part,
            (other, arrival) => std::mem::discriminant(other) == std::mem::discriminant(arrival),
        };
        let ahead = self.in_flight.iter().filter(|(_, other)| is_ahead(other)).map(|(time, _)| *time).max();
        if latency.is_zero() && ahead.is_none() && matches!(arrival, Arrival::Request(..)) {
            return self.arrive(arrival);
        }
        self.in_flight.push((ahead.unwrap_or(self.now).max(self.now) + latency, arrival));
        Vec::new()
    }

    pub fn send(&mut self, event: Event) {
        let is_stop = event == Event::Stop;
        self.is_hurried |=
            matches!(event, Event::Display(_, DisplayEvent::SetBrightness { .. } | DisplayEvent::StepBrightness(_)));
        let mut answers = Vec::new();
        for action in self.controller.handle(self.now, event) {
            let is_read = |request| !matches!(request, LightRequest::Write { .. });
            let is_look = matches!(action, Action::Display(DisplayId::Panel, DisplayAction::Light(it)) if is_read(it));
            self.actions += u32::from(!is_look && action != Action::Save);
            match action {
                Action::Display(DisplayId::Panel, action) => answers.extend(self.act_on_panel(action, is_stop)),
                Action::Display(id, DisplayAction::Light(request)) => {
                    let latency = self.part(Part::of(&id)).latency;
                    answers.extend(self.dispatch(latency, Arrival::Request(Part::of(&id), request)));
                }
                Action::Display(id, DisplayAction::Route(RouteRequest::SetLut { serial, lut })) => {
                    check_lut(lut.as_deref());
                    self.part(Part::of(&id)).lut = lut;
                    answers.push(Event::Display(id, DisplayEvent::LutApplied(serial)));
                }
                Action::Display(_, action) => panic!("{action:?} is for the panel alone"),
                Action::Keyboard(request) => {
                    answers.extend(self.dispatch(self.keyboard.latency, Arrival::Request(Part::Keyboard, request)));
                }
                Action::WantLight(wanted) => {
                    self.wants_light = wanted;
                    let room = self.room.filter(|_| wanted).into_iter();
                    answers.extend(room.flat_map(|room| [Event::SensorStarted, Event::Light(room)]));
                }
                Action::Save | Action::SaveNow => {}
            }
        }
        assert!(self.controller.next_wake().is_none_or(|wake| wake > self.now), "a wake-up in the past would spin");
        answers.into_iter().for_each(|answer| self.send(answer));
    }

    fn act_on_panel(&mut self, action: DisplayAction, is_stop: bool) -> Vec<Event> {
        match action {
            DisplayAction::Light(request) => {
                if let LightRequest::Write { step, .. } = request {
                    self.check_write(step.0, is_stop);
                }
                return self.dispatch(self.light_latency, Arrival::Request(Part::Panel, request));
            }
            DisplayAction::SetHardwareDimming(level) => {
                let is_lowered = self.panel().is_lowered() && !self.controller.facts().lid_closed;
                assert!(level == 0 || self.raw >= self.user_step() || !is_lowered, "both kinds of dimming at once");
                self.hardware_dimming = Some(level);
            }
            // A route that has failed holds no LUT, and answers nothing.
            DisplayAction::Route(RouteRequest::SetLut { lut, .. }) if !self.panel().facts().has_lut() => {
                assert!(lut.is_none())
            }
            DisplayAction::Route(RouteRequest::SetLut { serial, lut }) => {
                check_lut(lut.as_deref());
                return self.dispatch(self.latency, Arrival::Lut(serial, lut));
            }
            DisplayAction::Route(RouteRequest::WantFrames(wanted)) => {
                self.wants_frames = wanted;
                let frame = self.picture.clone().filter(|_| wanted).map(|it| DisplayEvent::Frame(Box::new(it)));
                return Vec::from_iter(frame.map(|frame| Event::Display(DisplayId::Panel, frame)));
            }
            DisplayAction::Route(RouteRequest::Repaint) => self.repaints.push(self.now),
            DisplayAction::TellDesktop(_) => {}
        }
        Vec::new()
    }

    fn check_write(&mut self, raw: u32, is_stop: bool) {
        let (facts, sharing) = (self.controller.facts(), self.panel().facts().sharing);
        assert!(sharing.claim != Claim::Busy, "wrote while the desktop was busy");
        if let Claim::Exact(step) = sharing.claim {
            return assert_eq!(raw, step.0);
        }
        // What another program wrote is put back after a sleep or a measurement.
        assert!(raw <= self.max && (raw > 0 || self.user_step() == 0), "rule 2: wrote {raw}");
        assert!(is_stop || !facts.lid_closed, "wrote with the lid shut");
        // A write that a desktop's or a slow light's has held up comes close to the next.
        if !is_stop && !facts.asleep && sharing == Sharing::default() && self.light_latency.is_zero() {
            self.write_times.retain(|&time| self.now - time < Duration::from_secs(1));
            let is_spaced = self.write_times.last().is_none_or(|&last| self.now - last >= Duration::from_secs(1) / 30);
            assert!(is_spaced || self.is_hurried, "two writes within a thirtieth of a second");
            assert!(self.write_times.len() <= 30, "more than 30 writes a second, and a person's");
            self.write_times.push(self.now);
        }
        self.is_hurried = false;
        let level = self.panel().level_at(self.now).0.max(self.panel().kept_level().map_or(0.0, |it| it.0));
        // A fast range raises the backlight ahead of its LUT, and may do so just as a flicker floor ends.
        let modes = self.panel().modes();
        let is_for_floor = self.panel().is_raised() && (modes.fast_range.is_none() || modes.flicker_floor > 0.0);
        let is_raised = is_for_floor && raw > self.raw.max(self.panel().level_step().0) && self.nits_at(raw) > level;
        assert!(!is_raised || self.is_measuring || self.lut.is_some(), "rule 1: raised to {raw} with no LUT confirmed");
        self.check_compensation_at(raw, self.user_step());
    }

    /// Rule 1, judged by the light that comes out.
    pub fn check_compensation(&self, user_step: u32) {
        self.check_compensation_at(self.raw, user_step);
    }

    fn check_compensation_at(&self, raw: u32, user_step: u32) {
        if raw >= user_step || self.is_measuring || self.controller.facts().lid_closed {
            return;
        }
        assert!(self.lut.is_some(), "rule 1: at {} of the user's {user_step} with no LUT confirmed", raw);
        let undimmed = self.nits_at(user_step) * (0.001 + 0.999 * (60f64 / 255.0).powf(2.2));
        let share = self.nits_at(raw) * self.gain_of(60) / undimmed;
        assert!(
            share > 1.0 - self.tolerance || self.shadows_were_bent,
            "rule 1: at {} of the user's {user_step}, a dark grey has {share} of its light",
            raw
        );
        assert!(self.hardware_dimming.is_none_or(|level| level == 0), "both kinds of dimming at once");
    }
}

fn check_lut(lut: Option<&Lut>) {
    let Some(table) = lut else { return };
    assert!((0..3).all(|channel| table.0.is_sorted_by_key(|row| row[channel])), "the LUT falls");
    assert!(table.levels(255).iter().any(|&level| level > 0.1), "rule 2: the LUT is dark");
}
