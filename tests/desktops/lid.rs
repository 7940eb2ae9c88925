//! A compositor gives up the panel, as it does when the lid shuts, and takes it up again.

use std::time::Duration;

use crate::compositor::{self, Compositor};
use crate::headless::{Headless, until};
use crate::rest::wake_ups;

/// The stand-in gives no LUT, so the agent keeps asking for one while it has an output to ask about.
const REFUSED: &str = "refuses the gamma LUT";
const UNUSED: &str = "not using the built-in panel";

async fn start() -> (Headless, Compositor) {
    let rig = compositor::agent().await;
    let compositor = Compositor::start(&rig, ("zwlr_gamma_control_manager_v1", 1), false);
    reports(&rig, REFUSED).await;
    (rig, compositor)
}

async fn reports(rig: &Headless, problem: &str) {
    until(problem, || rig.heard().lut_problem().contains(problem)).await;
}

#[tokio::test]
async fn the_agent_rests_and_takes_no_other_screen_for_the_panel() {
    let (rig, compositor) = start().await;
    for others in [&[][..], &["DP-1", "eDP-2", "DSI-1"]] {
        compositor.enable_only(others);
        reports(&rig, UNUSED).await;
        assert_eq!(wake_ups(&rig.agent, Duration::from_secs(6)).await, 0);
        assert!(rig.heard().lut_problem().contains(UNUSED));
        compositor.enable_only(&["eDP-1"]);
        reports(&rig, REFUSED).await;
    }
    assert_eq!(rig.log().matches("serving ").count(), 1);
}

#[tokio::test]
async fn a_desktop_without_the_panel_is_waited_for_however_long_it_takes() {
    let (rig, compositor) = start().await;
    compositor.enable_only(&[]);
    reports(&rig, UNUSED).await;
    rig.vacate().await;
    // The first try, and all seven that follow it. Together they take longer than one `until`.
    for count in [7, 8] {
        until("another try", || rig.log().matches("does not drive the panel").count() >= count).await;
    }
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(2)).await, 0);
    assert_eq!(rig.heard().desktop, "");
    compositor.enable_only(&["eDP-1"]);
    reports(&rig, REFUSED).await;
}
