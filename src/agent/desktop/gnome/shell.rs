//! What is known of GNOME Shell's slider: our extension makes it mean the level, or else we watch it from outside.

use bus::LightChange;
use control::Problem;
use optics::units::Steps;
use zbus::Connection;

use super::extension::{End, Heard, Level, Order, Problems, SliderNews, State};
pub(crate) use super::keys::Gesture;
use super::keys::ShellPosition;
use super::{brightness, white};
use crate::desktop::slider::{Owner, Slider};

pub(crate) struct Shell {
    extension: End<SliderNews>,
    state: State,
    /// The daemon's level, on the slider that GNOME makes of its backlight.
    level: Option<Slider>,
    nits: f64,
    told: Option<Level>,
    position: ShellPosition,
    /// Mutter's, when `position` was last guessed afresh.
    serial: Option<u32>,
    pub is_running: bool,
    pub is_hdr: bool,
}

impl Shell {
    pub fn new(extension: End<SliderNews>) -> Self {
        let (state, level, nits, told, position, serial) = Default::default();
        Self { extension, state, level, nits, told, position, serial, is_running: false, is_hdr: false }
    }

    /// Whether the extension keeps the Shell away from the backlight.
    pub fn leaves_backlight_alone(&self) -> bool {
        self.told.is_some()
    }

    pub fn problem(&self) -> Option<Problem> {
        match &self.state {
            State::Absent if self.is_running => Some(Problem::ExtensionAbsent),
            State::Running(Problems { slider: Some(why), .. }) => {
                Some(Problem::ExtensionLacksSlider { why: why.clone() })
            }
            State::Running(Problems { ramp: Some(why), .. }) => Some(Problem::NightLightFlashes { why: why.clone() }),
            _ => None,
        }
    }

    /// The daemon's level, as a share of the backlight's range.
    pub fn level(&self) -> Option<f64> {
        self.level.as_ref().map(|level| level.setting(level.position(level.value)))
    }

    pub fn set_level(&mut self, nits: f64, step: Steps, max: Steps) {
        self.nits = nits;
        let [value, most] = [step, max].map(|steps| i32::try_from(steps.0).unwrap_or(i32::MAX));
        // gsd-power and Mutter both keep to 1%.
        let least = (most / 100).max(1);
        let slider = Slider { owner: Owner::Mutter { serial: 0 }, display: String::new(), least, most, value };
        self.level = (most > least).then_some(slider);
    }

    /// Brings the extension up to date. `mutters` is Mutter's own slider, where it has one.
    pub fn show_level(&mut self, mutters: Option<&Slider>) {
        let has_light = !self.is_hdr || mutters.is_some_and(white::is_white);
        let works = matches!(self.state, State::Running(Problems { slider: None, .. })) && has_light;
        let level = self.level.as_ref().filter(|_| works).map(|level| Level {
            connector: mutters.map(|slider| slider.display.clone()).unwrap_or_default(),
            position: level.position(level.value).clamp(0.0, 1.0),
            steps: level.steps(),
            nits: self.nits,
        });
        if let Some(level) = &level {
            self.position = ShellPosition::one_of([level.position]);
        }
        if std::mem::replace(&mut self.told, level.clone()) != level {
            self.extension.order(Order::Slider(level));
        }
    }

    /// Gives nothing if the extension has come, gone or lost a feature. Loses nothing if cancelled.
    pub async fn news(&mut self) -> Option<LightChange> {
        let heard = self.extension.next().await;
        let setting = |position| self.level.as_ref().map_or(position, |level| level.setting(position));
        match heard {
            Heard::News(SliderNews::Chosen(position)) => Some(LightChange::Chosen(setting(position))),
            Heard::News(SliderNews::Dimmed(position)) => Some(LightChange::IdleDimmed(setting(position))),
            Heard::State(state) => {
                self.told.take_if(|_| state == State::Absent);
                self.state = state;
                None
            }
        }
    }

    /// The Shell takes its position from the backlight, or from what it has saved, whenever the monitors change.
    pub async fn follow_monitors(&mut self, bus: &Connection, slider: &Slider) {
        if let Owner::Mutter { serial } = slider.owner
            && self.serial.replace(serial) != Some(serial)
        {
            let live = brightness::live_position(bus, &slider.display).await;
            self.position = ShellPosition::one_of(live.into_iter().chain([slider.position(slider.value)]));
        }
    }

    /// What the user has just done, and the setting that the backlight is at for it.
    pub async fn gesture(&mut self, bus: &Connection, slider: &Slider, ours: Option<i32>) -> Option<(Gesture, f64)> {
        let landed = brightness::live_position(bus, &slider.display).await?;
        let gesture = self.position.read(landed, ours.map(|value| slider.position(value)), slider.steps());
        Some((gesture, slider.setting(landed)))
    }
}
