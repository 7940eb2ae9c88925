//! The desktop gives up the panel, as it does when the lid shuts, and takes it up again.

use std::time::Duration;

use tokio::time::sleep;

use crate::headless::{Headless, until};
use crate::rest::wake_ups;
use crate::wlroots::{sees_peak, swaymsg};

const UNUSED: &str = "not using the built-in panel";

#[tokio::test]
async fn sway_disables_the_panel_and_brings_it_back() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(2, "output HEADLESS-1 bg #200000 solid_color\noutput HEADLESS-2 bg #ffffff solid_color").await;
    rig.order("FramesWanted", true).await;
    sees_peak(&rig, 0x20).await;
    for code in [0x31, 0x42] {
        swaymsg(&rig, "output HEADLESS-1 disable");
        until("the panel reported gone", || rig.heard().frames_problem.contains(UNUSED)).await;
        assert!(rig.heard().lut_problem.contains(UNUSED));
        sleep(Duration::from_secs(2)).await;
        assert_eq!(wake_ups(&rig.agent, Duration::from_secs(3)).await, 0);
        swaymsg(&rig, &format!("output HEADLESS-1 enable bg #{code:02x}0000 solid_color"));
        sees_peak(&rig, code).await;
    }
    assert!(rig.heard().frames.iter().all(|frame| frame.peak() < 0xff), "the monitor was captured");
    assert_eq!(rig.log().matches("serving ").count(), 1);
}

#[tokio::test]
async fn a_desktop_without_the_panel_is_waited_for_however_long_it_takes() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    swaymsg(&rig, "output HEADLESS-1 disable");
    until("the panel reported gone", || rig.heard().lut_problem.contains(UNUSED)).await;
    rig.order("Vacant", true).await;
    // The first look, and then all those that follow a sign of a new desktop.
    let looks = || rig.log().matches("does not drive the panel").count();
    for count in [7, 8] {
        until("the agent's tries run out", || looks() >= count).await;
    }
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(2)).await, 0);
    assert_eq!(rig.heard().desktop, "");
    swaymsg(&rig, "output HEADLESS-1 enable");
    until("the agent attach", || rig.heard().desktop == "sway").await;
}
