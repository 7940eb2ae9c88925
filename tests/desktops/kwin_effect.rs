//! The agent's end of the line to the KWin effect, with the test as the effect.

use bus::{AgentSignal, PANEL_OUTPUT};
use control::Problem;
use serde_json::json;

use crate::compositor::{self, Compositor};
use crate::headless::{Headless, until};
use crate::shell_extension::Plugin;

async fn all_report(rig: &Headless, problem: Option<Problem>) {
    let has_it = |output| rig.heard().reports(output, problem.clone());
    until(&format!("{problem:?} on each output"), || has_it(PANEL_OUTPUT) && has_it("DP-1")).await;
}

#[tokio::test]
async fn one_effect_serves_every_output_and_none_waits_for_another() {
    let rig = compositor::agent().await;
    let compositor = Compositor::start(&rig, ("org_kde_plasma_shell", 1), false);
    compositor.enable_only(&["eDP-1", "DP-1"]);
    until("the monitor", || rig.heard().reports.contains_key("DP-1")).await;
    // The effect hangs up once, and calls again.
    for serial in [1, 2] {
        let mut effect = Plugin::connect(&rig, "nitsd/kwin").await;
        effect.report(json!({"problem": null}), &[]).await;
        all_report(&rig, None).await;
        rig.order_lut(PANEL_OUTPUT, serial, Some(300)).await;
        let curve = effect.order("curve").await;
        assert_eq!([&curve["connector"], &curve["table"][3]], [&json!("eDP-1"), &json!(300)]);

        rig.order_lut("DP-1", serial, Some(200)).await;
        assert_eq!(effect.order("other_curve").await["connector"], "DP-1");
        let ping = effect.order("ping").await;
        effect.report(json!({"shown": ping}), &[]).await;
        until("the monitor's answer", || rig.heard().has_applied("DP-1", serial)).await;
        assert!(!rig.heard().has_applied(PANEL_OUTPUT, serial));
        effect.report(json!({"shown": curve["serial"]}), &[]).await;
        until("the panel's answer", || rig.heard().has_applied(PANEL_OUTPUT, serial)).await;

        rig.heard().frames.clear();
        rig.order(AgentSignal::Frames(true)).await;
        while effect.order("frames").await["when"] != "now" {}
        effect.report(json!({"frame": 1 << 17}), &[90; 1 << 17]).await;
        until("a histogram", || !rig.heard().frames.is_empty()).await;
        rig.order(AgentSignal::Frames(false)).await;
        drop(effect);
        all_report(&rig, Some(Problem::EffectNotLoaded)).await;
        for output in [PANEL_OUTPUT, "DP-1"] {
            rig.order_lut(output, 0, None).await;
            until("the answer to no LUT", || rig.heard().has_applied(output, 0)).await;
        }
    }
}
