//! Notices KWin making room for HDR content on an SDR panel.
//!
//! It then raises the backlight up to threefold and darkens all else to match. The only sign is that the output's
//! signal stands for more light, which wp_color_management tells.

use anyhow::Result;
use wayland_client::protocol::wl_output::WlOutput;

use super::outputs::Output;
use crate::desktop::target::Target;
use crate::desktop::wayland::{Client, Colours};

/// KWin may leave this much headroom until something else is drawn.
const RESIDUE: f64 = 1.02;

/// The light of the brightest signal, in nits.
#[derive(Default)]
struct Peak {
    now: u32,
    /// The lowest seen, which is the one without headroom.
    usual: Option<u32>,
    is_raised: bool,
}

impl Peak {
    fn change_to(&mut self, now: u32) {
        let usual = self.usual.map_or(now, |usual| usual.min(now));
        let is_rising = now > self.now.max(usual) || now == self.now && self.is_raised;
        let is_raised = is_rising || f64::from(now) > RESIDUE * f64::from(usual);
        tracing::debug!(now, usual, "the light of the panel's brightest signal");
        *self = Self { now, usual: Some(usual), is_raised };
    }
}

/// All that the usual peak depends on: the output, whether it is in HDR mode, and its colour profile.
type Circumstances = (WlOutput, bool, (u32, String));

pub(super) struct Headroom {
    colours: Colours,
    peak: Peak,
    circumstances: Option<Circumstances>,
}

impl Headroom {
    pub fn new(client: &Client) -> Self {
        Self { colours: Colours::new(client), peak: Peak::default(), circumstances: None }
    }

    /// Handles the events that the client has read, and says whether there is headroom.
    pub fn catch_up(&mut self, client: &Client, panel: &Target, output: &Output) -> Result<bool> {
        let surface = panel.pick(client.outputs(), |(_, name)| name).map(|(lit, _)| lit);
        let circumstances = surface.map(|lit| (lit.clone(), output.settings.is_hdr, output.profile.clone()));
        for peak in self.colours.catch_up()?.iter().filter_map(|description| description.peak) {
            self.peak.change_to(peak);
        }
        if circumstances != self.circumstances {
            self.colours.watch(client, surface);
            self.peak = Peak::default();
            self.circumstances = circumstances;
        }
        Ok(self.peak.is_raised)
    }

    /// Whether something has changed, which may turn out to be the headroom. The first description is no change.
    pub fn is_in_doubt(&self) -> bool {
        self.peak.usual.is_some() && self.colours.is_in_doubt()
    }
}
