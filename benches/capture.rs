//! The whole processor time of one sample under headless sway: the compositor's copy, the agent and the bus.
//!
//! The screen changes all the time. What the three use with capture off is taken from what they use with it on.

#[path = "../tests/desktops/headless.rs"]
mod headless;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use headless::{Headless, TICKING_BAR};
use nitsd::Scene;

const ROUNDS: usize = 3;
const WINDOW: Duration = Duration::from_secs(3);

/// In milliseconds, over all threads.
fn processor_time(pid: u32) -> f64 {
    let threads = std::fs::read_dir(format!("/proc/{pid}/task")).unwrap();
    let statistics = threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap());
    statistics.map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6).sum()
}

/// What sway, the agent and the bus use in one window, and the number of frames in it.
async fn measure(rig: &Headless, capture: bool) -> ([f64; 3], usize) {
    rig.order("FramesWanted", capture).await;
    tokio::time::sleep(Duration::from_millis(500)).await;
    let bus = rig.bus.peer_creds().await.unwrap().process_id().unwrap();
    let read = || [rig.sway.as_ref().unwrap().0.id(), rig.agent.0.id(), bus].map(processor_time);
    let (before, frames_before) = (read(), rig.captures());
    tokio::time::sleep(WINDOW).await;
    let after = read();
    (std::array::from_fn(|program| after[program] - before[program]), rig.captures() - frames_before)
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    println!("Processor time of one sample in ms, the median of {ROUNDS} rounds (wlr-screencopy, pixman renderer)");
    println!("{:<10} {:>6} {:>6} {:>6} {:>6}  of a core at 5 a second", "screen", "sway", "agent", "bus", "all");
    for (width, height) in [(1920, 1080), (2880, 1800), (3840, 2160)] {
        let mut rig = Headless::start(false).await;
        let picture = rig.laptop.path("picture.png");
        Scene::Dusk.draw(960, 540).save(&picture).unwrap();
        let output = format!("output * mode --custom {width}x{height} bg {} fill", picture.display());
        rig.start_sway(1, &format!("{output}\n{TICKING_BAR}")).await;
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            let ((idle, _), (busy, frames)) = (measure(&rig, false).await, measure(&rig, true).await);
            assert!(frames > 0, "{}", rig.log());
            rounds.push([0, 1, 2].map(|program| (busy[program] - idle[program]) / frames as f64));
        }
        rounds.sort_by(|a, b| a.iter().sum::<f64>().total_cmp(&b.iter().sum()));
        let [sway, agent, bus] = rounds[ROUNDS / 2];
        let (size, all) = (format!("{width}x{height}"), sway + agent + bus);
        println!("{size:<10} {sway:6.2} {agent:6.2} {bus:6.2} {all:6.2}  {:.2}%", all / 2.0);
    }
}
