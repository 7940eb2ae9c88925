//! Random histories of a laptop with every kind of light.

use std::time::Duration;

use nitsd_control::{Claim, Dimming, DisplayEvent, Event, Feature, LightEvent, Presence, Problem, Sharing};
use optics::modes::Tone;
use optics::picture::CodeRange;
use optics::units::{Kelvin, Nits, Steps};
use proptest::prelude::*;
use proptest::sample::select;

use crate::lights::Part;
use crate::rig::{Rig, broken, laptop};

#[derive(Clone, Debug)]
pub enum Step {
    Wait(f64),
    Light(f64),
    Show(u8),
    Set(f64, u32),
    Press(i32),
    OutsideWrite(f64),
    /// Another tool's key, with its share of the range and its exponent.
    Key(f64, f64),
    /// An idle script saves the backlight and sets this share of it.
    IdleDim(f64),
    IdleRestore,
    Shade(f64),
    See(Presence),
    Seat,
    Dimming(Dimming),
    Tone(Tone),
    Auto(bool),
    FastRange(bool),
    Temperature(u32),
    Battery(bool),
    Lid(bool),
    Asleep(bool),
    ScreenOff(bool),
    Route {
        lut: bool,
        frames: bool,
    },
    Sensor(bool),
    Latency(u64),
    Hold(Feature, bool),
    HardwareDimming(Option<u8>),
    Replug(f64),
    Measure(Option<f64>),
    /// Whether the desktop writes the backlight, and whether it explains its writes.
    Desktop(bool, bool),
    /// Which claim, and its step as a share of the range.
    Claim(usize, f64),
    /// The desktop writes what its claim lets it, or moves its slider.
    DesktopWrite(f64),
    LightLatency(Part, u64),
    /// With the share of its range that it is found at.
    Plug(Part, f64),
    Unplug(Part),
    Follow(Part, bool),
    GiveLut(Part, bool),
    SetOther(Part, f64),
    PressOther(Part, i32),
    /// Its own buttons, or another program.
    WriteOther(Part, f64),
    /// The monitor is deaf, or locked.
    Fault(bool, bool),
    AutoKeyboard(bool),
    FlickerFloor(Part, f64),
    /// Its light goes, and a person asks that it follow.
    LoseLight(Part),
    /// The desktop's white takes the place of its light, with whether that fades by itself.
    Hdr(Part, bool),
    /// Whether it is a crash, and the share that every light is found at if the machine has moved them.
    Restart(bool, Option<f64>),
    /// A whole sleep, from which the lights that tell nobody wake at this share.
    Nap(f64),
}

pub const SCREENS: &[Part] = &[Part::Monitor, Part::Second];
const OTHERS: &[Part] = &[Part::Monitor, Part::Second, Part::Keyboard];

fn hostile_or(range: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    prop_oneof![8 => range, 1 => select(&[0.0, -1.0, 1e300, f64::NAN, f64::INFINITY][..])]
}

pub fn key() -> impl Strategy<Value = (f64, f64)> {
    (select(&[(0.05, 1.0), (0.1, 1.0), (0.2, 1.0), (0.05, 4.0), (0.1, 2.0)][..]), select(&[1.0, -1.0][..]))
        .prop_map(|((share, exponent), sign)| (sign * share, exponent))
}

fn step() -> impl Strategy<Value = Step> {
    let seldom = || prop::bool::weighted(0.25);
    let mostly = || prop::bool::weighted(0.75);
    prop_oneof![
        10 => select(&[0.001, 0.02, 0.05, 0.3, 2.0, 15.0][..]).prop_map(Step::Wait),
        3 => hostile_or(0.0..3.2).prop_map(|root| Step::Light(root.powi(9))),
        6 => any::<u8>().prop_map(Step::Show),
        3 => (hostile_or(0.0..21.0), select(&[0, 150, 3000][..])).prop_map(|(root, fade)| Step::Set(root * root.abs(), fade)),
        1 => prop_oneof![-3..4, any::<i32>()].prop_map(Step::Press),
        2 => (-0.1..1.0).prop_map(Step::OutsideWrite),
        4 => key().prop_map(|(share, exponent)| Step::Key(share, exponent)),
        2 => select(&[0.0, 0.1, 0.3][..]).prop_map(Step::IdleDim),
        2 => Just(Step::IdleRestore),
        1 => prop_oneof![Just(1.0), hostile_or(0.0..1.0)].prop_map(Step::Shade),
        3 => select(&[Presence::Active, Presence::Idle, Presence::Unknown][..]).prop_map(Step::See),
        1 => Just(Step::Seat),
        1 => select(&[Dimming::Auto, Dimming::Off, Dimming::Subtle, Dimming::Strong][..]).prop_map(Step::Dimming),
        1 => select(&[Tone::Off, Tone::Ambient, Tone::Off, Tone::Ambient, Tone::Perceptual, Tone::Gsdf, Tone::Vivid][..]).prop_map(Step::Tone),
        1 => any::<bool>().prop_map(Step::Auto),
        1 => seldom().prop_map(Step::FastRange),
        1 => (2500..6500u32).prop_map(Step::Temperature),
        1 => mostly().prop_map(Step::Battery),
        1 => seldom().prop_map(Step::Lid),
        1 => seldom().prop_map(Step::Asleep),
        1 => seldom().prop_map(Step::ScreenOff),
        2 => (mostly(), mostly()).prop_map(|(lut, frames)| Step::Route { lut, frames }),
        1 => mostly().prop_map(Step::Sensor),
        1 => select(&[0, 5, 100, 2000][..]).prop_map(Step::Latency),
        1 => (select(&[Feature::Dimming, Feature::Tone, Feature::AutoBrightness][..]), seldom()).prop_map(|(what, on)| Step::Hold(what, on)),
        1 => select(&[None, Some(0), Some(0), Some(2)][..]).prop_map(Step::HardwareDimming),
        1 => (0.0..1.0).prop_map(Step::Replug),
        1 => prop::option::weighted(0.2, 0.0..1.0).prop_map(Step::Measure),
        1 => any::<(bool, bool)>().prop_map(|(writes, explains)| Step::Desktop(writes, explains)),
        2 => (0..6usize, 0.2..1.0).prop_map(|(which, share)| Step::Claim(which, share)),
        2 => (0.2..1.0).prop_map(Step::DesktopWrite),
        1 => (select(&[Part::Panel, Part::Monitor, Part::Second, Part::Keyboard][..]), select(&[0, 2, 150, 8000][..]))
            .prop_map(|(part, ms)| Step::LightLatency(part, ms)),
        2 => (select(OTHERS), 0.2..1.0).prop_map(|(part, share)| Step::Plug(part, share)),
        1 => select(SCREENS).prop_map(Step::Unplug),
        1 => (select(SCREENS), mostly()).prop_map(|(part, on)| Step::Follow(part, on)),
        1 => (select(SCREENS), mostly()).prop_map(|(part, on)| Step::GiveLut(part, on)),
        2 => (select(SCREENS), hostile_or(0.0..400.0)).prop_map(|(part, nits)| Step::SetOther(part, nits)),
        1 => (select(SCREENS), -2..3).prop_map(|(part, presses)| Step::PressOther(part, presses)),
        2 => (select(OTHERS), 0.2..1.0).prop_map(|(part, share)| Step::WriteOther(part, share)),
        1 => (seldom(), seldom()).prop_map(|(is_deaf, is_locked)| Step::Fault(is_deaf, is_locked)),
        1 => mostly().prop_map(Step::AutoKeyboard),
        2 => (select(&[Part::Panel, Part::Panel, Part::Monitor, Part::Second][..]), select(&[0.0, 0.3, 0.5, 1.0][..]))
            .prop_map(|(part, share)| Step::FlickerFloor(part, share)),
        1 => select(SCREENS).prop_map(Step::LoseLight),
        1 => (select(SCREENS), any::<bool>()).prop_map(|(part, fades_itself)| Step::Hdr(part, fades_itself)),
        1 => (any::<bool>(), prop::option::of(0.2..1.0)).prop_map(|(is_crash, share)| Step::Restart(is_crash, share)),
        1 => (0.2..1.0).prop_map(Step::Nap),
    ]
}

pub fn take(rig: &mut Rig, step: &Step) {
    let max = rig.max;
    let raw = |share: f64| (share * f64::from(max)) as u32;
    let unless = |works: bool| (!works).then(|| "it broke".to_owned());
    match *step {
        Step::Wait(seconds) => rig.wait(seconds),
        Step::Light(lux) => rig.light(lux),
        Step::Show(code) => rig.show(code),
        Step::Set(nits, fade) => rig.set(nits, fade),
        Step::Press(presses) => rig.tell(DisplayEvent::StepBrightness(presses)),
        Step::OutsideWrite(share) => rig.outside_write(raw(share)),
        Step::Key(share, exponent) => rig.key(share, exponent),
        Step::IdleDim(share) => {
            rig.saved_by_idle_script = Some(rig.raw);
            rig.outside_write(raw(share).min(rig.raw));
        }
        Step::IdleRestore => _ = rig.saved_by_idle_script.take().map(|saved| rig.outside_write(saved)),
        Step::Shade(share) => rig.tell(DisplayEvent::SetShade(share)),
        Step::See(presence) => rig.see(presence),
        Step::Seat => {
            rig.is_measuring = false;
            rig.send(Event::SeatChanged);
        }
        Step::Dimming(mode) => rig.modes(|modes| modes.dimming = mode),
        Step::Tone(tone) => rig.modes(|modes| modes.tone = tone),
        Step::Auto(on) => rig.modes(|modes| modes.auto_brightness = on),
        Step::FastRange(on) => rig.modes(|modes| modes.fast_range = on.then_some(CodeRange { low: 0, high: 160 })),
        Step::Temperature(kelvin) => rig.modes(|modes| modes.temperature = Kelvin(kelvin)),
        Step::Battery(on) => rig.facts(|facts| facts.on_battery = on),
        Step::Lid(closed) => rig.facts(|facts| facts.lid_closed = closed),
        Step::Asleep(asleep) => rig.facts(|facts| facts.asleep = asleep),
        Step::ScreenOff(off) => rig.output(|output| output.is_off = off),
        Step::Route { lut, frames } => rig.output(|output| {
            output.lut_problem = broken().filter(|_| !lut);
            output.frames_problem = broken().filter(|_| !frames);
        }),
        Step::Sensor(works) => rig.facts(|facts| facts.sensor_problem = unless(works)),
        Step::Latency(ms) => rig.latency = Duration::from_millis(ms),
        Step::Hold(what, true) => rig.facts(|facts| _ = facts.held.insert(what)),
        Step::Hold(what, false) => rig.facts(|facts| _ = facts.held.remove(&what)),
        Step::HardwareDimming(value) => rig.outside_hardware_dimming(value),
        Step::Replug(share) => {
            rig.tell_light(Part::Panel, LightEvent::Missing(Problem::NoBacklight));
            rig.raw = raw(share);
            rig.tell_light(Part::Panel, LightEvent::Plugged);
        }
        Step::Measure(share) => rig.measure(share.map(raw), None),
        Step::Desktop(desktop_writes, explains_writes) => {
            rig.output(|output| output.sharing = Sharing { desktop_writes, explains_writes, claim: Claim::None });
        }
        Step::Claim(which, share) => {
            let step = Steps(raw(share));
            let claims = [Claim::Echo(step), Claim::Soon(step), Claim::Busy, Claim::Exact(step)];
            let claim = claims.get(which).copied().unwrap_or_default();
            rig.output(|output| output.sharing = Sharing { claim, ..Sharing::default() });
        }
        Step::DesktopWrite(share) => match rig.panel().facts().sharing {
            Sharing { claim: Claim::Echo(step) | Claim::Soon(step), .. } => rig.outside_write(step.0),
            Sharing { claim: Claim::Busy | Claim::Exact(_), .. } => rig.outside_write(raw(share)),
            Sharing { desktop_writes: true, .. } => {
                rig.tell_light(Part::Panel, LightEvent::Moved(Steps(raw(share))));
                rig.outside_write(raw(share));
            }
            _ => {}
        },
        Step::LightLatency(Part::Panel, ms) => rig.light_latency = Duration::from_millis(ms),
        Step::LightLatency(part, ms) => rig.part(part).latency = Duration::from_millis(ms),
        Step::Plug(part, share) => {
            let value = value_at(rig, part, share);
            rig.plug(part, value);
        }
        Step::Unplug(part) => rig.unplug(part),
        Step::Follow(part, on) => rig.modes_of(part, |modes| modes.auto_brightness = on),
        Step::GiveLut(part, has_lut) => rig.give_lut(part, has_lut),
        Step::SetOther(part, nits) => {
            rig.tell_part(part, DisplayEvent::SetBrightness { nits: Nits(nits), fade_ms: None, teaches: true });
        }
        Step::PressOther(part, presses) => rig.tell_part(part, DisplayEvent::StepBrightness(presses)),
        Step::WriteOther(part, share) => {
            rig.part(part).value = value_at(rig, part, share);
            if part == Part::Second {
                rig.tell_light(part, LightEvent::Notice { is_key: false });
            }
        }
        Step::Fault(is_deaf, is_locked) => {
            rig.monitor.is_deaf = is_deaf;
            rig.monitor.is_locked = is_locked;
        }
        Step::AutoKeyboard(on) => rig.modes(|modes| modes.auto_keyboard_light = on),
        Step::FlickerFloor(part, share) => rig.modes_of(part, |modes| modes.flicker_floor = share),
        Step::LoseLight(part) => {
            rig.tell_light(part, LightEvent::Missing(Problem::NoOwnBacklight));
            rig.tell_part(part, DisplayEvent::Follow);
        }
        Step::Hdr(part, fades_itself) => rig.switch_hdr(part, Some(fades_itself)),
        Step::Restart(is_crash, share) => rig.restart(is_crash, |rig| {
            let Some(share) = share else { return };
            rig.raw = raw(share);
            OTHERS.iter().for_each(|&part| rig.part(part).value = value_at(rig, part, share));
        }),
        Step::Nap(share) => {
            rig.facts(|facts| facts.asleep = true);
            rig.wait(20.0);
            [Part::Monitor, Part::Keyboard]
                .into_iter()
                .for_each(|part| rig.part(part).value = value_at(rig, part, share));
            rig.facts(|facts| facts.asleep = false);
        }
    }
}

fn value_at(rig: &mut Rig, part: Part, share: f64) -> u32 {
    (share * f64::from(rig.part(part).max)) as u32
}

/// A laptop at a desk, with a monitor that follows, a second screen and a keyboard light.
pub fn start(max: u32) -> Rig {
    let mut rig = Rig::new(laptop(max, max / 2));
    [(Part::Monitor, 75), (Part::Second, 2000), (Part::Keyboard, 0)]
        .into_iter()
        .for_each(|(part, value)| rig.plug(part, value));
    rig.modes_of(Part::Monitor, |modes| modes.auto_brightness = true);
    rig.wait(0.5);
    rig
}

pub fn history() -> impl Strategy<Value = (u32, Vec<Step>)> {
    (select(&[7, 15, 100, 255, 65535][..]), prop::collection::vec(step(), 0..80))
}

pub fn after((max, steps): &(u32, Vec<Step>)) -> Rig {
    let mut rig = start(*max);
    steps.iter().for_each(|step| take(&mut rig, step));
    rig
}

/// Someone is looking at the screen.
pub fn wake_up(rig: &mut Rig) {
    take(rig, &Step::Measure(None));
    [Part::Panel, Part::Monitor, Part::Second].into_iter().for_each(|part| take(rig, &Step::FlickerFloor(part, 0.0)));
    let was_slow = !std::mem::take(&mut rig.light_latency).is_zero();
    rig.facts(|facts| facts.lid_closed = false);
    rig.facts(|facts| facts.asleep = false);
    rig.output(|output| output.is_off = false);
    rig.output(|output| output.sharing = Sharing::default());
    rig.wait(if was_slow || rig.is_light_asked() { 8.1 } else { 0.04 });
}

/// The other screens are there, answer, and have come to rest.
pub fn dock(rig: &mut Rig) {
    take(rig, &Step::Fault(false, false));
    for &part in SCREENS {
        rig.part(part).latency = Duration::ZERO;
        if rig.view(part).is_none() {
            take(rig, &Step::Plug(part, 0.5));
        }
        if rig.view(part).is_some_and(|view| view.is_lightless() || view.setup().traits != part.traits()) {
            rig.switch_hdr(part, None);
        }
    }
    sit_down(rig);
    rig.tell_light(Part::Monitor, LightEvent::Refresh);
    rig.wait(20.0);
}

/// Someone has come back to the keyboard, and all is steady.
pub fn sit_down(rig: &mut Rig) {
    wake_up(rig);
    rig.see(Presence::Idle);
    rig.wait(1.0);
    rig.see(Presence::Active);
    rig.wait(200.0);
}
