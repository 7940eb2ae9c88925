//! The agent's end of the line to the Shell extension, with the test as an extension that misbehaves.

use bus::LightChange::Chosen;
use bus::{AgentSignal, PANEL_OUTPUT};
use optics::units::Steps;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use crate::headless::{Headless, until};
use crate::mutter_gamma::gnome;

/// The test's end of the line to the agent.
pub struct Plugin(BufReader<UnixStream>);

async fn call(rig: &Headless) -> Plugin {
    let mut extension = Plugin::connect(rig, "nitsd/shell").await;
    extension.report(json!({"problems": {}}), &[]).await;
    until("frames on offer", || rig.heard().frames_problem().is_empty()).await;
    extension
}

impl Plugin {
    pub async fn connect(rig: &Headless, socket: &str) -> Self {
        Self(BufReader::new(UnixStream::connect(rig.laptop.path(socket)).await.unwrap()))
    }

    pub async fn report(&mut self, report: Value, payload: &[u8]) {
        self.0.write_all(&[format!("{report}\n").as_bytes(), payload].concat()).await.unwrap();
    }

    /// The next order of this kind.
    pub async fn order(&mut self, kind: &str) -> Value {
        loop {
            let mut line = String::new();
            let read = tokio::time::timeout(std::time::Duration::from_secs(30), self.0.read_line(&mut line));
            read.await.unwrap().unwrap();
            if let Some(order) = serde_json::from_str::<Value>(&line).unwrap().get(kind) {
                return order.clone();
            }
        }
    }
}

#[tokio::test]
async fn reports_that_make_no_sense_cost_only_what_they_are_about() {
    let (rig, _card, _compositor) = gnome().await;
    rig.order(AgentSignal::Level { nits: optics::units::Nits(100.0), step: Steps(505), max: Steps(1000) }).await;
    let mut extension = call(&rig).await;
    assert_eq!(extension.order("slider").await, json!({"connector": "", "position": 0.5, "steps": 990, "nits": 100.0}));
    for report in
        [json!({"from_a_later_release": 1}), json!({"chosen": "high"}), json!({"chosen": 7}), json!({"chosen": 0})]
    {
        extension.report(report, &[]).await;
    }
    until("the choices", || rig.heard().light == [Chosen(1.0), Chosen(0.01)]).await;

    rig.order(AgentSignal::Frames(true)).await;
    for pixels in [vec![0; 12], [90, 60, 30, 255].repeat(1 << 15)] {
        while extension.order("frames").await != json!({"connector": "eDP-1", "when": "now", "is_sparse": false}) {}
        extension.report(json!({"frame": pixels.len()}), &pixels).await;
    }
    until("a histogram", || !rig.heard().frames.is_empty()).await;
    assert_eq!(rig.heard().frames.iter().map(|frame| frame.peak()).collect::<Vec<_>>(), [90]);

    rig.order(AgentSignal::Frames(false)).await;
    while extension.order("frames").await["when"] != "stop" {}
    extension.report(json!({"frame": 1 << 17}), &[0; 1 << 17]).await;
    let asked_again = tokio::time::timeout(std::time::Duration::from_secs(1), extension.order("frames")).await;
    assert!(asked_again.is_err(), "a frame that came too late started capture again");

    extension.report(json!({"problems": {"slider": "an error\n".repeat(200)}}), &[]).await;
    let problem = || rig.heard().reports[PANEL_OUTPUT].desktop_problem.as_ref().map(ToString::to_string);
    until("the slider's problem", || problem().is_some_and(|why| why.contains("an error an error"))).await;
    extension.report(json!({"frame": 1_u64 << 40}), &[]).await;
    until("the line dropped", || rig.heard().frames_problem().contains("extension is not running")).await;
    call(&rig).await;
}

#[tokio::test]
async fn a_backlog_of_night_lights_steps_is_answered_as_one() {
    let (rig, _card, _compositor) = gnome().await;
    let mut extension = call(&rig).await;
    rig.order_lut(PANEL_OUTPUT, 1, Some(400)).await;
    assert_eq!(extension.order("ramp").await, json!({"connector": "eDP-1", "composed": 0}));
    let steps: String = (1..=30).map(|count| format!("{}\n", json!({"ramp_rewritten": count}))).collect();
    extension.0.write_all(steps.as_bytes()).await.unwrap();
    assert_eq!(extension.order("ramp").await["composed"], 30);
}
