//! Outputs on which one program at a time holds a LUT.

use std::process::Command;
use std::time::Duration;

use control::Problem;

use crate::compositor::{self, Compositor};
use crate::headless::until;
use crate::rest::wake_ups;
use crate::support::Running;

#[tokio::test]
async fn a_monitor_is_left_free_until_it_has_a_lut_and_a_refusal_ends_by_itself() {
    let rig = compositor::agent().await;
    let compositor = Compositor::start(&rig, ("zwlr_gamma_control_manager_v1", 1), false);
    compositor.enable_only(&["DP-1"]);
    until("the monitor", || rig.heard().reports("DP-1", None)).await;
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(6)).await, 0);
    assert!(!compositor.gamma_requests.borrow().contains(&"DP-1"));

    rig.order_lut("DP-1", 1, Some(200)).await;
    until("the refusal", || rig.heard().reports("DP-1", Some(Problem::GammaControlRefused))).await;
    rig.order_lut("DP-1", 0, None).await;
    until("the answer to no LUT", || rig.heard().has_applied("DP-1", 0)).await;
    compositor.free_gamma.send_replace("DP-1");
    until("the end of the refusal", || rig.heard().reports("DP-1", None)).await;
    rig.order_lut("DP-1", 2, Some(200)).await;
    until("the LUT", || rig.heard().has_applied("DP-1", 2)).await;

    compositor.enable_only(&["DP-2"]);
    until("the change of monitors", || rig.heard().reports.keys().eq(["DP-2", "auto"])).await;
}

#[tokio::test]
async fn a_compositor_that_would_evict_wlsunset_is_not_asked_until_that_has_gone() {
    let rig = compositor::agent().await;
    std::os::unix::fs::symlink("/bin/sleep", rig.laptop.path("wlsunset")).unwrap();
    let mut wlsunset = Command::new(rig.laptop.path("wlsunset"));
    let wlsunset = Running::start(wlsunset.arg("100").env("XDG_RUNTIME_DIR", rig.laptop.path("")));
    let compositor = Compositor::start(&rig, ("zwlr_gamma_control_manager_v1", 1), false);
    compositor.free_gamma.send_replace("eDP-1");
    until("the refusal", || rig.heard().reports("auto", Some(Problem::GammaControlRefused))).await;
    assert!(compositor.gamma_requests.borrow().is_empty());
    drop(wlsunset);
    until("the end of the refusal", || rig.heard().reports("auto", None)).await;
}
