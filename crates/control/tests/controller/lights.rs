//! The rig's lights other than the panel's backlight.

use std::time::Duration;

use formats::panel_data::{Hardware, resolve};
use nitsd_control::route::OutputFacts;
use nitsd_control::{
    DisplayEvent, DisplayId, DisplaySetup, DisplayView, Event, LightAnswer, LightEvent, LightRequest, Modes, Problem,
    Reading, Time, Traits,
};
use optics::lut::Lut;
use optics::panel::Panel;
use optics::units::{Nits, Steps};

use crate::rig::Rig;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Panel,
    Monitor,
    Second,
    Keyboard,
}

impl Part {
    pub fn of(id: &DisplayId) -> Self {
        [Self::Panel, Self::Monitor].into_iter().find(|part| part.id() == *id).unwrap_or(Self::Second)
    }

    pub fn id(self) -> DisplayId {
        match self {
            Self::Panel => DisplayId::Panel,
            part => DisplayId::Connector(format!("{part:?}")),
        }
    }

    pub fn event(self, event: LightEvent) -> Event {
        if self == Self::Keyboard {
            Event::Keyboard(event)
        } else {
            Event::Display(self.id(), DisplayEvent::Light(event))
        }
    }

    pub fn traits(self) -> Traits {
        if self == Self::Monitor { Traits::MONITOR } else { Traits::SECOND_SCREEN }
    }

    pub fn model(self) -> Panel {
        let hardware = Hardware { is_monitor: self == Self::Monitor, ..Hardware::default() };
        Panel { max_nits: Nits(350.0), ..resolve(&hardware, &[], None).panel }
    }
}

/// What a light that holds `value` and takes every write answers.
pub fn reply(max: u32, value: u32, request: LightRequest) -> Reading {
    let found = Reading { max: Steps(max), value: Steps(value), ..Reading::default() };
    match request {
        LightRequest::Write { step, expected, through_desktop } if expected.is_none_or(|it| it.0 == value) => {
            assert!(step.0 <= max);
            Reading { value: if through_desktop { found.value } else { step }, is_written: true, ..found }
        }
        _ => found,
    }
}

#[derive(Default)]
pub struct Light {
    pub max: u32,
    pub value: u32,
    pub reads: u32,
    /// When each write came.
    pub writes: Vec<Time>,
    pub latency: Duration,
    pub is_deaf: bool,
    pub is_locked: bool,
    /// It obeys, and answers nonsense.
    pub is_garbled: bool,
    pub lut: Option<Box<Lut>>,
}

impl Light {
    pub fn answer(&mut self, now: Time, request: LightRequest) -> LightAnswer {
        let request = match request {
            LightRequest::Write { step, through_desktop, .. } if self.is_garbled => {
                LightRequest::Write { step, expected: None, through_desktop }
            }
            request => request,
        };
        let reading = reply(self.max, self.value, request);
        self.reads += u32::from(!reading.is_written || self.is_deaf);
        if self.is_deaf {
            return Err(Problem::DdcSilent);
        }
        if reading.is_written {
            self.writes.push(now);
            self.value = if self.is_locked { self.value } else { reading.value.0 };
        }
        let value = if self.is_garbled && !reading.is_written { 0 } else { self.value };
        Ok(Reading { value: Steps(value), is_blind: self.is_garbled, ..reading })
    }
}

impl Rig {
    pub fn part(&mut self, part: Part) -> &mut Light {
        match part {
            Part::Monitor => &mut self.monitor,
            Part::Second => &mut self.second,
            Part::Keyboard => &mut self.keyboard,
            Part::Panel => panic!("the panel's backlight is the rig's own"),
        }
    }

    pub fn view(&self, part: Part) -> Option<DisplayView<'_>> {
        self.controller.display(self.now, &part.id())
    }

    pub fn tell_part(&mut self, part: Part, event: DisplayEvent) {
        self.send(Event::Display(part.id(), event));
    }

    pub fn tell_light(&mut self, part: Part, event: LightEvent) {
        if matches!(event, LightEvent::Plugged | LightEvent::Missing(_)) {
            self.forget_requests(part);
        }
        self.send(part.event(event));
    }

    /// A screen comes with no LUT.
    pub fn plug(&mut self, part: Part, value: u32) {
        self.unplug(part);
        self.part(part).value = value;
        let (max, traits) = match part {
            Part::Monitor => (100, Traits::MONITOR),
            Part::Second => (3500, Traits::SECOND_SCREEN),
            _ => {
                self.keyboard.max = 5;
                return self.tell_light(part, LightEvent::Plugged);
            }
        };
        self.part(part).max = max;
        self.find(
            part,
            DisplaySetup {
                identity: format!("{part:?}"),
                traits,
                panel: part.model(),
                is_remembered: false,
                needs_repaint: false,
            },
        );
    }

    pub fn find(&mut self, part: Part, setup: DisplaySetup) {
        self.part(part).lut = None;
        self.tell_part(part, DisplayEvent::Found(Box::new(setup)));
        self.tell_light(part, LightEvent::Plugged);
    }

    /// With whether the desktop's white fades by itself, or `None` for the screen's own light.
    pub fn switch_hdr(&mut self, part: Part, fades_itself: Option<bool>) {
        let Some(setup) = self.view(part).map(|view| view.setup().clone()) else { return };
        let traits = fades_itself.map_or(part.traits(), |fades_itself| part.traits().in_hdr(fades_itself));
        self.tell_light(part, LightEvent::Missing(Problem::LightUnread));
        self.tell_part(part, DisplayEvent::Found(Box::new(DisplaySetup { traits, ..setup })));
        self.tell_light(part, LightEvent::Plugged);
    }

    pub fn unplug(&mut self, part: Part) {
        self.forget_requests(part);
        self.tell_part(part, DisplayEvent::Gone);
    }

    pub fn give_lut(&mut self, part: Part, has_lut: bool) {
        let facts = if has_lut { OutputFacts::default() } else { OutputFacts::unreachable(Problem::AgentHung) };
        self.tell_part(part, DisplayEvent::Output(Box::new(facts)));
    }

    pub fn modes_of(&mut self, part: Part, change: impl FnOnce(&mut Modes)) {
        let Some(mut modes) = self.view(part).map(DisplayView::modes) else { return };
        change(&mut modes);
        self.tell_part(part, DisplayEvent::SetModes(modes));
    }

    /// A screen's white, through its LUT.
    pub fn white_of(&self, part: Part) -> f64 {
        let light = if part == Part::Monitor { &self.monitor } else { &self.second };
        let backlight = part.model().nits_at(f64::from(light.value) / f64::from(light.max)).0;
        backlight * light.lut.as_ref().map_or(1.0, |lut| lut.levels(255)[0].powf(2.2))
    }
}
