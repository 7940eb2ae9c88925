//! Notices KWin making room for HDR content on an SDR panel.
//!
//! It then raises the backlight up to threefold and darkens all else to match. The only sign is that the output's
//! signal stands for more light, which wp_color_management tells.

use anyhow::Result;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop};
use wayland_protocols::wp::color_management::v1::client::{
    wp_color_management_output_v1::{self as colour_output, WpColorManagementOutputV1},
    wp_color_manager_v1::WpColorManagerV1,
    wp_image_description_info_v1::{self as information, WpImageDescriptionInfoV1},
    wp_image_description_v1::{self as description, WpImageDescriptionV1},
};

use super::outputs::Output;
use crate::desktop::panel::Panel;
use crate::desktop::wayland::{Client, Listener};

/// KWin may leave this much headroom until something else is drawn.
const RESIDUE: f64 = 1.02;

/// The light of the brightest signal, in nits.
#[derive(Default)]
struct Peak {
    now: u32,
    /// The lowest seen, which is the one without headroom.
    usual: Option<u32>,
    is_raised: bool,
    /// How many changes KWin has announced and not yet described.
    awaited: u32,
}

/// All that the usual peak depends on: the output, whether it is in HDR mode, and its colour profile.
type Circumstances = (WlOutput, bool, (u32, String));

pub(super) struct Headroom {
    manager: Option<WpColorManagerV1>,
    peak: Listener<Peak>,
    watched: Option<(Circumstances, WpColorManagementOutputV1)>,
}

impl Headroom {
    pub fn new(client: &Client) -> Self {
        let peak = client.listener();
        Self { manager: client.bind(1, &peak.handle()), peak, watched: None }
    }

    /// Handles the events that the client has read, and says whether there is headroom.
    pub fn catch_up(&mut self, client: &Client, panel: &Panel, output: &Output) -> Result<bool> {
        let surface = panel.pick(client.outputs(), |(_, name)| name);
        let circumstances = surface.map(|(lit, _)| (lit.clone(), output.settings.is_hdr, output.profile.clone()));
        self.peak.catch_up()?;
        if circumstances.as_ref() != self.watched.as_ref().map(|(watched, _)| watched) {
            if let Some((_, old)) = self.watched.take() {
                old.destroy();
            }
            // Answers that are on their way stay in the old queue.
            self.peak = client.listener();
            let queue = self.peak.handle();
            self.watched = self.manager.as_ref().zip(circumstances).map(|(manager, circumstances)| {
                let colours = manager.get_output(&circumstances.0, &queue, ());
                colours.get_image_description(&queue, ());
                (circumstances, colours)
            });
        }
        Ok(self.peak.state.is_raised)
    }

    /// Whether something has changed, which may turn out to be the headroom.
    pub fn is_in_doubt(&self) -> bool {
        self.peak.state.awaited > 0
    }
}

impl Dispatch<WpColorManagementOutputV1, ()> for Peak {
    fn event(
        peak: &mut Self,
        sender: &WpColorManagementOutputV1,
        _: colour_output::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        peak.awaited += 1;
        sender.get_image_description(queue, ());
    }
}

impl Dispatch<WpImageDescriptionV1, ()> for Peak {
    fn event(
        peak: &mut Self,
        sender: &WpImageDescriptionV1,
        event: description::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        if let description::Event::Ready { .. } = event {
            sender.get_information(queue, ());
        } else {
            peak.awaited = peak.awaited.saturating_sub(1);
        }
        sender.destroy();
    }
}

impl Dispatch<WpImageDescriptionInfoV1, ()> for Peak {
    fn event(
        peak: &mut Self,
        _: &WpImageDescriptionInfoV1,
        event: information::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let information::Event::Luminances { max_lum, .. } = event {
            let usual = peak.usual.map_or(max_lum, |usual| usual.min(max_lum));
            let is_rising = max_lum > peak.now.max(usual) || max_lum == peak.now && peak.is_raised;
            let is_raised = is_rising || f64::from(max_lum) > RESIDUE * f64::from(usual);
            tracing::debug!(max_lum, usual, "the light of the panel's brightest signal");
            *peak = Self { now: max_lum, usual: Some(usual), is_raised, awaited: peak.awaited.saturating_sub(1) };
        }
    }
}

delegate_noop!(Peak: ignore WpColorManagerV1);
