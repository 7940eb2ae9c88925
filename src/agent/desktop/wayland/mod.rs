//! sway, Hyprland, niri and their kin; and COSMIC, which offers no LUT.

mod capture;
mod client;
mod colours;
pub(crate) mod focus;
mod gamma;
pub(crate) mod idle;
mod quirks;

use anyhow::Result;
use capture::Capture;
pub(crate) use client::Client;
pub(super) use client::{Listener, on_event};
pub(super) use colours::Colours;
use control::Problem;
use gamma::Gamma;
use optics::lut::Lut;
use quirks::Quirks;
use wayland_client::protocol::wl_output::WlOutput;

use super::target::Target;
use super::{Ability, CaptureMethod, Demand, ListedOutput, News, Screen};

pub(crate) struct Wayland {
    client: Client,
    quirks: Quirks,
    method: CaptureMethod,
    target: Target,
    output: Option<WlOutput>,
    /// `output` has changed, and that is still news.
    rearranged: bool,
    /// The outputs' names, as they were at the last news.
    names: Vec<String>,
    gamma_manager: Result<gamma::Manager, Problem>,
    gamma: Listener<Gamma>,
    capture: Listener<Capture>,
    colours: Colours,
    is_hdr: bool,
}

impl Wayland {
    pub fn new(client: Client, desktop: &str, target: Target, method: CaptureMethod) -> Self {
        let quirks = Quirks::of(&client, desktop);
        let (gamma, capture) = (client.listener::<Gamma>(), Capture::new(&client, quirks, method));
        let gamma_manager =
            client.bind(1, &gamma.handle()).ok_or_else(|| Problem::NoGammaControl { desktop: desktop.into() });
        let mut wayland = Self {
            colours: Colours::new(&client),
            is_hdr: false,
            names: client.output_names(),
            client,
            quirks,
            method,
            target: target.by_kernel_name(),
            output: None,
            rearranged: false,
            gamma_manager,
            gamma,
            capture,
        };
        wayland.follow_output();
        wayland.rearranged = false;
        wayland
    }

    /// Due after each exchange, as a request that names an output which has gone would cost us the connection.
    fn follow_output(&mut self) {
        let output = self.target.pick(self.client.outputs(), |(_, name)| name).map(|(output, _)| output);
        if output != self.output.as_ref() {
            self.output = output.cloned();
            self.rearranged = true;
            std::mem::take(&mut self.gamma.state).release();
            // Asking for the control would evict or shut out another program, so an output that can do without waits for a LUT.
            self.gamma.state.available = !self.target.is_panel();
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
                self.follow_output();
                self.follow_colours()?;
            }
        }
        let shown = match (&self.gamma_manager, &self.output) {
            (Ok(_), Some(_)) if self.is_hdr => {
                self.gamma.catch_up()?.give_back()?;
                Err(Problem::Hdr)
            }
            (Ok(manager), Some(output)) => {
                gamma::show(&mut self.client, &mut self.gamma, manager, output, lut, self.quirks).await?
            }
            (Err(problem), _) => Err(problem.clone()),
            (_, None) => Err(self.target.unused()),
        };
        self.follow_output();
        Ok(shown)
    }

    /// Nothing announces that another tool has let go.
    fn needs_watching(&self) -> bool {
        self.gamma_manager.is_ok() && !self.gamma.state.available && !self.is_hdr
    }

    fn uses_output(&self) -> bool {
        self.output.is_some()
    }

    fn other_outputs(&self) -> Vec<ListedOutput> {
        ListedOutput::named(self.target.others(self.client.output_names()))
    }

    fn forget_refusal(&mut self) {
        self.gamma.state.refused_at = None;
    }

    fn blocks_on_luts(&self) -> bool {
        self.quirks.blocks_on_luts
    }

    fn slows_for_typing(&self) -> bool {
        self.method != CaptureMethod::Whole
    }

    fn forgets_damage(&self) -> bool {
        self.capture.state.forgets_damage()
    }

    fn can_capture(&self) -> Ability {
        if !self.capture.state.is_offered() {
            return Err(Problem::NoCaptureProtocol);
        }
        self.output.as_ref().map(drop).ok_or_else(|| self.target.unused())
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
            if std::mem::replace(&mut self.names, self.client.output_names()) != self.names {
                return Ok(News::OutputsChanged);
            }
            self.client.exchange().await?;
            self.follow_output();
        }
    }
}
