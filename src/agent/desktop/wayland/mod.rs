//! sway, Hyprland, niri and their kin; and COSMIC, which offers no LUT.

mod capture;
mod client;
mod colours;
mod gamma;
mod habits;
pub(crate) mod idle;
pub(crate) mod outputs;

use anyhow::Result;
use capture::Capture;
pub(crate) use client::Client;
pub(super) use client::Listener;
pub(super) use colours::Colours;
use gamma::Gamma;
use habits::Habits;
use wayland_client::protocol::wl_output::WlOutput;

use super::panel::Panel;
use super::{Ability, CaptureMethod, Demand, HDR, News, PANEL_UNUSED, Screen};
use optics::lut::Lut;

fn no_gamma_control(desktop: &str) -> String {
    format!("{desktop} gives programs no way to set the gamma LUT")
}

pub(crate) struct Wayland {
    client: Client,
    habits: Habits,
    method: CaptureMethod,
    panel: Panel,
    output: Option<WlOutput>,
    /// `output` has changed, and that is still news.
    rearranged: bool,
    gamma_manager: Result<gamma::Manager, String>,
    gamma: Listener<Gamma>,
    capture: Listener<Capture>,
    colours: Colours,
    is_hdr: bool,
}

impl Wayland {
    pub fn new(client: Client, desktop: &str, panel: Panel, method: CaptureMethod) -> Self {
        let habits = Habits::of(&client, desktop);
        let (gamma, capture) = (client.listener::<Gamma>(), Capture::new(&client, habits, method));
        let gamma_manager = client.bind(1, &gamma.handle()).ok_or_else(|| no_gamma_control(desktop));
        let mut wayland = Self {
            colours: Colours::new(&client),
            is_hdr: false,
            client,
            habits,
            method,
            panel: panel.by_kernel_name(),
            output: None,
            rearranged: false,
            gamma_manager,
            gamma,
            capture,
        };
        wayland.follow_panel();
        wayland.rearranged = false;
        wayland
    }

    /// Due after each exchange, as a request that names an output which has gone would cost us the connection.
    fn follow_panel(&mut self) {
        let output = self.panel.pick(self.client.outputs(), |(_, name)| name).map(|(output, _)| output);
        if output != self.output.as_ref() {
            (self.output, self.rearranged) = (output.cloned(), true);
            std::mem::take(&mut self.gamma.state).release();
            self.capture.state.stop();
            self.colours.watch(&self.client, self.output.as_ref());
            self.is_hdr = false;
        }
    }

    fn follow_colours(&mut self) -> Result<()> {
        if let Some(newest) = self.colours.catch_up()?.pop() {
            self.rearranged |= std::mem::replace(&mut self.is_hdr, newest.is_hdr) != newest.is_hdr;
        }
        Ok(())
    }
}

impl Screen for Wayland {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        self.follow_colours()?;
        // One exchange for the description, and one for what is in it.
        for _ in 0..2 {
            if self.colours.is_in_doubt() {
                self.client.round_trip().await?;
                self.follow_panel();
                self.follow_colours()?;
            }
        }
        let shown = match (&self.gamma_manager, &self.output) {
            (Ok(_), Some(_)) if self.is_hdr => {
                self.gamma.catch_up()?.give_back()?;
                Err(HDR.into())
            }
            (Ok(manager), Some(output)) => gamma::show(&mut self.client, &mut self.gamma, manager, output, lut).await?,
            (Err(reason), _) => Err(reason.clone()),
            (_, None) => Err(PANEL_UNUSED.into()),
        };
        self.follow_panel();
        Ok(shown)
    }

    /// Nothing announces that another tool has let go.
    fn needs_watching(&self) -> bool {
        self.gamma_manager.is_ok() && !self.gamma.state.available && !self.is_hdr
    }

    fn uses_panel(&self) -> bool {
        self.output.is_some()
    }

    fn forget_refusal(&mut self) {
        self.gamma.state.refused_at = None;
    }

    fn blocks_on_luts(&self) -> bool {
        self.habits.blocks_on_luts
    }

    fn slows_for_typing(&self) -> bool {
        self.method != CaptureMethod::Whole
    }

    fn forgets_damage(&self) -> bool {
        self.capture.state.forgets_damage()
    }

    fn can_capture(&self) -> Ability {
        if !self.capture.state.is_offered() {
            return Err("the compositor offers neither ext-image-copy-capture nor wlr-screencopy".into());
        }
        self.output.as_ref().map(drop).ok_or_else(|| PANEL_UNUSED.into())
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        if let Some(output) = &self.output {
            let queue = self.capture.handle();
            self.capture.state.demand(demand, output, self.client.transform_of(output), &queue);
        }
        Ok(())
    }

    async fn news(&mut self) -> Result<News> {
        loop {
            self.follow_colours()?;
            if std::mem::take(&mut self.rearranged) {
                return Ok(News::Rearranged);
            }
            if std::mem::take(&mut self.gamma.catch_up()?.revoked) {
                return Ok(News::LutDisturbed);
            }
            if let Some(outcome) = self.capture.catch_up()?.outcome.take() {
                return Ok(outcome);
            }
            self.client.exchange().await?;
            self.follow_panel();
        }
    }
}
