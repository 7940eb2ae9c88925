//! What it takes to open a further line to the desktop that is being served.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nitsd::agent_options::Options;

use super::orders::ScreenOrders;
use super::relay::Relay;
use crate::desktop::focus::Focus;
use crate::desktop::gnome::Gnome;
use crate::desktop::gnome::extension::{End, ScreenNews};
use crate::desktop::overlay::Overlay;
use crate::desktop::plasma::{KWin, Plasma};
use crate::desktop::target::Target;
use crate::desktop::wayland::{Client, Wayland};
use crate::desktop::x11::{self, X11};

pub enum DesktopKind {
    Wayland { name: String },
    Plasma(KWin),
    X11 { authorities: Vec<PathBuf> },
    Gnome(zbus::Connection),
}

pub struct DesktopAccess<'a> {
    pub kind: DesktopKind,
    pub socket: &'a Path,
    /// Where overlays keep their records.
    pub folder: &'a Path,
    pub options: &'a Options,
    pub focus: Focus,
}

impl DesktopAccess<'_> {
    /// Runs the relay on a line of its own, so that a request which the desktop refuses costs no other output.
    pub async fn serve(
        &self,
        relay: Relay<'_>,
        orders: &mut ScreenOrders,
        extension: End<ScreenNews>,
        until: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let (socket, target) = (self.socket, relay.target.clone());
        let overlay = |target: &Target| {
            Overlay::open(self.folder, socket, target)?.context("the last agent's LUT is still being given back")
        };
        match &self.kind {
            DesktopKind::Wayland { name } => {
                let open =
                    async { Ok(Wayland::new(Client::connect(socket).await?, name, target, self.options.capture)) };
                relay.serve(open, orders, until).await
            }
            DesktopKind::Plasma(kwin) => {
                let open = async { Ok(Plasma::new(Client::connect(socket).await?, target, kwin)) };
                relay.serve(open, orders, until).await
            }
            DesktopKind::X11 { authorities } => {
                let open = async { X11::new(x11::connect(socket, authorities)?, overlay(&target)?, target) };
                relay.serve(open, orders, until).await
            }
            DesktopKind::Gnome(bus) => {
                let open =
                    async { Gnome::new(bus, overlay(&target)?, target, extension, self.options.gnome_capture).await };
                relay.serve(open, orders, until).await
            }
        }
    }
}
