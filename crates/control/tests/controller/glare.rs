//! Softer white pages.

use nitsd_control::{Dimming, DisplayEvent, DisplaySetup, Feature, Presence};
use optics::modes::{Technology, Tone};
use optics::panel::Panel;
use optics::picture::Histogram;

use crate::rig::{Rig, broken};

/// On a dark page, with the light that white has there.
fn in_room(lux: f64) -> (Rig, f64) {
    let mut rig = Rig::in_room(10_000, lux);
    rig.modes(|modes| {
        modes.glare = true;
        modes.tone = Tone::Off;
        modes.dimming = Dimming::Off;
    });
    rig.show(30);
    rig.wait(5.0);
    let white = rig.light_of(255);
    (rig, white)
}

#[track_caller]
fn assert_share(rig: &Rig, white: f64, share: f64) {
    let found = rig.light_of(255) / white;
    assert!((found - share).abs() < 0.03, "white has {found} of its light, not {share}");
}

#[test]
fn a_white_page_is_halved_quickly_in_the_dark_and_given_back_slowly_and_teaches_nothing() {
    let (mut rig, white) = in_room(3.0);
    let level = rig.status().brightness;
    rig.show(255);
    rig.wait(0.35);
    assert_share(&rig, white, 0.5);
    for (code, seconds) in [(30, 2.5), (255, 1.0), (30, 2.5)] {
        rig.show(code);
        rig.wait(seconds);
        assert_share(&rig, white, 0.5);
    }
    rig.wait(5.0);
    assert_share(&rig, white, 1.0);
    assert!(rig.status().brightness == level && !rig.has_learned());
    rig.wait(600.0);
    assert_eq!(rig.controller.next_wake(), None);
}

#[test]
fn by_day_nothing_is_cut_and_no_frame_is_taken() {
    let (mut rig, white) = in_room(500.0);
    rig.show(255);
    rig.wait(5.0);
    assert_share(&rig, white, 1.0);
    assert!(!rig.wants_frames);
}

#[test]
fn it_works_on_an_oled_and_beside_content_dimming() {
    for technology in [Technology::Oled, Technology::Lcd] {
        let (mut rig, white) = in_room(3.0);
        let panel = Panel { technology, ..rig.panel().setup().panel.clone() };
        rig.tell(DisplayEvent::Found(Box::new(DisplaySetup::of_panel(panel))));
        rig.modes(|modes| modes.dimming = Dimming::Balanced);
        rig.wait(20.0);
        rig.show(255);
        rig.wait(3.0);
        assert_share(&rig, white, 0.5);
    }
}

#[test]
fn it_rests_in_a_film_under_a_hold_and_with_no_agent() {
    let snow = Histogram::of_greys(&(200..=255).map(|code| (code, 1)).collect::<Vec<_>>()).with_motion(0.9);
    let pauses: [&dyn Fn(&mut Rig); 3] = [
        &|rig| rig.show_picture(snow.clone()),
        &|rig| rig.facts(|facts| facts.held = [Feature::Glare].into()),
        &|rig| rig.output(|output| output.frames_problem = broken()),
    ];
    for pause in pauses {
        let (mut rig, white) = in_room(3.0);
        rig.show(255);
        rig.wait(2.0);
        for _ in 0..60 {
            pause(&mut rig);
            rig.wait(0.2);
        }
        assert_share(&rig, white, 1.0);
    }
}

#[test]
fn another_tools_key_moves_the_light_its_way_and_a_stop_gives_the_level_back() {
    let (mut rig, _) = in_room(3.0);
    rig.see(Presence::Active);
    rig.show(255);
    rig.wait(5.0);
    let (raw, level) = (rig.raw, rig.status().brightness);
    rig.key(0.02, 1.0);
    rig.wait(10.0);
    assert!(rig.raw > raw && rig.status().brightness > level, "{raw} to {}", rig.raw);
    let level_step = rig.panel().level_step().0;
    rig.restart(false, |rig| assert_eq!(rig.raw, level_step));
}
