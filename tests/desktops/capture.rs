//! How much of the screen is read, and that the samples are right all the same, under real sway and Xvfb.

use std::time::{Duration, Instant};

use bus::AgentSignal;
use optics::picture::Histogram;
use tokio::time::sleep;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, CreateWindowAux, Rectangle, WindowClass};

use crate::headless::{Headless, sway_command, until};
use crate::support::Running;
use crate::window::Window;
use crate::wlroots::swaymsg;
use crate::xvfb::Xvfb;

const CONFIG: &str = "default_border none\noutput * mode --custom 1200x800";
const GROUND: u32 = 0x30_3030;

fn whole_reads(rig: &Headless) -> usize {
    rig.log().matches(".capture_output(").count()
}

fn latest(rig: &Headless) -> Option<Histogram> {
    rig.heard().frames.last().cloned()
}

async fn sees_share(rig: &Headless, code: usize, share: f64) {
    let is_near = |frame: Histogram| (frame.shares()[code] - share).abs() <= 0.15 * share;
    until(&format!("{share} of code {code}"), || latest(rig).is_some_and(is_near)).await;
}

/// Returns once the agent has the whole window, and waits for damage.
async fn plain_window(rig: &Headless, colour: u32) -> Window {
    let mut window = Window::open(&rig.laptop.path("wayland-1"), 2);
    window.paint(window.whole(), |_, _| colour);
    window.show(0, &[window.whole()]);
    sees_share(rig, colour as usize & 255, 1.0).await;
    // After so wide a change, the picture is read once more when it has come to rest.
    let mut seen = None;
    while seen.replace(rig.captures()) != Some(rig.captures()) {
        sleep(Duration::from_millis(1200)).await;
    }
    window
}

#[tokio::test]
async fn only_the_damaged_box_is_read_however_the_panel_is_turned_and_scaled() {
    let mut rig = Headless::start(true).await;
    // A quarter turn is read whole, so the agent learns only later what the compositor's damage covers.
    rig.start_sway(1, &format!("{CONFIG} transform 90")).await;
    rig.order(AgentSignal::Frames(true)).await;
    let turns = ["90", "normal", "180", "270", "flipped", "flipped-90", "flipped-180", "flipped-270"];
    for ((turn, scale), ground) in turns.into_iter().zip([1.0, 1.25, 2.0, 1.0, 1.0, 1.25, 1.33, 2.0]).zip(GROUND..) {
        swaymsg(&rig, &format!("output * transform {turn} scale {scale}"));
        let mut window = plain_window(&rig, ground).await;
        let (before, screen) = (whole_reads(&rig), (window.width * window.height) as f64);
        let boxes = [[30, 50, 90, 60], [window.width - 100, window.height / 2, 100, 70]];
        for (area, code) in boxes.into_iter().zip([200, 250]) {
            window.paint(area, |_, _| code);
            window.show(0, &[area]);
            sees_share(&rig, code as usize, (area[2] * area[3]) as f64 / screen).await;
        }
        window.paint(boxes[0], |_, _| ground);
        window.show(0, &boxes[..1]);
        sees_share(&rig, 200, 0.0).await;
        sees_share(&rig, 250, 7000.0 / screen).await;
        assert_eq!(whole_reads(&rig) > before, ["90", "270"].contains(&turn), "{turn} at {scale}");
    }
}

#[tokio::test]
async fn a_film_is_read_in_rows_and_its_last_picture_whole() {
    let mut rig = Headless::start(true).await;
    rig.start_sway(1, CONFIG).await;
    rig.order(AgentSignal::Frames(true)).await;
    let mut window = plain_window(&rig, GROUND).await;
    window.paint([0, 0, 1200, 1600], |x, y| if y == 1500 { 255 } else { 20 + (x / 12 + y / 16) as u32 });
    let mut frame = 0;
    // Says whether the film ran smoothly. One that this test fails to move for a while has rightly stopped.
    let mut play_six_samples = async || {
        let (start, mut shown, mut is_smooth) = (rig.captures(), Instant::now(), true);
        until("six samples of the film", || {
            frame += 1;
            window.show(frame % 600, &[window.whole()]);
            is_smooth &= std::mem::replace(&mut shown, Instant::now()).elapsed() < Duration::from_millis(150);
            rig.captures() >= start + 6
        })
        .await;
        is_smooth
    };
    let counts = || (whole_reads(&rig), rig.log().matches("1200, 1, 4800").count());
    let mut before = counts();
    for _ in 0..10 {
        let is_in_rows = play_six_samples().await;
        before = counts();
        if play_six_samples().await && is_in_rows {
            break;
        }
    }
    let (whole, regions) = counts();
    assert!(whole == before.0 && regions >= before.1 + 5 * 16, "{}", rig.log());

    window.show(800, &[window.whole()]);
    sees_share(&rig, 255, 1.0 / 800.0).await;
    sleep(Duration::from_secs(1)).await;
    let at_rest = rig.captures();
    sleep(Duration::from_secs(1)).await;
    assert_eq!(rig.captures(), at_rest);
}

#[tokio::test]
async fn typing_is_sampled_twice_a_second_and_seldom_reaches_the_daemon() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, CONFIG).await;
    rig.order(AgentSignal::Frames(true)).await;
    let mut window = plain_window(&rig, GROUND).await;
    let mut blink = async || {
        for colour in [255, GROUND] {
            window.paint([100, 100, 2, 16], |_, _| colour);
            window.show(0, &[[100, 100, 2, 16]]);
            sleep(Duration::from_millis(60)).await;
        }
    };
    // That the window has stopped moving is news, which one of the first samples may bring.
    let opened = rig.captures();
    while rig.captures() < opened + 3 {
        blink().await;
    }
    let (start, captures, frames) = (Instant::now(), rig.captures(), rig.heard().frames.len());
    for _ in 0..30 {
        blink().await;
    }
    let taken = rig.captures() - captures;
    assert!(
        taken > 3 && (taken as f64) < 5.0 + 2.0 * start.elapsed().as_secs_f64(),
        "{taken} in {:?}",
        start.elapsed()
    );
    assert_eq!(rig.heard().frames.len(), frames);
}

/// niri is in no package that can be had here, so this is sway under its name.
#[tokio::test]
async fn under_niri_frames_are_whole_black_is_doubted_and_luts_are_few() {
    let mut rig = Headless::start(true).await;
    std::os::unix::fs::symlink("/usr/bin/sway", rig.laptop.path("niri")).unwrap();
    rig.sway = Some(Running::start(&mut sway_command(&rig.laptop, rig.laptop.path("niri"), 1, CONFIG)));
    until("the pace of LUTs", || rig.heard().panel().lut_interval_ms >= 100).await;
    rig.order(AgentSignal::Frames(true)).await;
    let mut window = plain_window(&rig, GROUND).await;
    window.paint([300, 200, 600, 400], |_, _| 0);
    window.show(0, &[window.whole()]);
    sees_share(&rig, 255, 0.25).await;
    assert!(!rig.log().contains("capture_output_region"));

    let copies = || rig.log().matches(".copy(").count();
    sleep(Duration::from_secs(1)).await;
    let before = copies();
    window.show(0, &[window.whole()]);
    until("a copy that waits for no damage", || copies() > before).await;
}

#[tokio::test]
async fn render_picks_thin_lines_at_their_true_weight_and_from_any_window() {
    let xvfb = Xvfb::sized(1280, 800, 24);
    let rig =
        Headless::with_agent(|agent, _| _ = agent.args(xvfb.agent_options()).env("XAUTHORITY", xvfb.cookie())).await;
    until("the agent attach", || rig.heard().desktop == "X11").await;
    rig.order(AgentSignal::Frames(true)).await;
    let (x, root) = (&xvfb.x, xvfb.x.setup().roots[0].root);
    let [window, pen] = [(); 2].map(|()| x.generate_id().unwrap());
    let ground = CreateWindowAux::new().background_pixel(GROUND);
    x.create_window(24, window, root, 0, 0, 1280, 800, 0, WindowClass::INPUT_OUTPUT, 0, &ground).unwrap();
    x.map_window(window).unwrap().check().unwrap();
    sees_share(&rig, 0x30, 1.0).await;

    let columns: Vec<_> = (0..1280).step_by(5).map(|left| [left, 0, 1, 800]).collect();
    let shapes = [&[[1279, 0, 1, 800]][..], &[[0, 799, 1280, 1]], &[[0, 0, 1280, 1]], &[[611, 303, 70, 50]], &columns];
    for (shapes, code) in shapes.into_iter().zip(200..) {
        x.create_gc(pen, window, &CreateGCAux::new().foreground(code)).unwrap();
        let boxes = shapes.iter().map(|&[x, y, width, height]: &[u16; 4]| Rectangle {
            x: x as i16,
            y: y as i16,
            width,
            height,
        });
        x.poly_fill_rectangle(window, pen, &boxes.collect::<Vec<_>>()).unwrap();
        x.free_gc(pen).unwrap().check().unwrap();
        let area: f64 = shapes.iter().map(|shape| f64::from(shape[2]) * f64::from(shape[3])).sum();
        sees_share(&rig, code as usize, area / (1280.0 * 800.0)).await;
    }
}
