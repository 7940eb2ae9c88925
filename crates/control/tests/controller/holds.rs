//! A level that is set under a hold or a preset.

use nitsd_control::{DisplayEvent, Feature, Holders, Presence};
use optics::units::Nits;

use crate::rig::Rig;

fn hold(rig: &mut Rig, numbers: &[u32], level: Option<(u32, Nits)>) {
    rig.tell(DisplayEvent::Holders(Holders { numbers: numbers.iter().copied().collect(), level }));
    rig.wait(5.0);
}

#[test]
fn it_teaches_nothing_and_ends_with_its_hold_however_it_was_set() {
    let ways: [fn(&mut Rig); 4] = [
        |rig| rig.set(380.0, 0),
        |rig| rig.tell(DisplayEvent::StepBrightness(4)),
        |rig| rig.firmware_key(9000),
        |rig| rig.outside_write(9000),
    ];
    for (set, is_automatic) in ways.into_iter().flat_map(|set| [(set, true), (set, false)]) {
        let mut rig = Rig::in_room(10_000, 300.0);
        rig.modes(|modes| modes.auto_brightness = is_automatic);
        rig.see(Presence::Active);
        let before = rig.raw;
        hold(&mut rig, &[1], None);
        set(&mut rig);
        rig.wait(600.0);
        assert!(rig.raw > before + 1000);
        hold(&mut rig, &[], None);
        assert!(rig.raw.abs_diff(before) <= 1 && !rig.has_learned(), "{} after {before}", rig.raw);
    }
}

#[test]
fn each_level_ends_with_its_own_hold_across_a_restart() {
    let mut rig = Rig::in_room(10_000, 300.0);
    let before = rig.raw;
    rig.facts(|facts| facts.held = [Feature::AutoBrightness].into());
    hold(&mut rig, &[1], Some((1, Nits(40.0))));
    assert_eq!(rig.raw, 1000);
    hold(&mut rig, &[1, 2], Some((1, Nits(40.0))));
    rig.set(300.0, 0);
    rig.wait(5.0);
    rig.restart(true, |_| {});
    hold(&mut rig, &[1, 2], Some((1, Nits(40.0))));
    assert_eq!(rig.raw, 7500);
    hold(&mut rig, &[1], Some((1, Nits(40.0))));
    assert_eq!(rig.raw, 1000);
    hold(&mut rig, &[], None);
    assert_eq!(rig.raw, before);
}
