//! Rule 11: the real discovery, backlight, sensor and controller, on folders in which any one file lies.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use control::route::OutputFacts;
use control::{
    Action, Controller, DisplayAction, DisplayEvent, DisplayId, DisplaySetup, Event, Facts, LightEvent, LightRequest,
    Setup, Time,
};
use formats::panel_data::{Hardware, resolve};
use optics::modes::DimmingLevel;
use optics::units::{Lux, Nits};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::discovery::{Drivers, inventory};
use crate::device::files::{attribute, write_atomically};
use crate::device::laptop::BacklightChoice;
use crate::device::light::{Light, SysfsLight};
use crate::device::sensor::iio::IioSensor;

const CONNECTOR: &str = "gpu/drm/card1/card1-eDP-1";
/// `brightness` and `max_brightness` are left out: the kernel's core keeps those, and nothing else says what they mean.
const FILES: [(&str, &str); 23] = [
    ("connector/status", "connected"),
    ("connector/enabled", "enabled"),
    ("connector/dpms", "On"),
    ("connector/edid", ""),
    ("connector/modes", "1920x1200"),
    ("backlight/type", "raw"),
    ("backlight/scale", "linear"),
    ("backlight/bl_power", "0"),
    ("backlight/actual_brightness", "follows"),
    ("sensor/name", "als"),
    ("sensor/location", "lid"),
    ("sensor/in_illuminance_raw", "3000"),
    ("sensor/in_illuminance_scale", "0.1"),
    ("sensor/in_illuminance_offset", "0"),
    ("adapter/type", "Mains"),
    ("adapter/online", "0"),
    ("adapter/scope", "System"),
    ("battery/type", "Battery"),
    ("battery/status", "Discharging"),
    ("battery/present", "1"),
    ("battery/capacity", "60"),
    ("battery/power_now", "7000000"),
    ("battery/scope", "System"),
];
const WORDS: [&str; 16] = [
    "",
    "0",
    "1",
    "-1",
    "4",
    "100",
    "0.000001",
    "4294967295",
    "non-linear",
    "disconnected",
    "Off",
    "Charging",
    "Battery",
    "Mains",
    "Device",
    "firmware",
];

/// `None` for a file that is missing.
fn lies() -> impl Strategy<Value = Option<String>> {
    let numbers = prop_oneof![0..300u32, 0..70_000u32].prop_map(|number| number.to_string());
    proptest::option::weighted(0.9, prop_oneof![select(&WORDS[..]).prop_map(String::from), numbers])
}

struct Laptop {
    controller: Controller,
    light: SysfsLight,
    lux: Option<Lux>,
    now: Time,
}

impl Laptop {
    fn start(root: &Path, name: &str, max: u32, start: f64, (liar, lie): (&str, Option<String>)) -> Self {
        let folder = |owner| match owner {
            "connector" => root.join(CONNECTOR),
            "backlight" => root.join(CONNECTOR).join(name),
            owner => root.join(owner),
        };
        let put = |file: PathBuf, value: &str| write_atomically(&file, value.as_bytes()).unwrap();
        put(folder("backlight").join("max_brightness"), &max.to_string());
        put(folder("backlight").join("brightness"), &format!("{:.0}", start * f64::from(max)));
        for (file, truth) in FILES {
            let (owner, attribute) = file.split_once('/').unwrap();
            match if file == liar { lie.as_deref() } else { Some(truth) } {
                Some("follows") => std::os::unix::fs::symlink("brightness", folder(owner).join(attribute)).unwrap(),
                Some(value) => put(folder(owner).join(attribute), value),
                None => fs::create_dir_all(folder(owner)).unwrap(),
            }
        }
        let found = inventory(&Drivers::new(root), &BacklightChoice::default(), |subsystem| match subsystem {
            "drm" => vec![folder("connector")],
            "backlight" => vec![folder("backlight")],
            "power_supply" => vec![folder("adapter"), folder("battery")],
            _ => Vec::new(),
        });
        let device = found.backlight.unwrap();
        let hardware = Hardware {
            backlight: name,
            kind: &device.kind,
            scale: &device.scale,
            max_brightness: max,
            ..Hardware::default()
        };
        let facts = Facts { on_battery: found.on_battery, ..Facts::default() };
        let mut laptop = Self {
            controller: Controller::new(Setup { facts, ..Setup::default() }),
            light: SysfsLight(device.path.clone()),
            lux: IioSensor::best_first(vec![folder("sensor")]).first().and_then(|it| it.read().ok()).map(Lux),
            now: Time::ZERO,
        };
        laptop.tell(DisplayEvent::Found(Box::new(DisplaySetup::of_panel(resolve(&hardware, &[], None).panel))));
        laptop.tell(DisplayEvent::Output(Box::new(OutputFacts::unreachable(control::Problem::AgentStarting))));
        laptop.tell(DisplayEvent::Light(LightEvent::Plugged));
        laptop
    }

    fn tell(&mut self, event: DisplayEvent) {
        self.send(Event::Display(DisplayId::Panel, event));
    }

    fn send(&mut self, event: Event) {
        let mut events = VecDeque::from([event]);
        while let Some(event) = events.pop_front() {
            for action in self.controller.handle(self.now, event) {
                match action {
                    Action::WantLight(true) => events.extend(self.lux.map(Event::Light)),
                    Action::Display(id, DisplayAction::Light(request)) => {
                        let reading = self.light.answer(request).unwrap();
                        let read_back = DisplayEvent::ReadBack { step: reading.value, actual: reading.actual };
                        let read_back = (request == LightRequest::ReadBack).then_some(read_back);
                        let answers =
                            [DisplayEvent::Light(LightEvent::Answer(Ok(reading)))].into_iter().chain(read_back);
                        events.extend(answers.map(|answer| Event::Display(id.clone(), answer)));
                    }
                    _ => {}
                }
            }
        }
    }

    /// Gives the raw value that it comes to rest at.
    fn wait(&mut self, seconds: u64) -> f64 {
        let end = self.now + Duration::from_secs(seconds);
        while let Some(wake) = self.controller.next_wake().filter(|&wake| wake <= end) {
            self.now = wake;
            self.send(Event::Tick);
        }
        self.now = end;
        attribute(&self.light.0, "brightness").unwrap()
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_screen_is_readable_and_obeys_and_the_battery_is_noticed(
        (name, max) in select(&[("intel_backlight", 19_200), ("amdgpu_bl1", 255), ("amdgpu_bl1", 62_451)][..]),
        start in 0.12..0.95,
        // The files that are read most often lie most often.
        liar in prop_oneof![select(&FILES[..]), Just(FILES[8]), select(&FILES[11..14])],
        lie in lies(),
    ) {
        let root = tempfile::tempdir_in("/dev/shm").unwrap();
        let mut laptop = Laptop::start(root.path(), name, max, start, (liar.0, lie));
        let share = laptop.wait(15) / f64::from(max);
        let status = laptop.controller.panel(laptop.now).status();
        // A sensor that claims a lamp-lit room is followed, as no other file can gainsay it.
        prop_assert!(share >= 0.1 || status.room.is_some() && status.brightness >= Nits(30.0), "{share}, {status:?}");
        prop_assert_eq!(status.dimming_level, DimmingLevel::Balanced);
        let mut last = 0.0;
        for wanted in [1.0 / 6.0, 1.0 / 3.0, 2.0 / 3.0] {
            let nits = Nits(wanted * laptop.controller.panel(laptop.now).range().1.0);
            laptop.tell(DisplayEvent::SetBrightness { nits, fade_ms: None, teaches: true });
            let share = laptop.wait(3) / f64::from(max);
            prop_assert!(share > last && (0.4..3.0).contains(&(share / wanted)), "{share} for {wanted}");
            last = share;
        }
    }
}
