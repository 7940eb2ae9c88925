//! The processor time that content dimming takes, in the display server, the agent, the bus and the daemon together.
//!
//! Each screen is played with no agent, and then with one. The difference has all in it: frames, LUTs and heartbeats.
//! Fails unless, under sway, typing takes a tenth of what reading whole frames takes, and a film half of what it took
//! an earlier release.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/desktops/headless.rs"]
mod headless;
#[path = "../tests/support/mod.rs"]
mod support;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/desktops/window.rs"]
mod window;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/desktops/xvfb.rs"]
mod xvfb;

use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use nitsd::Scene;
use support::{Laptop, Running};
use window::Window;
use x11rb::connection::Connection as _;
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};

const WIDTH: usize = 2880;
const HEIGHT: usize = 1800;
const ROUNDS: usize = 7;
const SETTLING: Duration = Duration::from_millis(1500);
/// After the first frame the heartbeat is quick for 10 s.
const QUICK_HEARTBEAT: Duration = Duration::from_secs(9);
/// Both of the action's shots.
const MEASURING: Duration = Duration::from_secs(6);
const LETTER: [usize; 2] = [18, 36];
const GROUND: u32 = 0x20_2428;

#[derive(Clone, Copy, PartialEq)]
enum Work {
    /// Eight letters a second in a dark terminal.
    Typing,
    /// A slow pan at 24 frames a second, which leaves the backlight where it is.
    Film,
    /// Two such shots, with a cut every 3 s and the backlight on the move.
    Action,
}

impl Work {
    fn name(self) -> &'static str {
        ["typing", "film", "action"][self as usize]
    }

    fn interval(self) -> Duration {
        Duration::from_secs(1) / if self == Self::Typing { 8 } else { 24 }
    }

    /// Three screens tall.
    fn sheet(self) -> Vec<u32> {
        let shots = [Scene::Dusk, Scene::Night].map(|scene| scene.draw(960, 900));
        let pixel = |x: usize, y: usize| match self {
            Self::Typing if y < HEIGHT / 2 && x < WIDTH / 2 => ink(x, y),
            Self::Typing => GROUND,
            Self::Film | Self::Action => {
                let grain = ((x + y * WIDTH) as u32).wrapping_mul(2_654_435_761) >> 28;
                let colour = shots[y / 2700].get_pixel(x as u32 / 3, y as u32 % 2700 / 3).0;
                colour.iter().fold(0, |word, &code| word << 8 | (u32::from(code) + grain).min(255))
            }
        };
        (0..3 * WIDTH * HEIGHT).map(|at| pixel(at % WIDTH, at / WIDTH)).collect()
    }
}

/// Strokes that light a fifth of each letter's box.
fn ink(x: usize, y: usize) -> u32 {
    if (8..30).contains(&(y % LETTER[1])) && x % 9 < 3 { 0xd0_d0d0 } else { GROUND }
}

trait Desktop {
    fn server(&self) -> u32;
    fn aim(&self, agent: &mut Command);
    fn paint(&mut self, area: [usize; 4], colour: &dyn Fn(usize, usize) -> u32);
    /// Shows these boxes of the sheet, scrolled up by this many rows.
    fn show(&mut self, row: usize, areas: &[[usize; 4]]);
}

struct Sway {
    window: Window,
    server: Running,
    socket: std::path::PathBuf,
}

impl Sway {
    fn start(laptop: &Laptop, preload: &Path) -> Self {
        std::fs::copy(preload, laptop.path("gamma.so")).unwrap();
        let mut sway = headless::sway_command(
            laptop,
            "sway",
            1,
            &format!("default_border none\noutput * mode --custom {WIDTH}x{HEIGHT}"),
        );
        let (server, socket) =
            (Running::start(sway.env("LD_PRELOAD", laptop.path("gamma.so"))), laptop.path("wayland-1"));
        support::eventually(|| laptop.path("ipc").exists(), |&is_up| is_up);
        Self { window: Window::open(&socket, 3), server, socket }
    }
}

impl Desktop for Sway {
    fn server(&self) -> u32 {
        self.server.0.id()
    }

    fn aim(&self, agent: &mut Command) {
        agent.args(["--output", "HEADLESS-1", "--socket"]).arg(&self.socket);
    }

    fn paint(&mut self, area: [usize; 4], colour: &dyn Fn(usize, usize) -> u32) {
        self.window.paint(area, colour);
    }

    fn show(&mut self, row: usize, areas: &[[usize; 4]]) {
        self.window.show(row, areas);
    }
}

struct X11 {
    xvfb: xvfb::Xvfb,
    sheet: u32,
    pen: u32,
}

impl X11 {
    fn start() -> Self {
        let xvfb = xvfb::Xvfb::sized(WIDTH, HEIGHT, 24);
        let (x, root) = (&xvfb.x, xvfb.x.setup().roots[0].root);
        let [sheet, pen] = [(); 2].map(|()| x.generate_id().unwrap());
        x.create_pixmap(24, sheet, root, WIDTH as u16, 3 * HEIGHT as u16).unwrap();
        x.create_gc(pen, root, &CreateGCAux::new().graphics_exposures(0)).unwrap();
        Self { xvfb, sheet, pen }
    }
}

impl Desktop for X11 {
    fn server(&self) -> u32 {
        self.xvfb.server.0.id()
    }

    fn aim(&self, agent: &mut Command) {
        agent.args(self.xvfb.agent_options()).env("XAUTHORITY", self.xvfb.cookie());
    }

    fn paint(&mut self, [left, top, width, height]: [usize; 4], colour: &dyn Fn(usize, usize) -> u32) {
        for y in top..top + height {
            let row: Vec<u8> = (left..left + width).flat_map(|x| colour(x, y).to_le_bytes()).collect();
            let (x, format) = (&self.xvfb.x, ImageFormat::Z_PIXMAP);
            x.put_image(format, self.sheet, self.pen, width as u16, 1, left as i16, y as i16, 0, 24, &row).unwrap();
        }
    }

    fn show(&mut self, row: usize, areas: &[[usize; 4]]) {
        let (x, root) = (&self.xvfb.x, self.xvfb.x.setup().roots[0].root);
        for &[left, top, width, height] in areas {
            let [left, top, from] = [left, top, top + row].map(|at| at as i16);
            x.copy_area(self.sheet, root, self.pen, left, from, left, top, width as u16, height as u16).unwrap();
        }
        x.flush().unwrap();
    }
}

/// Drawing every frame whole would take the server twenty times what is to be measured, and vary by more than that. So
/// between cuts only stripes are drawn, from the screen's top to its bottom, and in half a second they cover it.
fn stripes(frame: usize) -> Vec<[usize; 4]> {
    let stripes = (0..6).map(|stripe| [0, stripe * 300 + frame % 12 * 25, WIDTH, 25]);
    let edges = [[0, 0, WIDTH, 1], [0, HEIGHT - 1, WIDTH, 1]];
    stripes.chain(edges).collect()
}

/// Gives the server's milliseconds in each frame.
fn play(desktop: &mut impl Desktop, work: Work, duration: Duration, frame: &mut usize) -> Vec<f64> {
    let (start, mut totals) = (Instant::now(), vec![processor_time(desktop.server())]);
    for count in 1..=duration.div_duration_f64(work.interval()).round() as u32 {
        *frame += 1;
        if work == Work::Film {
            desktop.show((*frame % 288).abs_diff(144) * 2, &stripes(*frame));
        } else if work == Work::Action {
            let damage = if frame.is_multiple_of(72) { vec![[0, 0, WIDTH, HEIGHT]] } else { stripes(*frame) };
            desktop.show(*frame / 72 % 2 * 2700 + *frame % 72 * 6, &damage);
        } else {
            // Lines of 80 letters, which are written and then rubbed out in turn.
            let letter = [*frame % 80 * LETTER[0], (30 + *frame / 80 % 2) * LETTER[1], LETTER[0], LETTER[1]];
            let is_writing = (*frame / 160).is_multiple_of(2);
            desktop.paint(letter, &|x, y| if is_writing { ink(x, y) } else { GROUND });
            desktop.show(0, &[letter]);
        }
        std::thread::sleep((count * work.interval()).saturating_sub(start.elapsed()));
        totals.push(processor_time(desktop.server()));
    }
    totals.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// In milliseconds, over all threads.
fn processor_time(pid: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{pid}/task")).unwrap();
    let statistics = threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap());
    statistics.map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6).sum()
}

/// The milliseconds a second of the server, the agent, the bus and the daemon; and the backlight's writes a second.
fn measure(
    laptop: &Laptop,
    desktop: &mut impl Desktop,
    work: Work,
    method: Option<&str>,
    frame: &mut usize,
) -> [f64; 5] {
    let agent = method.map(|method| {
        let mut agent = headless::agent_command(laptop);
        desktop.aim(agent.env_remove("NITSD_LOG").args(["--capture", method]));
        let agent = Running::start(&mut agent);
        play(desktop, work, if work == Work::Typing { QUICK_HEARTBEAT } else { SETTLING }, frame);
        laptop.status_when(|status| status.to_string().contains("nitsd-agent on"));
        agent
    });
    play(desktop, work, SETTLING, frame);
    let panel = laptop.panel();
    assert!(method.is_none() || work != Work::Typing || panel.nits < 180.0, "{panel:?}\n{}", laptop.ctl("status"));
    let daemon = laptop.daemon.as_ref().map(|daemon| daemon.0.id());
    let programs = [Some(desktop.server()), agent.as_ref().map(|agent| agent.0.id()), Some(laptop.bus.0.id()), daemon];
    let read = || programs.map(|pid| pid.map_or(0.0, processor_time));
    let before = read();
    let mut frames = play(desktop, work, MEASURING, frame);
    let mut after = read();
    // Playing a film costs the server ten times what we add, and drifts by a tenth. Most of its frames have nothing of
    // ours in them, so the median one is what playing costs just now.
    if work == Work::Film {
        frames.sort_by(f64::total_cmp);
        after[0] -= frames[frames.len() / 2] * frames.len() as f64;
    }
    let writes = (laptop.panel().writes - panel.writes) as f64;
    std::array::from_fn(|index| {
        after.get(index).map_or(writes, |after| after - before[index]) / MEASURING.as_secs_f64()
    })
}

/// A line's name, the programs with their bus, and the agent's `--capture`.
type Method<'a> = (&'a str, &'a Laptop, &'a str);

/// Prints a line for each method, and gives their totals.
fn compare(name: &str, desktop: &mut impl Desktop, work: Work, methods: &[Method]) -> Vec<f64> {
    let (sheet, mut frame) = (work.sheet(), 0);
    desktop.paint([0, 0, WIDTH, 3 * HEIGHT], &|x, y| sheet[y * WIDTH + x]);
    desktop.show(0, &[[0, 0, WIDTH, HEIGHT]]);
    let mut rounds = vec![Vec::new(); methods.len()];
    for _ in 0..ROUNDS {
        let idle = measure(methods[0].1, desktop, work, None, &mut frame);
        for ((_, laptop, method), rounds) in methods.iter().zip(&mut rounds) {
            let busy = measure(laptop, desktop, work, Some(method), &mut frame);
            rounds.push(std::array::from_fn::<_, 5, _>(|index| busy[index] - idle[index]));
        }
    }
    let line = |((method, ..), rounds): (&Method, &mut Vec<[f64; 5]>)| {
        let [server, agent, bus, daemon, writes] = std::array::from_fn(|index| {
            rounds.sort_by(|a, b| a[index].total_cmp(&b[index]));
            rounds[ROUNDS / 2][index]
        });
        let title = format!("{name}, {}, {method}", work.name());
        let all = server + agent + bus + daemon;
        println!(
            "{title:<22} {server:6.2} {agent:6.2} {bus:6.2} {daemon:6.2} {all:6.2} {:9.2}% {writes:7.1}",
            all / 10.0
        );
        all
    };
    methods.iter().zip(&mut rounds).map(line).collect()
}

fn main() -> ExitCode {
    let [_, preload, released, ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        panic!("the arguments are the library built from headless_gamma.rs, and a folder of released programs");
    };
    println!(
        "Milliseconds of processor time a second at {WIDTH}x{HEIGHT}, medians of {ROUNDS} rounds, software rendering"
    );
    println!("{:<22} server  agent    bus daemon    all  of a core  writes", "");
    let (laptop, mut earlier) = (Laptop::without_daemon(), Laptop::without_daemon());
    earlier.programs = released.into();
    let [laptop, earlier] = [laptop, earlier].map(|mut laptop| {
        std::fs::write(laptop.path("config.toml"), "[brightness]\nauto = false\n").unwrap();
        laptop.start_daemon(&[]);
        laptop.ctl("dimming balanced");
        laptop
    });
    let (auto, whole, released) =
        (("auto", &laptop, "auto"), ("whole", &laptop, "whole"), ("released", &earlier, "auto"));
    let mut sway = Sway::start(&laptop, preload.as_ref());
    let met = [(Work::Film, released, 0.5), (Work::Typing, whole, 0.1)].map(|(work, other, target)| {
        let totals = compare("sway", &mut sway, work, &[other, auto]);
        println!("  {:.3} of the line before; the target is {target}", totals[1] / totals[0]);
        totals[1] <= target * totals[0]
    });
    compare("sway", &mut sway, Work::Action, &[released, auto]);
    drop(sway);
    let mut x11 = X11::start();
    for work in [Work::Typing, Work::Film] {
        compare("X11", &mut x11, work, &[auto]);
    }
    if met == [true; 2] { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
