//! The LUT as the lid shuts and opens, and in HDR, against a stand-in for Mutter's DisplayConfig. Headless Mutter has no
//! gamma, and vkms no HDR.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bus::PANEL_OUTPUT;
use control::Problem;
use zbus::{OwnedVariant, fdo};

use crate::compositor::{self, Compositor};
use crate::headless::{Headless, until};
use crate::rest::{comes_to_rest, wake_ups};

const NAME: &str = "org.gnome.Mutter.DisplayConfig";
const PATH: &str = "/org/gnome/Mutter/DisplayConfig";
const OFF: i32 = -1;

type Details = HashMap<String, OwnedVariant>;
pub type Crtc = (u32, i64, i32, i32, i32, i32, i32, u32, Vec<u32>, Details);
pub type Output = (u32, i64, i32, Vec<u32>, &'static str, Vec<u32>, Vec<u32>, Details);
pub type Mode = (u32, i64, u32, u32, f64, u32);
type MonitorName = (&'static str, &'static str, &'static str, &'static str);
type Monitor = (MonitorName, Vec<(String, i32, i32, f64, f64, Vec<f64>, Details)>, Details);
type LogicalMonitor = (i32, i32, f64, u32, bool, Vec<MonitorName>, Details);

pub struct Card {
    /// Those of the panel and of a second built-in screen.
    crtcs: [i32; 2],
    ramps: [Vec<u16>; 2],
    asleep: bool,
    colour_mode: u32,
    /// A step of night light that comes right after the next write.
    overwrite: Option<Vec<u16>>,
    /// How often each CRTC's ramp has been read.
    reads: [u32; 2],
    /// A CRTC that cannot be read.
    broken: Option<u32>,
}

struct Mutter(Arc<Mutex<Card>>);

#[zbus::interface(name = "org.gnome.Mutter.DisplayConfig")]
impl Mutter {
    fn get_resources(&self) -> (u32, Vec<Crtc>, Vec<Output>, Vec<Mode>, i32, i32) {
        let output = |(name, crtc)| (0, 0, crtc, vec![], name, vec![], vec![], Details::new());
        let outputs = ["eDP-1", "eDP-2"].into_iter().zip(self.0.lock().unwrap().crtcs).map(output);
        (1, vec![], outputs.collect(), vec![], 0, 0)
    }

    fn get_current_state(&self) -> (u32, Vec<Monitor>, Vec<LogicalMonitor>, Details) {
        let details = [("color-mode".into(), self.0.lock().unwrap().colour_mode.into())].into();
        (1, vec![(("eDP-1", "", "", ""), vec![], details)], vec![], Details::new())
    }

    fn get_crtc_gamma(&self, _serial: u32, crtc: u32) -> fdo::Result<(Vec<u16>, Vec<u16>, Vec<u16>)> {
        let card = &mut *self.0.lock().unwrap();
        card.reads[crtc as usize] += 1;
        let ramp = card.ramps[crtc as usize].clone();
        if card.broken == Some(crtc) {
            Err(fdo::Error::Failed("broken".into()))
        } else {
            Ok((ramp.clone(), ramp.clone(), ramp))
        }
    }

    fn set_crtc_gamma(&self, _serial: u32, crtc: u32, red: Vec<u16>, _green: Vec<u16>, _blue: Vec<u16>) {
        let card = &mut *self.0.lock().unwrap();
        if !card.asleep {
            card.ramps[crtc as usize] = card.overwrite.take().unwrap_or(red);
        }
    }

    #[zbus(property)]
    fn power_save_mode(&self) -> i32 {
        if self.0.lock().unwrap().asleep { 3 } else { 0 }
    }
}

fn ramp(step: u16) -> Vec<u16> {
    (0..256).map(|code: u16| code.saturating_mul(step)).collect()
}

/// The agent, attached to a GNOME with two built-in screens.
pub async fn gnome() -> (Headless, Arc<Mutex<Card>>, Compositor) {
    let rig = compositor::agent().await;
    let card = Card {
        crtcs: [0, 1],
        ramps: [ramp(257), ramp(257)],
        asleep: false,
        colour_mode: 0,
        overwrite: None,
        reads: [0; 2],
        broken: None,
    };
    let card = Arc::new(Mutex::new(card));
    rig.bus.object_server().at(PATH, Mutter(card.clone())).await.unwrap();
    rig.bus.request_name(NAME).await.unwrap();
    let compositor = Compositor::start(&rig, ("gtk_shell1", 1), false);
    until("the agent's first report", || !rig.heard().frames_problem().is_empty()).await;
    (rig, card, compositor)
}

#[tokio::test]
async fn a_step_of_night_light_right_after_our_write_is_composed_with() {
    let (rig, card, _compositor) = gnome().await;
    card.lock().unwrap().overwrite = Some(ramp(128));
    rig.order_lut(PANEL_OUTPUT, 1, Some(514)).await;
    until("half of twice the identity", || card.lock().unwrap().ramps[0][100].abs_diff(25600) < 50).await;
    assert_eq!(rig.heard().lut_problem(), "");
}

#[tokio::test]
async fn the_lut_is_set_again_if_mutter_repeats_its_ramp_right_after_our_write() {
    let (rig, card, _compositor) = gnome().await;
    card.lock().unwrap().overwrite = Some(ramp(257));
    rig.order_lut(PANEL_OUTPUT, 1, Some(514)).await;
    until("an answer", || rig.heard().has_applied(PANEL_OUTPUT, 1) || !rig.heard().lut_problem().is_empty()).await;
    assert_eq!(rig.heard().lut_problem(), "");
    assert_eq!(card.lock().unwrap().ramps[0], ramp(514));
}

#[tokio::test]
async fn luts_are_few_where_the_ramp_is_as_long_as_tiger_lakes() {
    let (rig, card, _compositor) = gnome().await;
    assert_eq!(rig.heard().panel().lut_interval_ms, 0);
    card.lock().unwrap().ramps[0] = (0..=1_u64 << 18).map(|row| ((row * 65535) >> 18) as u16).collect();
    rig.order_lut(PANEL_OUTPUT, 1, Some(514)).await;
    until("the LUT and a slower pace", || {
        rig.heard().has_applied(PANEL_OUTPUT, 1) && rig.heard().panel().lut_interval_ms >= 100
    })
    .await;
    assert!(card.lock().unwrap().ramps[0][1 << 16].abs_diff(32768) < 200);
}

#[tokio::test]
async fn a_panel_in_hdr_is_left_alone() {
    let (rig, card, _compositor) = gnome().await;
    rig.order_lut(PANEL_OUTPUT, 1, Some(400)).await;
    for (colour_mode, step) in [(0, 400), (1, 257), (2, 400)] {
        card.lock().unwrap().colour_mode = colour_mode;
        rig.bus.emit_signal(None::<&str>, PATH, NAME, "MonitorsChanged", &()).await.unwrap();
        until(&format!("the ramp and the reasons for colour mode {colour_mode}"), || {
            let heard = rig.heard();
            let (facts, is_hdr) = (heard.panel(), colour_mode == 1);
            card.lock().unwrap().ramps[0] == ramp(step)
                && [facts.is_hdr, matches!(facts.auto_problem, Some(Problem::HdrBrightness { .. }))] == [is_hdr; 2]
                && facts.lut_problem.is_none()
        })
        .await;
    }
}

#[tokio::test]
async fn the_lut_stays_with_the_panel_and_no_other_screen_gets_it() {
    let (rig, card, _compositor) = gnome().await;
    until("the wait for an extension to end", || rig.heard().frames_problem().contains("not running")).await;
    let order = async |serial, step| rig.order_lut(PANEL_OUTPUT, serial, Some(step)).await;
    let rearrange = async |crtcs| {
        card.lock().unwrap().crtcs = crtcs;
        rig.bus.emit_signal(None::<&str>, PATH, NAME, "MonitorsChanged", &()).await.unwrap();
    };
    let shows = async |steps: [u16; 2]| {
        until(&format!("ramps of {steps:?}"), || card.lock().unwrap().ramps == steps.map(ramp)).await;
    };
    order(1, 400).await;
    shows([400, 257]).await;

    rearrange([OFF, 0]).await;
    until("the panel reported gone", || rig.heard().lut_problem().contains("not using")).await;
    shows([257, 257]).await;
    comes_to_rest(&rig.agent).await;
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(3)).await, 0);
    rearrange([1, 0]).await;
    shows([257, 400]).await;

    // The power goes with a LUT on its way, before the agent can have heard of it.
    tokio::time::sleep(Duration::from_secs(11)).await;
    card.lock().unwrap().asleep = true;
    order(2, 500).await;
    until("an answer", || rig.heard().has_applied(PANEL_OUTPUT, 2) || !rig.heard().lut_problem().is_empty()).await;
    assert_eq!(rig.heard().lut_problem(), "");
    card.lock().unwrap().asleep = false;
    let mutter = rig.bus.object_server().interface::<_, Mutter>(PATH).await.unwrap();
    mutter.get().await.power_save_mode_changed(mutter.signal_emitter()).await.unwrap();
    order(3, 600).await;
    shows([257, 600]).await;
}

#[tokio::test]
async fn another_output_is_left_alone_without_a_lut_and_fails_alone() {
    let (rig, card, _compositor) = gnome().await;
    assert!(rig.heard().panel().sharing.explains_writes);
    until("the second output", || rig.heard().reports("eDP-2", None)).await;
    assert_eq!(card.lock().unwrap().reads[1], 0);

    card.lock().unwrap().broken = Some(1);
    rig.order_lut("eDP-2", 1, Some(300)).await;
    until("its failure", || rig.heard().reports("eDP-2", Some(Problem::LutFailed))).await;
    card.lock().unwrap().broken = None;
    rig.order_lut("eDP-2", 0, None).await;
    rig.order_lut(PANEL_OUTPUT, 1, Some(400)).await;
    until("its recovery", || rig.heard().reports("eDP-2", None)).await;
    rig.order_lut("eDP-2", 2, Some(300)).await;
    until("both answers", || rig.heard().has_applied("eDP-2", 2) && rig.heard().has_applied(PANEL_OUTPUT, 1)).await;
    assert_eq!(card.lock().unwrap().ramps, [ramp(400), ramp(300)]);
    assert_eq!(rig.log().matches("serving ").count(), 1);

    rig.vacate().await;
    until("both ramps given back", || card.lock().unwrap().ramps == [ramp(257), ramp(257)]).await;
}

#[cfg(not(feature = "pipewire"))]
#[tokio::test]
async fn a_build_without_pipewire_says_why_it_cannot_share_the_screen() {
    let (mut rig, _card, _compositor) = gnome().await;
    rig.agent.0.kill().unwrap();
    rig.agent.0.wait().unwrap();
    let mut agent = crate::headless::agent_command(&rig.laptop);
    agent.args(["--gnome-capture", "--socket"]).arg(rig.laptop.path("wayland-1"));
    rig.agent = crate::support::Running::start(&mut agent);
    until("the reason", || rig.heard().panel().frames_problem == Some(Problem::NoPipeWire)).await;
}
