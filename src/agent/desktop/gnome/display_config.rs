//! Mutter's DisplayConfig interface.

use std::collections::HashMap;

use anyhow::{Context, Result};
use bus::peer;
use zbus::{Connection, OwnedVariant};

use crate::desktop::target::Target;

pub(super) const DISPLAY_CONFIG: &str = "org.gnome.Mutter.DisplayConfig";
/// Service, path and interface.
pub(super) const OBJECT: [&str; 3] = [DISPLAY_CONFIG, "/org/gnome/Mutter/DisplayConfig", DISPLAY_CONFIG];
/// The colour mode for HDR.
const BT2100: u32 = 1;
/// The layout mode in which a monitor's scale does not shrink its place on the stage.
const PHYSICAL_LAYOUT: u32 = 2;

pub(super) type Details = HashMap<String, OwnedVariant>;
type CrtcEntry = (u32, i64, i32, i32, i32, i32, i32, u32, Vec<u32>, Details);
/// The third field is the CRTC, or -1, and the fifth is the connector.
type OutputEntry = (u32, i64, i32, Vec<u32>, String, Vec<u32>, Vec<u32>, Details);
type ModeEntry = (u32, i64, u32, u32, f64, u32);
type Resources = (u32, Vec<CrtcEntry>, Vec<OutputEntry>, Vec<ModeEntry>, i32, i32);
/// It begins with the connector.
type MonitorName = (String, String, String, String);
type Monitor = (MonitorName, Vec<(String, i32, i32, f64, f64, Vec<f64>, Details)>, Details);
type LogicalMonitor = (i32, i32, f64, u32, bool, Vec<MonitorName>, Details);
type CurrentState = (u32, Vec<Monitor>, Vec<LogicalMonitor>, Details);

#[zbus::proxy(
    interface = "org.gnome.Mutter.DisplayConfig",
    default_service = "org.gnome.Mutter.DisplayConfig",
    default_path = "/org/gnome/Mutter/DisplayConfig"
)]
pub(super) trait DisplayConfig {
    fn get_resources(&self) -> zbus::Result<Resources>;
    fn get_current_state(&self) -> zbus::Result<CurrentState>;
    fn get_crtc_gamma(&self, serial: u32, crtc: u32) -> zbus::Result<(Vec<u16>, Vec<u16>, Vec<u16>)>;
    fn set_crtc_gamma(&self, serial: u32, crtc: u32, red: &[u16], green: &[u16], blue: &[u16]) -> zbus::Result<()>;
    fn set_backlight(&self, serial: u32, connector: &str, value: i32) -> zbus::Result<()>;
}

/// The configuration's serial, and each output that is in use with its CRTC.
pub(super) async fn lit_outputs(mutter: &DisplayConfigProxy<'_>) -> Result<(u32, Vec<(String, u32)>)> {
    let (serial, _, outputs, ..) = mutter.get_resources().await.context("Mutter does not answer")?;
    Ok((serial, outputs.into_iter().filter_map(|output| Some((output.4, u32::try_from(output.2).ok()?))).collect()))
}

/// A change is announced by `MonitorsChanged`.
pub(crate) async fn is_hdr(bus: &Connection, panel: &Target) -> bool {
    let colour_mode = async {
        peer::is_running(bus, DISPLAY_CONFIG).await.then_some(())?;
        let (_, monitors, ..) = DisplayConfigProxy::new(bus).await.ok()?.get_current_state().await.ok()?;
        let (.., details) = panel.pick(monitors, |((connector, ..), ..)| connector)?;
        details.get("color-mode")?.downcast_ref::<u32>().ok()
    };
    colour_mode.await == Some(BT2100)
}

/// The left, top, width and height of an output on the stage.
pub(super) fn area_of((_, monitors, layout, details): &CurrentState, connector: &str) -> Option<[i32; 4]> {
    let (_, modes, _) = monitors.iter().find(|(name, ..)| name.0 == connector)?;
    let &(_, width, height, ..) = modes.iter().find(|(.., details)| details.contains_key("is-current"))?;
    let &(left, top, scale, transform, ..) =
        layout.iter().find(|(.., names, _)| names.iter().any(|name| name.0 == connector))?;
    let is_physical = details.get("layout-mode").and_then(|mode| mode.downcast_ref().ok()) == Some(PHYSICAL_LAYOUT);
    let [width, height] = if transform % 2 == 1 { [height, width] } else { [width, height] }
        .map(|pixels| if is_physical { pixels } else { (f64::from(pixels) / scale).round() as i32 });
    Some([left, top, width, height])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outputs_area_follows_its_mode_its_turn_and_the_layouts_scale() {
        let name = |connector: &str| (connector.into(), String::new(), String::new(), String::new());
        let mode = |width, height, flag: &str| {
            (String::new(), width, height, 60.0, 1.0, vec![], [(flag.into(), true.into())].into())
        };
        for (layout_mode, transform, area) in
            [(1_u32, 0, [800, 40, 1920, 1200]), (1, 5, [800, 40, 1200, 1920]), (2, 2, [800, 40, 2880, 1800])]
        {
            let modes = vec![mode(3840, 2400, "is-preferred"), mode(2880, 1800, "is-current")];
            let layout = vec![
                (0, 0, 1.0, 0, true, vec![name("DP-1")], Details::new()),
                (800, 40, 1.5, transform, false, vec![name("eDP-1")], Details::new()),
            ];
            let details = [("layout-mode".into(), layout_mode.into())].into();
            let state = (1, vec![(name("eDP-1"), modes, Details::new())], layout, details);
            assert_eq!([area_of(&state, "eDP-1"), area_of(&state, "eDP-2")], [Some(area), None]);
        }
    }
}
