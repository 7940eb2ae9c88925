//! The real daemon and agent on Xvfb, which has RandR gamma.

use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use x11rb::connection::Connection;
use x11rb::protocol::randr::ConnectionExt as _;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _};

use crate::headless::agent_command;
use crate::support::{Laptop, Running, eventually};
use crate::xvfb::Xvfb;

/// The simulated backlight's raw value at the user's level.
const LEVEL: u64 = 5000;
/// With no agent the simulated direct route takes over, and finds a few percent to save on its white page.
const UNDIMMED: u64 = LEVEL * 9 / 10;

struct Desk {
    laptop: Laptop,
    xvfb: Xvfb,
    crtc: u32,
}

impl Desk {
    fn new(depth: u8) -> Self {
        let laptop = Laptop::manual();
        laptop.ctl("dimming balanced");
        let xvfb = Xvfb::start(depth);
        let x = &xvfb.x;
        let crtc = x.randr_get_screen_resources_current(x.setup().roots[0].root).unwrap().reply().unwrap().crtcs[0];
        let desk = Self { laptop, xvfb, crtc };
        desk.set_blue(257);
        desk.paint(if depth == 30 { 0x100 << 10 } else { 0x40 << 8 });
        desk
    }

    fn agent(&self, knows_cookie: bool) -> Running {
        let mut agent = agent_command(&self.laptop);
        agent.args(self.xvfb.agent_options());
        Running::start(agent.envs(knows_cookie.then(|| ("XAUTHORITY", self.xvfb.cookie()))))
    }

    fn paint(&self, pixel: u32) {
        let root = self.xvfb.x.setup().roots[0].root;
        self.xvfb.x.change_window_attributes(root, &ChangeWindowAttributesAux::new().background_pixel(pixel)).unwrap();
        self.xvfb.x.clear_area(false, root, 0, 0, 0, 0).unwrap().check().unwrap();
    }

    /// Sets a ramp of the user's, in which each code of blue counts for this much.
    fn set_blue(&self, step: u16) {
        let [straight, blue] = [257, step].map(|step| (0..256).map(|code| code * step).collect::<Vec<u16>>());
        self.xvfb.x.randr_set_crtc_gamma(self.crtc, &straight, &straight, &blue).unwrap().check().unwrap();
    }

    /// The raw backlight, and the green and blue that code 64 comes out as.
    fn seen(&self) -> (u64, u16, u16) {
        let ramp = self.xvfb.x.randr_get_crtc_gamma(self.crtc).unwrap().reply().unwrap();
        (self.laptop.panel().raw, ramp.green[64], ramp.blue[64])
    }

    /// Waits until the backlight is down, the LUT makes up for it, and the user's ramp comes after.
    fn dims(&self, blue_step: u16) {
        eventually(
            || self.seen(),
            |&(raw, green, blue)| {
                let light = raw as f64 / LEVEL as f64 * (f64::from(green) / (64.0 * 257.0)).powf(2.2);
                let tint = f64::from(blue) / f64::from(green) * 257.0 / f64::from(blue_step);
                raw < LEVEL * 8 / 10 && (light - 1.0).abs() < 0.05 && (tint - 1.0).abs() < 0.01
            },
        );
    }

    fn is_given_back(&self, blue_step: u16) {
        eventually(|| self.seen(), |&(raw, green, blue)| raw > UNDIMMED && (green, blue) == (64 * 257, 64 * blue_step));
    }

    fn time_to_restore(&self, what: &str) -> Duration {
        let start = Instant::now();
        self.laptop.panel_when(|panel| panel.raw > UNDIMMED);
        println!("the backlight was back {:?} after {what}", start.elapsed());
        start.elapsed()
    }
}

#[test]
fn a_calibration_is_composed_with_and_survives_every_ending() {
    let desk = Desk::new(24);
    desk.set_blue(200);
    for ending in [Signal::KILL, Signal::TERM] {
        let agent = desk.agent(true);
        desk.dims(200);
        agent.signal(ending);
        desk.time_to_restore(&format!("{ending:?}"));
        desk.is_given_back(200);
    }
}

#[test]
fn a_second_start_hands_over_its_cookie_and_ten_bit_frames_work() {
    let desk = Desk::new(30);
    let _service = desk.agent(false);
    let log = || std::fs::read_to_string(desk.laptop.path("agent.log")).unwrap();
    eventually(log, |log| log.contains("Authorization required"));
    assert!(desk.agent(true).0.wait().unwrap().success());
    desk.dims(257);
    desk.paint(0x3fff_ffff);
    desk.laptop.panel_when(|panel| panel.raw > UNDIMMED);
}

#[test]
fn a_hang_of_the_agent_or_the_server_gives_the_backlight_back_until_it_ends() {
    let desk = Desk::new(24);
    let agent = desk.agent(true);
    for (name, process) in [("the agent hung", &agent), ("the server hung", &desk.xvfb.server)] {
        desk.dims(257);
        process.signal(Signal::STOP);
        let taken = desk.time_to_restore(name);
        process.signal(Signal::CONT);
        assert!(taken < Duration::from_secs(4), "that is the limit for a screen at rest");
    }
    desk.dims(257);
}

#[test]
fn stands_aside_for_a_tool_that_keeps_writing_until_it_leaves() {
    let desk = Desk::new(24);
    let _agent = desk.agent(true);
    desk.dims(257);
    let reason = || {
        desk.set_blue(100);
        desk.laptop.status().to_string()
    };
    eventually(reason, |status| status.contains("keeps rewriting the gamma LUT"));
    desk.is_given_back(100);
    desk.set_blue(257);
    desk.dims(257);
}

#[test]
fn a_hold_stops_capture_and_either_program_may_restart() {
    let mut desk = Desk::new(24);
    let agent = desk.agent(true);
    desk.dims(257);
    let maps = || std::fs::read_to_string(format!("/proc/{}/maps", agent.0.id())).unwrap().contains("nitsd-frame");
    assert!(maps());
    let mut hold = Running::start(desk.laptop.nitsctl().args(["hold", "dimming", "--", "cat"]).stdin(Stdio::piped()));
    desk.is_given_back(257);
    eventually(maps, |capturing| !capturing);
    hold.0.wait().unwrap();
    desk.dims(257);

    desk.laptop.stop_daemon();
    desk.laptop.start_daemon(&[]);
    desk.laptop.ctl("dimming balanced");
    desk.dims(257);
}
