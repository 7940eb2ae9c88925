//! Capture under real, headless sway.

use std::time::{Duration, Instant};

use bus::AgentSignal;
use rustix::process::Signal;
use tokio::time::sleep;

use crate::headless::{Headless, TICKING_BAR, agent_command, until};
use crate::support::Running;

pub fn swaymsg(rig: &Headless, command: &str) {
    let done =
        std::process::Command::new("swaymsg").arg("--socket").arg(rig.sway_socket()).arg(command).output().unwrap();
    assert!(done.status.success(), "{command}: {done:?}");
}

async fn sees_peak(rig: &Headless, code: u8) {
    let peak = || rig.heard().frames.last().map(|frame| frame.peak());
    until(&format!("a frame that peaks at {code}"), || peak() == Some(code)).await;
}

#[tokio::test]
async fn samples_only_the_panel_through_changes_of_mode_and_a_restart() {
    let mut rig = Headless::start(true).await;
    let config = "output HEADLESS-1 bg #102030 solid_color\noutput HEADLESS-2 bg #ffffff solid_color";
    rig.start_sway(2, config).await;
    assert_eq!(rig.heard().desktop, "sway");
    assert!(rig.heard().lut_problem().contains("or the output has none"));
    assert_eq!(rig.captures(), 0, "nothing is captured unasked");
    rig.order(AgentSignal::Frames(true)).await;
    sees_peak(&rig, 0x30).await;

    for (change, code) in [("mode --custom 1001x703", 0x41), ("transform flipped-90", 0x52), ("scale 2", 0x63)] {
        swaymsg(&rig, &format!("output HEADLESS-1 {change} bg #{code:02x}0000 solid_color"));
        sees_peak(&rig, code).await;
    }

    rig.sway = None;
    until("the agent detach", || rig.heard().desktop.is_empty()).await;
    rig.start_sway(2, config).await;
    rig.order(AgentSignal::Frames(true)).await;
    sees_peak(&rig, 0x30).await;

    // With no surface and no keyboard it can neither take the focus, close an input method's pop-up, nor hear a key.
    let log = rig.log();
    let bound: Vec<_> = log.lines().filter(|line| line.contains(".bind(")).collect();
    assert!(bound.iter().any(|line| line.contains("wl_output")), "{log}");
    assert!(!bound.iter().any(|line| line.contains("wl_compositor")), "{bound:?}");
    assert!(!["get_keyboard", "get_pointer", "get_touch"].iter().any(|request| log.contains(request)));
}

#[tokio::test]
async fn follows_damage_at_most_five_times_a_second_and_backs_off_from_white() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, &format!("output * bg #202020 solid_color\n{TICKING_BAR}")).await;
    let start = Instant::now();
    rig.order(AgentSignal::Frames(true)).await;
    until("a dozen frames", || rig.captures() >= 12).await;
    assert!(start.elapsed() >= Duration::from_millis(11 * 200));

    swaymsg(&rig, "output * bg #ffffff solid_color");
    until("a white frame", || rig.heard().frames.last().is_some_and(|frame| !frame.leaves_room_to_dim())).await;
    let white_from = rig.captures();
    until("the pauses to begin", || rig.captures() >= white_from + 15).await;
    let before = rig.captures();
    sleep(Duration::from_secs(2)).await;
    assert!(rig.captures() - before <= 3, "{} frames in 2 s", rig.captures() - before);
}

#[tokio::test]
async fn captures_nothing_of_a_still_screen_nor_once_told_to_stop() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "output * bg #202020 solid_color").await;
    rig.order(AgentSignal::Frames(true)).await;
    sees_peak(&rig, 0x20).await;
    sleep(Duration::from_secs(3)).await;
    // The first wait for damage ends at once, as the compositor has no earlier copy to compare with.
    assert!(rig.captures() <= 3, "{}", rig.log());

    rig.order(AgentSignal::Frames(false)).await;
    let maps = format!("/proc/{}/maps", rig.agent.0.id());
    until("the pixels freed", || !std::fs::read_to_string(&maps).unwrap().contains("nitsd-frame")).await;
    let before = rig.captures();
    swaymsg(&rig, "output * bg #303030 solid_color");
    sleep(Duration::from_secs(1)).await;
    assert_eq!(rig.captures(), before);
    rig.order(AgentSignal::Frames(true)).await;
    sees_peak(&rig, 0x30).await;
}

#[tokio::test]
async fn a_compositor_that_is_silent_through_every_try_is_served_once_it_answers() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    rig.agent.signal(Signal::KILL);
    rig.sway.as_ref().unwrap().signal(Signal::STOP);
    rig.heard().desktop.clear();
    rig.agent.0.wait().unwrap();
    let mut agent = agent_command(&rig.laptop);
    rig.agent = Running::start(agent.args(["--output", "HEADLESS-1", "--socket"]).arg(rig.laptop.path("wayland-1")));
    for tries in 1..=8 {
        until("another try", || rig.log().matches("it does not answer").count() >= tries).await;
    }
    rig.sway.as_ref().unwrap().signal(Signal::CONT);
    until("the agent attach", || rig.heard().desktop == "sway").await;
}
