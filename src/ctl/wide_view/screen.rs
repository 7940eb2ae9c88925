//! The panel and the LUT that the tables are built for.

use std::path::PathBuf;

use anyhow::Context;
use bus::BUS_NAME;
use formats::description::Description;
use optics::lut::Lut;
use optics::panel::{Panel, Response};
use optics::picture::{Shaping, build_lut};
use zbus::fdo::DBusProxy;

use crate::ctl::arguments::Unit;
use crate::ctl::{calibration, client, target};

const USUAL_GAMMA: f64 = 2.2;

#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Choice {
    /// Build for the running nitsd's panel and tone, or fail [default: those if it runs, else gamma 2.2]
    #[arg(long)]
    daemon: bool,
    /// Build for the panel in this EDID, ICC, .ti3 or calibration file, and no tone
    #[arg(long, value_name = "FILE")]
    panel: Option<PathBuf>,
    /// Build for a panel with this power law, and no tone
    #[arg(long, value_parser = Unit::None.within(1.0..=4.0))]
    gamma: Option<f64>,
}

pub struct Screen {
    pub panel: Panel,
    pub lut: Lut,
    /// Where the two come from, in words for the user.
    pub origin: String,
}

impl Choice {
    pub fn find(&self, display: target::Choice) -> anyhow::Result<Screen> {
        if let Some(gamma) = self.gamma {
            return Ok(Screen::power_law(gamma, ""));
        }
        if let Some(path) = &self.panel {
            let origin = format!("the panel in {}", path.display());
            return Ok(Screen { panel: calibration::read_panel(path)?, lut: Lut::identity(), origin });
        }
        match client::block_on(ask_daemon(display))
            .context("cannot ask nitsd about the panel (--gamma does without it)")?
        {
            Some(screen) => Ok(screen),
            None if self.daemon || display.0.is_some() => anyhow::bail!(client::NotRunning),
            None => Ok(Screen::power_law(USUAL_GAMMA, ", as nitsd is not running")),
        }
    }
}

impl Screen {
    fn power_law(gamma: f64, reason: &str) -> Self {
        let panel = Panel { response: std::array::from_fn(|_| Response::Gamma(gamma)), ..Panel::default() };
        Self { panel, lut: Lut::identity(), origin: format!("a panel of gamma {gamma}{reason}") }
    }
}

/// `None` with no bus or no daemon on it. Converting a picture is no reason to start one.
async fn ask_daemon(display: target::Choice<'_>) -> anyhow::Result<Option<Screen>> {
    let Ok(bus) = zbus::Connection::system().await else {
        return Ok(None);
    };
    if !DBusProxy::new(&bus).await?.name_has_owner(BUS_NAME.try_into()?).await? {
        return Ok(None);
    }
    let Description { panel, appearance, .. } =
        client::describe(&display.first(&bus).await?.calibration().await?).await?;
    // Dimming's part of the LUT changes with every frame, so no table can allow for it.
    let lut = build_lut(&panel, &appearance, &Shaping::default(), appearance.white);
    let origin =
        format!("the panel that nitsd drives, with tone {} at {:.0} nits", appearance.style.tone, appearance.white.0);
    Ok(Some(Screen { panel, lut, origin }))
}
