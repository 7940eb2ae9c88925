//! `InputActive`, from real input to real display servers, and to a stand-in for the newer protocol.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use bus::AgentSignal;
use tokio::time::sleep;
use x11rb::protocol::xproto::{KEY_PRESS_EVENT, KEY_RELEASE_EVENT};
use x11rb::protocol::xtest::ConnectionExt as _;

use crate::compositor::{self, Compositor};
use crate::headless::{Headless, until};
use crate::rest::wake_ups;
use crate::support::Running;
use crate::window::Window;
use crate::wlroots::swaymsg;
use crate::xvfb::Xvfb;

const KEY_GAP: Duration = Duration::from_millis(250);

async fn hears(rig: &Headless, expected: &[bool]) {
    until(&format!("{expected:?}"), || rig.heard().inputs.len() >= expected.len()).await;
    assert_eq!(rig.heard().inputs, expected);
}

async fn attach_again(rig: &Headless) {
    let attachments = || rig.log().matches("serving ").count();
    let before = attachments();
    rig.vacate().await;
    until("a new attachment", || attachments() > before).await;
}

/// `other_wake_ups` are those that the route has at rest for reasons of its own.
async fn follows_input(rig: &Headless, other_wake_ups: u64, press: impl AsyncFn()) {
    hears(rig, &[false]).await;
    for told in [&[false, true, false][..], &[false, true, false, true, false]] {
        press().await;
        hears(rig, &told[..told.len() - 1]).await;
        let mut last_key = Instant::now();
        for _ in 0..10 {
            sleep(KEY_GAP).await;
            last_key = Instant::now();
            press().await;
        }
        hears(rig, told).await;
        assert!(last_key.elapsed() > Duration::from_millis(1950));
    }
    // An agent on X11 is also woken by the sockets of other tests' servers, so it gets a few chances.
    let mut woken = Vec::new();
    while woken.last().is_none_or(|&count| count > other_wake_ups) {
        assert!(woken.len() < 4, "{woken:?} wake-ups at rest");
        woken.push(wake_ups(&rig.agent, Duration::from_secs(3)).await);
    }

    attach_again(rig).await;
    hears(rig, &[false]).await;

    // Someone who types through an attachment is seen without having to pause first.
    press().await;
    attach_again(rig).await;
    for _ in 0..8 {
        press().await;
        sleep(KEY_GAP).await;
    }
    hears(rig, &[true]).await;
}

async fn press_on_sway(rig: &Headless) {
    let mut wtype = tokio::process::Command::new("wtype");
    wtype.env("WAYLAND_DISPLAY", rig.laptop.path("wayland-1")).args(["-k", "Shift_L"]);
    assert!(wtype.status().await.unwrap().success());
}

#[tokio::test]
async fn on_sway() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    // A headless output has no LUT, and the agent asks for one every 5 s.
    follows_input(&rig, 3, async || press_on_sway(&rig).await).await;
}

#[tokio::test]
async fn an_inhibitor_that_stops_sways_timer_counts_as_input_once_the_daemon_asks() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    let _film = Window::of_app("film", &rig.laptop.path("wayland-1"), 1);
    hears(&rig, &[false]).await;
    rig.order(AgentSignal::CheckIdleTimer).await;
    sleep(KEY_GAP).await;
    hears(&rig, &[false]).await;

    swaymsg(&rig, "[app_id=film] inhibit_idle open");
    rig.order(AgentSignal::CheckIdleTimer).await;
    hears(&rig, &[false, true]).await;
    swaymsg(&rig, "[app_id=film] inhibit_idle none");
    hears(&rig, &[false, true, false]).await;
}

#[tokio::test]
async fn through_each_version_of_ext_idle_notify_and_past_an_inhibitor() {
    let run = async |version, inhibited| {
        let rig = compositor::agent().await;
        let compositor = Compositor::start(&rig, ("ext_idle_notifier_v1", version), inhibited);
        follows_input(&rig, 0, async || compositor.press()).await;
    };
    tokio::join!(run(1, false), run(2, true));
}

#[tokio::test]
async fn on_x11() {
    let xvfb = Xvfb::start(24);
    let rig = Headless::with_agent(|agent, _| _ = agent.args(xvfb.agent_options()).env("XAUTHORITY", xvfb.cookie()));
    let press = async || {
        for event in [KEY_PRESS_EVENT, KEY_RELEASE_EVENT] {
            xvfb.x.xtest_fake_input(event, 50, 0, x11rb::NONE, 0, 0, 0).unwrap().check().unwrap();
        }
    };
    follows_input(&rig.await, 0, press).await;
}

#[tokio::test]
async fn on_mutter() {
    let rig = Headless::with_agent(|agent, laptop| {
        agent.args(["--output", "Meta-0", "--socket"]).arg(laptop.path("wayland-1"));
    })
    .await;
    let mut mutter = Command::new("mutter");
    mutter.args(["--headless", "--wayland", "--no-x11", "--wayland-display=wayland-1", "--virtual-monitor=320x200"]);
    mutter.env_clear().env("PATH", "/usr/bin:/bin").env("GSETTINGS_BACKEND", "memory");
    mutter.envs(["HOME", "XDG_RUNTIME_DIR"].map(|name| (name, rig.laptop.path(""))));
    mutter.envs(["DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"].map(|name| (name, &rig.laptop.address)));
    let _mutter = Running::start(mutter.stdout(Stdio::null()).stderr(Stdio::null()));
    until("the agent attach", || rig.heard().desktop == "GNOME").await;

    let (bus, service) = (&rig.bus, Some("org.gnome.Mutter.RemoteDesktop"));
    let reply = bus.call_method(service, "/org/gnome/Mutter/RemoteDesktop", service, "CreateSession", &()).await;
    let path: zbus::OwnedObjectPath = reply.unwrap().body().deserialize().unwrap();
    let session = Some("org.gnome.Mutter.RemoteDesktop.Session");
    bus.call_method(service, &path, session, "Start", &()).await.unwrap();
    let press = async || {
        for down in [true, false] {
            bus.call_method(service, &path, session, "NotifyKeyboardKeycode", &(42_u32, down)).await.unwrap();
        }
    };
    follows_input(&rig, 0, press).await;
}
