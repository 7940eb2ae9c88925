//! How soon a brightness key acts. The daemon answers only after its first write, so a command's whole run is the most
//! that this can have taken.

#[path = "../tests/support/mod.rs"]
mod support;

use std::process::{Command, Stdio};
use std::time::Instant;

use support::{DISPLAY, DISPLAY_PATH, Laptop, NAME};

const ROUNDS: usize = 101;
const MOST_RATIO: f64 = 2.0;

fn main() {
    // The monitor follows, and takes 8 s over each answer.
    let laptop = Laptop::start("brightness.auto = false", &["--sim-monitor"]);
    laptop.ctl("--display DP-1 auto on");
    laptop.simulate("SetMonitorFault s slow");
    laptop.ctl("temperature 4000");
    let call = |words: &[&str]| {
        let mut busctl = laptop.command("busctl");
        busctl.args(["call", NAME, DISPLAY_PATH, DISPLAY]).args(words);
        busctl
    };
    let milliseconds = |command: &mut Command| {
        assert!(call(&["Settle"]).status().unwrap().success());
        let (writes, start) = (laptop.panel().writes, Instant::now());
        assert!(command.stderr(Stdio::null()).status().unwrap().success());
        let time = start.elapsed().as_secs_f64() * 1000.0;
        assert!(laptop.panel().writes > writes);
        time
    };
    let round =
        |_| [milliseconds(laptop.nitsctl().arg("up")), milliseconds(&mut call(&["SetBrightness", "du", "100", "0"]))];
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let [key, bare] = [0, 1].map(|which| {
        let mut times: Vec<_> = rounds.iter().map(|round| round[which]).collect();
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    });
    println!("median of {ROUNDS}: nitsctl up {key:.1} ms, busctl call {bare:.1} ms, ratio {:.2}", key / bare);
    assert!(key / bare <= MOST_RATIO);
}
