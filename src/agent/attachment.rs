//! Joining a desktop to the daemon, and parting them.

use std::process::Child;
use std::time::Duration;

use anyhow::{Context, Result};
use bus::BUS_NAME;
use bus::proxies::RouteProxy;
use control::claim::Claim;
use nitsd::agent_options::Options;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};
use zbus::Connection;

use super::access::{DesktopAccess, reached};
use super::folder::{self, Folder};
use super::input;
use super::orders::Orders;
use super::others::Others;
use super::relay::{Inputs, Relay, unless_unknown};
use super::seat;
use crate::desktop::brightness_service;
use crate::desktop::discover::{Candidate, Desktop, Server};
use crate::desktop::gnome::Gnome;
use crate::desktop::gnome::extension::{End, Line, ScreenNews};
use crate::desktop::overlay::{Overlay, Record};
use crate::desktop::panel::Panel;
use crate::desktop::plasma::Plasma;
use crate::desktop::plasma::brightness::KWinBrightness;
use crate::desktop::plasma::others::EffectLuts;
use crate::desktop::wayland::Wayland;
use crate::desktop::x11::X11;
use crate::desktop::{Demand, Screen};

const PARTING_TIME: Duration = Duration::from_secs(2);
/// For the `Vacant` signal that follows a `Detach` to pass, so that it does not end the next attachment.
const SETTLING_TIME: Duration = Duration::from_millis(100);

pub struct Agent<'a> {
    pub options: Options,
    pub folder: &'a Folder,
    pub bus: &'a Connection,
    pub orders: &'a Orders,
    pub session_bus: Option<Connection>,
    pub guardian: Option<Child>,
}

/// What a screen hears from beside its own route.
struct ScreenInputs {
    extension: End<ScreenNews>,
    is_hdr: watch::Receiver<bool>,
    effect_luts: EffectLuts,
}

pub enum Ending {
    NoDaemon,
    NoDesktop(Vec<seat::Prospect>),
    Vacated,
}

impl Agent<'_> {
    /// Serves the daemon for as long as it and the desktop last.
    pub async fn attach(&mut self) -> Result<Ending> {
        let mut vacancies = self.orders.vacancy.subscribe();
        // By its unique name, so that no call of ours starts a daemon that was stopped, or reaches the next one.
        let Ok(owner) = zbus::fdo::DBusProxy::new(self.bus).await?.get_name_owner(BUS_NAME.try_into()?).await else {
            return Ok(Ending::NoDaemon);
        };
        let daemon = RouteProxy::builder(self.bus).destination(owner).build().await?;
        if self.session_bus.as_ref().is_none_or(Connection::is_closed) {
            self.session_bus = Connection::session().await.ok();
        }
        let panel = self.panel(String::new());
        let (desktop, session) =
            match seat::active_desktop(self.bus, self.session_bus.as_ref(), self.folder, &panel).await {
                Ok(found) => found,
                Err(prospects) => return Ok(Ending::NoDesktop(prospects)),
            };
        let (effect_luts, socket) = (EffectLuts::default(), desktop.socket.clone());
        let access = self.way_to(&desktop, &effect_luts).await;
        let kwin = match desktop.server {
            Server::Plasma(_) => KWinBrightness::connect(&desktop.socket).await?,
            _ => None,
        };
        if vacancies.has_changed()? {
            return Ok(Ending::NoDesktop(Vec::new()));
        }

        let (service_news, heard) = mpsc::unbounded_channel();
        let inputs = Inputs {
            luts: self.orders.lut.subscribe(),
            frames: self.orders.frames.subscribe(),
            brightness_service: heard,
        };
        let wishes = self.orders.wishes();
        let connector = daemon.attach(&desktop.name, &session).await.context("the daemon refused this agent")?;
        tracing::info!("serving {} at {}", desktop.name, desktop.socket.display());
        let panel = self.panel(connector);
        let session_bus = self.session_bus.clone();
        let (line, for_screen, for_slider) = Line::new();
        let (folder, may_be_gnome) = (self.folder, matches!(desktop.server, Server::Gnome(_) | Server::X11(_)));
        let (tell_hdr, is_hdr) = watch::channel(false);
        let mut others = Others::new(&access, &socket, &folder.ours, &self.orders.other_luts);
        let tell_claim = async |claim: Claim| {
            let (name, step) = claim.to_wire();
            Ok(unless_unknown(daemon.claim_backlight(name, step).await)?)
        };
        let follow_slider = async {
            Some(match kwin {
                Some(kwin) => kwin.run(&panel, wishes, tell_hdr, service_news, tell_claim).await,
                None => brightness_service::run(session_bus.as_ref()?, &panel, wishes, for_slider, service_news).await,
            })
        };
        let until = async {
            tokio::select! {
                _ = vacancies.changed() => Ok(()),
                Err(error) = input::report_to(&daemon, &access, &socket) => Err(error),
                never = others.serve(&daemon, panel.clone()) => match never {},
                Some(Err(error)) = follow_slider => Err(error),
                Err(error) = line.serve(&folder.ours), if may_be_gnome => Err(error),
            }
        };
        let screen_inputs = ScreenInputs { extension: for_screen, is_hdr, effect_luts };
        let outcome = self.open_and_serve(desktop, &daemon, &panel, inputs, screen_inputs, until).await;
        let _ = tokio::join!(detach(&daemon), timeout(PARTING_TIME, others.finish()));
        sleep(SETTLING_TIME).await;
        outcome.map(|()| Ending::Vacated)
    }

    fn panel(&self, connector: String) -> Panel {
        self.options.output.clone().map_or(Panel::Connector(connector), Panel::Chosen)
    }

    async fn way_to(&self, desktop: &Desktop, effect_luts: &EffectLuts) -> DesktopAccess {
        match desktop.server {
            Server::Wayland(_) => DesktopAccess::Wayland { desktop: desktop.name.clone() },
            Server::Plasma(_) => DesktopAccess::Plasma(effect_luts.clone()),
            Server::X11(_) => {
                DesktopAccess::X11 { authorities: self.folder.authorities(self.session_bus.as_ref()).await }
            }
            Server::Gnome(_) => DesktopAccess::Gnome { session_bus: self.session_bus.clone() },
        }
    }

    async fn open_and_serve(
        &mut self,
        desktop: Desktop,
        daemon: &RouteProxy<'_>,
        panel: &Panel,
        inputs: Inputs,
        ScreenInputs { extension, is_hdr, effect_luts }: ScreenInputs,
        until: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        match desktop.server {
            Server::Wayland(client) => {
                let wayland = Wayland::new(*client, &desktop.name, panel.clone(), self.options.capture);
                serve(wayland, daemon, panel, inputs, until).await
            }
            Server::Plasma(client) => {
                let plasma = Plasma::new(
                    *client,
                    panel.clone(),
                    &self.folder.ours,
                    self.session_bus.clone(),
                    is_hdr,
                    effect_luts,
                );
                serve(plasma, daemon, panel, inputs, until).await
            }
            Server::X11(server) => {
                let overlay = self.overlay(&desktop.socket)?;
                serve(X11::new(*server, panel.clone(), overlay)?, daemon, panel, inputs, until).await
            }
            Server::Gnome(client) => {
                drop(client);
                let overlay = self.overlay(&desktop.socket)?;
                let bus = reached(&self.session_bus)?;
                let gnome = Gnome::new(bus, panel.clone(), overlay, extension, self.options.gnome_capture).await?;
                serve(gnome, daemon, panel, inputs, until).await
            }
        }
    }

    fn overlay(&mut self, socket: &std::path::Path) -> Result<Overlay> {
        if self.guardian.as_mut().is_none_or(|guardian| !matches!(guardian.try_wait(), Ok(None))) {
            self.guardian = Some(folder::start_guardian().context("cannot start /bin/sh to guard the LUT")?);
        }
        Overlay::open(&self.folder.ours, socket)?.context("the last agent's LUT is still being given back")
    }
}

async fn serve(
    mut screen: impl Screen,
    daemon: &RouteProxy<'_>,
    panel: &Panel,
    inputs: Inputs,
    until: impl Future<Output = Result<()>>,
) -> Result<()> {
    let outcome = tokio::select! {
        biased;
        outcome = until => outcome,
        outcome = Relay::new(daemon, &mut screen, panel).run(inputs) => outcome,
    };
    // A desktop that has gone needs nothing back. For one that hangs, the record stays.
    let give_back = async {
        screen.capture(Demand::Stop).await?;
        screen.show(None).await
    };
    let _ = tokio::join!(detach(daemon), timeout(PARTING_TIME, give_back));
    outcome
}

/// The daemon may have gone, or let us go already.
async fn detach(daemon: &RouteProxy<'_>) {
    let _ = timeout(PARTING_TIME, daemon.detach()).await;
}

/// Gives the user's ramp back on each desktop that still shows a LUT of an agent that is no more.
pub async fn restore(folder: &Folder) -> Result<()> {
    for record in Record::all(&folder.ours) {
        let Some(overlay) = Overlay::reopen(&record)? else {
            continue;
        };
        let Ok(candidate) = Candidate::reach(&record.socket).await else {
            continue;
        };
        let restored = async {
            let session_bus = Connection::session().await;
            let authorities = folder.authorities(session_bus.as_ref().ok()).await;
            let panel = Panel::Chosen(record.output);
            match candidate.identify(&authorities).await?.server {
                Server::X11(server) => X11::new(*server, panel, overlay)?.show(None).await,
                Server::Gnome(_) => {
                    Gnome::new(&session_bus?, panel, overlay, Line::new().1, false).await?.show(None).await
                }
                Server::Wayland(_) | Server::Plasma(_) => Ok(Ok(())),
            }
        };
        let failed = || format!("cannot give the LUT back to the desktop at {}", record.socket.display());
        timeout(2 * PARTING_TIME, restored).await.with_context(failed)?.with_context(failed)?.ok();
    }
    Ok(())
}
