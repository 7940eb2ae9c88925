//! The LUT as the lid shuts and opens, and in HDR, against a stand-in for Mutter's DisplayConfig. Headless Mutter has no
//! gamma, and vkms no HDR.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use zbus::OwnedVariant;

use crate::compositor::{self, Compositor};
use crate::headless::{Headless, until};
use crate::rest::wake_ups;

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

    fn get_crtc_gamma(&self, _serial: u32, crtc: u32) -> (Vec<u16>, Vec<u16>, Vec<u16>) {
        let ramp = self.0.lock().unwrap().ramps[crtc as usize].clone();
        (ramp.clone(), ramp.clone(), ramp)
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
    let card = Card { crtcs: [0, 1], ramps: [ramp(257), ramp(257)], asleep: false, colour_mode: 0, overwrite: None };
    let card = Arc::new(Mutex::new(card));
    rig.bus.object_server().at(PATH, Mutter(card.clone())).await.unwrap();
    rig.bus.request_name(NAME).await.unwrap();
    let compositor = Compositor::start(&rig, ("gtk_shell1", 1), false);
    until("the agent's first report", || !rig.heard().frames_problem.is_empty()).await;
    (rig, card, compositor)
}

pub async fn order_lut(rig: &Headless, serial: u32, step: u16) {
    let lut: Vec<_> = ramp(step).into_iter().flat_map(|level| [level; 3]).collect();
    rig.bus
        .emit_signal(None::<&str>, "/org/nitsd", "org.nitsd.Route1", "LutWanted", &(serial, lut, false))
        .await
        .unwrap();
}

#[tokio::test]
async fn a_step_of_night_light_right_after_our_write_is_composed_with() {
    let (rig, card, _compositor) = gnome().await;
    card.lock().unwrap().overwrite = Some(ramp(128));
    order_lut(&rig, 1, 514).await;
    until("half of twice the identity", || card.lock().unwrap().ramps[0][100].abs_diff(25600) < 50).await;
    assert_eq!(rig.heard().lut_problem, "");
}

#[tokio::test]
async fn the_lut_is_set_again_if_mutter_repeats_its_ramp_right_after_our_write() {
    let (rig, card, _compositor) = gnome().await;
    card.lock().unwrap().overwrite = Some(ramp(257));
    order_lut(&rig, 1, 514).await;
    until("an answer", || rig.heard().applied == 1 || !rig.heard().lut_problem.is_empty()).await;
    assert_eq!(rig.heard().lut_problem, "");
    assert_eq!(card.lock().unwrap().ramps[0], ramp(514));
}

#[tokio::test]
async fn luts_are_few_where_the_ramp_is_as_long_as_tiger_lakes() {
    let (rig, card, _compositor) = gnome().await;
    assert_eq!(rig.heard().lut_interval_ms, 0);
    card.lock().unwrap().ramps[0] = (0..=1_u64 << 18).map(|row| ((row * 65535) >> 18) as u16).collect();
    order_lut(&rig, 1, 514).await;
    until("the LUT and a slower pace", || rig.heard().applied == 1 && rig.heard().lut_interval_ms >= 100).await;
    assert!(card.lock().unwrap().ramps[0][1 << 16].abs_diff(32768) < 200);
}

#[tokio::test]
async fn a_panel_in_hdr_is_left_alone() {
    let (rig, card, _compositor) = gnome().await;
    order_lut(&rig, 1, 400).await;
    for (colour_mode, step) in [(0, 400), (1, 257), (2, 400)] {
        card.lock().unwrap().colour_mode = colour_mode;
        rig.bus.emit_signal(None::<&str>, PATH, NAME, "MonitorsChanged", &()).await.unwrap();
        until(&format!("the ramp and the reasons for colour mode {colour_mode}"), || {
            let heard = rig.heard();
            let problems = [&heard.lut_problem, &heard.frames_problem, &heard.auto_problem];
            card.lock().unwrap().ramps[0] == ramp(step)
                && problems.map(|why| why.contains("HDR")) == [colour_mode == 1; 3]
        })
        .await;
    }
}

#[tokio::test]
async fn the_lut_stays_with_the_panel_and_no_other_screen_gets_it() {
    let (rig, card, _compositor) = gnome().await;
    until("the wait for an extension to end", || rig.heard().frames_problem.contains("not running")).await;
    let order = async |serial, step| order_lut(&rig, serial, step).await;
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
    until("the panel reported gone", || rig.heard().lut_problem.contains("not using")).await;
    shows([257, 257]).await;
    tokio::time::sleep(Duration::from_secs(2)).await;
    assert_eq!(wake_ups(&rig.agent, Duration::from_secs(3)).await, 0);
    rearrange([1, 0]).await;
    shows([257, 400]).await;

    // The power goes with a LUT on its way, before the agent can have heard of it.
    tokio::time::sleep(Duration::from_secs(11)).await;
    card.lock().unwrap().asleep = true;
    order(2, 500).await;
    until("an answer", || rig.heard().applied == 2 || !rig.heard().lut_problem.is_empty()).await;
    assert_eq!(rig.heard().lut_problem, "");
    card.lock().unwrap().asleep = false;
    let mutter = rig.bus.object_server().interface::<_, Mutter>(PATH).await.unwrap();
    mutter.get().await.power_save_mode_changed(mutter.signal_emitter()).await.unwrap();
    order(3, 600).await;
    shows([257, 600]).await;
}
