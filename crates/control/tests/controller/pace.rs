//! How many LUTs a fade takes.

use optics::units::Kelvin;

use crate::rig::Rig;

/// The LUTs of the night light's fade, which lasts 1.2 s, and the blue that white is left with.
fn fade_to(kelvin: u32, interval_ms: Option<u32>) -> (u32, u16) {
    let mut rig = Rig::dimmed(10_000);
    rig.output(|output| output.lut_interval_ms = interval_ms.unwrap_or(0));
    let before = rig.actions;
    rig.modes(|modes| modes.temperature = Kelvin(kelvin));
    rig.wait(3.0);
    (rig.actions - before, rig.lut.unwrap().0[255][2])
}

#[test]
fn a_compositor_that_asks_for_it_gets_fewer_luts_and_the_same_last_one() {
    let (usual, slow) = (fade_to(3000, None), fade_to(3000, Some(125)));
    assert!(usual.0 > 30 && slow.0 <= 12 && usual.1 == slow.1, "{usual:?}, {slow:?}");
}

#[test]
fn a_fade_skips_the_luts_that_nobody_could_see_but_not_its_last() {
    let (luts, blue) = fade_to(6470, None);
    assert!(luts <= 6 && blue == fade_to(6470, Some(1000)).1 && blue < 65535, "{luts} LUTs, to {blue}");
}
