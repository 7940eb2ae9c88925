//! The room's colour, and its light as a program reports it.

use nitsd_control::{Event, Feature};
use optics::modes::Tone;
use optics::units::{Kelvin, Lux};

use crate::rig::Rig;

/// White's blue, once all has faded.
fn blue(rig: &mut Rig) -> f64 {
    rig.wait(30.0);
    rig.lut.as_ref().map_or(1.0, |lut| lut.levels(255)[2])
}

#[test]
fn white_follows_the_room_only_when_asked_and_never_adds_to_night_light() {
    let mut rig = Rig::in_room(10_000, 300.0);
    rig.modes(|modes| modes.tone = Tone::Off);
    let [night, warm_white] = [3000, 4500].map(|kelvin| {
        rig.modes(|modes| modes.temperature = Kelvin(kelvin));
        blue(&mut rig)
    });
    rig.modes(|modes| modes.temperature = Kelvin::NEUTRAL);
    rig.send(Event::LightColour(Kelvin(2700)));
    assert_eq!(blue(&mut rig), 1.0);
    rig.modes(|modes| modes.room_white = true);
    assert_eq!(blue(&mut rig), warm_white);
    rig.modes(|modes| modes.temperature = Kelvin(3000));
    assert_eq!(blue(&mut rig), night);
    rig.facts(|facts| facts.held = [Feature::NightLight].into());
    assert_eq!(blue(&mut rig), 1.0);
}

#[test]
fn a_colour_that_is_read_in_the_dark_is_not_believed() {
    let mut rig = Rig::in_room(10_000, 1.0);
    rig.send(Event::LightColour(Kelvin(2700)));
    assert_eq!(rig.status().room_colour, None);
}

#[test]
fn a_reported_light_stands_in_for_the_sensor_until_it_lapses() {
    let mut rig = Rig::in_room(10_000, 300.0);
    let by_sensor = rig.raw;
    rig.send(Event::ReportedLight(Some(Lux(5.0))));
    rig.light(320.0);
    rig.wait(60.0);
    assert_eq!(rig.raw, Rig::in_room(10_000, 5.0).raw);
    rig.light(300.0);
    rig.send(Event::ReportedLight(None));
    rig.wait(60.0);
    assert_eq!(rig.raw, by_sensor);
}
