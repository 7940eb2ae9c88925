//! An agent whose program is replaced while it runs, as by a package or `make install`.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use crate::compositor::Compositor;
use crate::headless::{Headless, agent_command_at, until};
use crate::rest::wake_ups;
use crate::support::{Laptop, Running};

fn install(laptop: &Laptop) -> PathBuf {
    let program = laptop.path("nitsd-agent");
    assert!(Command::new("install").arg(env!("CARGO_BIN_EXE_nitsd-agent")).arg(&program).status().unwrap().success());
    program
}

fn installed_agent(laptop: &Laptop) -> Command {
    let mut agent = agent_command_at(laptop.path("nitsd-agent"), laptop);
    agent.arg("--socket").arg(laptop.path("wayland-1"));
    agent
}

async fn start() -> (Headless, Compositor) {
    let rig = Headless::with_agent(|agent, laptop| {
        install(laptop);
        *agent = installed_agent(laptop);
    });
    let rig = rig.await;
    let compositor = Compositor::start(&rig, ("wl_shm", 1), false);
    until("the agent's first report", || !rig.heard().lut_problem().is_empty()).await;
    (rig, compositor)
}

#[tokio::test]
async fn an_agent_of_another_version_stands_down_and_then_becomes_the_installed_one() {
    let (rig, _compositor) = start().await;
    let refusals = || rig.log().matches("waits for the next one").count();
    rig.heard().refuses_version = true;
    rig.vacate().await;
    until("the agent stand down", || refusals() > 0).await;
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(3)).await, 0);
    assert!(refusals() == 1 && !rig.log().contains("refused"), "{}", rig.log());

    let program = install(&rig.laptop);
    rig.vacate().await;
    let running = || std::fs::read_link(format!("/proc/{}/exe", rig.agent.0.id())).ok();
    until("the new program in the same process", || running() == program.canonicalize().ok() && refusals() > 1).await;
    rig.heard().refuses_version = false;
    rig.vacate().await;
    until("the agent attach", || !rig.heard().desktop.is_empty()).await;
}

#[tokio::test]
async fn a_new_agent_replaces_an_outdated_one_and_no_other() {
    let (mut rig, _compositor) = start().await;
    let mut second = Running::start(&mut installed_agent(&rig.laptop));
    until("the second start end", || second.0.try_wait().unwrap().is_some()).await;
    assert!(rig.agent.0.try_wait().unwrap().is_none());

    install(&rig.laptop);
    let _new = Running::start(&mut installed_agent(&rig.laptop));
    until("the new agent attach", || rig.log().matches("serving ").count() == 2).await;
    assert!(rig.agent.0.wait().unwrap().success());
}
