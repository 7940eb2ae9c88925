//! Tells the daemon of the desktop's outputs other than the panel, and puts its LUTs on them.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::path::Path;

use anyhow::{Context, Result};
use bus::proxies::RouteProxy;
use futures_util::future::LocalBoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::sync::watch;
use tokio::time::timeout;

use super::access::{DesktopAccess, reached};
use super::pace::{FIRST_RETRY, LONGEST_RETRY, doubled};
use crate::desktop::gnome::Gnome;
use crate::desktop::gnome::extension::Line;
use crate::desktop::gnome::outputs::MutterOutputs;
use crate::desktop::others::{OtherLuts, OtherOutput, OutputWatch, keep_lut};
use crate::desktop::overlay::Overlay;
use crate::desktop::panel::Panel;
use crate::desktop::plasma::others::KWinOutputs;
use crate::desktop::wayland::outputs::WaylandOutputs;
use crate::desktop::wayland::{Client, Wayland};
use crate::desktop::x11::others::X11Outputs;
use crate::desktop::x11::{self, X11};
use crate::desktop::{Ability, CaptureMethod};

pub struct Others<'a> {
    access: &'a DesktopAccess,
    socket: &'a Path,
    /// Where overlays keep their records.
    folder: &'a Path,
    luts: &'a watch::Sender<OtherLuts>,
    /// Each keeps one output's LUT in place, and gives the output's name when it ends.
    keepers: FuturesUnordered<LocalBoxFuture<'a, String>>,
    kept: BTreeSet<String>,
    /// What the keepers have found.
    abilities: watch::Sender<BTreeMap<String, Ability>>,
}

impl<'a> Others<'a> {
    pub fn new(
        access: &'a DesktopAccess,
        socket: &'a Path,
        folder: &'a Path,
        luts: &'a watch::Sender<OtherLuts>,
    ) -> Self {
        let (keepers, kept, abilities) = Default::default();
        Self { access, socket, folder, luts, keepers, kept, abilities }
    }

    /// If the desktop or the daemon cannot do this, it gives up and lets the panel be served all the same.
    pub async fn serve(&mut self, daemon: &RouteProxy<'_>, panel: Panel) -> Infallible {
        let (access, socket) = (self.access, self.socket);
        let served = async {
            match access {
                DesktopAccess::Wayland { desktop } => {
                    self.follow(WaylandOutputs::new(socket, desktop, panel).await?, daemon).await
                }
                DesktopAccess::X11 { authorities } => {
                    self.follow(X11Outputs::new(socket, authorities, panel)?, daemon).await
                }
                DesktopAccess::Gnome { session_bus } => {
                    self.follow(MutterOutputs::new(reached(session_bus)?, panel).await?, daemon).await
                }
                DesktopAccess::Plasma(effect) => {
                    self.follow(KWinOutputs::new(socket, panel, self.luts.subscribe(), effect).await?, daemon).await
                }
            }
        };
        if let Err(error) = served.await {
            tracing::info!("the outputs other than the panel are not served: {error:#}");
        }
        self.finish().await;
        std::future::pending().await
    }

    /// Gives each output the user's own LUT back.
    pub async fn finish(&mut self) {
        self.luts.send_replace(OtherLuts::new());
        while self.keepers.next().await.is_some() {}
    }

    async fn follow(&mut self, mut outputs: impl OutputWatch, daemon: &RouteProxy<'_>) -> Result<()> {
        let (mut luts, mut abilities) = (self.luts.subscribe(), self.abilities.subscribe());
        let (mut listed, mut told) = (outputs.list().await?, None);
        loop {
            let row = |output: &OtherOutput| {
                let found = abilities.borrow().get(&output.name).cloned().unwrap_or(Ok(()));
                (output.name.clone(), output.edid.clone(), output.lut.clone().and(found).err().unwrap_or_default())
            };
            let rows: Vec<_> = listed.iter().map(row).collect();
            if told.as_ref() != Some(&rows) {
                daemon.outputs(told.insert(rows)).await?;
            }
            let wanted: Vec<_> = luts.borrow_and_update().keys().cloned().collect();
            wanted.into_iter().for_each(|name| self.keep(name));
            tokio::select! {
                changed = outputs.changed() => {
                    changed?;
                    listed = outputs.list().await?;
                }
                Some(name) = self.keepers.next() => drop(self.kept.take(&name)),
                changed = luts.changed() => changed?,
                changed = abilities.changed() => changed?,
            }
        }
    }

    fn keep(&mut self, name: String) {
        if matches!(self.access, DesktopAccess::Plasma(_)) || !self.kept.insert(name.clone()) {
            return;
        }
        let (access, socket, folder, abilities) = (self.access, self.socket, self.folder, self.abilities.clone());
        let mut luts = self.luts.subscribe();
        let keeper = async move {
            let report = |ability: Ability| {
                abilities.send_if_modified(|all| all.insert(name.clone(), ability.clone()) != Some(ability));
            };
            // The first failure may be no more than a race with docking, or with the last agent's clean-up.
            for failures in 0.. {
                let Err(error) = access.keep_lut(socket, folder, &name, luts.clone(), &report).await else { break };
                tracing::warn!("cannot set the LUT of {name}: {error:#}");
                report(Err("the agent has failed to set this screen's LUT, and its log says why".into()));
                let is_wanted = luts.borrow_and_update().contains_key(&name);
                if !is_wanted || timeout(doubled(FIRST_RETRY, failures, LONGEST_RETRY), luts.changed()).await.is_ok() {
                    break;
                }
            }
            report(Ok(()));
            name
        };
        self.keepers.push(keeper.boxed_local());
    }
}

impl DesktopAccess {
    async fn keep_lut(
        &self,
        socket: &Path,
        folder: &Path,
        name: &str,
        luts: watch::Receiver<OtherLuts>,
        report: impl Fn(Ability),
    ) -> Result<()> {
        let output = Panel::Chosen(name.into());
        let overlay =
            || Overlay::open_other(folder, socket, name)?.context("the last agent's LUT is still being given back");
        match self {
            Self::Wayland { desktop } => {
                let screen = Wayland::new(Client::connect(socket).await?, desktop, output, CaptureMethod::Auto);
                keep_lut(screen, name, luts, report).await
            }
            Self::X11 { authorities } => {
                let screen = X11::without_backlight(x11::connect(socket, authorities)?, output, overlay()?)?;
                keep_lut(screen, name, luts, report).await
            }
            Self::Gnome { session_bus } => {
                let screen = Gnome::new(reached(session_bus)?, output, overlay()?, Line::new().1, false).await?;
                keep_lut(screen, name, luts, report).await
            }
            Self::Plasma(_) => Ok(()),
        }
    }
}
